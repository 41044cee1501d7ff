// SPDX-License-Identifier: MPL-2.0

// What is known of a matrix, as plain numbers, and what kind of matrix that makes it.

#ifndef MLNBICGSTABT_ADAPTIVE_MATRIX_FEATURES_H
#define MLNBICGSTABT_ADAPTIVE_MATRIX_FEATURES_H

#include <cmath>

#include "../Fields/FieldSurvey.h"
#include "../Symbolic/AssemblyTree.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The groups of features that take work to measure, and are measured only when the strategy asks. */
enum class Feature { Nothing, Fields, RowSums, Magnitudes, Fill };

/** A group that there was no memory to measure counts as known, and keeps its defaults. */
struct MatrixFeatures {
  bool knows(Feature feature) const { return (known >> int(feature) & 1) != 0; }
  void learn(Feature feature) { known |= 1 << int(feature); }

  /** A set-up then costs enough for ILU(0) to be worth a trial. */
  bool isLarge() const { return entries >= 3e5; }

  /** Complete factors of such a band cost less than any other level. */
  bool isNarrowBand() const { return envelope <= 4 * entries && envelope <= 50 * rows; }

  /** So few entries are likely to be a network with few loops, rather than a mesh. */
  bool isNetworkLike() const { return entries <= 3.5 * rows; }

  double halfWidth() const { return envelope / (2 * rows); }

  /** The order is far from that of a grid: the band is over twice as wide as a cube's. ILU(0) is then poor, and slow.
   */
  bool isScrambled() const { return halfWidth() > 2 * std::cbrt(rows * rows); }

  /** As a 3-D mesh is, whose complete factors cost many times what coarse ones do. In 2-D the square of the width stays
   * under the number of entries. */
  bool isWideMesh() const {
    const double width = isCoupled() ? levelWidth : mayBeMesh && !isScrambled() ? halfWidth() : 0;
    return width * width > 0.9 * entries;
  }

  /** Complete factors may then cost less than a method for its coupled fields. */
  bool isSlimMesh() const {
    constexpr double kWidestLevel = 700;
    return !isWideMesh() && levelWidth < kWidestLevel;
  }

  /** Its complete factors are mostly dense products, which single precision halves. */
  bool suitsNarrowLu() const {
    return mayNarrow && hasFill && !delaysPivots &&
           denseWork(fill.updates) > numext::maxi(kWorkOfASecond / 2, fill.workByFronts / 3);
  }

  bool isCoupled() const { return coupling != Coupling::Single; }
  /** Whether its method of level 1 has. */
  bool hasCoarseGrids() const { return isCoupled() ? coupling != Coupling::Local : suitsMultigrid; }
  /** Whether its fields are worth looking for, and have not yet been. */
  bool mayBeCoupled() const {
    return !knows(Feature::Fields) && (isHinted || (isLarge() && mayBeMesh && hasHalfDiagonal));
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

  bool mayNarrow = false;  // there is a narrower type than its own
  bool isHinted = false;   // the user has told of its fields

  // Fields, as in FieldSurvey.
  Coupling coupling = Coupling::Single;
  double levelWidth = 0;  // known only if there is a coupling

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

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_MATRIX_FEATURES_H
