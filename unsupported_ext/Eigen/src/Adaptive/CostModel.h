// SPDX-License-Identifier: MPL-2.0

// The work that each level of AdaptiveILU is expected to take, and which one is next by that.

#ifndef MLNBICGSTABT_ADAPTIVE_COST_MODEL_H
#define MLNBICGSTABT_ADAPTIVE_COST_MODEL_H

#include <array>
#include <cmath>

#include "MatrixFeatures.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Of coarse factors with their scaling and ordering, for a matrix of which only the size is known. */
inline double typicalWork(const MatrixFeatures& a) { return 260 * (a.entries + 1.5 * a.rows); }

/** A function of the features and the attempts alone. The estimates start as typical values, and improve with the count
 * of the fill and with each attempt that is abandoned. */
class CostModel {
 public:
  /** The share of the time of LU that is left in single precision. */
  static constexpr double kNarrowShare = 0.55;

  EIGEN_DONT_INLINE CostModel(const MatrixFeatures& a, const Attempts& attempts, double laterGain = 0)
      : m_typical(typicalWork(a)), m_laterGain(laterGain), m_firstComplete(a.suitsNarrowLu() ? kAccurate : kComplete) {
    m_work = {{0, a.isCoupled() ? kFieldShare * m_typical : m_typical / kStep, m_typical, 0, 0, 0}};
    if (a.hasFill) {
      learnFill(a);
    } else {
      atLeast(kFine, kStep * m_typical);
      atLeast(kAccurate, kStep * kStep * m_typical);
      atLeast(kComplete, numext::mini(kSlimShare * m_typical + a.separatorWork(), kMostGuess * m_typical));
    }
    for (int level = 0; level < kLevelCount; ++level) atLeast(level, attempts.leastWork[std::size_t(level)]);
    // Incomplete factors leave a few iterations to do for each negative eigenvalue.
    for (int level = kZeroFill; level < numext::mini(m_firstComplete, int(kComplete)); ++level) {
      atLeast(level, kWorkOfAWave * a.standingWaves * a.entries);
    }
  }

  double of(int level) const { return m_work[std::size_t(level)]; }

  /** Of the factors at \a level, from kZeroFill on, by the same reasoning. */
  static double entriesOf(const MatrixFeatures& a, int level) {
    if (level == kZeroFill) return a.entries;
    const double coarse = kStep * a.entries;
    const double complete = a.rows + (a.hasFill ? a.fill.entries : numext::mini(a.envelope, kStep * coarse));
    const double fine = std::sqrt(coarse * complete);
    return numext::mini(complete, level == kCoarse ? coarse : level == kFine ? fine : complete);
  }

  /** The cheapest level from \a level on that isOffered() within the \a workLimit, and of equals the highest;
   * kLevelCount if none. */
  template <typename IsOffered>
  int cheapest(int level, double workLimit, const IsOffered& isOffered) const {
    int best = kLevelCount;
    for (; level <= kComplete; ++level) {
      const double work = of(level) - (level == kComplete ? m_laterGain : 0);
      if (!isOffered(level) || work > workLimit) continue;
      const bool isSurer = level >= m_firstComplete && best < m_firstComplete;
      if (best == kLevelCount || work <= (isSurer ? kRisk * (of(best) + kIterationShare * m_typical) : of(best)))
        best = level;
    }
    return best;
  }

 private:
  // The typical ratio of the work of two successive levels.
  static constexpr double kStep = 3;
  // Shares of the typical work: of the set-up of a method for coupled fields, of the iterations that incomplete factors
  // leave, of complete factors without their separators, and of what any factors take besides their count.
  static constexpr double kFieldShare = 0.75, kIterationShare = 0.7, kSlimShare = 0.7, kOverheadShare = 0.1;
  // Complete factors may cost this many times a whole solve by a method that is not sure to work.
  static constexpr double kRisk = 1.6;
  // Beside this many times the typical work, the count of the fill is worth its price, however wide the mesh seems.
  static constexpr double kMostGuess = 10;
  static constexpr double kWorkOfAWave = 15;  // for each entry

  /** Incomplete factors lie between complete and coarse ones, on a logarithmic scale. */
  void learnFill(const MatrixFeatures& a) {
    const double overhead = kOverheadShare * m_typical, byRows = overhead + a.fill.workByRows(0);
    // A dissection takes about the typical work, and saves half.
    const double byFronts = a.fill.isProvisional ? m_typical + a.fill.workByFronts / 2 : a.fill.workByFronts;
    const double fine = std::sqrt(byRows * of(kCoarse));
    atLeast(kFine, fine);
    atLeast(kAccurate, a.suitsNarrowLu() ? overhead + kNarrowShare * byFronts : std::cbrt(fine * byRows * byRows));
    atLeast(kComplete, a.delaysPivots ? byRows : numext::mini(byRows, overhead + byFronts));
  }

  void atLeast(int level, double work) { m_work[std::size_t(level)] = numext::maxi(of(level), work); }

  double m_typical;
  double m_laterGain;   // what complete factors save in later solves
  int m_firstComplete;  // the first level whose factors are counted, and drop nothing
  std::array<double, kLevelCount> m_work{};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_COST_MODEL_H
