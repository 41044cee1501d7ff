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

/** Complete factors of such a band cost less than any other level. */
inline bool isNarrowBand(const MatrixFeatures& a) {
  return a.envelope <= 4 * a.entries && rowWork(0, 0, a.halfWidth() * a.halfWidth() * a.rows) <= 2 * typicalWork(a);
}

/** A function of the features and the record alone. The estimates start as typical values, and improve with the count
 * of the fill and with each attempt. */
class CostModel {
 public:
  EIGEN_DONT_INLINE CostModel(const MatrixFeatures& a, const SparseSetupRecord& record)
      : m_typical(typicalWork(a)), m_isCounted(a.hasFill) {
    const double higher = isNarrowBand(a) || a.isNetworkLike() ? m_typical : kStep * m_typical;
    m_work = {{0, m_typical / kStep, m_typical, higher, higher, higher, 0}};
    std::array<const SetupStep*, kLevelCount> last{};
    for (const SetupStep& step : record.steps) {
      if (step.level >= 0 && step.outcome != Outcome::Skipped) last[std::size_t(step.level)] = &step;
    }
    // Threshold factors do better than multigrid only where that fails, so they have to promise more.
    if (last[kZeroFill] != nullptr && a.suitsMultigrid && a.isWideMesh()) raise(kCoarse, kStep * m_typical, kStep);
    if (a.hasFill) learnFill(a);
    for (int level = kZeroFill; level < kLevelCount; ++level) {
      if (last[std::size_t(level)] != nullptr) learnFrom(*last[std::size_t(level)], a);
    }
  }

  double of(int level) const { return m_work[std::size_t(level)]; }

  /** The cheapest level above \a level that isOffered() within the \a workLimit; but of those that cost about the same,
   * the highest. kLevelCount if none. */
  template <typename IsOffered>
  int next(int level, double workLimit, const IsOffered& isOffered) const {
    int best = kLevelCount;
    double least = 0;
    for (++level; level < kLevelCount; ++level) {
      const double work = of(level);
      const double margin = level == kComplete && m_isCounted ? double(kCompleteMargin) : double(kAboutTheSame);
      if (!isOffered(level) || work > workLimit || (best != kLevelCount && work > margin * least)) continue;
      least = best == kLevelCount ? work : numext::mini(least, work);
      best = level;
    }
    return best;
  }

 private:
  // The typical ratio of the work of two successive levels.
  static constexpr double kStep = 3;
  // The share of the typical work that goes into the analysis.
  static constexpr double kAnalysisShare = 0.5;
  // The shares of the complete work that coarse and fine factors take in saddle-point and indefinite systems.
  static constexpr double kCoarseShare = 0.2;
  static constexpr double kFineShare = 0.5;
  // The estimates are not more accurate than this factor.
  static constexpr double kAboutTheSame = 2;
  // Complete factors may cost more still, since they leave no iterations to do.
  static constexpr double kCompleteMargin = 5;

  /** Incomplete factors lie between complete and typical coarse ones, on a logarithmic scale; but if dropping has been
   * seen to save little, they take a fixed share of the complete work. */
  void learnFill(const MatrixFeatures& a) {
    const double analysis = kAnalysisShare * m_typical, byRows = analysis + a.fill.workByRows(0);
    const double fine = a.fillsIn ? kFineShare * byRows : std::sqrt(byRows * m_typical);
    if (a.fillsIn) m_work[kCoarse] = numext::maxi(m_typical, kCoarseShare * byRows);
    m_work[kFine] = numext::mini(byRows, numext::maxi(fine, kAboutTheSame * m_typical));
    m_work[kAccurate] = std::cbrt(numext::maxi(m_work[kFine], fine) * byRows * byRows);
    m_work[kComplete] = a.delaysPivots ? byRows : numext::mini(byRows, analysis + a.fill.workByFronts);
  }

  void learnFrom(const SetupStep& step, const MatrixFeatures& a) {
    if (step.outcome == Outcome::OutOfWork) m_work[std::size_t(step.level)] = 2 * step.expectedWork;
    if (step.outcome != Outcome::Done) return;
    // How much dropping has saved at one level tells how much it will save at the next.
    if (step.level == kFine) m_work[kAccurate] = std::sqrt(step.work * m_work[kComplete]);
    // On a large mesh each level costs far more than the last, and counting would cost as much as a level.
    const bool grows = step.level >= kCoarse && step.level <= kFine && !a.hasFill && a.isLargeMesh();
    if (grows || step.level >= kFine) raise(step.level, step.work, grows ? double(kStep) : 1);
    if (step.level == kComplete) m_work[kRescaled] = 2 * numext::maxi(step.work, a.fill.workByRows(a.rows));
  }

  /** This \a level takes at least so much \a work, and each higher one \a factor times as much as the one before. */
  void raise(int level, double work, double factor) {
    for (; level <= kComplete; ++level, work *= factor) m_work[std::size_t(level)] = numext::maxi(of(level), work);
  }

  double m_typical;
  bool m_isCounted;
  std::array<double, kLevelCount> m_work{};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_COST_MODEL_H
