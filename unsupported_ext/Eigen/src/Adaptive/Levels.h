// SPDX-License-Identifier: MPL-2.0

// The level that AdaptiveILU has for one matrix, and the moves to another. It does what the Strategy decides.

#ifndef MLNBICGSTABT_ADAPTIVE_LEVELS_H
#define MLNBICGSTABT_ADAPTIVE_LEVELS_H

#include "../Fields/FieldMethod.h"
#include "../Operators/Jacobi.h"
#include "BuiltInverse.h"
#include "ControllerInterface.h"
#include "Measurements.h"
#include "Refactorizer.h"
#include "Strategy.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The present level can always be applied: if all else fails, it is kJacobi. */
template <typename Scalar, typename StorageIndex>
class Levels : public BuiltInverse<Scalar, StorageIndex, ControllerInterface<Scalar>> {
  using Base = BuiltInverse<Scalar, StorageIndex, ControllerInterface<Scalar>>;
  using Kind = Decision::Kind;

 public:
  void releaseMemory() final { m_builder.budget().heap().trim(); }

  int level() const final { return m_step.level; }
  const char* levelName() const final { return m_step.name; }
  Index matrixEntries() const final { return m_survey.entries(); }
  Index nonZeros() const final { return canApply() ? present().statistics().entries : 0; }
  double applicationWork() const final { return present().statistics().work; }
  double raiseWork() const final { return m_raiseWork; }

  /** \returns whether the level has changed. It can only have fallen if the system has refused memory. */
  bool raise(double workLimit) final {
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
  bool set(int level) final {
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

 protected:
  using Base::m_builder;
  using Base::m_condition;
  using Base::m_inverse;  // null at kJacobi

  static constexpr std::size_t kBytesOfAnEntry = sizeof(Scalar) + sizeof(StorageIndex);

  static SetupStep jacobiStep() { return {nameOfLevel(kJacobi), kJacobi, "the cheapest start"}; }

  EIGEN_DONT_INLINE Strategy strategy() const { return {m_features, m_builder.record(), m_workload.outlook()}; }
  bool hasMatrix() { return m_jacobi != nullptr && !m_builder.analyzer().matrix().isEmpty(); }
  const InverseOperator<Scalar>& present() const { return m_inverse != nullptr ? *m_inverse : *m_jacobi; }

  template <typename Arrays>
  void setJacobi(const Arrays& a) {
    InversePtr<Scalar> jacobi;
    if (emplace<Jacobi<Scalar>>(jacobi, a.size, m_diagonalBudget).assign(a, {}) != Outcome::Done) throw_std_bad_alloc();
    m_jacobi = std::move(jacobi);
  }

  /** A refactorization leaves all else as it was. This catches up on that, ahead of any other set-up. */
  EIGEN_DONT_INLINE void settle() {
    if (!hasMatrix() || std::exchange(m_isSettled, true)) return;
    m_refactorizer.clear();
    m_builder.analyzer().settle();
    const Csr<Scalar, StorageIndex>& a = m_builder.analyzer().matrix().stored();
    setJacobi(SparseArrays<Scalar, StorageIndex, true, Index>{a.rows, a.start, nullptr, a.column, a.value});
    const bool delaysPivots = m_features.delaysPivots && m_builder.analyzer().isInherited();
    measureAfresh();
    m_features.delaysPivots = delaysPivots;
  }

  void measureAfresh() {
    m_fields.clear();
    m_features = measureShape(m_builder.analyzer().matrix().stored(), m_jacobi->statistics().perturbedPivots);
    m_features.mayNarrow = !std::is_same<Narrowed<Scalar>, Scalar>::value;
    m_features.isHinted = m_hints.labels != nullptr || m_hints.modes != nullptr || m_hints.schurRows > 0;
  }

  EIGEN_DONT_INLINE void dropFactors() {
    m_inverse.reset();
    m_refactorizer.clear();
    m_isRefactorized = false;
    m_step = jacobiStep();
  }

  /** Goes on after a failure from which the strategy learns another way to the \a level. */
  EIGEN_DONT_INLINE void reach(int level, double workLimit) {
    for (bool goesOn = true; goesOn && !m_condition.wasCancelled;) {
      const Decision decision = strategy().methodAt(level);
      if (decision.kind == Kind::Measure) {
        measure(decision);
      } else {
        const Outcome outcome = attempt(decision, workLimit);
        goesOn = outcome == Outcome::TooManyDelays || (outcome == Outcome::Unstable && decision.kind == Kind::Fields);
      }
    }
  }

  EIGEN_DONT_INLINE void measure(const Decision& decision) {
    Outcome outcome = Outcome::Done;
    if (decision.feature != Feature::Fill) {
      m_builder.budget().begin(decision.step);
      outcome = m_builder.end(survey(decision.feature));
    } else {
      outcome = m_builder.analyze(decision.step, decision.analysis);
      m_features.hasFill = outcome == Outcome::Done && !m_builder.analysis().tree().isEmpty();
      if (m_features.hasFill) m_features.fill = m_builder.analysis().tree().fill();
    }
    m_condition.wasCancelled = outcome == Outcome::Cancelled;
    if (!m_condition.wasCancelled) m_features.learn(decision.feature);
  }

  EIGEN_DONT_INLINE Outcome tryOnce(const Decision& decision, double workLimit) {
    Result<Scalar> result = build(decision, workLimit);
    const Outcome outcome = m_builder.end(result.outcome);
    m_features.delaysPivots |= outcome == Outcome::TooManyDelays;
    if (outcome == Outcome::Unstable && decision.kind == Kind::Fields) m_features.coupling = Coupling::Single;
    m_condition.wasCancelled = outcome == Outcome::Cancelled;
    if (outcome != Outcome::Done) return outcome;
    dropFactors();
    m_inverse = std::move(result.inverse);
    m_step = this->record().steps.back();
    m_workload.noteFactors(m_step.work / kGainOfRefactorization);
    // The iterations are about to take memory of their own. Once a second matrix has come, the pages are worth keeping.
    Heap& heap = m_builder.budget().heap();
    const bool keepsPages = level() >= kComplete || m_workload.outlook().refactorizations > 0;
    if (!keepsPages && heap.held() > heap.used() + kMuchIdleMemory) heap.trim();
    return outcome;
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
    m_condition.hasCoarseGrids = level() == kZeroFill && m_features.hasCoarseGrids();
    m_condition.isComplete = Base::isComplete();
    m_condition.hasPerturbedPivots = m_condition.isComplete && Base::hasDoubtfulPivots() && !m_features.keepsTinyPivots;
    m_condition.lacksMemory = this->record().lackOfMemory() != nullptr;
  }

  Budget m_diagonalBudget;      // without a limit
  InversePtr<Scalar> m_jacobi;  // null without a matrix
  InputSurvey m_survey;
  MatrixFeatures m_features;
  Storage m_hintStorage{m_diagonalBudget};
  FieldHints<Scalar> m_hints;
  FieldSurvey<Scalar, StorageIndex> m_fields{m_builder.budget()};
  SetupStep m_step = jacobiStep();  // that has built the present level
  Refactorizer<Scalar, StorageIndex> m_refactorizer{m_builder.analyzer(), m_builder.budget()};
  bool m_isRefactorized = false;  // the pattern and the pivots of the factors are those of an earlier matrix
  bool m_isSettled = true;        // the features, the analyses and m_jacobi are those of the copy
  Workload m_workload;
  double m_raiseWork = -1;

 private:
  // Until one has been made.
  static constexpr double kGainOfRefactorization = 2;
  static constexpr std::size_t kMuchIdleMemory = std::size_t(16) << 20;

  bool canApply() const final { return m_jacobi != nullptr; }
  void apply(Op op, Vectors<const Scalar> b, Vectors<Scalar> x) const final { present().apply(op, b, x); }

  Outcome survey(Feature feature) {
    if (feature == Feature::RowSums) return measureRowSums(m_builder.analyzer(), m_builder.budget(), m_features);
    if (feature == Feature::Magnitudes) return measureMagnitudes(m_builder.analyzer(), m_features);
    // Another solver may be conjugate gradients.
    const bool mustBeSymmetric = !m_condition.isSteered && !m_features.isHinted;
    return measureFields(m_builder.analyzer(), m_hints, mustBeSymmetric, m_fields, m_builder.budget(), m_features);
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

  Result<Scalar> build(Decision decision, double workLimit) {
    if (decision.kind == Kind::Lu) return m_builder.attemptLu(decision.step, decision.analysis, decision.lu, workLimit);
    if (decision.kind == Kind::Ilut) {
      return m_builder.attempt(decision.step, decision.analysis, decision.ilut, workLimit);
    }
    if (decision.kind == Kind::NarrowLu)
      return m_builder.attempt(decision.step, decision.analysis, NarrowLuParameters(), workLimit);
    if (decision.kind == Kind::Ilu0) {
      return m_builder.attempt(decision.step, decision.analysis, Ilu0Parameters{decision.ilut.modification}, workLimit);
    }
    if (decision.kind == Kind::Fields) {
      return m_builder.attempt(decision.step, decision.analysis,
                               FieldParameters<Scalar, StorageIndex>{m_fields, m_hints}, workLimit);
    }
    MultigridParameters<Scalar, StorageIndex> multigrid;
    multigrid.isSymmetric = m_features.isHermitian && !m_condition.isSteered;
    multigrid.mayStayFine = true;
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
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_LEVELS_H
