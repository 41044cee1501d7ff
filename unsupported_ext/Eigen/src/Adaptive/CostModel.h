// SPDX-License-Identifier: MPL-2.0

// The work that each level of AdaptiveILU is expected to take, and which one is next by that.

#ifndef MLNBICGSTABT_ADAPTIVE_COST_MODEL_H
#define MLNBICGSTABT_ADAPTIVE_COST_MODEL_H

#include <array>
#include <cmath>

#include "MatrixFeatures.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The strengths of the methods, as AdaptiveILU reports them. */
enum Level : int { kJacobi, kZeroFill, kCoarse, kFine, kAccurate, kComplete, kRescaled, kLevelCount };

/** Of coarse factors with their scaling and ordering, for a matrix of which only the size is known. */
inline double typicalWork(const MatrixFeatures& a) { return 260 * (a.entries + 1.5 * a.rows); }

/** A function of the features and the record alone. The estimates start as typical values, and improve with the count
 * of the fill and with each attempt that is abandoned. */
class CostModel {
 public:
  /** The share of the time of LU that is left in single precision. */
  static constexpr double kNarrowShare = 0.55;

  EIGEN_DONT_INLINE CostModel(const MatrixFeatures& a, const SparseSetupRecord& record, double laterGain = 0)
      : m_typical(typicalWork(a)),
        m_laterGain(laterGain),
        m_firstComplete(!a.hasFill          ? kLevelCount
                        : a.suitsNarrowLu() ? kAccurate
                                            : kComplete) {
    const double higher = a.hasFill ? 0 : a.isNarrowBand() || a.isNetworkLike() ? m_typical : kStep * m_typical;
    m_work = {
        {0, a.isCoupled() ? kFieldShare * m_typical : m_typical / kStep, m_typical, higher, higher, higher, higher}};
    bool hadMultigrid = false;
    for (const SetupStep& step : record.steps) {
      if (step.outcome == Outcome::OutOfWork && step.level >= 0) atLeast(step.level, 2 * step.expectedWork);
      hadMultigrid |= step.outcome == Outcome::Done && step.level == kZeroFill && a.hasCoarseGrids();
    }
    if (a.hasFill) learnFill(a);
    // Incomplete factors leave a few iterations to do for each negative eigenvalue.
    for (int level = kZeroFill; level < numext::mini(m_firstComplete, int(kComplete)); ++level) {
      atLeast(level, kWorkOfAWave * a.standingWaves * a.entries);
    }
    if (hadMultigrid && (!a.hasFill || a.isCoupled())) {
      // Other factors do better than multigrid only where that fails, so they have to promise more.
      double work = a.isCoupled() ? kStep * m_typical : m_typical;
      for (int level = kCoarse; level < numext::mini(m_firstComplete, int(kRescaled)); ++level)
        atLeast(level, work *= kStep);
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

  /** The cheapest level above \a level that isOffered() within the \a workLimit, and of equals the highest; kLevelCount
   * if none. */
  template <typename IsOffered>
  int next(int level, double workLimit, const IsOffered& isOffered) const {
    int best = kLevelCount;
    for (++level; level <= kComplete; ++level) {
      const double margin = level >= m_firstComplete && best < m_firstComplete ? double(kCompleteMargin) : 1;
      const double work = of(level) - (level == kComplete ? m_laterGain : 0);
      if (isOffered(level) && work <= workLimit && (best == kLevelCount || work <= margin * of(best))) best = level;
    }
    return best;
  }

 private:
  // The typical ratio of the work of two successive levels.
  static constexpr double kStep = 3;
  // The share of the typical work that goes into the analysis.
  static constexpr double kAnalysisShare = 0.5;
  // The share of it that a method for coupled fields takes.
  static constexpr double kFieldShare = 0.7;
  static constexpr double kWorkOfAWave = 15;  // for each entry
  // Complete factors may cost this many times the cheapest level, since they leave no iterations to do.
  static constexpr double kCompleteMargin = 5;

  /** Incomplete factors lie between complete and coarse ones, on a logarithmic scale. */
  void learnFill(const MatrixFeatures& a) {
    const double analysis = kAnalysisShare * m_typical, byRows = analysis + a.fill.workByRows(0);
    const double fine = std::sqrt(byRows * of(kCoarse));
    atLeast(kFine, fine);
    atLeast(kAccurate,
            a.suitsNarrowLu() ? analysis + kNarrowShare * a.fill.workByFronts : std::cbrt(fine * byRows * byRows));
    atLeast(kComplete, a.delaysPivots ? byRows : numext::mini(byRows, analysis + a.fill.workByFronts));
  }

  void atLeast(int level, double work) { m_work[std::size_t(level)] = numext::maxi(of(level), work); }

  double m_typical;
  double m_laterGain;   // what complete factors save in later solves
  int m_firstComplete;  // the first level whose factors are counted, and drop nothing
  std::array<double, kLevelCount> m_work{};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_COST_MODEL_H
