// SPDX-License-Identifier: MPL-2.0

// What a front end calls: starts one run after another until a recomputed residual settles the matter.

#ifndef MLNBICGSTABT_CONTROL_RESTART_LOOP_H
#define MLNBICGSTABT_CONTROL_RESTART_LOOP_H

#include <Eigen/Core>

#include "../Policies/LevelChoice.h"
#include "../Policies/NullVectorTest.h"
#include "../Policies/RestartBudget.h"
#include "../Vectors/VectorSpace.h"
#include "Deflation.h"
#include "DirectAttempt.h"
#include "NoiseTest.h"
#include "Refinement.h"
#include "RowWeights.h"
#include "Run.h"
#include "Settings.h"
#include "SolveChoices.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Checks the input, restarts, and names the outcome. Each run solves for a correction from the true residual, so the
 * restarts are the steps of refine(). One loop serves all right-hand sides of a call, which share Q and F. */
template <typename Scalar>
class RestartLoop {
 public:
  using Real = typename NumTraits<Scalar>::Real;

  /** The arguments must outlive the loop. Reports a lack of memory as Eigen does, on all processes. */
  RestartLoop(LinearSystem<Scalar>& system, const Settings<Scalar>& settings, SolveWorkspace<Scalar>& work);

  /** The local rows of b, to be written before solve(). */
  Scalar* b() const { return m_work.b; }
  /** The local rows of the guess, if any, before solve(), and of the result after it. The address changes. */
  Scalar* x() const { return m_work.x; }

  Report<Real> solve(bool hasGuess) { return begin(hasGuess) ? resume() : finish(StopReason::InvalidInput); }

  /** The two halves of solve(), for a caller that sets the tolerances by the first norms. Those are in solution() after
   * begin(), which \returns false on invalid input. */
  bool begin(bool hasGuess);
  Report<Real> resume();

  VerifiedSolution<Scalar>& solution() { return m_solution; }

  /** Leaves the guess as the result, with the given \a reason unless the input is invalid. */
  Report<Real> decline(bool hasGuess, StopReason reason);

  /** The local rows of the latest iterate. For the monitor only; valid until it returns. */
  const Scalar* currentIterate() { return m_run->shownIterate(); }

  /** For a monitor: the l of the step that it sees. */
  Index currentDegree() const { return m_report.stabilizerDegree; }

  /** For a monitor that has its own test: the estimate meets it, so the true residual is to be looked at. */
  void declareGoalReached() { m_run->declareGoalReached(); }

  /** For a monitor that stops the solve and has taken the iterate: x and the report's error may stay out of date. */
  void discardRun() { m_run->discard(); }

 private:
  // The first margin keeps the verdict valid for a caller whose residual rounds differently. The later one leaves room
  // for the rounding errors that have made a run fall short.
  static constexpr double kFirstMargin = 0.99;
  static constexpr double kLaterMargin = 0.5;
  // What is spent beyond a success, or on factors that have failed: twice the iterations so far, or this many.
  static constexpr Index kLeastExtraIterations = 30;
  static constexpr int kShrinking = 8;  // a correction this much smaller than the last is progress

  /** The recurrence on the rows under one kind of weights. */
  struct Krylov {
    Krylov(VectorSpace<Scalar>& vectors, const Settings<Scalar>& settings)
        : space(vectors),
          shadow(space, settings.shadowSpace, settings.seed),
          recurrence(space, shadow),
          nullTest(space) {}

    VectorSpace<Scalar>& space;
    ShadowSpace<Scalar> shadow;
    Recurrence<Scalar> recurrence;
    NullVectorTest<Scalar> nullTest;
  };

  /** What the runs have learnt with the present preconditioner and weights. */
  struct Attempt {
    SolveChoices<Scalar> choices;
    RestartBudget<Real> budget;
    Real margin;  // on the goal of a run
    Index lastIteration;
  };

  /** The corrections for one right-hand side. */
  class Restarts;

  /** NaN and Inf both turn A times zero into NaN. */
  EIGEN_DONT_INLINE bool isMatrixFinite() {
    m_plain.fill(m_work.scratch, Scalar(0));
    m_plain.apply(m_work.scratch, m_work.trial);
    m_matrixIsFinite = isFinite(m_plain.norm(m_work.trial));
    return m_matrixIsFinite;
  }

  EIGEN_DONT_INLINE Report<Real> finish(StopReason reason) {
    if (reason > StopReason::PrecisionLimit) m_deflation.dropUnusedUnknowns();
    m_report.reason = reason;
    m_report.error = m_matrixIsFinite ? m_solution.error() : infinity<Real>();
    m_report.products = m_plain.products() - m_productsBefore;
    return m_report;
  }

  const Settings<Scalar>& m_settings;
  SolveWorkspace<Scalar>& m_work;
  VectorSpace<Scalar> m_plain;  // the caller's system, which gives the verdict
  VerifiedSolution<Scalar> m_solution;
  RowWeights<Scalar> m_weights;
  VectorSpace<Scalar> m_weighted;
  Krylov m_onPlainRows;
  Krylov m_onWeightedRows;
  Deflation<Scalar> m_deflation;
  NoiseTest<Scalar> m_noiseTest;
  Run<Scalar>* m_run = nullptr;
  Report<Real> m_report;
  Index m_productsBefore = 0;
  bool m_matrixIsFinite = true;
};

template <typename Scalar>
class RestartLoop<Scalar>::Restarts {
 public:
  static constexpr int kLanes = 1;

  Restarts(RestartLoop& loop, LevelChoice* levels)
      : m_loop(loop),
        m_settings(loop.m_settings),
        m_solution(loop.m_solution),
        m_report(loop.m_report),
        m_levels(levels),
        m_attempt(freshAttempt()) {}

  Verdict<Real> verdict(int /*lane*/ = 0) const { return m_solution.verdict(); }

  /** For refine(). \returns false if no further run will help. */
  bool workOn(Need need) {
    m_hasIgnoredRows |= verdict().reason(m_failure) == StopReason::IgnoredRows;
    if (!hasStepsLeft()) return giveUp(StopReason::IterationLimit);
    if (std::exchange(m_isNewPreconditioner, false) && hasCompleteFactors()) return solveDirectly();
    if (m_loop.m_weights.areDue(need, m_lastEnd == RunEnd::ReachedGoal) && !startRound(need))
      return changesLevel(true) || giveUp(StopReason::Stagnation);

    const Real lastStep = m_solution.assessment().step;
    m_lastEnd = run();
    if (verdict().need() == Need::Nothing) return true;
    const StopReason cause = causeOf(m_lastEnd);
    if (cause == StopReason::StoppedByMonitor || cause == StopReason::InvalidInput) return giveUp(cause);
    const bool brokeDown = cause != StopReason::Stagnation, reachedGoal = m_lastEnd == RunEnd::ReachedGoal;
    bool madeProgress = m_attempt.budget.record(m_solution.runNorm(), brokeDown);
    if (m_settings.stopsAtNoise && reachedGoal && m_loop.m_noiseTest.fires(madeProgress))
      return giveUp(StopReason::PrecisionLimit);
    if (verdict().need() == Need::Convergence &&
        Real(kShrinking) * m_solution.assessment().step < numext::mini(lastStep, Real(1))) {
      m_attempt.budget = RestartBudget<Real>(m_solution.runNorm());
      madeProgress = true;
    }
    if (reachedGoal && m_loop.m_weights.areDue(verdict().need(), true)) return true;
    return goesOn(cause, madeProgress);
  }

  /** Goes back to the best x. \returns the reason that goes with it. */
  StopReason conclude() {
    m_solution.retreat();
    // Rounding excuses no solve that the caller or the preconditioner has cut short.
    if (m_failure == StopReason::StoppedByMonitor || m_failure >= StopReason::PreconditionerFailed)
      return verdict().reason(m_failure) == StopReason::Converged ? StopReason::Converged : m_failure;
    return verdict().reason(m_hasIgnoredRows && !verdict().isRight() ? StopReason::IgnoredRows : m_failure);
  }

 private:
  bool goesOn(StopReason cause, bool madeProgress) {
    const bool isAtFloor =
        (m_loop.m_weights.arePlain() ? m_solution.assessment().plain : m_solution.assessment().weighted)
            .isWithin(kSlack);
    const bool failed =
        cause != StopReason::Stagnation || !(madeProgress || isAtFloor || m_lastEnd == RunEnd::NewChoice);
    const bool isOver = isAtDeadEnd(madeProgress) || m_report.iterations >= m_attempt.lastIteration;
    if (changesLevel(failed || isOver || m_attempt.budget.isSpent() || m_lastEnd == RunEnd::NullStep)) return true;
    if (cause == StopReason::PreconditionerFailed) return giveUp(cause);
    if (!hasStepsLeft()) return giveUp(StopReason::IterationLimit);
    if (isOver || (m_levels != nullptr && (m_levels->isHopeless() || m_levels->wasCancelled())))
      return giveUp(StopReason::Stagnation);
    if (m_attempt.budget.isSpent()) return giveUp(cause);

    if (failed) m_attempt.choices.observeFailure();
    if (m_lastEnd != RunEnd::ReachedGoal) return true;
    if (!asksForFloor(m_settings)) m_attempt.margin = constant<Real>(kLaterMargin);
    if (!isAtFloor) m_attempt.choices.observeDrift();
    return true;
  }

  RunEnd run() {
    m_report.restarts += Index(std::exchange(m_hasRun, true));
    const bool isRefinement = verdict().isNearFloor() || verdict().need() == Need::Convergence;
    RunTask<Scalar> task = m_solution.nextTask(m_attempt.margin);
    task.goal = m_loop.m_noiseTest.takeGoal(task);
    task.lastIteration = m_attempt.lastIteration;
    if (!isFinite(task.norm)) return RunEnd::NonFinite;
    if (task.norm == Real(0)) {
      m_solution.correct(Real(0), task.residual, true);
      return RunEnd::ReachedGoal;
    }

    Krylov& krylov = m_loop.m_weights.arePlain() ? m_loop.m_onPlainRows : m_loop.m_onWeightedRows;
    Run<Scalar> current({m_settings, m_loop.m_plain, krylov.space, krylov.recurrence, krylov.nullTest,
                         m_attempt.choices, m_levels, m_report},
                        task);
    m_loop.m_run = &current;
    const RunEnd end = current.iterate();
    m_loop.m_run = nullptr;
    m_leastEstimate = numext::mini(m_leastEstimate, Real(current.fall() * task.norm / task.bNorm));
    if (current.hasCorrection()) m_solution.correct(current.unit(), m_loop.m_work.best, end == RunEnd::ReachedGoal);
    if (!(m_settings.acceptsBackwardStable && verdict().isAcceptable()))
      m_loop.m_deflation.inspect(krylov.nullTest, end == RunEnd::NullStep, isRefinement ? current.fall() : Real(1));
    return end;
  }

  /** A caller who accepts a huge x is likely to have factors, of whatever class. */
  bool hasCompleteFactors() const {
    LinearSystem<Scalar>& system = m_loop.m_plain.system();
    if (system.ladder() != nullptr && system.ladder()->sequence() != nullptr)
      return system.ladder()->condition().hasCompleteFactors();
    return m_settings.acceptsBackwardStable && system.preconditionerKind() == PreconditionerKind::General &&
           system.hasEntries();
  }

  bool solveDirectly() {
    m_report.restarts += Index(std::exchange(m_hasRun, true));
    Ladder* const ladder = m_loop.m_plain.system().ladder();
    m_isSingular = DirectAttempt<Scalar>(m_loop.m_plain, m_settings, m_solution).run(ladder);
    if (!m_settings.notifyMonitor(++m_report.iterations, m_solution.error(), 1, m_loop.m_plain.productsSinceMark(),
                                  [this] { return m_loop.x(); }) ||
        (ladder != nullptr && ladder->condition().wasCancelled)) {
      return giveUp(verdict().isAcceptable() ? StopReason::Stagnation : StopReason::StoppedByMonitor);
    }
    if (verdict().isRight()) return giveUp(StopReason::Stagnation);
    m_attempt = freshAttempt();
    if (ladder != nullptr && ladder->sequence() != nullptr)
      m_attempt.lastIteration = lastIterationAfter(m_isSingular ? 4 : Count(kLeastExtraIterations));
    return true;
  }

  bool startRound(Need need) {
    if (!m_loop.m_weights.renew(need)) return false;
    m_loop.m_onPlainRows.shadow.forget();
    m_loop.m_onWeightedRows.shadow.forget();
    const Index lastIteration = m_attempt.lastIteration;
    m_attempt = freshAttempt();
    if (m_isSingular) m_attempt.lastIteration = lastIteration;
    if (m_levels != nullptr) m_levels->aim(relative(m_solution.runNorm()), relative(m_solution.goal()));
    return true;
  }

  EIGEN_DONT_INLINE Attempt freshAttempt() const {
    const bool isExtra = !m_loop.m_weights.arePlain() && verdict().isAcceptable();
    const Count extra = numext::maxi(Count(kLeastExtraIterations), 2 * Count(m_report.iterations));
    return {{m_settings, m_loop.m_plain.system()},
            RestartBudget<Real>(m_solution.runNorm()),
            constant<Real>(kFirstMargin),
            isExtra ? lastIterationAfter(extra) : NumTraits<Index>::highest()};
  }

  Index lastIterationAfter(Count more) const {
    return Index(numext::mini<Count>(m_report.iterations + more, NumTraits<Index>::highest()));
  }

  /** Whether a restart can be seen to be useless. */
  bool isAtDeadEnd(bool madeProgress) const {
    if (m_lastEnd != RunEnd::NullStep) {
      return !madeProgress && verdict().need() == Need::Residual && verdict().isAcceptable() &&
             verdict().hasConverged();
    }
    // A step along a null vector proves that b is outside the range of A, unless M or rounding errors have caused it.
    const bool mayBeRounding = asksForFloor(m_settings) && verdict().residual() < halfTheDigits<Real>();
    return !madeProgress ||
           !(m_loop.m_plain.system().preconditionerKind() == PreconditionerKind::General || mayBeRounding);
  }

  /** Whether a stronger preconditioner could not give a better x. */
  bool isContent() const {
    const Need need = verdict().need();
    const bool wantsMore = need == Need::Rows || (need == Need::Accuracy && verdict().wantsEntries());
    return verdict().isRight() && (!wantsMore || m_lastEnd == RunEnd::NullStep);
  }

  bool changesLevel(bool failed) {
    // A b that drives only the constraints of a saddle point fails as the first shadow vector, at any level.
    if (m_lastEnd == RunEnd::Breakdown && m_report.iterations == 0 && m_report.restarts == 0) return false;
    if (m_levels == nullptr || !hasStepsLeft() || m_isSingular) return false;
    const bool isFarFromRange = m_leastEstimate > halfTheDigits<Real>() * quarterOfTheDigits<Real>();
    if (m_lastEnd == RunEnd::NullStep && isFarFromRange && !m_settings.acceptsBackwardStable) m_levels->doubtSolution();
    if (!m_levels->change(relative(m_solution.runNorm()), failed && !isContent())) return false;
    m_isNewPreconditioner = true;
    m_loop.m_weights.forgive();
    m_attempt = freshAttempt();
    return true;
  }

  bool hasStepsLeft() const { return m_settings.stepsLeft(m_report, m_loop.m_plain) > 0; }
  double relative(const Real& norm) const { return toDouble(Real(norm / m_solution.runBNorm())); }

  bool giveUp(StopReason failure) {
    m_failure = m_levels != nullptr && m_levels->wasCancelled() ? StopReason::StoppedByMonitor : failure;
    return false;
  }

  EIGEN_DONT_INLINE StopReason causeOf(RunEnd end) {
    if (end == RunEnd::Stopped) return StopReason::StoppedByMonitor;
    if (end == RunEnd::Breakdown) return StopReason::Breakdown;
    if (end != RunEnd::NonFinite) return StopReason::Stagnation;
    // Tries A and M^-1 on harmless vectors.
    if (!m_loop.isMatrixFinite()) return StopReason::InvalidInput;
    VectorSpace<Scalar>& plain = m_loop.m_plain;
    plain.fillRandomly(m_loop.m_work.scratch, 0);
    plain.precondition(m_loop.m_work.scratch, m_loop.m_work.trial);
    return isFinite(plain.norm(m_loop.m_work.trial)) ? StopReason::NonFinite : StopReason::PreconditionerFailed;
  }

  RestartLoop& m_loop;
  const Settings<Scalar>& m_settings;
  VerifiedSolution<Scalar>& m_solution;
  Report<Real>& m_report;
  LevelChoice* const m_levels;
  Attempt m_attempt;
  RunEnd m_lastEnd = RunEnd::NotYet;
  StopReason m_failure = StopReason::Stagnation;
  Real m_leastEstimate = Real(1);  // of the relative residual
  bool m_hasRun = false;
  bool m_hasIgnoredRows = false;
  bool m_isNewPreconditioner = true;
  bool m_isSingular = false;  // as complete factors have shown
};

template <typename Scalar>
RestartLoop<Scalar>::RestartLoop(LinearSystem<Scalar>& system, const Settings<Scalar>& settings,
                                 SolveWorkspace<Scalar>& work)
    : m_settings(settings),
      m_work(work),
      m_plain(system, work),
      m_solution(m_plain, settings),
      m_weights(m_plain, m_solution),
      m_weighted(m_weights.system(), work),
      m_onPlainRows(m_plain, settings),
      m_onWeightedRows(m_weighted, settings),
      m_deflation(m_plain, m_solution),
      m_noiseTest(m_solution) {
  const bool hasRoom =
      work.prepare(system.shape()) && (settings.rowTest != RowTest::Strict || m_weights.reserveEqualScales());
  if (!m_plain.everywhere(hasRoom)) throw_std_bad_alloc();
}

template <typename Scalar>
bool RestartLoop<Scalar>::begin(bool hasGuess) {
  m_report = Report<Real>();
  m_productsBefore = m_plain.products();
  m_matrixIsFinite = true;
  return m_solution.begin(hasGuess, m_weights.begin(m_settings.rowTest == RowTest::Strict)) && m_settings.isValid();
}

template <typename Scalar>
auto RestartLoop<Scalar>::resume() -> Report<Real> {
  m_plain.markProducts();
  if (!isFinite(m_solution.residualNorm())) {
    return finish(isMatrixFinite() ? StopReason::NonFinite : StopReason::InvalidInput);
  }
  const auto iterate = [this](LevelChoice* levels) {
    Restarts restarts(*this, levels);
    refine(restarts);
    return restarts.conclude();
  };
  Ladder* const ladder = m_plain.system().ladder();
  if (ladder == nullptr || m_solution.verdict().need() == Need::Nothing) return finish(iterate(nullptr));

  const auto relative = [this](const Real& norm) { return toDouble(Real(norm / m_solution.bNorm())); };
  LevelChoice levels(*ladder, relative(m_solution.residualNorm()), relative(m_solution.goal()));
  if (!m_settings.insists) levels.limitPatience(double(m_plain.shape().globalRows));
  const StopReason reason = iterate(&levels);
  levels.finish(reason <= StopReason::PrecisionLimit);
  return finish(reason);
}

template <typename Scalar>
auto RestartLoop<Scalar>::decline(bool hasGuess, StopReason reason) -> Report<Real> {
  const bool isValid = begin(hasGuess);
  return finish(isMatrixFinite() && isValid ? reason : StopReason::InvalidInput);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_RESTART_LOOP_H
