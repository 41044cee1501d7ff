// SPDX-License-Identifier: MPL-2.0

// The state of AdaptiveILU. It carries the method, the factors and the analyses from one matrix to the next, as far as
// its Planner wants that.

#ifndef MLNBICGSTABT_ADAPTIVE_ADAPTIVE_STATE_H
#define MLNBICGSTABT_ADAPTIVE_ADAPTIVE_STATE_H

#include "../Support/SystemMemory.h"
#include "AdaptiveInterface.h"
#include "BuiltInverse.h"
#include "MatrixWatch.h"
#include "MethodMaker.h"
#include "Planner.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex>
class AdaptiveState final : public BuiltInverse<Scalar, StorageIndex, AdaptiveInterface<Scalar>>, private Levels {
  using Base = BuiltInverse<Scalar, StorageIndex, AdaptiveInterface<Scalar>>;
  using Base::m_builder;
  using Maker = MethodMaker<Scalar, StorageIndex>;

 public:
  struct Parameters {
    std::size_t memoryLimit;  // in bytes; 0 stands for the default
    Family family;
    bool isSteered;
    const StoredHints<Scalar>& hints;
  };

  /** Takes in a matrix. With the pattern of the last one, the method and the analyses stay while they serve. */
  template <typename Arrays>
  ComputationInfo setUp(const Arrays& a, const Parameters& parameters) {
    m_watch.follow(nullptr);
    if (!takeSettings(parameters, a.size)) return InvalidInput;
    const InputSurvey survey(a);
    if (!survey.isValid() || !survey.isFinite() || !survey.resembles(m_survey)) reset();
    if (!survey.isValid()) return InvalidInput;
    if (!survey.isFinite()) return NumericalIssue;
    const double before = spentWork();
    take(a, survey, m_planner.keepsMethod());
    m_planner.noteMatrix(spentWork() - before);
    return conclude();
  }

  /** The same for the last arrays, which may have changed in place. It keeps all if they are of no use. */
  template <typename Arrays>
  Change reload(const Arrays& a, Carry carry) {
    const InputSurvey survey(a);
    m_isStale = false;
    if (!survey.isValid() || !survey.isFinite()) return Change::NotMade;
    if (!survey.resembles(m_survey) || carry == Carry::Nothing) clear();
    return take(a, survey, carry == Carry::Method) == Change::Cancelled ? Change::Cancelled : Change::Made;
  }

  void reset() override {
    clear();
    m_watch.follow(nullptr);
    m_planner.reset();
  }

  void releaseMemory() override { m_builder.budget().heap().trim(); }
  bool isComplete() const override { return !m_isStale && Base::isComplete(); }
  bool hasDoubtfulPivots() const override { return facts().hasPerturbedPivots && !m_isSingular; }

  int level() const override { return traitsOf(m_maker.method()).level; }
  const char* levelName() const override { return traitsOf(m_maker.method()).name; }
  Family family() const override { return traitsOf(m_maker.method()).family; }
  Index matrixEntries() const override { return m_survey.entries(); }
  double applicationWork() const override { return facts().work; }
  double raiseWork() const override { return offer().work; }

  bool raiseLevel(double workLimit) override {
    const int before = level();
    const double spent = spentWork();
    while (level() == before && m_maker.raise(workLimit) == Change::Made) m_planner.noteOverride(spentWork() - spent);
    return level() != before;
  }

  bool setLevel(int level) override {
    if (level == this->level() || level < kDiagonal || level >= kLevelCount) return level == this->level();
    const double spent = spentWork();
    if (m_maker.set(level) == Change::Made) m_planner.noteOverride(spentWork() - spent);
    return level == this->level();
  }

  void follow(const void* values) override { m_watch.follow(values); }
  Steering* steering() override { return present() != nullptr ? &m_planner : nullptr; }

 private:
  const InverseOperator<Scalar>* present() const override { return m_maker.present(); }

  EIGEN_DONT_INLINE MethodFacts facts() const override {
    if (present() == nullptr) return {0, true};
    const MethodTraits& traits = traitsOf(m_maker.method());
    const Statistics statistics = present()->statistics();
    return {statistics.work, traits.level == kDiagonal, traits.hasCoarseGrids, statistics.isComplete,
            statistics.isComplete && statistics.perturbedPivots > 0 && !m_maker.factors().keepsTinyPivots};
  }

  Condition condition() const override {
    const MatrixFeatures& a = m_maker.features();
    const bool wantsFactors = m_wishes.family != Family::Identity && m_wishes.family != Family::Jacobi;
    const double renewWork = 2 * kPassWork * a.entries + m_maker.factors().renewWork;
    return {isReady(),
            wantsFactors && this->record().lackOfMemory() != nullptr,
            m_isStale,
            m_isInherited,
            a.isWaveLike && level() == kDiagonal,
            checkWork(a.rows, a.entries),
            renewWork};
  }

  bool isReady() const { return m_wishes.family == Family::Automatic || m_wishes.family == family(); }

  int method() const override { return int(m_maker.method()); }
  double spentWork() const override { return m_builder.budget().totalWork(); }
  Offer offer() const override { return m_maker.offer(); }
  Change survey() override { return m_maker.survey(); }
  Change confirmOffer() override { return m_maker.confirmOffer(); }
  Change raise(double workLimit) override { return m_maker.raise(workLimit); }
  Change restore(int method) override { return m_maker.reach(Method(method), Budget::unlimitedWork()); }
  void expect(const Outlook& outlook) override { m_maker.expect(outlook); }
  double completeWork() const override { return m_maker.completeWork(); }
  Change complete(double workLimit) override { return m_maker.complete(workLimit); }

  /** Each product gains about the factor by which the diagonal dominates. */
  bool isDiagonalWithin(double work) const override {
    constexpr double kProgress = 1e-12, kWorkOfARow = 20;
    const double products = work / (m_maker.features().entries + kWorkOfARow * m_maker.features().rows);
    return products > 1 && m_maker.hasCopy() && m_wishes.family == Family::Automatic &&
           isDominant(m_builder.analyzer().matrix().stored(), std::pow(kProgress, 1 / products));
  }

  void look(const void* values) override { m_isStale = m_watch.look(values); }

  Change refresh(bool keepsMethod) override {
    return m_watch.handOver(*this, keepsMethod ? Carry::Method : Carry::Analyses);
  }

  EIGEN_DONT_INLINE Change startAfresh() override {
    if (m_watch.isAtHand()) return m_watch.handOver(*this, Carry::Nothing);
    if (!m_maker.hasCopy()) return Change::NotMade;
    forgetSolves();
    this->vouchedError() = 0;
    applyMemoryLimit();
    m_maker.forget();
    return m_maker.start({}) == Change::Cancelled ? Change::Cancelled : Change::Made;
  }

  EIGEN_DONT_INLINE Change tryTinyPivots(bool insists) override {
    constexpr double kOverrun = 4;
    if (m_isSingular && !insists) return Change::Hopeless;
    m_maker.settle();
    m_parked = m_maker.takeFactors();
    const double work = numext::maxi(m_parked.step.work, m_parked.step.expectedWork);
    const Change change = m_maker.reach(Method::Lu, kOverrun * work, true);
    if (change == Change::Made) return change;
    keepTinyPivots(false);
    m_isSingular = change != Change::Cancelled;
    return m_isSingular ? Change::Hopeless : change;
  }

  void keepTinyPivots(bool keeps) override {
    if (!keeps) m_maker.putBack(std::move(m_parked));
    m_parked = {};
    m_isSingular = !keeps;
    this->vouchedError() = 0;
  }

  /** Other settings start all afresh. \returns whether the hints fit so many \a unknowns. */
  EIGEN_DONT_INLINE bool takeSettings(const Parameters& parameters, Index unknowns) {
    const StoredHints<Scalar>& hints = parameters.hints;
    const auto key = std::make_pair(hints.revision, hints.revision > 0 ? unknowns : 0);
    m_wishes.isSteered = parameters.isSteered;
    if (key == m_hintKey && parameters.family == m_wishes.family && parameters.memoryLimit == m_memoryLimit)
      return true;
    reset();
    m_wishes.family = parameters.family;
    m_memoryLimit = parameters.memoryLimit;
    m_hintKey = {-1, 0};
    m_hintStorage.clear();
    if (!FieldHints<Scalar>::fit(hints, unknowns)) return false;
    if (!m_wishes.hints.assign(hints, unknowns, m_hintStorage)) throw_std_bad_alloc();
    m_hintKey = key;
    return true;
  }

  void applyMemoryLimit() { m_builder.setMemoryLimit(m_memoryLimit > 0 ? m_memoryLimit : defaultMemoryLimit()); }

  template <typename Arrays>
  Change take(const Arrays& a, const InputSurvey& survey, bool keepsMethod) {
    const bool continues = present() != nullptr;
    const typename Maker::Factors& last = m_maker.factors();
    typename Maker::Factors legacy;
    if (keepsMethod) legacy = {nullptr, last.method, last.step, 0, last.hasFronts, last.keepsTinyPivots};
    m_watch.remember(a);
    forgetSolves();
    m_isInherited = continues;
    const Outcome outcome = legacy.method != Method::Nothing ? m_maker.refactorize(a, survey) : Outcome::Skipped;
    if (outcome == Outcome::Done) return Change::Made;
    this->vouchedError() = 0;
    m_maker.clear();
    m_survey = survey;
    applyMemoryLimit();
    if (m_builder.load(a, survey) == Outcome::NotFinite) return Change::NotMade;
    if (outcome != Outcome::Skipped)
      m_builder.note({"refactorization", -1, "on the pattern of the last factors", outcome});
    m_maker.take(a);
    return outcome == Outcome::Cancelled ? Change::Cancelled : m_maker.start(legacy);
  }

  /** The size of a hint for the Schur complement can only be checked against the constraints that are found. */
  EIGEN_DONT_INLINE ComputationInfo conclude() {
    const Index hinted = m_wishes.hints.schurRows;
    const Index constraints = hinted > 0 && m_maker.hasCopy() ? m_maker.countConstraints() : -1;
    if (constraints >= 0 && constraints != hinted) {
      reset();
      return InvalidInput;
    }
    return present() != nullptr && isReady() && !m_maker.isCompleted() ? Success : NumericalIssue;
  }

  void forgetSolves() {
    m_parked = {};
    m_isStale = m_isInherited = m_isSingular = false;
  }

  EIGEN_DONT_INLINE void clear() {
    forgetSolves();
    this->vouchedError() = 0;
    m_maker.clear();
    m_builder.clear();
  }

  Budget m_hintBudget;  // without a limit
  Storage m_hintStorage{m_hintBudget};
  std::pair<Index, Index> m_hintKey{0, 0};  // their revision, and the unknowns that they were checked for
  typename Maker::Wishes m_wishes;
  std::size_t m_memoryLimit = 0;  // as it was set
  Maker m_maker{m_builder, m_wishes};
  typename Maker::Factors m_parked;  // during a trial of tiny pivots
  InputSurvey m_survey;
  MatrixWatch<AdaptiveState> m_watch;
  Planner m_planner{*this};
  bool m_isStale = false;
  bool m_isInherited = false;
  bool m_isSingular = false;  // factors that keep tiny pivots have failed their trial
};

MLNBICGSTABT_FOR_COMPILED_SCALARS(MLNBICGSTABT_INSTANCES_OF_STATE, AdaptiveState)

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_ADAPTIVE_STATE_H
