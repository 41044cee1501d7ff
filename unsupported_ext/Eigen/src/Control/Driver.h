// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_CONTROL_DRIVER_H
#define MLNBICGSTABT_CONTROL_DRIVER_H

#include <Eigen/Core>

#include "../Policies/RestartBudget.h"
#include "../Vectors/LinearSystem.h"
#include "../Vectors/VectorSpace.h"
#include "Runner.h"
#include "Settings.h"
#include "Solution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What a front end calls: checks the input, restarts the recurrence until a recomputed residual settles the matter,
 * and names the outcome. One driver serves all right-hand sides of a call, which share Q, F and the work space. */
template <typename Scalar>
class Driver {
 public:
  using Real = typename NumTraits<Scalar>::Real;

  /** Both arguments must outlive the driver. Reports a lack of memory as Eigen does, on all processes. */
  Driver(LinearSystem<Scalar>& system, const Settings<Scalar>& settings);

  /** The local rows of b, to be written before solve(). */
  Scalar* b() const { return m_solution.b(); }
  /** The local rows of the guess before solve(), and of the result after it. The address changes. */
  Scalar* x() const { return m_solution.x(); }

  Report<Real> solve();

  /** Leaves the guess as the result, with the given \a reason unless the input is invalid. */
  Report<Real> decline(StopReason reason);

  /** The local rows of the latest iterate. For the monitor only; valid until it returns. */
  const Scalar* currentIterate() { return m_runner.currentIterate(); }

 private:
  StopReason iterate() {
    RestartBudget<Real> budget(m_solution.residualNorm());
    for (Index draw = 0;; ++m_report.restarts) {
      const Event event = m_runner.run(draw);
      if (m_solution.isSolved()) return success();
      if (event == Event::Stopped) return StopReason::StoppedByMonitor;

      StopReason cause = event == Event::Settled ? StopReason::Stagnation : StopReason::Breakdown;
      if (event == Event::NonFinite) cause = findCauseOfNonFinite();
      if (cause > StopReason::NonFinite) return cause;
      if (m_report.iterations >= m_settings.maxIterations) return failure(StopReason::IterationLimit);

      const bool brokeDown = event != Event::Settled;
      const bool madeProgress = budget.record(m_solution.residualNorm(), brokeDown);
      if (!madeProgress && (budget.isSpent() || m_solution.isSolvedAtLast())) return failure(cause);
      if (brokeDown || !madeProgress) {
        m_runner.observeFailure();
        ++draw;
      }
    }
  }

  /** Tries A and M^-1 on harmless vectors. */
  StopReason findCauseOfNonFinite() {
    Scalar* const in = m_runner.scratch();
    Scalar* const out = m_solution.trial();
    if (!isMatrixFinite()) return StopReason::InvalidInput;
    m_space.scale(Scalar(Real(1) / scaleNear(m_solution.residualNorm())), m_solution.residual(), in);
    m_space.precondition(in, out);
    return isFinite(m_space.norm(out)) ? StopReason::NonFinite : StopReason::PreconditionerFailed;
  }

  /** NaN and Inf both turn A times zero into NaN. */
  bool isMatrixFinite() {
    Scalar* const scratch = m_runner.scratch();
    m_space.fill(scratch, Scalar(0));
    m_space.apply(scratch, m_solution.trial());
    m_matrixIsFinite = isFinite(m_space.norm(m_solution.trial()));
    return m_matrixIsFinite;
  }

  StopReason success() const {
    return m_solution.meetsTolerance() ? StopReason::Converged : StopReason::PrecisionLimit;
  }
  StopReason failure(StopReason reason) { return m_solution.isSolvedAtLast() ? success() : reason; }

  /** \returns false on invalid input. */
  bool begin() {
    m_report = Report<Real>();
    m_productsBefore = m_space.products();
    m_matrixIsFinite = true;
    return m_solution.start() && m_settings.isValid();
  }

  Report<Real> finish(StopReason reason) {
    m_report.reason = reason;
    m_report.error = m_matrixIsFinite ? m_solution.error() : infinity<Real>();
    m_report.products = m_space.products() - m_productsBefore;
    return m_report;
  }

  const Settings<Scalar>& m_settings;
  VectorSpace<Scalar> m_space;
  Solution<Scalar> m_solution;
  Report<Real> m_report;
  Runner<Scalar> m_runner;
  Index m_productsBefore = 0;
  bool m_matrixIsFinite = true;
};

// Out of line, so that an extern template declaration spares a translation unit the whole algorithm.

template <typename Scalar>
Driver<Scalar>::Driver(LinearSystem<Scalar>& system, const Settings<Scalar>& settings)
    : m_settings(settings),
      m_space(system),
      m_solution(m_space, settings),
      m_runner(m_space, settings, m_solution, m_report) {
  const bool allocated = m_space.reserveSums(1) && m_runner.allocate() && m_solution.allocate(m_runner.scratch());
  if (!m_space.everywhere(allocated)) throw_std_bad_alloc();
}

template <typename Scalar>
auto Driver<Scalar>::solve() -> Report<Real> {
  if (!begin()) return finish(StopReason::InvalidInput);
  if (!isFinite(m_solution.residualNorm())) {
    return finish(isMatrixFinite() ? StopReason::NonFinite : StopReason::InvalidInput);
  }
  if (m_solution.isSolved()) return finish(success());
  if (m_settings.maxIterations == 0) return finish(failure(StopReason::IterationLimit));
  m_runner.beginSolve();
  return finish(iterate());
}

template <typename Scalar>
auto Driver<Scalar>::decline(StopReason reason) -> Report<Real> {
  const bool isValid = begin();
  return finish(isMatrixFinite() && isValid ? reason : StopReason::InvalidInput);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_DRIVER_H
