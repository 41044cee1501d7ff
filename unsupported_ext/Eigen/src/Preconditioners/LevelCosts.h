// SPDX-License-Identifier: MPL-2.0

// The levels of AdaptiveILU, the work that each is expected to take, and which one comes next.

#ifndef MLNBICGSTABT_PRECONDITIONERS_LEVEL_COSTS_H
#define MLNBICGSTABT_PRECONDITIONERS_LEVEL_COSTS_H

#include <array>
#include <cmath>

#include "../Factorization/Elimination.h"

MLNBICGSTABT_BEGIN_NAMESPACE

enum Level : int { kJacobi, kZeroFill, kCoarse, kFine, kAccurate, kComplete, kRescaled, kLevelCount };

inline const char* nameOfLevel(int level) {
  constexpr const char* kNames[kLevelCount] = {"Jacobi",     "ILU(0)", "ILUT(1e-2)", "ILUT(1e-3)",
                                               "ILUT(1e-6)", "LU",     "rescaled LU"};
  return level >= 0 && level < kLevelCount ? kNames[level] : "none";
}

/** What attempts have shown about a matrix. It is taken to hold for the next one with the same pattern. */
struct Lessons {
  bool fillsIn = false;        // coarse factors in band order have grown too fast
  bool putsOffPivots = false;  // fronts have put off too many pivots
};

/** The work of complete factors with this \a fill, if they are computed by rows. */
inline double rowWork(const FillCount& fill, Index size) {
  return kRowWork * double(size) + kEntryWork * fill.entries + kUpdateWork * fill.updates;
}

/** The estimates start as typical values, and improve with each count and each factorization. Work is counted as in
 * Ladder. A level without an estimate is not on offer. */
class LevelCosts {
 public:
  /** No level is on offer. */
  LevelCosts() { m_work.fill(-1); }

  /** For a matrix of which nothing more is known. */
  LevelCosts(Index size, Index entries) : LevelCosts() {
    m_typicalCoarse = kCoarseWork * (double(entries) + kRowWeight * double(size));
    m_work[kCoarse] = m_typicalCoarse;
    m_work[kFine] = m_work[kAccurate] = m_work[kComplete] = kStep * m_typicalCoarse;
  }

  double of(int level) const { return m_work[level]; }
  double typicalCoarse() const { return m_typicalCoarse; }

  /** The cheapest level above \a level within the \a workLimit; but of those that cost about the same, the highest.
   * kLevelCount if none. */
  int next(int level, double workLimit = 1e300) const {
    int best = kLevelCount;
    double least = 0;
    for (++level; level < kLevelCount; ++level) {
      const double work = m_work[level];
      const double margin = level == kComplete && m_isCounted ? double(kCompleteMargin) : double(kAboutTheSame);
      if (work < 0 || work > workLimit || (best != kLevelCount && work > margin * least)) continue;
      least = best == kLevelCount ? work : numext::mini(least, work);
      best = level;
    }
    return best;
  }

  void offerZeroFill() { m_work[kZeroFill] = m_typicalCoarse / kStep; }

  /** For a narrow band or a network with few loops. */
  void expectLittleFill() { m_work[kFine] = m_work[kAccurate] = m_work[kComplete] = m_typicalCoarse; }

  /** From the \a fill of complete factors. Incomplete ones lie between those and typical coarse ones, on a
   * logarithmic scale; but if dropping has been seen to save little, they take a fixed share of the complete work. */
  void learnFill(const FillCount& fill, const Lessons& lessons) {
    const bool savesLittle = lessons.fillsIn;
    const double complete = kArrangingShare * m_typicalCoarse + kEntryWork * fill.entries + kUpdateWork * fill.updates;
    const double fine = savesLittle ? kFineShare * complete : std::sqrt(complete * m_typicalCoarse);
    if (savesLittle) revise(kCoarse, numext::maxi(m_typicalCoarse, kCoarseShare * complete));
    revise(kFine, numext::mini(complete, numext::maxi(fine, kAboutTheSame * m_typicalCoarse)));
    revise(kAccurate, std::cbrt(numext::maxi(m_work[kFine], fine) * complete * complete));
    m_isCounted = true;
    const double byFronts = kArrangingShare * m_typicalCoarse + fill.frontWork;
    revise(kComplete, lessons.putsOffPivots ? complete : numext::mini(complete, byFronts));
  }

  /** A \a level has taken this \a work. Higher ones take at least \a step times as much as the one before. */
  void learnWork(int level, double work, double step) {
    // How much dropping has saved at one level tells how much it will save at the next.
    if (level == kFine && m_work[kComplete] >= 0) revise(kAccurate, std::sqrt(work * m_work[kComplete]));
    for (; level <= kComplete; ++level, work *= step) revise(level, numext::maxi(m_work[level], work));
  }

  void set(int level, double work) { m_work[level] = work; }
  void withdraw(int level) { m_work[level] = -1; }

  /** The typical ratio of the work of two successive levels. */
  static constexpr double kStep = 3;

 private:
  // Coarse factors with their scaling and ordering, for each entry of A. A row counts as kRowWeight entries.
  static constexpr double kCoarseWork = 260;
  static constexpr double kRowWeight = 1.5;
  // The share of that work that is not the elimination.
  static constexpr double kArrangingShare = 0.5;
  // The shares of the complete work that coarse and fine factors take in saddle-point and indefinite systems.
  static constexpr double kCoarseShare = 0.2;
  static constexpr double kFineShare = 0.5;
  // The estimates are not more accurate than this factor.
  static constexpr double kAboutTheSame = 2;
  // Complete factors may cost more still, since they leave no iterations to do.
  static constexpr double kCompleteMargin = 5;

  void revise(int level, double work) {
    if (m_work[level] >= 0) m_work[level] = work;
  }

  std::array<double, kLevelCount> m_work{};
  double m_typicalCoarse = 0;
  bool m_isCounted = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_LEVEL_COSTS_H
