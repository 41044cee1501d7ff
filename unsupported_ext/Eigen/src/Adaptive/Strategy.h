// SPDX-License-Identifier: MPL-2.0

// Which method AdaptiveILU sets up next, and with which parameters. Nothing here sees a matrix or changes any state.

#ifndef MLNBICGSTABT_ADAPTIVE_STRATEGY_H
#define MLNBICGSTABT_ADAPTIVE_STRATEGY_H

#include "../LU/Lu.h"
#include "CostModel.h"
#include "Workload.h"

MLNBICGSTABT_BEGIN_NAMESPACE

inline const char* nameOfLevel(int level) {
  constexpr const char* kNames[kLevelCount] = {"Jacobi",     "ILU(0)", "ILUT(1e-2)", "ILUT(1e-3)",
                                               "ILUT(1e-6)", "LU",     "rescaled LU"};
  return level >= 0 && level < kLevelCount ? kNames[level] : "none";
}

/** What to do next: to measure a feature and ask again, to build a method, or nothing. */
struct Decision {
  enum class Kind { Nothing, Measure, Ilu0, Multigrid, Fields, Ilut, NarrowLu, Lu };

  Kind kind = Kind::Nothing;
  Feature feature = Feature::Nothing;
  SetupStep step;  // its name, level and reason
  AnalysisParameters analysis;
  IlutParameters ilut;  // of which ILU(0) takes the modification
  LuParameters lu;
};

/** A view of the features of A and the record of the attempts on it. */
class Strategy {
  using Kind = Decision::Kind;

 public:
  Strategy(const MatrixFeatures& features, const SparseSetupRecord& record, const Outlook& outlook = {})
      : m_a(features), m_record(record), m_outlook(outlook), m_costs(features, record, laterGain()) {}

  /** Null if the first solve is to start with Jacobi. */
  const char* objectionToJacobi() const {
    if (!m_a.hasFullDiagonal) return "the diagonal has a zero";
    return m_a.isNarrowBand() ? "the band is so narrow that LU is cheaper" : nullptr;
  }

  /** Null if \a level is on offer. */
  EIGEN_DONT_INLINE const char* objectionTo(int level) const {
    bool hasFailed = false;
    for (const SetupStep& step : m_record.steps) {
      if (step.outcome == Outcome::Singular) return "the matrix is singular";
      if (step.level != level || step.outcome == Outcome::Skipped) continue;
      hasFailed = step.outcome == Outcome::OutOfMemory || step.outcome == Outcome::NotFinite;
    }
    if (hasFailed) return "it has failed";
    if (level != kZeroFill) return nullptr;
    return !m_a.hasFullDiagonal && !m_a.isCoupled() && !m_a.mayBeCoupled() ? "the diagonal has a zero"
           : !m_a.isLarge()                                                ? "stronger factors are cheap too"
                                                                           : nullptr;
  }

  /** The level that is worth having after \a level, if any is within the \a workLimit; or kLevelCount. */
  EIGEN_DONT_INLINE int levelAfter(int level, double workLimit = Budget::unlimitedWork()) const {
    return m_costs.next(level, workLimit, [this](int other) { return objectionTo(other) == nullptr; });
  }

  double workOf(int level) const { return m_costs.of(level); }

  /** Incomplete factors are not worth more work than complete ones, if those are known to be within the \a workLimit.
   */
  double limitFor(int level, double workLimit) const {
    if (level == kComplete) return workLimit + laterGain();
    if (level == kAccurate && m_a.suitsNarrowLu()) return workLimit / CostModel::kNarrowShare;  // it counts as LU does
    const bool hasRival = dropsFill(level) && m_a.hasFill && objectionTo(kComplete) == nullptr;
    return hasRival && 2 * workOf(kComplete) < workLimit ? workOf(kComplete) : workLimit;
  }

  /** As levelAfter(), with all that is worth knowing before the choice is final. */
  EIGEN_DONT_INLINE Decision next(int level, double workLimit) const {
    level = levelAfter(level, workLimit);
    if (level == kLevelCount) return {};
    Decision decision = methodAt(level);
    if (decision.kind == Kind::Measure || m_a.knows(Feature::Fill)) return decision;
    // Complete factors may well be the cheapest, and a minimum-degree order brings their count with it.
    if (decision.kind == Kind::Fields && m_a.isSlimMesh()) return measure(Feature::Fill);
    if (level == kZeroFill || (level > kCoarse && decision.analysis.order != Order::Amd)) return decision;
    const bool isVain = level == kCoarse && m_a.knows(Feature::Magnitudes) && isCountVain();
    return isVain ? decision : measure(Feature::Fill);
  }

  /** Ahead of a solve of a sequence: complete factors, if they cost less than the present ones would from now on. Those
   * take so much \a solveWork and \a setUpWork each time, and are the \a present. */
  EIGEN_DONT_INLINE Decision forSequence(const Statistics& present, double solveWork, double setUpWork) const {
    const double staying = (1 + m_outlook.solves) * solveWork + m_outlook.refactorizations * setUpWork;
    if (staying < typicalWork(m_a) || objectionTo(kComplete) != nullptr) return {};
    if (present.isComplete && present.kind == FactorKind::Rows) return {};
    if (!m_a.knows(Feature::Fill)) {
      return staying > (m_a.isWideMesh() ? kWideMeshWork : 1) * typicalWork(m_a) ? measure(Feature::Fill) : Decision();
    }
    if (!m_a.hasFill && !isSlimBand()) return {};
    Decision decision = methodAt(kComplete);
    if (present.isComplete) {
      // Without a matching, rows may fill far more than was counted. The fronts then stay.
      decision.step.reason = "by rows, which are quicker to use again";
      decision.step.expectedWork = m_a.fill.workByRows(m_a.rows);
      decision.lu.kernel = LuParameters::Kernel::Rows;
      const double withFronts = laterWork(decision.lu, true);
      return kSequenceMargin * (decision.step.expectedWork + laterWork(decision.lu, false)) < withFronts ? decision
                                                                                                         : Decision();
    }
    return kSequenceMargin * (workOf(kComplete) + laterWork(decision.lu, usesFronts(decision.lu))) < staying
               ? decision
               : Decision();
  }

  /** The method that stands for \a level, from kZeroFill on. */
  EIGEN_DONT_INLINE Decision methodAt(int level) const {
    eigen_assert(level > kJacobi && level < kLevelCount);
    if (level == kZeroFill && m_a.mayBeCoupled()) return measure(Feature::Fields);
    const bool mayDiffuse = level <= kCoarse && m_a.hasFullDiagonal && (level == kCoarse || !m_a.isCoupled());
    if (mayDiffuse && !m_a.knows(Feature::RowSums)) return measure(Feature::RowSums);
    if (level == kAccurate && m_a.isLarge() && !isSlimBand() && !m_a.knows(Feature::Fill))
      return measure(Feature::Fill);
    if (level >= kComplete && !m_a.knows(Feature::Magnitudes)) return measure(Feature::Magnitudes);
    Decision decision;
    decision.step.name = nameOfLevel(level);
    decision.step.level = level;
    decision.step.expectedWork = workOf(level);
    level == kZeroFill ? chooseZeroFill(decision) : dropsFill(level) ? chooseIlut(decision) : chooseLu(decision);
    return decision;
  }

 private:
  // Adding all that is dropped to the pivot makes the factors unstable where A is not quite an M-matrix.
  static constexpr double kModification = 0.97;

  static constexpr double kSequenceMargin = 1.2;
  // Complete factors of a wide mesh take this many times the typical work, or more.
  static constexpr double kWideMeshWork = 10;

  bool dropsFill(int level) const { return level < (m_a.suitsNarrowLu() ? kAccurate : kComplete); }

  bool usesFronts(const LuParameters& lu) const {
    using Kernel = LuParameters::Kernel;
    return m_a.hasFill &&
           (lu.kernel == Kernel::Cheaper ? lu.areFrontsCheaper(m_a.fill, m_a.rows) : lu.kernel == Kernel::Fronts);
  }

  /** Of the uses of complete factors that are expected. */
  double laterWork(const LuParameters& lu, bool byFronts) const {
    return m_a.fill.workOfUses(byFronts, m_a.rows, lu.refactorizations, lu.solves) +
           lu.solves * checkWork(m_a.rows, m_a.entries);
  }

  /** What complete factors save in those uses, against typical coarse ones. */
  EIGEN_DONT_INLINE double laterGain() const {
    if (!m_a.hasFill || m_outlook.solves == 0) return 0;
    Decision decision;
    chooseLu(decision);
    return numext::maxi(0.0, m_outlook.solves * typicalWork(m_a) / 2 - laterWork(decision.lu, usesFronts(decision.lu)));
  }

  EIGEN_DONT_INLINE Decision measure(Feature feature) const {
    constexpr const char* kNames[] = {"", "fields", "row sums", "equilibration", "AMD ordering"};
    constexpr const char* kReasons[] = {"", "to look for nodes and constraints", "to look for diffusion",
                                        "to weigh the diagonal", "to count the fill of LU"};
    if (feature == Feature::Fill && !m_a.knows(Feature::Magnitudes)) feature = Feature::Magnitudes;
    Decision decision;
    if (feature == Feature::Fill) chooseLu(decision);
    decision.kind = Kind::Measure;
    decision.feature = feature;
    decision.step.name = kNames[int(feature)];
    decision.step.reason = kReasons[int(feature)];
    return decision;
  }

  /** Complete factors cannot compete with coarse ones on a wide mesh, unless a matching is to change its shape; nor
   * where most entries are negligible. */
  bool isCountVain() const {
    constexpr double kSmallShare = 0.4;
    if (m_outlook.solves > kWideMeshWork) return false;
    return (m_a.isWideMesh() && m_a.hasStrongDiagonal) || m_a.significantEntries <= kSmallShare * m_a.entries;
  }

  /** A part between two others has to drop the fill that would join its two separators. Modified factors then take
   * twice the iterations, so they get two parts at most. */
  static AnalysisParameters modifiedAnalysis(Order order) {
    return {Pivots::Diagonal, Scaling::Unit, order, order == Order::Rcm ? 1e-2 : 0, 2};
  }

  /** Its complete factors cost less in the order given than an ordering does. */
  bool isSlimBand() const { return m_a.isNarrowBand() && m_a.envelope <= 2 * m_a.entries; }
  bool isUnmatched() const { return m_a.isBetterUnmatched() && !m_a.delaysPivots && !isSlimBand(); }

  void chooseFields(Decision& decision) const {
    constexpr const char* kNames[] = {"", "block ILU(0)", "Schur split", "CPR", "smoothed aggregation"};
    constexpr const char* kReasons[] = {"", "fields share their nodes", "a saddle point",
                                        "one field diffuses, among transported ones", "several fields diffuse"};
    decision.kind = Kind::Fields;
    decision.step.name = kNames[int(m_a.coupling)];
    decision.step.reason = kReasons[int(m_a.coupling)];
  }

  void chooseZeroFill(Decision& decision) const {
    if (m_a.isCoupled()) return chooseFields(decision);
    decision.kind = m_a.suitsMultigrid ? Kind::Multigrid : Kind::Ilu0;
    if (m_a.suitsMultigrid) {
      decision.step.name = "multilevel ILU(0)";
      decision.step.reason = m_a.needsBalancing ? "a diffusion, once it is rescaled" : "a diffusion with little decay";
      // Threads can only share the smoothing of a band.
      if (m_a.isScrambled()) decision.analysis.order = Order::PlainRcm;
    } else if (m_a.isDiffusionLike) {
      decision.step.reason = "modified, for a diffusion";
      decision.analysis = modifiedAnalysis(Order::Given);
      decision.ilut.modification = kModification;
    } else {
      decision.step.reason = "the cheapest factors";
      decision.analysis.parts = Partition::kMostParts;
    }
  }

  void chooseIlut(Decision& decision) const {
    const int level = decision.step.level;
    decision.kind = Kind::Ilut;
    decision.ilut.droptol = level == kCoarse ? 1e-2 : level == kFine ? 1e-3 : 1e-6;
    if (level == kCoarse && m_a.isDiffusionLike) {
      decision.step.reason = "modified, for a diffusion";
      decision.analysis = modifiedAnalysis(Order::Rcm);
      decision.ilut.modification = kModification;
    } else if (level == kCoarse) {
      decision.step.reason = "coarse factors, in band order";
      decision.analysis = {Pivots::Fitting, Scaling::Fitting, Order::Rcm, decision.ilut.droptol, Partition::kMostParts};
    } else {
      decision.step.reason = "with pivoting, and cheaper than LU";
      decision.analysis = {Pivots::Fitting, Scaling::Fitting, isSlimBand() ? Order::Given : Order::Amd};
      // Each exchange spoils the order a little, so it is made only where a pivot is far too small.
      decision.ilut.pivotTolerance = 1e-3;
    }
  }

  /** kRescaled, which is only set up on request, takes the scaling that kComplete has not. */
  void chooseLu(Decision& decision) const {
    using Kernel = LuParameters::Kernel;
    constexpr double kStepsOfASolve = 1.5, kGainOfBundles = 3;
    decision.kind = Kind::Lu;
    decision.lu.refactorizations = m_outlook.refactorizations;
    decision.lu.solves = kStepsOfASolve * m_outlook.solves / (m_outlook.areBundled ? double(kGainOfBundles) : 1);
    decision.analysis = {Pivots::Fitting, Scaling::Fitting, isSlimBand() ? Order::Given : Order::Amd};
    if (decision.step.level == kRescaled) {
      decision.step.reason = "under the other scaling";
      decision.lu.kernel = Kernel::Rows;
      if (!isUnmatched()) decision.analysis.scaling = Scaling::Equilibration;
    } else if (isUnmatched()) {
      decision.step.reason = "without a matching, to keep the pattern symmetric";
      decision.lu.kernel = Kernel::Fronts;
      decision.analysis.pivots = Pivots::Diagonal;
    } else {
      decision.step.reason = m_a.delaysPivots ? "by rows, which delay no pivot" : "it leaves no iterations to do";
      decision.lu.kernel = m_a.delaysPivots ? Kernel::Rows : Kernel::Cheaper;
    }
    if (m_a.keepsTinyPivots) {
      decision.step.reason = "with its tiny pivots, which may be sound";
      decision.lu.pivoting.perturbs = false;
    }
    if (decision.step.level == kAccurate) {
      decision.kind = Kind::NarrowLu;
      decision.step.name = "single-precision LU";
      decision.step.reason = "it leaves few iterations, at half the cost of LU";
    }
  }

  const MatrixFeatures& m_a;
  const SparseSetupRecord& m_record;
  const Outlook m_outlook;
  const CostModel m_costs;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_STRATEGY_H
