// SPDX-License-Identifier: MPL-2.0

// What a front end calls: starts one run after another until a recomputed residual settles the matter.

#ifndef MLNBICGSTABT_CONTROL_RESTART_LOOP_H
#define MLNBICGSTABT_CONTROL_RESTART_LOOP_H

#include <Eigen/Core>

#include "../Policies/LevelChoice.h"
#include "../Policies/NullVectorTest.h"
#include "../Policies/RestartBudget.h"
#include "../Vectors/RowScaledSystem.h"
#include "../Vectors/VectorSpace.h"
#include "Deflation.h"
#include "DirectSteps.h"
#include "NoiseTest.h"
#include "Run.h"
#include "ScaledRefinement.h"
#include "Settings.h"
#include "SolveChoices.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Checks the input, restarts, and names the outcome. Each run solves for a correction from the true residual, so the
 * restarts are iterative refinement too. One loop serves all right-hand sides of a call, which share Q and F. */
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

  /** What one right-hand side has learnt with the preconditioner at its present level. */
  struct Attempt {
    SolveChoices<Scalar> choices;
    RestartBudget<Real> budget;
    Real margin;  // on the goal of a run
  };

  EIGEN_DONT_INLINE Attempt freshAttempt() {
    return {
        {m_settings, m_space.system()}, RestartBudget<Real>(m_solution.residualNorm()), constant<Real>(kFirstMargin)};
  }

  StopReason iterate(LevelChoice* levels) {
    for (Attempt attempt = freshAttempt();; ++m_report.restarts) {
      if (solvesDirectly()) return success();
      const RunEnd end = run(attempt, levels);
      if (m_solution.isSolved()) return success();
      const StopReason cause = causeOf(end);
      if (cause == StopReason::StoppedByMonitor || cause == StopReason::InvalidInput) return cause;

      const bool brokeDown = cause != StopReason::Stagnation;
      const bool madeProgress = attempt.budget.record(m_solution.residualNorm(), brokeDown);
      if (m_settings.stopsAtNoise && end == RunEnd::ReachedGoal && m_noiseTest.fires(madeProgress))
        return StopReason::PrecisionLimit;
      const bool failed = brokeDown || !(madeProgress || m_solution.isNearFloor() || end == RunEnd::NewChoice);
      if (changesLevel(levels, end, failed)) {
        attempt = freshAttempt();
      } else if (levels != nullptr && levels->wasCancelled()) {
        return StopReason::StoppedByMonitor;
      } else if (cause == StopReason::PreconditionerFailed) {
        return cause;
      } else if (!hasStepsLeft()) {
        return lastResort(StopReason::IterationLimit);
      } else if (isAtDeadEnd(end, madeProgress) || (levels != nullptr && levels->isHopeless())) {
        return lastResort(StopReason::Stagnation);
      } else if (attempt.budget.isSpent()) {
        return lastResort(cause);
      } else {
        prepareRestart(attempt, end, failed);
      }
    }
  }

  bool solvesDirectly() {
    if (!m_settings.acceptsBackwardStable || m_plain.system().preconditionerKind() != PreconditionerKind::General)
      return false;
    stepDirectly(m_plain, m_solution);
    return m_solution.isSolved();
  }

  RunEnd run(Attempt& attempt, LevelChoice* levels) {
    const bool isRefinement = m_solution.isNearFloor();
    RunTask<Scalar> task = m_solution.nextTask(attempt.margin);
    task.goal = m_noiseTest.takeGoal(task);
    if (!isFinite(task.norm)) return RunEnd::NonFinite;
    if (task.norm == Real(0)) return RunEnd::ReachedGoal;

    Run<Scalar> current({m_settings, m_plain, m_space, m_recurrence, m_nullTest, attempt.choices, levels, m_report},
                        task);
    m_run = &current;
    const RunEnd end = current.iterate();
    m_run = nullptr;
    m_wasStopped = end == RunEnd::Stopped;
    if (current.hasCorrection()) m_solution.correct(current.unit(), m_work.best, end == RunEnd::ReachedGoal);
    if (!m_solution.isBackwardStable())
      m_deflation.inspect(end == RunEnd::NullStep, isRefinement ? current.fall() : Real(1));
    return end;
  }

  /** Whether a restart can be seen to be useless. */
  bool isAtDeadEnd(RunEnd end, bool madeProgress) const {
    if (end != RunEnd::NullStep) return !madeProgress && m_solution.isRefined() && m_solution.isNearlySolved();
    // A step along a null vector proves that b is outside the range of A, unless M or rounding errors have caused it.
    const bool mayBeRounding = m_settings.asksForFloor() && m_solution.error() < halfTheDigits<Real>();
    return !madeProgress || !(m_space.system().preconditionerKind() == PreconditionerKind::General || mayBeRounding);
  }

  bool changesLevel(LevelChoice* levels, RunEnd end, bool failed) {
    // A b that drives only the constraints of a saddle point fails as the first shadow vector, at any level.
    if (end == RunEnd::Breakdown && m_report.iterations == 0 && m_report.restarts == 0) return false;
    return levels != nullptr && hasStepsLeft() &&
           levels->change(relative(m_solution.residualNorm()), failed || end == RunEnd::NullStep);
  }

  void prepareRestart(Attempt& attempt, RunEnd end, bool failed) const {
    if (failed) attempt.choices.observeFailure();
    if (end != RunEnd::ReachedGoal) return;
    if (!m_settings.asksForFloor()) attempt.margin = constant<Real>(kLaterMargin);
    if (!m_solution.isNearFloor()) attempt.choices.observeDrift();
  }

  bool hasStepsLeft() const { return m_settings.stepsLeft(m_report, m_plain) > 0; }

  EIGEN_DONT_INLINE StopReason causeOf(RunEnd end) {
    if (end == RunEnd::Stopped) return StopReason::StoppedByMonitor;
    if (end == RunEnd::Breakdown) return StopReason::Breakdown;
    if (end != RunEnd::NonFinite) return StopReason::Stagnation;
    // Tries A and M^-1 on harmless vectors.
    if (!isMatrixFinite()) return StopReason::InvalidInput;
    m_plain.fillRandomly(m_work.scratch, 0);
    m_plain.precondition(m_work.scratch, m_work.trial);
    return isFinite(m_plain.norm(m_work.trial)) ? StopReason::NonFinite : StopReason::PreconditionerFailed;
  }

  /** NaN and Inf both turn A times zero into NaN. */
  EIGEN_DONT_INLINE bool isMatrixFinite() {
    m_plain.fill(m_work.scratch, Scalar(0));
    m_plain.apply(m_work.scratch, m_work.trial);
    m_matrixIsFinite = isFinite(m_plain.norm(m_work.trial));
    return m_matrixIsFinite;
  }

  StopReason success() const {
    return m_solution.meetsTolerance() ? StopReason::Converged : StopReason::PrecisionLimit;
  }

  /** When no further run will come, an x near the floor succeeds without refinement, unless it may be inflated. */
  StopReason lastResort(StopReason failure) const {
    const bool isExcused = m_solution.isNearlySolved() && !m_deflation.isSuspect();
    return isExcused || m_solution.isBackwardStable() ? success() : failure;
  }

  double relative(const Real& norm) const { return toDouble(Real(norm / m_solution.bNorm())); }

  /** A monitor that stops, an absolute tolerance and a tolerance that x = 0 meets each say what is good enough. */
  bool wantsSecondTest() {
    LinearSystem<Scalar>& system = m_plain.system();
    if (!m_settings.testsAccuracy || !system.hasEntries() || system.ladder() == nullptr) return false;
    return !m_wasStopped && m_solution.residualNorm() > m_settings.absoluteTolerance && m_settings.tolerance < Real(1);
  }

  /** \returns the reason for the x that is left. */
  EIGEN_DONT_INLINE StopReason refineSuccess() {
    const Index restarts = m_report.restarts;
    ScaledRefinement<Scalar>(m_plain, m_settings, m_solution, m_report).refine();
    if (m_report.restarts > restarts) m_shadow.forget();
    return success();
  }

  EIGEN_DONT_INLINE Report<Real> finish(StopReason reason) {
    if (reason > StopReason::PrecisionLimit) {
      m_solution.retreat();
      m_deflation.dropUnusedUnknowns(m_plain.system());
      m_solution.confirmResidual();
    } else if (wantsSecondTest()) {
      reason = refineSuccess();
    }
    m_report.reason = reason;
    m_report.error = m_matrixIsFinite ? m_solution.error() : infinity<Real>();
    m_report.products = m_plain.products() - m_productsBefore;
    return m_report;
  }

  const Settings<Scalar>& m_settings;
  SolveWorkspace<Scalar>& m_work;
  VectorSpace<Scalar> m_plain;  // the caller's system, which gives the verdict
  RowScaledSystem<Scalar> m_scaledSystem;
  VectorSpace<Scalar> m_scaled;
  VectorSpace<Scalar>& m_space;  // the one of these two that the runs work on
  VerifiedSolution<Scalar> m_solution;
  ShadowSpace<Scalar> m_shadow;
  Recurrence<Scalar> m_recurrence;
  NullVectorTest<Scalar> m_nullTest;
  Deflation<Scalar> m_deflation;
  NoiseTest<Scalar> m_noiseTest;
  Run<Scalar>* m_run = nullptr;
  Report<Real> m_report;
  Index m_productsBefore = 0;
  bool m_hasRowScales = false;
  bool m_matrixIsFinite = true;
  bool m_wasStopped = false;  // by the monitor, in the last run
};

template <typename Scalar>
RestartLoop<Scalar>::RestartLoop(LinearSystem<Scalar>& system, const Settings<Scalar>& settings,
                                 SolveWorkspace<Scalar>& work)
    : m_settings(settings),
      m_work(work),
      m_plain(system, work),
      m_scaledSystem(m_plain),
      m_scaled(m_scaledSystem, work),
      m_space(settings.equilibratesRows ? m_scaled : m_plain),
      m_solution(m_plain, settings),
      m_shadow(m_space, settings.shadowSpace, settings.seed),
      m_recurrence(m_space, m_shadow),
      m_nullTest(m_space),
      m_deflation(m_space, m_nullTest, m_solution),
      m_noiseTest(m_solution, m_deflation) {
  const Index scalingVectors = settings.equilibratesRows ? Index(RowScaledSystem<Scalar>::kVectors) : 0;
  const bool hasRoom = work.prepare(system.shape()) && work.reserveRowScaling(scalingVectors);
  if (!m_plain.everywhere(hasRoom)) throw_std_bad_alloc();
}

template <typename Scalar>
bool RestartLoop<Scalar>::begin(bool hasGuess) {
  m_report = Report<Real>();
  m_productsBefore = m_plain.products();
  m_matrixIsFinite = true;
  m_wasStopped = false;
  m_deflation.reset();
  if (m_settings.equilibratesRows && !std::exchange(m_hasRowScales, true)) m_scaledSystem.measureRows();
  return m_solution.begin(hasGuess, m_hasRowScales ? m_scaledSystem.scales() : nullptr) && m_settings.isValid();
}

template <typename Scalar>
auto RestartLoop<Scalar>::resume() -> Report<Real> {
  m_solution.readTolerance();
  m_plain.markProducts();
  if (!isFinite(m_solution.residualNorm())) {
    return finish(isMatrixFinite() ? StopReason::NonFinite : StopReason::InvalidInput);
  }
  if (m_solution.isSolved()) return finish(success());
  if (m_settings.maxIterations == 0) return finish(lastResort(StopReason::IterationLimit));
  Ladder* const ladder = m_plain.system().ladder();
  if (ladder == nullptr) return finish(iterate(nullptr));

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
