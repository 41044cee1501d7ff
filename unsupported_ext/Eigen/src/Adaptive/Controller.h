// SPDX-License-Identifier: MPL-2.0

// The state of AdaptiveILU. It does what the Strategy decides, and keeps what serves for the next matrix.

#ifndef MLNBICGSTABT_ADAPTIVE_CONTROLLER_H
#define MLNBICGSTABT_ADAPTIVE_CONTROLLER_H

#include "../Multigrid/Multigrid.h"
#include "../Operators/Jacobi.h"
#include "BuiltInverse.h"
#include "ControllerInterface.h"
#include "MatrixWatch.h"
#include "Measurements.h"
#include "Refactorizer.h"
#include "Strategy.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The present level can always be applied: if all else fails, it is kJacobi. */
template <typename Scalar, typename StorageIndex>
class Controller final : public BuiltInverse<Scalar, StorageIndex, ControllerInterface<Scalar>> {
  using Base = BuiltInverse<Scalar, StorageIndex, ControllerInterface<Scalar>>;
  using Base::m_builder;
  using Base::m_condition;
  using Base::m_history;
  using Base::m_inverse;  // null at kJacobi
  using Kind = Decision::Kind;

 public:
  /** Takes in a matrix. If it has the pattern of the last one, the level and the analyses are kept while they serve.
   * \a memoryLimit is in bytes; 0 stands for the default. */
  template <typename Arrays>
  ComputationInfo load(const Arrays& a, std::size_t memoryLimit) {
    m_watch.follow(nullptr);
    return take(a, InputSurvey(a), memoryLimit);
  }

  /** The same for the last arrays, which have changed in place. \returns false, and keeps all, if they are of no use.
   */
  template <typename Arrays>
  bool reload(const Arrays& a) {
    const InputSurvey survey(a);
    if (survey.isValid() && survey.isFinite()) take(a, survey, m_memoryLimit);
    return survey.isValid() && survey.isFinite();
  }

  void reset() override {
    clear(false);
    m_watch.follow(nullptr);
    m_workload = Workload();
    m_nextReview = 0;
    m_idleFactorizations = 0;
    m_patience = kFirstPatience;
  }

  void releaseMemory() override { m_builder.budget().heap().trim(); }

  int level() const override { return m_step.level; }
  const char* levelName() const override { return m_step.name; }
  Index matrixEntries() const override { return m_survey.entries(); }
  Index nonZeros() const override { return canApply() ? present().statistics().entries : 0; }
  double applicationWork() const override { return present().statistics().work; }
  double raiseWork() const override { return m_raiseWork; }

  /** \returns whether the level has changed. It can only have fallen if the system has refused memory. */
  bool raise(double workLimit) override {
    const int before = level();
    m_condition.wasCancelled = false;
    settle();
    while (hasMatrix() && level() == before && !m_condition.wasCancelled) {
      const Decision decision = strategy().next(before, workLimit);
      if (decision.kind == Kind::Nothing) {
        noteSkipped(before, strategy().levelAfter(before) + 1, "it would take more work than it is worth so far");
        break;
      }
      if (decision.kind == Kind::Measure) {
        measure(decision);
      } else {
        noteSkipped(before, decision.step.level, "a stronger level is the better buy");
        attempt(decision, strategy().limitFor(decision.step.level, workLimit));
        workLimit -= m_builder.budget().work();
      }
    }
    updateOutlook();
    return level() != before;
  }

  /** Sets up \a level, if there is memory for it. \returns whether that is now the level. */
  bool set(int level) override {
    m_condition.wasCancelled = false;
    if (level == this->level()) return true;
    if (!hasMatrix() || level < kJacobi || level >= kLevelCount) return false;
    m_condition.isInherited = false;
    settle();
    if (level == kJacobi) {
      dropFactors();
    } else {
      reach(level, Budget::unlimitedWork());
    }
    updateOutlook();
    return level == this->level();
  }

  bool isExact() const override { return !isStale() && Base::isExact(); }

  void noteDirectSolve() override {
    const double work = m_inverse->statistics().work + checkWork(m_features.rows, m_features.entries);
    m_history.hasSolved = true;
    m_history.work += work;
    m_workload.noteSolve(work, false);
  }

  void follow(const void* values) override { m_watch.follow(values); }

  void beginCall(const void* values) override {
    account();
    m_condition.refreshWork = m_watch.hasChanged(values) ? m_workload.refreshWork() : -1;
  }

  bool beginSolve(Index columns, bool mayBundle) override {
    account();
    m_condition.wasCancelled = false;
    m_workload.beginSolve(columns, mayBundle);
    if (isStale() && (level() == kJacobi || m_workload.isRefreshDue(leastLoss()))) catchUp();
    if (!isStale() && hasMatrix() && !m_condition.wasCancelled) provideForSequence();
    m_condition.workAhead = double(columns - 1) * m_workload.solveWork();
    return !m_condition.wasCancelled;
  }

  bool refresh(bool hasFailed) override {
    m_condition.wasCancelled = false;
    if (isStale()) {
      m_workload.noteVainTrial();
      return catchUp();
    }
    if (!hasFailed || !m_isRefactorized) return false;
    const SetupStep step = m_step;
    settle();
    dropFactors();
    reach(step.level, kStartLimit * step.work);
    updateOutlook();
    return true;
  }

 private:
  static constexpr std::size_t kBytesOfAnEntry = sizeof(Scalar) + sizeof(StorageIndex);
  // The first factors, which no solve has asked for yet, may take this many times the typical work.
  static constexpr double kStartLimit = 100;
  // After a large change of the values, a level that has taken this many times the typical work must be earned again.
  static constexpr double kDearLevel = 4;
  // The factorizations in a row that must each have cost kIdleRatio times their solves before all starts afresh.
  static constexpr Index kFirstPatience = 4;
  static constexpr double kIdleRatio = 8;
  static constexpr double kReviewSpacing = 2;
  // Until one has been made.
  static constexpr double kGainOfRefactorization = 2;

  /** Of the last matrix. */
  struct Legacy {
    SetupStep step;
    bool delaysPivots;
    bool wasSolved;
  };

  static SetupStep jacobiStep() { return {nameOfLevel(kJacobi), kJacobi, "the cheapest start"}; }

  EIGEN_DONT_INLINE Strategy strategy() const { return {m_features, m_builder.record(), m_workload.outlook()}; }
  bool hasMatrix() { return m_jacobi != nullptr && !m_builder.analyzer().matrix().isEmpty(); }
  const InverseOperator<Scalar>& present() const { return m_inverse != nullptr ? *m_inverse : *m_jacobi; }
  bool canApply() const override { return m_jacobi != nullptr; }
  void apply(Op op, Vectors<const Scalar> b, Vectors<Scalar> x) const override { present().apply(op, b, x); }

  template <typename Arrays>
  ComputationInfo take(const Arrays& a, const InputSurvey& survey, std::size_t memoryLimit) {
    const bool isUsable = survey.isValid() && survey.isFinite();
    const bool continues = follows(survey, memoryLimit) && isUsable;
    const Legacy legacy = {continues ? m_step : jacobiStep(), m_features.delaysPivots, m_history.hasSolved};
    if (isUsable) m_watch.remember(a);
    Outcome outcome = Outcome::Skipped;
    if (continues && m_inverse != nullptr) {
      // If the monitor throws, no factors are left that are half done.
      InversePtr<Scalar> factors = beginRefactorization();
      outcome = m_refactorizer.run(a, survey, m_features, *factors);
      if (outcome == Outcome::Done) return endRefactorization(std::move(factors), legacy.step);
    }
    clear(continues && legacy.step.level != kJacobi);
    if (!isUsable) return survey.isValid() ? NumericalIssue : InvalidInput;
    m_survey = survey;
    m_memoryLimit = memoryLimit;
    const std::size_t matrixBytes = std::size_t(survey.entries() + a.size) * kBytesOfAnEntry;
    m_builder.setMemoryLimit(memoryLimit > 0 ? memoryLimit : numext::maxi(std::size_t(1) << 30, 32 * matrixBytes));
    if (m_builder.load(a, survey) == Outcome::NotFinite) return NumericalIssue;
    setJacobi(a);
    return start(legacy, outcome);
  }

  template <typename Arrays>
  void setJacobi(const Arrays& a) {
    InversePtr<Scalar> jacobi;
    if (emplace<Jacobi<Scalar>>(jacobi, a.size, m_diagonalBudget).assign(a, {}) != Outcome::Done) throw_std_bad_alloc();
    m_jacobi = std::move(jacobi);
  }

  /** Whether the next matrix is to start from the present level. */
  EIGEN_DONT_INLINE bool follows(const InputSurvey& survey, std::size_t memoryLimit) {
    account();
    m_condition.refreshWork = -1;
    if (m_jacobi != nullptr && survey.resembles(m_survey) && memoryLimit == m_memoryLimit && levelServes()) {
      m_workload.noteMatrix();
      return true;
    }
    m_workload = Workload();
    m_nextReview = 0;
    m_idleFactorizations = 0;
    return false;
  }

  EIGEN_DONT_INLINE InversePtr<Scalar> beginRefactorization() {
    m_builder.restart({m_step.name, m_step.level, "refactorized, on the pattern of the last factors"});
    m_step = jacobiStep();
    m_isSettled = false;
    return std::move(m_inverse);
  }

  EIGEN_DONT_INLINE ComputationInfo endRefactorization(InversePtr<Scalar> factors, const SetupStep& step) {
    m_inverse = std::move(factors);
    m_step = step;
    m_isRefactorized = true;
    m_builder.end(Outcome::Done);
    m_workload.noteSetUp(m_builder.budget().work());
    m_history = LevelHistory();
    m_condition = {m_condition.isSteered, false, false, true};
    updateOutlook();
    return Success;
  }

  /** A refactorization leaves all else as it was. This catches up on that, ahead of any other set-up. */
  EIGEN_DONT_INLINE void settle() {
    if (!hasMatrix() || std::exchange(m_isSettled, true)) return;
    m_refactorizer.clear();
    m_builder.analyzer().settle();
    const Csr<Scalar, StorageIndex>& a = m_builder.analyzer().matrix().stored();
    setJacobi(SparseArrays<Scalar, StorageIndex, true, Index>{a.rows, a.start, nullptr, a.column, a.value});
    const bool delaysPivots = m_features.delaysPivots && m_builder.analyzer().isInherited();
    m_features = measureShape(a, m_jacobi->statistics().perturbedPivots);
    m_features.delaysPivots = delaysPivots;
  }

  bool isStale() const { return m_condition.refreshWork >= 0; }

  EIGEN_DONT_INLINE bool catchUp() {
    m_condition.refreshWork = -1;
    return m_watch.handOver(*this);
  }

  /** Takes in the iterations since the last call. */
  void account() {
    if (m_history.lastWork == 0) return;
    m_workload.noteSolve(std::exchange(m_history.lastWork, 0) + verdictWork(), isStale());
  }

  /** What a solve by iterations takes apart from them. */
  double verdictWork() const { return 6 * checkWork(m_features.rows, m_features.entries); }

  /** Stale complete factors need iterations, where fresh ones need none. */
  double leastLoss() const {
    constexpr double kFewestProducts = 8;
    return Base::isExact() ? verdictWork() + kFewestProducts * applicationWork() : 0;
  }

  /** Moves to complete factors if the solves to come will repay them. */
  EIGEN_DONT_INLINE void provideForSequence() {
    if (m_workload.outlook().solves == 0 || m_workload.solveWork() == 0 || level() > kComplete) return;
    const auto decide = [this] {
      return strategy().forSequence(present().statistics(), m_workload.solveWork(), m_workload.setUpWork());
    };
    if (m_workload.outlook().solves < m_nextReview || decide().kind == Kind::Nothing) return;
    m_nextReview = kReviewSpacing * m_workload.outlook().solves;
    settle();
    Decision decision = decide();
    for (; decision.kind == Kind::Measure && !m_condition.wasCancelled; decision = decide()) measure(decision);
    if (decision.kind == Kind::Lu && !m_condition.wasCancelled) {
      if (level() == kComplete) {
        tryOnce(decision, kDearLevel * decision.step.expectedWork);
      } else {
        reach(kComplete, kStartLimit * decision.step.expectedWork);
      }
      m_history = LevelHistory();
    }
    updateOutlook();
  }

  EIGEN_DONT_INLINE void dropFactors() {
    m_inverse.reset();
    m_refactorizer.clear();
    m_isRefactorized = false;
    m_step = jacobiStep();
  }

  EIGEN_DONT_INLINE void clear(bool keepsAnalyses) {
    if (!keepsAnalyses) m_builder.clear();
    m_isSettled = true;
    this->vouchedError() = 0;
    dropFactors();
    m_jacobi.reset();
    m_history = LevelHistory();
    m_condition = {m_condition.isSteered};
    m_raiseWork = -1;
  }

  /** A level that one hard matrix has called for need not burden all that follow. Each vain trial makes the next rarer.
   */
  bool levelServes() {
    const bool wasIdle =
        level() != kJacobi && m_history.hasSolved &&
        m_workload.setUpWork() >
            numext::maxi(kIdleRatio * m_history.work, m_isRefactorized ? kDearLevel * typicalWork(m_features) : 0);
    m_idleFactorizations = wasIdle ? m_idleFactorizations + 1 : 0;
    if (m_idleFactorizations < m_patience) return true;
    m_patience *= kFirstPatience;
    return false;
  }

  EIGEN_DONT_INLINE ComputationInfo start(const Legacy& legacy, Outcome ofRefactorization) {
    if (ofRefactorization != Outcome::Skipped)
      m_builder.note({"refactorization", -1, "on the pattern of the last factors", ofRefactorization});
    m_condition.wasCancelled = ofRefactorization == Outcome::Cancelled;
    m_workload.noteSetUp(2 * kPassWork * double(m_survey.entries()));
    if (hasMatrix()) {
      m_features = measureShape(m_builder.analyzer().matrix().stored(), m_jacobi->statistics().perturbedPivots);
      if (legacy.step.level != kJacobi) inherit(legacy);
      const char* const objection = strategy().objectionToJacobi();
      if (level() == kJacobi && !m_condition.wasCancelled) {
        m_builder.note(objection == nullptr ? m_step : SetupStep{m_step.name, kJacobi, objection, Outcome::Skipped});
        if (objection != nullptr) raise(kStartLimit * typicalWork(m_features));
      }
    }
    updateOutlook();
    for (const SetupStep& step : this->record().steps) {
      if (step.outcome == Outcome::Singular) return NumericalIssue;
    }
    return Success;
  }

  void inherit(const Legacy& legacy) {
    if (m_builder.analyzer().isInherited()) {
      m_features.delaysPivots = legacy.delaysPivots;
    } else if (legacy.wasSolved && legacy.step.work > kDearLevel * typicalWork(m_features)) {
      return;
    }
    reach(legacy.step.level, kStartLimit * legacy.step.work);
    m_condition.isInherited = level() != kJacobi;
  }

  /** Goes on after a failure from which the strategy learns another way to the \a level. */
  EIGEN_DONT_INLINE void reach(int level, double workLimit) {
    for (bool goesOn = true; goesOn && !m_condition.wasCancelled;) {
      const Decision decision = strategy().methodAt(level);
      if (decision.kind == Kind::Measure) {
        measure(decision);
      } else {
        goesOn = attempt(decision, workLimit) == Outcome::TooManyDelays;
      }
    }
  }

  EIGEN_DONT_INLINE void measure(const Decision& decision) {
    Outcome outcome = Outcome::Done;
    if (decision.feature != Feature::Fill) {
      m_builder.budget().begin(decision.step);
      outcome = m_builder.end(decision.feature == Feature::RowSums
                                  ? measureRowSums(m_builder.analyzer(), m_builder.budget(), m_features)
                                  : measureMagnitudes(m_builder.analyzer(), m_features));
    } else {
      outcome = m_builder.analyze(decision.step, decision.analysis);
      m_features.hasFill = outcome == Outcome::Done && !m_builder.analysis().tree().isEmpty();
      if (m_features.hasFill) m_features.fill = m_builder.analysis().tree().fill();
    }
    m_condition.wasCancelled = outcome == Outcome::Cancelled;
    if (!m_condition.wasCancelled) m_features.learn(decision.feature);
  }

  /** The present factors and analyses stay until the new factors are there, unless those need their memory. */
  EIGEN_DONT_INLINE Outcome attempt(const Decision& decision, double workLimit) {
    const std::size_t kept = m_builder.budget().heap().used() - m_builder.analyzer().matrix().bytes();
    Outcome outcome = tryOnce(decision, workLimit);
    const std::size_t needed = this->record().steps.back().memory, limit = this->record().memoryLimit;
    if (outcome == Outcome::OutOfMemory && kept > 0 && needed <= limit + kept) {
      const int former = level();
      dropFactors();
      m_builder.analyzer().forget();
      outcome = tryOnce(decision, workLimit);
      if (outcome != Outcome::Done && former != kJacobi) reach(former, Budget::unlimitedWork());
    }
    return outcome;
  }

  EIGEN_DONT_INLINE Outcome tryOnce(const Decision& decision, double workLimit) {
    Result<Scalar> result = build(decision, workLimit);
    const Outcome outcome = m_builder.end(result.outcome);
    m_features.delaysPivots |= outcome == Outcome::TooManyDelays;
    m_condition.wasCancelled = outcome == Outcome::Cancelled;
    if (outcome != Outcome::Done) return outcome;
    dropFactors();
    m_inverse = std::move(result.inverse);
    m_step = this->record().steps.back();
    m_workload.noteFactors(m_step.work / kGainOfRefactorization);
    return outcome;
  }

  Result<Scalar> build(Decision decision, double workLimit) {
    if (decision.kind == Kind::Lu) return m_builder.attemptLu(decision.step, decision.analysis, decision.lu, workLimit);
    if (decision.kind == Kind::Ilut) {
      return m_builder.attempt(decision.step, decision.analysis, decision.ilut, workLimit);
    }
    if (decision.kind == Kind::Ilu0) {
      return m_builder.attempt(decision.step, decision.analysis, Ilu0Parameters{decision.ilut.modification}, workLimit);
    }
    MultigridParameters<Scalar, StorageIndex> multigrid;
    multigrid.isSymmetric = m_features.isHermitian && !m_condition.isSteered;
    multigrid.mayBalance = m_features.needsBalancing;
    return m_builder.attempt(decision.step, decision.analysis, multigrid, workLimit);
  }

  /** The levels between the two that the record does not have yet. */
  EIGEN_DONT_INLINE void noteSkipped(int from, int to, const char* reason) {
    if (to > kLevelCount) return;
    for (const SetupStep& step : this->record().steps) from = numext::maxi(from, step.level);
    for (int level = from + 1; level < to; ++level) {
      const char* const objection = strategy().objectionTo(level);
      noteUntried(level, objection != nullptr ? objection : reason, Outcome::Skipped);
    }
  }

  EIGEN_DONT_INLINE void noteUntried(int level, const char* reason, Outcome outcome) {
    // An elimination by rows holds its factors twice in the end.
    const double bytes =
        level == kComplete && m_features.hasFill
            ? Multifrontal<Scalar, StorageIndex>::expectedBytes(m_builder.analyzer().matrix().stored(), m_features.fill)
            : 2 * kBytesOfAnEntry * CostModel::entriesOf(m_features, level);
    m_builder.budget().begin({nameOfLevel(level), level, reason, outcome, 0, strategy().workOf(level)});
    m_builder.budget().expectMemory(bytes);
    m_builder.end(outcome);
  }

  /** No solve is to wait for complete factors that cannot fit. */
  EIGEN_DONT_INLINE void updateOutlook() {
    const Strategy now = strategy();
    int next = hasMatrix() ? now.levelAfter(level()) : int(kLevelCount);
    if (next == kComplete && sizeof(Scalar) * m_features.fill.leastEntries() > double(this->record().memoryLimit)) {
      noteUntried(kComplete, "by the count of its fill", Outcome::OutOfMemory);
      next = now.levelAfter(level());
    }
    m_raiseWork = next == kLevelCount ? -1 : now.workOf(next);
    m_condition.lacksMemory = this->record().lackOfMemory() != nullptr;
  }

  Budget m_diagonalBudget;        // without a limit
  InversePtr<Scalar> m_jacobi;    // null without a matrix
  std::size_t m_memoryLimit = 0;  // as it was set
  InputSurvey m_survey;
  MatrixFeatures m_features;

  SetupStep m_step = jacobiStep();  // that has built the present level
  Refactorizer<Scalar, StorageIndex> m_refactorizer{m_builder.analyzer(), m_builder.budget()};
  bool m_isRefactorized = false;  // the pattern and the pivots of the factors are those of an earlier matrix
  bool m_isSettled = true;        // the features, the analyses and m_jacobi are those of the copy
  MatrixWatch<Controller> m_watch;
  Workload m_workload;
  double m_nextReview = 0;  // the solves that must be expected before provideForSequence() spends work again
  double m_raiseWork = -1;
  Index m_idleFactorizations = 0;
  Index m_patience = kFirstPatience;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_CONTROLLER_H
