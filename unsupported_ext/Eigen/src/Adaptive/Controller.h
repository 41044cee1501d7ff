// SPDX-License-Identifier: MPL-2.0

// The state of AdaptiveILU. It carries its level, factors and analyses from one matrix and solve to the next.

#ifndef MLNBICGSTABT_ADAPTIVE_CONTROLLER_H
#define MLNBICGSTABT_ADAPTIVE_CONTROLLER_H

#include "Levels.h"
#include "MatrixWatch.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex>
class Controller final : public Levels<Scalar, StorageIndex> {
  using Base = Levels<Scalar, StorageIndex>;
  using Base::dropFactors;
  using Base::hasMatrix;
  using Base::jacobiStep;
  using Base::m_builder;
  using Base::m_condition;
  using Base::m_features;
  using Base::m_history;
  using Base::m_inverse;
  using Base::m_isRefactorized;
  using Base::m_isSettled;
  using Base::m_jacobi;
  using Base::m_refactorizer;
  using Base::m_step;
  using Base::m_survey;
  using Base::m_workload;
  using Base::measure;
  using Base::present;
  using Base::reach;
  using Base::settle;
  using Base::strategy;
  using Base::tryOnce;
  using Base::updateOutlook;
  using Kind = Decision::Kind;

 public:
  using Base::level;

  struct Parameters {
    std::size_t memoryLimit;  // in bytes; 0 stands for the default
    const StoredHints<Scalar>& hints;
  };

  /** Takes in a matrix. If it has the pattern of the last one, the level and the analyses are kept while they serve. */
  template <typename Arrays>
  ComputationInfo setUp(const Arrays& a, const Parameters& parameters) {
    m_watch.follow(nullptr);
    if (!takeHints(parameters.hints, a.size)) return InvalidInput;
    const ComputationInfo info = take(a, InputSurvey(a), parameters.memoryLimit);
    if (info != Success || fitsSchurHint()) return info;
    clear(false);
    return InvalidInput;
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
    m_idleFactorizations = 0;
    m_patience = kFirstPatience;
  }

  bool isComplete() const override { return !isStale() && Base::isComplete(); }
  bool hasDoubtfulPivots() const override { return m_condition.hasPerturbedPivots && !m_condition.isSingular; }

  void noteDirectSolve() override {
    const double work = m_inverse->statistics().work + checkWork(m_features.rows, m_features.entries);
    m_history.hasSolved = true;
    m_history.work += work;
    m_workload.noteSolve(work, false);
  }

  void follow(const void* values) override {
    m_condition.isSteered = true;  // so that setLevel() ahead of the first solve builds what that would
    m_watch.follow(values);
  }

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

  bool tryTinyPivots(bool insists) override {
    if (m_condition.isSingular && !insists) return false;
    m_condition.wasCancelled = false;
    settle();
    m_formerStep = std::exchange(m_step, jacobiStep());
    m_formerFactors = std::move(m_inverse);
    m_features.keepsTinyPivots = true;
    reach(m_formerStep.level, kDearLevel * numext::maxi(m_formerStep.work, m_formerStep.expectedWork));
    if (m_inverse != nullptr) return true;
    keepTinyPivots(false);
    return false;
  }

  void keepTinyPivots(bool keeps) override {
    if (!keeps) {
      m_inverse.swap(m_formerFactors);
      m_step = m_formerStep;
    }
    m_formerFactors.reset();
    m_features.keepsTinyPivots = keeps;
    m_condition.isSingular = !keeps && !m_condition.wasCancelled;
    this->vouchedError() = 0;
    updateOutlook();
  }

 private:
  // The first factors, which no solve has asked for yet, may take this many times the typical work.
  static constexpr double kStartLimit = 100;
  // After a large change of the values, a level that has taken this many times the typical work must be earned again.
  static constexpr double kDearLevel = 4;
  // The factorizations in a row that must each have cost kIdleRatio times their solves before all starts afresh.
  static constexpr Index kFirstPatience = 4;
  static constexpr double kIdleRatio = 8;

  /** Of the last matrix. */
  struct Legacy {
    SetupStep step;
    bool delaysPivots;
    bool keepsTinyPivots;
    bool wasSolved;
  };

  /** Other hints start all afresh. \returns whether they fit so many \a unknowns. */
  EIGEN_DONT_INLINE bool takeHints(const StoredHints<Scalar>& hints, Index unknowns) {
    const auto key = std::make_pair(hints.revision, hints.revision > 0 ? unknowns : 0);
    if (key == m_hintKey) return true;
    reset();
    m_hintKey = {-1, 0};
    this->m_hintStorage.clear();
    if (!FieldHints<Scalar>::fit(hints, unknowns)) return false;
    if (!this->m_hints.assign(hints, unknowns, this->m_hintStorage)) throw_std_bad_alloc();
    m_hintKey = key;
    return true;
  }

  /** Its size can only be checked against the constraints that are found, if there is room to look for them. */
  EIGEN_DONT_INLINE bool fitsSchurHint() {
    if (this->m_hints.schurRows == 0 || !hasMatrix()) return true;
    if (m_features.mayBeCoupled() && !m_condition.wasCancelled) {
      settle();
      measure(strategy().methodAt(kZeroFill));
      updateOutlook();
    }
    const SparseSetupRecord& record = this->record();
    const auto lackedRoom = [&](const SetupStep& step) { return step.level < 0 && step.memory > record.memoryLimit; };
    return this->m_fields.constraints() == this->m_hints.schurRows || m_features.mayBeCoupled() ||
           std::any_of(record.steps.begin(), record.steps.end(), lackedRoom);
  }

  template <typename Arrays>
  ComputationInfo take(const Arrays& a, const InputSurvey& survey, std::size_t memoryLimit) {
    const bool isUsable = survey.isValid() && survey.isFinite();
    const bool continues = follows(survey, memoryLimit) && isUsable;
    const Legacy legacy = {continues ? m_step : jacobiStep(), m_features.delaysPivots, m_features.keepsTinyPivots,
                           m_history.hasSolved};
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
    const std::size_t matrixBytes = std::size_t(survey.entries() + a.size) * Base::kBytesOfAnEntry;
    m_builder.setMemoryLimit(memoryLimit > 0 ? memoryLimit : numext::maxi(std::size_t(1) << 30, 32 * matrixBytes));
    if (m_builder.load(a, survey) == Outcome::NotFinite) return NumericalIssue;
    this->setJacobi(a);
    return start(legacy, outcome);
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
    return Base::isComplete() ? verdictWork() + kFewestProducts * this->applicationWork() : 0;
  }

  /** Moves to complete factors if the solves to come will repay them. */
  EIGEN_DONT_INLINE void provideForSequence() {
    if (m_workload.outlook().solves == 0 || m_workload.solveWork() == 0 || level() > kComplete) return;
    const auto decide = [this] {
      return strategy().forSequence(present().statistics(), m_workload.solveWork(), m_workload.setUpWork());
    };
    if (!m_workload.isReviewDue() || decide().kind == Kind::Nothing) return;
    m_workload.noteReview();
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

  EIGEN_DONT_INLINE void clear(bool keepsAnalyses) {
    if (!keepsAnalyses) m_builder.clear();
    m_isSettled = true;
    this->vouchedError() = 0;
    dropFactors();
    m_formerFactors.reset();
    this->m_fields.clear();
    m_jacobi.reset();
    m_history = LevelHistory();
    m_condition = {m_condition.isSteered};
    this->m_raiseWork = -1;
  }

  /** A level that one hard matrix has called for need not burden all that follow. Each vain trial makes the next rarer.
   */
  bool levelServes() {
    const bool wasIdle = level() != kJacobi && m_history.hasSolved && (wasSetUpDear() || wouldJacobiWin());
    m_idleFactorizations = wasIdle ? m_idleFactorizations + 1 : 0;
    if (m_idleFactorizations < m_patience) return true;
    m_patience *= kFirstPatience;
    return false;
  }

  /** A trial of lower levels would cost many refactorizations, unless those are dear too. */
  bool wasSetUpDear() const {
    const double least = m_isRefactorized ? kDearLevel * typicalWork(m_features) : 0;
    return m_workload.setUpWork() > numext::maxi(kIdleRatio * m_history.work, least);
  }

  /** Each product gains about the factor by which the diagonal dominates. */
  bool wouldJacobiWin() {
    constexpr double kProgress = 1e-12, kWorkOfARow = 20;
    const double products =
        (m_workload.refreshWork() - verdictWork()) / (m_features.entries + kWorkOfARow * m_features.rows);
    return products > 1 && hasMatrix() &&
           isDominant(m_builder.analyzer().matrix().stored(), std::pow(kProgress, 1 / products));
  }

  EIGEN_DONT_INLINE ComputationInfo start(const Legacy& legacy, Outcome ofRefactorization) {
    if (ofRefactorization != Outcome::Skipped)
      m_builder.note({"refactorization", -1, "on the pattern of the last factors", ofRefactorization});
    m_condition.wasCancelled = ofRefactorization == Outcome::Cancelled;
    m_workload.noteSetUp(2 * kPassWork * double(m_survey.entries()));
    if (hasMatrix()) {
      this->measureAfresh();
      if (legacy.step.level != kJacobi) inherit(legacy);
      const char* const objection = strategy().objectionToJacobi();
      if (level() == kJacobi && !m_condition.wasCancelled) {
        m_builder.note(objection == nullptr ? m_step : SetupStep{m_step.name, kJacobi, objection, Outcome::Skipped});
        if (objection != nullptr) this->raise(kStartLimit * typicalWork(m_features));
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
      m_features.keepsTinyPivots = legacy.keepsTinyPivots;
    } else if (legacy.wasSolved && legacy.step.work > kDearLevel * typicalWork(m_features)) {
      return;
    }
    reach(legacy.step.level, kStartLimit * legacy.step.work);
    m_condition.isInherited = level() != kJacobi;
  }

  std::size_t m_memoryLimit = 0;            // as it was set
  std::pair<Index, Index> m_hintKey{0, 0};  // their revision, and the unknowns that they were checked for
  MatrixWatch<Controller> m_watch;
  InversePtr<Scalar> m_formerFactors;  // during a trial of tiny pivots
  SetupStep m_formerStep;

  Index m_idleFactorizations = 0;
  Index m_patience = kFirstPatience;
};

MLNBICGSTABT_FOR_COMPILED_SCALARS(MLNBICGSTABT_INSTANCES_OF_STATE, Controller)

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_CONTROLLER_H
