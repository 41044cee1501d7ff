// SPDX-License-Identifier: MPL-2.0

// What a front end calls: starts one run after another until a recomputed residual settles the matter.

#ifndef MLNBICGSTABT_CONTROL_RESTART_LOOP_H
#define MLNBICGSTABT_CONTROL_RESTART_LOOP_H

#include <Eigen/Core>

#include "Refinement.h"
#include "Restarts.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Checks the input, has x refined, and reports. One loop serves all right-hand sides of a call, which share Q and F.
 */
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

  /** Of the last solve. */
  Steering::Ending ending() const;
  /** From the start, after b and the guess have been written again. The counts and their limits go on. */
  Report<Real> solveAgain(bool hasGuess);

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
  StopReason iterate() {
    Restarts<Scalar> restarts(m_settings, m_solution, m_weights, m_report, m_run);
    refine(restarts);
    return restarts.conclude();
  }

  EIGEN_DONT_INLINE Report<Real> finish(StopReason reason) {
    if (reason > StopReason::PrecisionLimit) Deflation<Scalar>(m_solution).dropUnusedUnknowns();
    m_report.reason = reason;
    m_report.error = m_solution.error();
    m_report.products = m_plain.products() - m_productsBefore;
    return m_report;
  }

  const Settings<Scalar>& m_settings;
  SolveWorkspace<Scalar>& m_work;
  VectorSpace<Scalar> m_plain;  // the caller's system, which gives the verdict
  VerifiedSolution<Scalar> m_solution;
  RowWeights<Scalar> m_weights;
  Run<Scalar>* m_run = nullptr;
  Report<Real> m_report;
  Index m_productsBefore = 0;
};

template <typename Scalar>
RestartLoop<Scalar>::RestartLoop(LinearSystem<Scalar>& system, const Settings<Scalar>& settings,
                                 SolveWorkspace<Scalar>& work)
    : m_settings(settings),
      m_work(work),
      m_plain(system, work),
      m_solution(m_plain, settings),
      m_weights(settings, m_solution) {
  if (!m_plain.everywhere(work.prepare(system.shape()) && m_weights.reserve())) throw_std_bad_alloc();
}

template <typename Scalar>
bool RestartLoop<Scalar>::begin(bool hasGuess) {
  m_report = Report<Real>();
  m_productsBefore = m_plain.products();
  return m_solution.begin(hasGuess, m_weights.begin()) && m_settings.isValid();
}

template <typename Scalar>
auto RestartLoop<Scalar>::resume() -> Report<Real> {
  m_plain.markProducts();
  if (!isFinite(m_solution.residualNorm())) {
    return finish(m_solution.isMatrixFinite() ? StopReason::NonFinite : StopReason::InvalidInput);
  }
  return finish(iterate());
}

template <typename Scalar>
auto RestartLoop<Scalar>::solveAgain(bool hasGuess) -> Report<Real> {
  m_solution.begin(hasGuess, m_weights.begin());
  ++m_report.restarts;
  return finish(iterate());
}

template <typename Scalar>
Steering::Ending RestartLoop<Scalar>::ending() const {
  const StopReason reason = m_report.reason;
  if (reason <= StopReason::PrecisionLimit) return {true, false, false};
  const bool isOver = reason == StopReason::StoppedByMonitor || reason == StopReason::InvalidInput;
  const bool isExhausted = m_settings.stepsLeft(m_report, m_plain) <= 0;
  return {false, !isOver && !isExhausted,
          isOver || (isExhausted && m_settings.insists) || m_solution.verdict().isRight()};
}

template <typename Scalar>
auto RestartLoop<Scalar>::decline(bool hasGuess, StopReason reason) -> Report<Real> {
  const bool isValid = begin(hasGuess);
  return finish(m_solution.isMatrixFinite() && isValid ? reason : StopReason::InvalidInput);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_RESTART_LOOP_H
