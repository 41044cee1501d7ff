// SPDX-License-Identifier: MPL-2.0

// Which method AdaptiveILU sets up next, and with which parameters. Nothing here sees a matrix or changes any state.

#ifndef MLNBICGSTABT_ADAPTIVE_STRATEGY_H
#define MLNBICGSTABT_ADAPTIVE_STRATEGY_H

#include "../LU/Lu.h"
#include "CostModel.h"
#include "Levels.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What to do next: to measure a feature and ask again, to build a method, or nothing. */
struct Decision {
  bool isEmpty() const { return method == Method::Nothing && feature == Feature::Nothing; }

  Method method = Method::Nothing;
  Feature feature = Feature::Nothing;
  SetupStep step;  // its name, level and reason
  AnalysisParameters analysis;
  IlutParameters ilut;  // of which ILU(0) takes the modification
  LuParameters lu;
};

/** A view of the features of A and of the attempts on it. */
class Strategy {
 public:
  explicit Strategy(const MatrixFeatures& features, const Attempts& attempts = {}, const Outlook& outlook = {})
      : m_a(features), m_attempts(attempts), m_outlook(outlook), m_costs(features, attempts, laterGain()) {}

  /** What stands for the \a level. At kZeroFill it is the next guess, which a measurement may yet overturn. */
  EIGEN_DONT_INLINE Method methodAt(int level) const {
    if (level == kDiagonal) {
      const bool isIdentity = isNamed() ? m_a.family == Family::Identity : m_a.suitsIdentity;
      return isIdentity ? Method::Identity : Method::Jacobi;
    }
    if (level == kAccurate && m_a.suitsNarrowLu()) return Method::NarrowLu;
    if (level != kZeroFill) return plainMethodAt(level);
    for (const Method guess : guesses()) {
      if (allows(guess) && !m_attempts.built.contains(guess) && !m_attempts.failed.contains(guess)) return guess;
    }
    return Method::Nothing;
  }

  /** Whether the \a method is of the family that the user has named, if any. */
  bool allows(Method method) const {
    return method != Method::Nothing && (!isNamed() || traitsOf(method).family == m_a.family);
  }

  /** Null if \a level is on offer. */
  EIGEN_DONT_INLINE const char* objectionTo(int level) const {
    const Method method = methodAt(level);
    if (method == Method::Nothing) {
      return m_a.family == Family::Fields ? "no fields were found that suit it"
             : m_a.hasFullDiagonal        ? "no guess is left"
                                          : "the diagonal has a zero";
    }
    if (!allows(method)) return "another method was named";
    if (m_attempts.failed.contains(method)) return "it has failed";
    if (level == kComplete || (isNamed() && m_a.family != Family::ILU)) return nullptr;
    if (method == Method::Jacobi && !m_a.hasFullDiagonal) return "the diagonal has a zero";
    const bool hasLu = allows(Method::Lu) && !m_attempts.failed.contains(Method::Lu);
    return m_a.isNarrowBand() && hasLu ? "the band is so narrow that LU is cheaper" : nullptr;
  }

  /** The cheapest level that is left to try within the \a workLimit; or kLevelCount. */
  EIGEN_DONT_INLINE int nextLevel(double workLimit = Budget::unlimitedWork()) const {
    const int first = m_attempts.strongest + int(m_attempts.strongest != kZeroFill);
    return m_costs.cheapest(first, workLimit, [this](int level) { return objectionTo(level) == nullptr; });
  }

  double workOf(int level) const { return m_costs.of(level); }

  /** Incomplete factors get at most half the work of complete ones that are well within the \a workLimit. */
  double limitFor(Method method, double workLimit) const {
    if (method == Method::Nothing) return workLimit;
    if (method == Method::Lu) return workLimit + laterGain();
    if (method == Method::NarrowLu) return workLimit / CostModel::kNarrowShare;  // it counts as LU does
    const bool hasRival = m_a.hasFill && objectionTo(kComplete) == nullptr;
    const double half = workOf(kComplete) / 2;
    return hasRival && 4 * half < workLimit ? numext::maxi(half, workOf(traitsOf(method).level)) : workLimit;
  }

  /** A measurement that is cheap beside the next level, and may show complete factors to be the better buy; or nothing.
   */
  Decision toSurvey() const {
    const int level = nextLevel();
    if (m_a.knows(Feature::Fill) || isNamed() || level >= kComplete) return {};
    if (m_a.mayBeWide() && !m_a.knows(Feature::Width)) return measure(Feature::Width);
    return level > kCoarse ? measure(Feature::Fill) : Decision();
  }

  /** For the nextLevel(), with all that is worth knowing before the choice is final. */
  EIGEN_DONT_INLINE Decision next(double workLimit) const {
    const int level = nextLevel(workLimit);
    if (level == kLevelCount) return {};
    if (isNamed() || m_a.knows(Feature::Fill)) return toBuild(level);
    const auto isOpen = [&](int other) {
      return m_attempts.strongest < other && objectionTo(other) == nullptr && workOf(other) <= workLimit;
    };
    // On a large diffusion, multigrid is as sure as complete factors.
    if (m_a.isLarge() && m_a.mayBeMesh && m_a.hasFullDiagonal && isOpen(kZeroFill)) {
      if (level == kZeroFill && m_a.mayBeCoupled()) return measure(Feature::Fields);
      if (!m_a.isCoupled() && !m_a.knows(Feature::RowSums)) return measure(Feature::RowSums);
      if (m_a.suitsMultigrid && m_a.isDiffusionLike && !m_a.isCoupled()) return toBuild(kZeroFill);
    }
    if (toSurvey().feature == Feature::Width) return toSurvey();
    if (level <= kCoarse || isSlimBand()) return toBuild(level);
    // A minimum-degree order brings the count of the fill with it.
    return isMostlyNegligible() && isOpen(kCoarse) ? toBuild(kCoarse) : measure(Feature::Fill);
  }

  /** For the \a level, from kZeroFill on. A \a favourite among the guesses goes first. */
  EIGEN_DONT_INLINE Decision toBuild(int level, Method favourite = Method::Nothing) const {
    const Feature missing = missingFeature(level);
    if (missing != Feature::Nothing) return measure(missing);
    const Guesses all = guesses();
    const bool isGuess = level == kZeroFill && std::count(all.begin(), all.end(), favourite) > 0;
    const Method method =
        isGuess && allows(favourite) && !m_attempts.failed.contains(favourite) ? favourite : methodAt(level);
    if (!allows(method)) return {};
    Decision decision;
    decision.method = method;
    decision.step = {traitsOf(method).name, level, traitsOf(method).reason, Outcome::Done, 0, workOf(level)};
    if (level == kZeroFill) {
      chooseZeroFill(decision);
    } else if (traitsOf(method).family == Family::ILU) {
      chooseIlut(decision);
    } else {
      chooseLu(decision);
    }
    return decision;
  }

  /** For a sequence: complete factors. If it \a hasFronts already, then rows, which are quicker to use again. */
  EIGEN_DONT_INLINE Decision toComplete(bool hasFronts) const {
    if (!m_a.knows(Feature::Fill)) return measure(Feature::Fill);
    Decision decision = toBuild(kComplete);
    if (!hasFronts || decision.method == Method::Nothing) return decision;
    decision.step.reason = "by rows, which are quicker to use again";
    decision.step.expectedWork = m_a.fill.workByRows(m_a.rows);
    decision.lu.kernel = LuParameters::Kernel::Rows;
    return decision;
  }

  /** Of those factors, with all their uses; negative if they are not on offer. */
  EIGEN_DONT_INLINE double completeWork(bool hasFronts) const {
    if (objectionTo(kComplete) != nullptr) return -1;
    if (!m_a.knows(Feature::Fill)) return workOf(kComplete);
    if (!m_a.hasFill && !isSlimBand()) return -1;
    Decision decision;
    chooseLu(decision);
    if (hasFronts) decision.lu.kernel = LuParameters::Kernel::Rows;
    return (hasFronts ? m_a.fill.workByRows(m_a.rows) : workOf(kComplete)) + laterWork(decision.lu);
  }

  bool usesFronts(const LuParameters& lu) const {
    using Kernel = LuParameters::Kernel;
    return m_a.hasFill &&
           (lu.kernel == Kernel::Cheaper ? lu.areFrontsCheaper(m_a.fill, m_a.rows) : lu.kernel == Kernel::Fronts);
  }

 private:
  using Guesses = std::array<Method, 3>;

  // Adding all that is dropped to the pivot makes the factors unstable where A is not quite an M-matrix.
  static constexpr double kModification = 0.97;

  bool isNamed() const { return m_a.family != Family::Automatic; }

  static Method methodFor(Coupling coupling) {
    constexpr Method kMethods[] = {Method::Nothing, Method::BlockIlu0, Method::SchurSplit, Method::Cpr,
                                   Method::SmoothedAggregation};
    return kMethods[int(coupling)];
  }

  /** The methods of kZeroFill in their order. One follows another only if it may succeed where that has lost. */
  Guesses guesses() const {
    const bool hasGrids = isNamed() ? m_a.family == Family::Multigrid : m_a.suitsMultigrid;
    const Method scalar = !m_a.hasFullDiagonal ? Method::Nothing : hasGrids ? Method::Multigrid : Method::Ilu0;
    const Method first = m_a.mayBeCoupled() ? Method::BlockIlu0 : methodFor(m_a.coupling);
    if (first == Method::SchurSplit) {  // signs alone may mislead, but zeros on the diagonal do not
      return {{first, m_a.hasFullDiagonal ? methodFor(m_a.nodalCoupling) : Method::Nothing,
               m_a.nodalCoupling == Coupling::Single ? scalar : Method::Nothing}};
    }
    return {{first, first == Method::BlockIlu0 ? Method::SmoothedAggregation : Method::Nothing,
             first == Method::Nothing || m_attempts.failed.contains(first) ? scalar : Method::Nothing}};
  }

  /** What has to be measured before the \a level can be built. */
  Feature missingFeature(int level) const {
    if (level == kZeroFill && m_a.mayBeCoupled()) return Feature::Fields;
    if (level > kCoarse && m_a.hasFill && m_a.fill.isProvisional) return Feature::Fill;
    const bool isScalar =
        level == kCoarse || (level == kZeroFill && traitsOf(methodAt(level)).family != Family::Fields);
    if (isScalar && m_a.hasFullDiagonal && !m_a.knows(Feature::RowSums)) return Feature::RowSums;
    if (level == kAccurate && m_a.isLarge() && !isSlimBand() && !isNamed() && !m_a.knows(Feature::Fill))
      return Feature::Fill;
    return level == kComplete && !m_a.knows(Feature::Magnitudes) ? Feature::Magnitudes : Feature::Nothing;
  }

  /** Of the uses of complete factors that are expected. */
  double laterWork(const LuParameters& lu) const {
    return m_a.fill.workOfUses(usesFronts(lu), m_a.rows, lu.refactorizations, lu.solves) +
           lu.solves * checkWork(m_a.rows, m_a.entries);
  }

  /** What complete factors save in those uses, against typical coarse ones. */
  EIGEN_DONT_INLINE double laterGain() const {
    if (!m_a.hasFill || m_outlook.solves == 0) return 0;
    Decision decision;
    chooseLu(decision);
    return numext::maxi(0.0, m_outlook.solves * typicalWork(m_a) / 2 - laterWork(decision.lu));
  }

  EIGEN_DONT_INLINE Decision measure(Feature feature) const {
    constexpr const char* kNames[] = {"", "level width", "fields", "row sums", "equilibration", "AMD ordering"};
    constexpr const char* kReasons[] = {"",
                                        "to guess the fill of LU",
                                        "to look for nodes and constraints",
                                        "to look for diffusion",
                                        "to weigh the diagonal",
                                        "to count the fill of LU"};
    if (feature == Feature::Fill && !m_a.knows(Feature::Magnitudes)) feature = Feature::Magnitudes;
    Decision decision;
    if (feature == Feature::Fill) chooseLu(decision);
    // A dissection costs as much as a whole solve by a cheap method.
    decision.analysis.mayBeProvisional = m_attempts.strongest < kCoarse && m_attempts.leastWork[kCoarse] == 0 &&
                                         m_a.standingWaves == 0 && !isNamed() && !m_a.knows(Feature::Fill);
    decision.feature = feature;
    decision.step.name = kNames[int(feature)];
    decision.step.reason = kReasons[int(feature)];
    return decision;
  }

  /** Complete factors then cannot compete with coarse ones, unless many solves are to come. */
  bool isMostlyNegligible() const {
    constexpr double kSmallShare = 0.4, kManySolves = 10;
    return m_a.knows(Feature::Magnitudes) && m_a.significantEntries <= kSmallShare * m_a.entries &&
           m_outlook.solves <= kManySolves;
  }

  /** A part between two others has to drop the fill that would join its two separators. Modified factors then take
   * twice the iterations, so they get two parts at most. */
  static void modify(Decision& decision, Order order) {
    decision.step.reason = "modified, for a diffusion";
    decision.analysis = {Pivots::Diagonal, Scaling::Unit, order, order == Order::Rcm ? 1e-2 : 0, 2};
    decision.ilut.modification = kModification;
  }

  /** Its complete factors cost less in the order given than an ordering does. */
  bool isSlimBand() const { return m_a.isNarrowBand() && m_a.envelope <= 2 * m_a.entries; }
  Order sparseOrder() const { return isSlimBand() ? Order::Given : Order::Amd; }

  void chooseZeroFill(Decision& decision) const {
    if (decision.method == Method::Multigrid) {
      if (m_a.needsBalancing) decision.step.reason = "a diffusion, once it is rescaled";
      // Threads can only share the smoothing of a band.
      if (m_a.isScrambled()) decision.analysis.order = Order::PlainRcm;
    } else if (decision.method == Method::Ilu0) {
      decision.analysis.parts = Partition::kMostParts;
      if (m_a.isDiffusionLike) modify(decision, Order::Given);
    }
  }

  void chooseIlut(Decision& decision) const {
    const int level = decision.step.level;
    decision.ilut.droptol = level == kCoarse ? 1e-2 : level == kFine ? 1e-3 : 1e-6;
    if (level == kCoarse) {
      decision.analysis = {Pivots::Fitting, Scaling::Fitting, Order::Rcm, decision.ilut.droptol, Partition::kMostParts};
      if (m_a.isDiffusionLike) modify(decision, Order::Rcm);
    } else {
      decision.analysis = {Pivots::Fitting, Scaling::Fitting, sparseOrder()};
      // Each exchange spoils the order a little, so it is made only where a pivot is far too small.
      decision.ilut.pivotTolerance = 1e-3;
    }
  }

  void chooseLu(Decision& decision) const {
    constexpr double kGainOfBundles = 3;
    decision.lu.refactorizations = m_outlook.refactorizations;
    decision.lu.solves = kStepsOfADirectSolve * m_outlook.solves / (m_outlook.areBundled ? double(kGainOfBundles) : 1);
    decision.analysis = {Pivots::Fitting, Scaling::Fitting, sparseOrder()};
    const char* reason = decision.step.reason;
    if (m_a.delaysPivots) {
      reason = "by rows, which delay no pivot";
      decision.lu.kernel = LuParameters::Kernel::Rows;
    } else if (m_a.isBetterUnmatched() && !isSlimBand()) {
      reason = "without a matching, to keep the pattern symmetric";
      decision.lu.kernel = LuParameters::Kernel::Fronts;
      decision.analysis.pivots = Pivots::Diagonal;
    }
    if (m_a.keepsTinyPivots) {
      reason = "with its tiny pivots, which may be sound";
      decision.lu.pivoting.perturbs = false;
    }
    if (decision.method == Method::Lu) decision.step.reason = reason;
  }

  const MatrixFeatures& m_a;
  const Attempts m_attempts;
  const Outlook m_outlook;
  const CostModel m_costs;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_STRATEGY_H
