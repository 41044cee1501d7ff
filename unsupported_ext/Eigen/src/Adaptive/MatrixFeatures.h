// SPDX-License-Identifier: MPL-2.0

// What is known of a matrix, as plain numbers, and what kind of matrix that makes it.

#ifndef MLNBICGSTABT_ADAPTIVE_MATRIX_FEATURES_H
#define MLNBICGSTABT_ADAPTIVE_MATRIX_FEATURES_H

#include <array>
#include <cmath>

#include "../Fields/FieldSurvey.h"
#include "../Symbolic/AssemblyTree.h"
#include "Methods.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The groups of features that take work to measure, and are measured only when the strategy asks. */
enum class Feature { Nothing, Width, Fields, RowSums, Magnitudes, Fill };

/** A group that there was no memory to measure counts as known, and keeps its defaults. */
struct MatrixFeatures {
  bool knows(Feature feature) const { return (known >> int(feature) & 1) != 0; }
  void learn(Feature feature) { known |= 1 << int(feature); }

  /** Even on a slim mesh, complete factors then cost as much as a solve by multigrid. */
  bool isLarge() const { return entries >= 3e5; }

  /** Complete factors of such a band cost less than any other level. */
  bool isNarrowBand() const { return envelope <= 4 * entries && envelope <= 50 * rows; }

  double halfWidth() const { return envelope / (2 * rows); }

  /** The order is far from that of a grid: the band is over twice as wide as a cube's. ILU(0) is then poor, and slow.
   */
  bool isScrambled() const { return halfWidth() > 2 * std::cbrt(rows * rows); }

  /** A matching changes the shape of a mesh, so a small one without a fair diagonal has its fill counted at once. */
  bool mayBeWide() const { return mayBeMesh && (hasFairDiagonal || isLarge()); }

  /** A guess at the work of the separators in complete factors. Those of a mesh are about as large as the levels of a
   * breadth-first search, which are the thicker the longer its rows. */
  double separatorWork() const {
    constexpr double kWorkOfACube = 50;
    if (!mayBeWide()) return 0;
    const double width = knows(Feature::Width) ? levelWidth : halfWidth();
    return kWorkOfACube * std::pow(width * width * rows / entries, 1.5);
  }

  /** Its complete factors are mostly dense products, which single precision halves. */
  bool suitsNarrowLu() const {
    return mayNarrow && hasFill && !delaysPivots &&
           denseWork(fill.updates) > numext::maxi(kWorkOfASecond / 2, fill.workByFronts / 3);
  }

  bool isCoupled() const { return coupling != Coupling::Single; }
  /** Whether its fields are worth looking for, and have not yet been. */
  bool mayBeCoupled() const {
    if (knows(Feature::Fields) || family != Family::Automatic)
      return !knows(Feature::Fields) && family == Family::Fields;
    return isHinted || (mayBeMesh && hasHalfDiagonal);
  }

  /** As a saddle point is. A matching would spoil its symmetric pattern, and fronts can find their own pivots. */
  bool isBetterUnmatched() const { return hasHalfDiagonal && hasSymmetricPattern && !hasStrongDiagonal; }

  int known = 0;

  // Known from the start.
  double rows = 1;
  double entries = 0;
  double envelope = 0;  // bounds the fill of complete factors, in the order given and without pivoting
  bool hasFullDiagonal = false;
  bool hasHalfDiagonal = false;
  bool mayBeMesh = false;  // its rows are long or alike; a network can look as wide, yet cause little fill
  bool hasEmptyLine = false;
  bool hasFairDiagonal = false;  // incomplete factors may find their pivots there
  bool isWaveLike = false;       // its rows are alike, and far from dominant
  bool suitsIdentity = false;    // and Jacobi would scatter its eigenvalues

  Family family = Family::Automatic;  // as the user has named it
  bool mayNarrow = false;             // there is a narrower type than its own
  bool isHinted = false;              // the user has told of its fields

  // Width, as in meanLevelWidth().
  double levelWidth = 0;

  // Fields, as in FieldSurvey.
  Coupling coupling = Coupling::Single;
  Coupling nodalCoupling = Coupling::Single;  // if the constraints are left aside

  // RowSums, as in RowSurvey.
  bool isDiffusionLike = false;
  double standingWaves = 0;
  bool suitsMultigrid = false;  // it is conservative,
  bool needsBalancing = false;  // though only after Balancing
  bool isHermitian = false;     // known only if it suits multigrid

  // Magnitudes, as in Preprocessing.
  bool hasStrongDiagonal = false;
  bool hasSymmetricPattern = false;  // mostly; known only if the diagonal is weak
  double significantEntries = 0;

  // Fill, in the minimum-degree order.
  bool hasFill = false;
  FillCount fill;

  // From an attempt on this matrix, or on an earlier one that was much like it.
  bool delaysPivots = false;     // fronts have delayed too many
  bool keepsTinyPivots = false;  // perturbing them has spoilt x
};

/** What has come of the methods that were tried, for as long as they are carried from one matrix to the next. */
struct Attempts {
  /** \a expectedWork is the last forecast of the attempt. */
  void note(Method method, Outcome outcome, double expectedWork) {
    const int level = traitsOf(method).level;
    if (outcome == Outcome::Done) {
      built.insert(method);
      strongest = numext::maxi(strongest, level);
    } else if (outcome == Outcome::OutOfWork) {
      leastWork[std::size_t(level)] = 2 * expectedWork;
    } else {
      failed.insert(method);
    }
  }

  MethodSet built;
  MethodSet failed;
  int strongest = kDiagonal;  // of the levels that were built
  std::array<double, kLevelCount> leastWork{};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_MATRIX_FEATURES_H
