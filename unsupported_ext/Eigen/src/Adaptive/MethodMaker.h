// SPDX-License-Identifier: MPL-2.0

// The method that AdaptiveILU has for one matrix, and the moves to another. It does what the Strategy decides.

#ifndef MLNBICGSTABT_ADAPTIVE_METHOD_MAKER_H
#define MLNBICGSTABT_ADAPTIVE_METHOD_MAKER_H

#include "../Fields/FieldMethod.h"
#include "../Operators/Jacobi.h"
#include "Builder.h"
#include "Measurements.h"
#include "Strategy.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** There is always something to apply: if all else fails, a diagonal. */
template <typename Scalar, typename StorageIndex>
class MethodMaker {
 public:
  /** What the user has asked for. */
  struct Wishes {
    Family family = Family::Automatic;
    bool isSteered = false;  // by MLnBiCGStabT, which needs no symmetry and leaves a method that is too weak
    FieldHints<Scalar> hints;
  };

  /** Factors, with the step that has built them. */
  struct Factors {
    InversePtr<Scalar> inverse;  // null at kDiagonal
    Method method = Method::Nothing;
    SetupStep step;
    double renewWork = 0;  // of a refactorization, as expected
    bool hasFronts = false;
    bool keepsTinyPivots = false;
    bool holdsPattern = true;  // of the copy
  };

  MethodMaker(Builder<Scalar, StorageIndex>& builder, const Wishes& wishes) : m_builder(builder), m_wishes(wishes) {}

  EIGEN_DONT_INLINE Strategy strategy() const { return Strategy(m_features, m_attempts, m_outlook); }
  const MatrixFeatures& features() const { return m_features; }
  const Factors& factors() const { return m_factors; }
  Method method() const { return m_factors.inverse != nullptr ? m_factors.method : m_diagonalMethod; }
  /** Null without a matrix. */
  const InverseOperator<Scalar>* present() const { return (m_factors.inverse ? m_factors.inverse : m_diagonal).get(); }
  bool hasCopy() const { return m_diagonal != nullptr && !m_builder.analyzer().matrix().isEmpty(); }
  /** Whether entries were added to the copy, since A is structurally singular. */
  bool isCompleted() const { return m_isCompleted; }
  void expect(const Outlook& outlook) { m_outlook = outlook; }

  EIGEN_DONT_INLINE void clear() {
    m_factors = Factors();
    m_fields.clear();
    m_diagonal.reset();
    m_diagonalMethod = Method::Jacobi;
    m_attempts = Attempts();
    m_isCompleted = false;
    m_isSettled = true;
  }

  /** For the arrays \a a, which the builder has loaded if there was room. It leaves a diagonal. */
  template <typename Arrays>
  void take(const Arrays& a) {
    setDiagonal(a, m_wishes.family == Family::Identity);
    if (hasCopy()) measureAfresh(m_features.delaysPivots);
    if (hasCopy() && m_features.suitsIdentity) setDiagonal(a, true);
  }

  /** Builds the \a legacy of an earlier matrix if there is one, or else what the first solve is to start with. */
  EIGEN_DONT_INLINE Change start(const Factors& legacy) {
    // These factors, which no solve has asked for yet, may take this many times the work that was expected.
    constexpr double kStartLimit = 100;
    if (!hasCopy()) return Change::NotMade;
    if (m_features.hasEmptyLine || (m_features.suitsIdentity && !m_features.hasFullDiagonal)) completeStructure();
    m_features.keepsTinyPivots = legacy.keepsTinyPivots && m_builder.analyzer().isInherited();
    Change change = Change::NotMade;
    if (legacy.method != Method::Nothing) change = reach(legacy.method, kStartLimit * legacy.step.work);
    if (change != Change::NotMade) return change;
    const char* const objection = strategy().objectionTo(kDiagonal);
    const MethodTraits& traits = traitsOf(method());
    const bool isNamed = m_wishes.family != Family::Automatic;
    if (objection == nullptr) m_builder.note({traits.name, kDiagonal, isNamed ? "it was named" : traits.reason});
    if (objection == nullptr) return change;
    m_builder.note({traits.name, kDiagonal, objection, Outcome::Skipped});
    return raise(isNamed ? Budget::unlimitedWork() : kStartLimit * typicalWork(m_features));
  }

  /** Gives the factors the values of \a a, which has the pattern of the last matrix. Unless it is Done, they and the
   * values of the copy are lost. */
  template <typename Arrays>
  Outcome refactorize(const Arrays& a, const InputSurvey& survey) {
    Factors factors = takeFactors();  // if the monitor throws, none are left that are half done
    m_builder.restart({factors.step.name, factors.step.level, "refactorized, on the pattern of the last factors"});
    m_isSettled = false;
    if (!factors.holdsPattern || !mayRefactorize(factors.inverse->statistics()) ||
        !m_builder.analyzer().matrix().update(a, survey))
      return Outcome::Skipped;
    return refactorize(std::move(factors));
  }

  /** Leaves a diagonal. */
  Factors takeFactors() { return std::exchange(m_factors, Factors()); }
  void putBack(Factors factors) {
    m_features.keepsTinyPivots = factors.keepsTinyPivots;
    m_factors = std::move(factors);
  }

  /** What raise() would build. */
  EIGEN_DONT_INLINE Offer offer() const {
    if (!hasCopy()) return {};
    const Strategy now = strategy();
    const int level = now.nextLevel();
    if (level == kLevelCount) return {};
    return {now.workOf(level), traitsOf(now.methodAt(level)).family == Family::LU};
  }

  /** Measures what may change the offer(), and touches nothing that a run applies. What fails is left to raise(). */
  EIGEN_DONT_INLINE Change survey() {
    for (;;) {
      const Decision decision = hasCopy() ? strategy().toSurvey() : Decision();
      const Outcome outcome = decision.isEmpty() ? Outcome::Skipped : measure(decision);
      if (outcome != Outcome::Done) return outcome == Outcome::Cancelled ? Change::Cancelled : Change::NotMade;
      m_features.learn(decision.feature);
      if (m_features.hasFill) dismissWhatCannotFit();
    }
  }

  EIGEN_DONT_INLINE Change confirmOffer() {
    settle();
    for (;;) {
      const Decision decision = offer().isSure ? strategy().next(Budget::unlimitedWork()) : Decision();
      if (decision.feature == Feature::Nothing) return Change::NotMade;
      if (carryOut(decision, 0) == Change::Cancelled) return Change::Cancelled;
    }
  }

  /** Builds the next method that is worth a trial. */
  EIGEN_DONT_INLINE Change raise(double workLimit) {
    settle();
    Change change = Change::NotMade;
    while (hasCopy() && change == Change::NotMade) {
      const Decision decision = strategy().next(workLimit);
      if (decision.isEmpty()) {
        noteSkipped(strategy().nextLevel() + 1, "it would take more work than it is worth so far");
        break;
      }
      noteSkipped(decision.step.level, "a stronger level is the better buy");
      change = carryOut(decision, strategy().limitFor(decision.method, workLimit));
      if (decision.method != Method::Nothing) workLimit -= m_builder.budget().work();
    }
    return change;
  }

  /** Builds the \a method, or else another of its level. */
  EIGEN_DONT_INLINE Change reach(Method method, double workLimit, bool keepsTinyPivots = false) {
    return reach(traitsOf(method).level, method, workLimit, keepsTinyPivots);
  }

  /** On the user's request, so that nothing counts as tried. */
  EIGEN_DONT_INLINE Change set(int level) {
    const Attempts former = std::exchange(m_attempts, Attempts());
    const Change change = reach(level, Method::Nothing, Budget::unlimitedWork(), false);
    if (change != Change::Made && m_attempts.strongest < traitsOf(method()).level) m_attempts = former;
    return change;
  }

  double completeWork() const {
    const bool isComplete = method() == Method::Lu;
    return !hasCopy() || (isComplete && !m_factors.hasFronts) ? -1 : strategy().completeWork(isComplete);
  }

  EIGEN_DONT_INLINE Change complete(double workLimit) {
    constexpr double kOverrun = 4;
    settle();
    for (Change change = Change::NotMade;;) {
      const double work = completeWork();
      if (change != Change::NotMade || work < 0 || work > workLimit) return change;
      const Decision decision = strategy().toComplete(method() == Method::Lu);
      // Without a matching, rows may fill far more than was counted. The fronts then stay.
      change = carryOut(decision, method() == Method::Lu ? kOverrun * decision.step.expectedWork : workLimit);
      if (decision.feature == Feature::Nothing) return change;
    }
  }

  /** The constraints that the survey finds; -1 if it has had no room to look for them. */
  EIGEN_DONT_INLINE Index countConstraints() {
    settle();
    if (m_features.mayBeCoupled()) carryOut(strategy().toBuild(kZeroFill), 0);
    const SparseSetupRecord& record = m_builder.record();
    const auto lackedRoom = [&](const SetupStep& step) { return step.level < 0 && step.memory > record.memoryLimit; };
    const bool isKnown =
        m_features.knows(Feature::Fields) && std::none_of(record.steps.begin(), record.steps.end(), lackedRoom);
    return isKnown ? m_fields.constraints() : -1;
  }

  /** A refactorization leaves all else as it was. This catches up on that, ahead of any other set-up. */
  EIGEN_DONT_INLINE void settle() {
    if (!hasCopy() || m_isSettled) return;
    m_builder.analyzer().settle();
    measureCopy();
  }

  /** Forgets all that was learnt of the copy. */
  void forget() {
    m_factors = Factors();
    m_attempts = Attempts();
    m_builder.analyzer().settle();
    m_builder.forget();
    measureCopy();
  }

 private:
  static constexpr std::size_t kMuchIdleMemory = std::size_t(16) << 20;

  const Csr<Scalar, StorageIndex>& copy() const { return m_builder.analyzer().matrix().stored(); }

  template <typename Arrays>
  void setDiagonal(const Arrays& a, bool isIdentity) {
    InversePtr<Scalar> diagonal;
    if (!emplace<Jacobi<Scalar>>(diagonal, a.size, m_diagonalBudget).assign(a, isIdentity)) throw_std_bad_alloc();
    m_diagonal = std::move(diagonal);
    m_diagonalMethod = isIdentity ? Method::Identity : Method::Jacobi;
  }

  EIGEN_DONT_INLINE void measureCopy() {
    take(SparseArrays<Scalar, StorageIndex, true, Index>{copy().rows, copy().start, nullptr, copy().column,
                                                         copy().value});
    m_isSettled = true;
  }

  EIGEN_DONT_INLINE void measureAfresh(bool delayedPivots) {
    const FieldHints<Scalar>& hints = m_wishes.hints;
    const bool isAutomatic = m_wishes.family == Family::Automatic;
    m_fields.clear();
    m_features = measureShape(copy(), m_diagonal->statistics().perturbedPivots);
    m_features.family = m_wishes.family;
    sampleDiagonal(copy(), m_features);
    m_features.suitsIdentity &= isAutomatic && m_wishes.isSteered;
    m_features.mayNarrow = isAutomatic && !std::is_same<Narrowed<Scalar>, Scalar>::value;
    m_features.isHinted = hints.labels != nullptr || hints.modes != nullptr || hints.schurRows > 0;
    m_features.delaysPivots = delayedPivots && m_builder.analyzer().isInherited();
  }

  /** \returns whether the copy has gained entries. */
  EIGEN_DONT_INLINE bool completeStructure() {
    m_builder.budget().begin({"structural rank", -1, "to give each row a pivot"});
    if (m_builder.end(m_builder.analyzer().completeStructure()) != Outcome::Singular) return false;
    measureCopy();
    m_factors.holdsPattern = false;
    return m_isCompleted = true;
  }

  EIGEN_DONT_INLINE bool mayRefactorize(const Statistics& factors) {
    if (!factors.mayRefactorize || m_builder.analyzer().matrix().rows() == nullptr) return false;
    return factors.isComplete || m_builder.analyzer().preprocess() == Outcome::Done;
  }

  /** Complete factors show by their pivots when they have ceased to suit. Others cannot, so for them the entries must
   * stay near those for which their pattern was chosen. */
  EIGEN_DONT_INLINE Outcome refactorize(Factors factors) {
    if (!m_builder.budget().spend(kPassWork * double(copy().nonZeros()))) return Outcome::Cancelled;
    if (factors.method != Method::Lu && !isAlike(m_builder.analyzer(), m_builder.budget(), m_features))
      return Outcome::Skipped;
    const Outcome outcome = factors.inverse->refactorize(copy());
    if (outcome != Outcome::Done) return outcome;
    // Fronts count their searches, although they are spared.
    if (factors.hasFronts) m_builder.budget().count(factors.renewWork - m_builder.budget().work());
    m_factors = std::move(factors);
    return m_builder.end(outcome);
  }

  EIGEN_DONT_INLINE Change reach(int level, Method favourite, double workLimit, bool keepsTinyPivots) {
    if (!hasCopy()) return Change::NotMade;
    settle();
    m_features.keepsTinyPivots |= keepsTinyPivots;
    if (level == kDiagonal) {
      if (!strategy().allows(m_diagonalMethod)) return Change::NotMade;
      m_factors = Factors();
      return Change::Made;
    }
    for (;;) {
      const Decision decision = strategy().toBuild(level, favourite);
      if (decision.isEmpty()) {
        m_builder.note({traitsOf(plainMethodAt(level)).name, level, strategy().objectionTo(level), Outcome::Skipped});
        return Change::NotMade;
      }
      const bool wasCompleted = m_isCompleted;
      const Change change = carryOut(decision, workLimit);
      const bool hasNextGuess = level == kZeroFill && m_builder.record().steps.back().outcome == Outcome::Unstable;
      const bool goesOn = decision.feature != Feature::Nothing || hasNextGuess || m_isCompleted != wasCompleted;
      if (change != Change::NotMade || !goesOn) return change;
    }
  }

  EIGEN_DONT_INLINE Change carryOut(const Decision& decision, double workLimit) {
    const Method before = method();
    const Outcome outcome = decision.feature != Feature::Nothing ? measure(decision) : attempt(decision, workLimit);
    if (outcome == Outcome::Cancelled) return Change::Cancelled;
    if (outcome == Outcome::Singular && completeStructure()) return Change::NotMade;
    if (decision.feature != Feature::Nothing) {
      m_features.learn(decision.feature);
    } else {
      m_attempts.note(decision.method, outcome, m_expectedWork);
    }
    if (m_features.hasFill) dismissWhatCannotFit();
    // The method can only have fallen if the system has refused memory.
    const bool isBuilt = decision.method != Method::Nothing && outcome == Outcome::Done;
    return isBuilt || method() != before ? Change::Made : Change::NotMade;
  }

  EIGEN_DONT_INLINE Outcome measure(const Decision& decision) {
    Analyzer<Scalar, StorageIndex>& analyzer = m_builder.analyzer();
    Budget& budget = m_builder.budget();
    if (decision.feature == Feature::Fill) {
      const Outcome outcome = m_builder.analyze(decision.step, decision.analysis);
      m_features.hasFill = outcome == Outcome::Done && !m_builder.analysis().tree().isEmpty();
      if (m_features.hasFill) m_features.fill = m_builder.analysis().tree().fill();
      return outcome;
    }
    budget.begin(decision.step);
    if (decision.feature == Feature::Width) {
      m_features.levelWidth = meanLevelWidth(copy().pattern(), budget);
      return m_builder.end(budget.spend(kPassWork * m_features.entries) ? Outcome::Done : Outcome::Cancelled);
    }
    if (decision.feature == Feature::RowSums) return m_builder.end(measureRowSums(analyzer, budget, m_features));
    if (decision.feature == Feature::Magnitudes) return m_builder.end(measureMagnitudes(analyzer, m_features));
    // Another solver may be conjugate gradients.
    const bool mustBeSymmetric = !m_wishes.isSteered && !m_features.isHinted && m_wishes.family == Family::Automatic;
    return m_builder.end(measureFields(analyzer, m_wishes.hints, mustBeSymmetric, m_fields, budget, m_features));
  }

  /** No solve is to wait for complete factors that cannot fit. */
  void dismissWhatCannotFit() {
    const Strategy now = strategy();
    const bool fits = sizeof(Scalar) * m_features.fill.leastEntries() <= double(m_builder.record().memoryLimit);
    if (fits || m_features.fill.isProvisional || now.nextLevel() != kComplete) return;
    noteUntried(kComplete, "by the count of its fill", Outcome::OutOfMemory);
    m_attempts.note(Method::Lu, Outcome::OutOfMemory, 0);
  }

  /** The present factors and analyses stay until the new factors are there, unless those need their memory. */
  EIGEN_DONT_INLINE Outcome attempt(const Decision& decision, double workLimit) {
    const std::size_t kept = m_builder.budget().heap().used() - m_builder.analyzer().matrix().bytes();
    Outcome outcome = tryOnce(decision, workLimit);
    const double needed = double(m_builder.record().steps.back().memory) / Budget::kHeadroom;
    if (outcome != Outcome::OutOfMemory || kept == 0 || needed > double(m_builder.record().memoryLimit) + double(kept))
      return outcome;
    const Method former = takeFactors().method;
    m_builder.analyzer().forget();
    outcome = tryOnce(decision, workLimit);
    const double expectedWork = m_expectedWork;
    if (outcome != Outcome::Done && former != Method::Nothing) reach(former, Budget::unlimitedWork());
    m_expectedWork = expectedWork;
    return outcome;
  }

  EIGEN_DONT_INLINE Outcome tryOnce(Decision decision, double workLimit) {
    Result<Scalar> result = build(decision, workLimit);
    const Outcome outcome = m_builder.end(result.outcome);
    const SetupStep& step = m_builder.record().steps.back();
    m_expectedWork = step.expectedWork;
    m_features.delaysPivots |= outcome == Outcome::TooManyDelays || decision.lu.hasDelayed;
    if (outcome != Outcome::Done) return outcome;
    const bool hasFronts =
        decision.method == Method::Lu && decision.lu.usesFronts(m_builder.analysis().tree(), copy().rows);
    const double renewWork = hasFronts ? m_builder.analysis().tree().fill().workOfUses(true, 0, 1, 0) : step.work / 2;
    m_factors = {std::move(result.inverse), decision.method, step, renewWork, hasFronts, m_features.keepsTinyPivots};
    // The iterations are about to take memory of their own. Once a second matrix has come, the pages are worth keeping.
    Heap& heap = m_builder.budget().heap();
    const bool keepsPages = decision.method == Method::Lu || m_outlook.refactorizations > 0;
    if (!keepsPages && heap.held() > heap.used() + kMuchIdleMemory) heap.trim();
    return outcome;
  }

  Result<Scalar> build(Decision& decision, double workLimit) {
    const auto attempt = [&](const auto& parameters) {
      return m_builder.attempt(decision.step, decision.analysis, parameters, workLimit);
    };
    using OfFields = FieldParameters<Scalar, StorageIndex>;
    switch (decision.method) {
      case Method::Ilu0:
        return attempt(Ilu0Parameters{decision.ilut.modification});
      case Method::Multigrid:
        return attempt(
            MultigridParameters{m_features.isHermitian && !m_wishes.isSteered, m_features.needsBalancing, true});
      case Method::BlockIlu0:
        return attempt(OfFields{Coupling::Local, m_fields, m_wishes.hints});
      case Method::SchurSplit:
        return attempt(OfFields{Coupling::Constrained, m_fields, m_wishes.hints});
      case Method::Cpr:
        return attempt(OfFields{Coupling::OneElliptic, m_fields, m_wishes.hints});
      case Method::SmoothedAggregation:
        return attempt(OfFields{Coupling::Elliptic, m_fields, m_wishes.hints});
      case Method::NarrowLu:
        return attempt(NarrowLuParameters());
      case Method::Lu:
        return m_builder.attemptLu(decision.step, decision.analysis, decision.lu, workLimit);
      default:
        return attempt(decision.ilut);
    }
  }

  /** The levels under \a end that the record does not have yet. */
  EIGEN_DONT_INLINE void noteSkipped(int end, const char* reason) {
    int level = traitsOf(method()).level;
    for (const SetupStep& step : m_builder.record().steps) level = numext::maxi(level, step.level);
    if (m_wishes.family == Family::Automatic && end > kLevelCount) return;
    const Strategy now = strategy();
    for (++level; level < numext::mini(end, int(kLevelCount)); ++level) {
      const bool isGuess = level == kZeroFill && m_wishes.family != Family::LU;
      if (!now.allows(now.methodAt(level)) && !isGuess) continue;
      noteUntried(level, now.objectionTo(level) != nullptr ? now.objectionTo(level) : reason, Outcome::Skipped);
    }
  }

  EIGEN_DONT_INLINE void noteUntried(int level, const char* reason, Outcome outcome) {
    // An elimination by rows holds its factors twice in the end.
    const double bytes = level == kComplete && m_features.hasFill
                             ? Multifrontal<Scalar, StorageIndex>::expectedBytes(copy(), m_features.fill)
                             : 2 * (sizeof(Scalar) + sizeof(StorageIndex)) * CostModel::entriesOf(m_features, level);
    const char* const name = m_wishes.family == Family::Fields      ? "a method for fields"
                             : m_wishes.family == Family::Multigrid ? traitsOf(Method::Multigrid).name
                                                                    : traitsOf(plainMethodAt(level)).name;
    m_builder.budget().begin({name, level, reason, outcome, 0, strategy().workOf(level)});
    m_builder.budget().expectMemory(bytes);
    m_builder.end(outcome);
  }

  Builder<Scalar, StorageIndex>& m_builder;
  const Wishes& m_wishes;
  Budget m_diagonalBudget;  // without a limit
  InversePtr<Scalar> m_diagonal;
  Method m_diagonalMethod = Method::Jacobi;
  Factors m_factors;
  MatrixFeatures m_features;
  FieldSurvey<Scalar, StorageIndex> m_fields{m_builder.budget()};
  Attempts m_attempts;
  Outlook m_outlook;
  double m_expectedWork = 0;  // of the last attempt, by its end
  bool m_isSettled = true;    // the features, the analyses and the diagonal are those of the copy
  bool m_isCompleted = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_METHOD_MAKER_H
