// SPDX-License-Identifier: MPL-2.0

// Corrects x by one run of the recurrence after another, and decides when no further one will help.

#ifndef MLNBICGSTABT_CONTROL_RESTARTS_H
#define MLNBICGSTABT_CONTROL_RESTARTS_H

#include "../Policies/RestartBudget.h"
#include "Deflation.h"
#include "DirectAttempt.h"
#include "NoiseTest.h"
#include "RowWeights.h"
#include "Run.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The corrector of refine() for one right-hand side. Each run starts from the true residual. */
template <typename Scalar>
class Restarts {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  static constexpr int kLanes = 1;

  /** \a run points at the run in progress. */
  Restarts(const Settings<Scalar>& settings, VerifiedSolution<Scalar>& solution, RowWeights<Scalar>& weights,
           Report<Real>& report, Run<Scalar>*& run)
      : m_settings(settings),
        m_solution(solution),
        m_plain(solution.space()),
        m_weights(weights),
        m_steering(m_plain.system().steering()),
        m_report(report),
        m_run(run),
        m_noiseTest(solution),
        m_attempt(freshAttempt()) {
    if (m_steering != nullptr && verdict().need() != Need::Nothing) aim();
  }

  Verdict<Real> verdict(int /*lane*/ = 0) const { return m_solution.verdict(); }

  /** \returns false if no further run will help. */
  bool workOn(Need need) {
    m_hasIgnoredRows |= verdict().reason(m_failure) == StopReason::IgnoredRows;
    if (!hasStepsLeft()) return giveUp(StopReason::IterationLimit);
    if (std::exchange(m_isNewPreconditioner, false) && hasCompleteFactors()) return solveDirectly();
    if (m_weights.areDue(need, m_end == RunEnd::ReachedGoal)) {
      if (!m_weights.renew(need)) return changesLevel(true) || giveUp(StopReason::Stagnation);
      m_attempt = freshAttempt();
      if (m_steering != nullptr) aim();
    }
    m_end = run();
    return verdict().need() == Need::Nothing || goesOn();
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
  // The first margin keeps the verdict valid for a caller whose residual rounds differently. The later one leaves room
  // for the rounding errors that have made a run fall short.
  static constexpr double kFirstMargin = 0.99;
  static constexpr double kLaterMargin = 0.5;
  // A round beyond a success gets twice the iterations so far, or this many. So do complete factors that have failed.
  static constexpr int kFewIterations = 30;
  static constexpr int kConvincingFall = 100;  // only a null step gains this much on a residual outside the range of A

  /** What the runs have learnt with the present preconditioner and weights. */
  struct Attempt {
    SolveChoices<Scalar> choices;
    RestartBudget<Real> budget;
    Real margin;  // on the goal of a run
    Index lastIteration;
  };

  EIGEN_DONT_INLINE Attempt freshAttempt() const {
    const Count done = m_report.iterations;
    Count last = m_lastIterationOfFactors;
    if (!m_weights.arePlain() && verdict().isAcceptable())
      last = numext::mini(last, done + numext::maxi(Count(kFewIterations), 2 * done));
    return {{m_settings, m_plain.system()},
            RestartBudget<Real>(m_solution.runNorm()),
            constant<Real>(kFirstMargin),
            Index(last)};
  }

  RunEnd run() {
    m_report.restarts += Index(std::exchange(m_hasRun, true));
    const bool isRefinement = verdict().isNearFloor() || verdict().need() == Need::Convergence;
    RunTask<Scalar> task = m_solution.nextTask(m_attempt.margin);
    task.goal = m_noiseTest.takeGoal(task);
    task.lastIteration = m_attempt.lastIteration;
    if (!isFinite(task.norm)) return RunEnd::NonFinite;
    if (task.norm == Real(0)) {
      m_solution.correct(Real(0), task.residual, true);
      return RunEnd::ReachedGoal;
    }

    auto& krylov = m_weights.krylov();
    Run<Scalar> current({m_settings, m_plain, krylov.space, krylov.recurrence, krylov.nullTest, m_attempt.choices,
                         m_steering, m_report},
                        task);
    m_run = &current;
    const RunEnd end = current.iterate();
    m_run = nullptr;
    const bool keepsSize =
        !current.hasCorrection() || m_solution.correct(current.unit(), m_plain.work().best, end == RunEnd::ReachedGoal);
    Deflation<Scalar> deflation(m_solution);
    if (!m_settings.acceptsBackwardStable) {
      const bool wentFar = isRefinement && Real(kConvincingFall) * current.fall() < Real(1);
      deflation.inspect(krylov.nullTest, end == RunEnd::NullStep, wentFar && keepsSize);
    } else if (end == RunEnd::NullStep && m_steering == nullptr && !verdict().isAcceptable()) {
      deflation.inflate();
    }
    return end;
  }

  /** After a run that has left x in need. */
  bool goesOn() {
    const StopReason cause = causeOf(m_end);
    if (cause == StopReason::StoppedByMonitor || cause == StopReason::InvalidInput) return giveUp(cause);
    const bool brokeDown = cause != StopReason::Stagnation, reachedGoal = m_end == RunEnd::ReachedGoal;
    const bool madeProgress = m_attempt.budget.record(m_solution.runNorm(), brokeDown);
    if (m_settings.stopsAtNoise && reachedGoal && m_noiseTest.fires(madeProgress))
      return giveUp(StopReason::PrecisionLimit);
    if (reachedGoal && m_weights.areDue(verdict().need(), true)) return true;

    const bool failed = brokeDown || !(madeProgress || m_solution.isAtFloor() || m_end == RunEnd::NewChoice);
    const bool isOver = isAtDeadEnd(madeProgress) || m_report.iterations >= m_attempt.lastIteration;
    if (changesLevel(failed || isOver || m_attempt.budget.isSpent() || m_end == RunEnd::NullStep)) return true;
    if (cause == StopReason::PreconditionerFailed) return giveUp(cause);
    if (!hasStepsLeft()) return giveUp(StopReason::IterationLimit);
    if (isOver || m_change > Change::Made) return giveUp(StopReason::Stagnation);
    if (m_attempt.budget.isSpent()) return giveUp(cause);

    if (failed) m_attempt.choices.observeFailure();
    if (reachedGoal && !asksForFloor(m_settings)) m_attempt.margin = constant<Real>(kLaterMargin);
    if (reachedGoal && !m_solution.isAtFloor()) m_attempt.choices.observeDrift();
    return true;
  }

  /** Whether a restart can be seen to be useless. */
  bool isAtDeadEnd(bool madeProgress) const {
    if (m_end != RunEnd::NullStep) return false;
    // A step along a null vector proves that b is outside the range of A, unless M or rounding errors have caused it.
    const bool mayBeRounding = asksForFloor(m_settings) && verdict().residual() < halfTheDigits<Real>();
    return !madeProgress || !(m_plain.system().preconditionerKind() == PreconditionerKind::General || mayBeRounding);
  }

  bool changesLevel(bool failed) {
    // A b that drives only the constraints of a saddle point fails as the first shadow vector, at any level.
    if (m_end == RunEnd::Breakdown && m_report.iterations <= 2 && m_report.restarts == 0) return false;
    if (m_steering == nullptr || !hasStepsLeft()) return false;
    const bool isNullStep = m_end == RunEnd::NullStep;
    // No level helps a right x, unless it is for want of strength that some rows fall short.
    const Need need = verdict().need();
    const bool wantsRows = need == Need::Rows || (need == Need::Accuracy && verdict().wantsEntries());
    m_change = m_steering->change({relative(m_solution.runNorm()),
                                   failed && (!verdict().isRight() || (wantsRows && !isNullStep)), verdict().isRight(),
                                   isNullStep && !m_settings.acceptsBackwardStable});
    if (m_change != Change::Made) return false;
    m_isNewPreconditioner = true;
    m_lastIterationOfFactors = NumTraits<Index>::highest();
    m_weights.forgive();
    m_attempt = freshAttempt();
    return true;
  }

  bool hasCompleteFactors() const { return m_steering != nullptr && m_steering->facts().isComplete; }
  void aim() { m_steering->aim(relative(m_solution.runNorm()), relative(m_solution.goal())); }

  bool solveDirectly() {
    m_report.restarts += Index(std::exchange(m_hasRun, true));
    DirectAttempt<Scalar> attempt(m_settings, m_solution);
    const Change change = attempt.run(*m_steering);
    const bool isSingular = change == Change::Hopeless;
    if (isSingular && !verdict().isRight()) attempt.spreadResidual();
    const bool goesOn = m_settings.notifyMonitor(++m_report.iterations, m_solution.error(), 1,
                                                 m_plain.productsSinceMark(), [this] { return m_solution.x(); });
    if (verdict().isRight()) return giveUp(StopReason::Stagnation);
    if (!goesOn || change == Change::Cancelled) return giveUp(StopReason::StoppedByMonitor);
    if (isSingular) return giveUp(StopReason::Stagnation);
    m_lastIterationOfFactors =
        m_report.iterations + numext::mini<Index>(kFewIterations, m_settings.stepsLeft(m_report, m_plain));
    m_attempt = freshAttempt();
    return true;
  }

  bool hasStepsLeft() const { return m_settings.stepsLeft(m_report, m_plain) > 0; }
  double relative(const Real& norm) const { return toDouble(Real(norm / m_solution.runBNorm())); }

  bool giveUp(StopReason failure) {
    m_failure = m_change == Change::Cancelled ? StopReason::StoppedByMonitor : failure;
    return false;
  }

  EIGEN_DONT_INLINE StopReason causeOf(RunEnd end) {
    if (end == RunEnd::Stopped) return StopReason::StoppedByMonitor;
    if (end == RunEnd::Breakdown) return StopReason::Breakdown;
    if (end != RunEnd::NonFinite) return StopReason::Stagnation;
    // Tries A and M^-1 on harmless vectors.
    if (!m_solution.isMatrixFinite()) return StopReason::InvalidInput;
    const SolveWorkspace<Scalar>& work = m_plain.work();
    m_plain.fillRandomly(work.scratch, 0);
    m_plain.precondition(work.scratch, work.trial);
    return isFinite(m_plain.norm(work.trial)) ? StopReason::NonFinite : StopReason::PreconditionerFailed;
  }

  const Settings<Scalar>& m_settings;
  VerifiedSolution<Scalar>& m_solution;
  VectorSpace<Scalar>& m_plain;
  RowWeights<Scalar>& m_weights;
  Steering* const m_steering;
  Report<Real>& m_report;
  Run<Scalar>*& m_run;
  NoiseTest<Scalar> m_noiseTest;
  Index m_lastIterationOfFactors = NumTraits<Index>::highest();
  Attempt m_attempt;
  RunEnd m_end = RunEnd::NotYet;      // of the last run
  Change m_change = Change::NotMade;  // the last answer of the steering
  StopReason m_failure = StopReason::Stagnation;
  bool m_hasRun = false;
  bool m_hasIgnoredRows = false;
  bool m_isNewPreconditioner = true;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_RESTARTS_H
