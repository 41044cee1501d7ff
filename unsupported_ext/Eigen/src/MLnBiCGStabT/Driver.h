// SPDX-License-Identifier: MPL-2.0

#ifndef EIGEN_MLNBICGSTABT_DRIVER_H
#define EIGEN_MLNBICGSTABT_DRIVER_H

#include <Eigen/Core>

#include "BestIterate.h"
#include "LinearSystem.h"
#include "Recurrence.h"
#include "RestartBudget.h"
#include "Settings.h"
#include "Solution.h"
#include "Strategy.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {

/** Runs the recurrence until a recomputed residual settles the matter: stopping, restarts and recovery.
 *
 * A run solves A d = (b - A x) / scale for a correction d to the Solution, with the scale chosen so that the recurrence
 * sees numbers near 1. One driver serves all right-hand sides of a call, which share Q, F and the work space. */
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
  const Scalar* currentIterate() {
    Scalar* const iterate = m_solution.trial();
    m_recurrence.writeIterate(m_recurrence.terms(), iterate);
    m_space.add(x(), Scalar(m_scale), iterate, iterate);
    return iterate;
  }

 private:
  /** Why a run ended. Settled: x is the solution, or r has nothing more in common with its residual. */
  enum class Event { None, Settled, Breakdown, NonFinite, Limit, Stopped };

  // The rounding floor counts as reached at the first multiple of it, or at the second once restarts fail to get there.
  static constexpr int kPromptMultiple = 2;
  static constexpr int kFinalMultiple = 32;
  // An audit follows each hundredfold fall of the residual, but no sooner than this, to bound its share of the work.
  static constexpr Index kAuditSpacing = 40;
  static constexpr Index kSmoothingStart = 100;
  // Enough to repay packing A, which takes as long as about ten products.
  static constexpr Index kManySteps = 12;
  static constexpr Index kManyProducts = 40;

  StopReason iterate() {
    RestartBudget<Real> budget(m_solution.residualNorm());
    for (Index draw = 0;; ++m_report.restarts) {
      const Event event = run(draw);
      if (m_best.write(m_solution.trial())) m_solution.tryCorrection(m_scale);
      if (isSolved(kPromptMultiple)) return success();
      if (event == Event::Stopped) return StopReason::StoppedByMonitor;

      StopReason cause = event == Event::Settled ? StopReason::Stagnation : StopReason::Breakdown;
      if (event == Event::NonFinite) cause = findCauseOfNonFinite();
      if (cause > StopReason::NonFinite) return cause;
      if (m_report.iterations >= m_settings.maxIterations) return failure(StopReason::IterationLimit);

      const bool brokeDown = event != Event::Settled;
      const bool madeProgress = budget.record(m_solution.residualNorm(), brokeDown);
      if (!madeProgress && (budget.isSpent() || isSolved(kFinalMultiple))) return failure(cause);
      if (brokeDown || !madeProgress) {
        m_strategy.observeFailure();
        ++draw;
      }
    }
  }

  Event run(Index draw) {
    m_report.shadowDim = reserveShadowDim();
    m_scale = scaleNear(m_solution.residualNorm());
    m_recurrence.start(m_solution.residual(), Real(1) / m_scale, m_report.shadowDim, draw, m_form);
    beginLeg(Real(0));
    for (;;) {
      const Event event = step();
      if (event != Event::None) return event;
      anticipateLongSolve();
      if (m_recurrence.isBetweenCycles()) prepareCycle();
    }
  }

  /** One k-iteration. A claim of convergence is audited before the minimal-residual step, which it may save. */
  Event step() {
    StepResult result = m_recurrence.step();
    if (result != StepResult::Done) return toEvent(result);
    ++m_report.iterations;
    m_best.observe();
    if (m_recurrence.isMinimizationDue() && m_recurrence.residualNorm() > m_goal) result = minimizeResidual();

    const Real estimate = m_recurrence.residualNorm();
    if (isSmoothingDue(estimate)) {
      const Real smoothed = m_best.smooth();
      if (smoothed <= m_goal) return notifyMonitor(smoothed) ? Event::Settled : Event::Stopped;
    }
    if (!notifyMonitor(estimate)) return Event::Stopped;
    if (result != StepResult::Done) return toEvent(result);
    if (m_report.iterations >= m_settings.maxIterations) return Event::Limit;
    // Beyond this, the rounding errors in r exceed the best residual so far.
    if (!(estimate * NumTraits<Real>::epsilon() < m_best.leastNorm())) return Event::Breakdown;
    if (isAuditDue(estimate) && !audit(estimate)) return Event::Settled;
    return m_recurrence.isMinimizationDue() ? toEvent(minimizeResidual()) : Event::None;
  }

  static Event toEvent(StepResult result) {
    if (result == StepResult::Done) return Event::None;
    return result == StepResult::Breakdown ? Event::Breakdown : Event::NonFinite;
  }

  StepResult minimizeResidual() {
    const StepResult result = m_recurrence.minimizeResidual(m_strategy.kappa());
    if (result == StepResult::Done) m_best.observe();
    return result;
  }

  bool notifyMonitor(const Real& estimate) const {
    return m_settings.monitor == nullptr ||
           (*m_settings.monitor)(m_report.iterations, relative(estimate), m_recurrence.shadowDim());
  }

  void prepareCycle() {
    m_best.closeCycle();
    const Real excess = m_recurrence.residualNorm() / m_best.leastNorm();
    m_strategy.observe({m_report.iterations, excess, m_recurrence.cosine(), m_recurrence.lastVisibility()});
    const Index n = reserveShadowDim();
    if (n > m_recurrence.shadowDim()) m_recurrence.widen(m_report.shadowDim = n);
  }

  /** The n that the strategy wants, or the widest for which there is memory. */
  Index reserveShadowDim() {
    if (!m_recurrence.reserve(m_strategy.shadowDim())) {
      if (m_report.shadowDim == 0) throw_std_bad_alloc();
      m_strategy.capAt(m_report.shadowDim);
    }
    return m_strategy.shadowDim();
  }

  /** Invests in cheaper steps once the mean rate so far says that enough of them lie ahead. */
  void anticipateLongSolve() {
    if (m_space.products() >= kManyProducts) m_space.system().expectManyProducts();
    const Index k = m_report.iterations;
    if (m_isLong || k < 3) return;
    const Real reduction = m_best.leastNorm() * (m_scale / m_firstNorm);
    Real forecast = m_best.leastNorm();
    for (Index ahead = 0; ahead < kManySteps; ahead += k) forecast *= reduction;
    m_isLong = forecast > m_goal || k >= kManySteps;
    if (!m_isLong) return;
    m_space.system().expectManyProducts();
    m_strategy.expectLongSolve();
  }

  /** Starts the stretch up to the next audit. \a gap is the known distance of r from the true residual. */
  void beginLeg(const Real& gap) {
    const Real norm = m_solution.residualNorm() / m_scale;
    // A margin keeps the verdict valid for a caller whose own residual rounds differently.
    const Real goal = Real(0.99) * (m_solution.goal() / m_scale);
    m_goal = numext::maxi(Real(goal - gap), Real(gap / Real(2)));
    m_goal = numext::maxi(m_goal, Real(norm * NumTraits<Real>::epsilon()));
    m_auditNorm = norm * Real(0.01);
    m_auditIteration = m_report.iterations + kAuditSpacing;
    m_best.reset(norm);
  }

  /** Smoothing adds to the cost of a cycle, so it waits for the last stretch of a long solve. */
  bool isSmoothingDue(const Real& estimate) const {
    return m_recurrence.isBetweenCycles() && m_report.iterations >= kSmoothingStart && estimate > m_goal &&
           m_best.leastNorm() < Real(10) * m_goal;
  }

  bool isAuditDue(const Real& estimate) const {
    return estimate <= m_goal || (estimate <= m_auditNorm && m_report.iterations >= m_auditIteration);
  }

  /** Moves the current iterate into the Solution, and compares r with its true residual. A gap that would spoil the
   * result is closed if it is small beside the part of r that Q sees, which leaves the convergence intact (van der
   * Vorst and Ye, 2000). \returns whether the run goes on. */
  bool audit(const Real& estimate) {
    m_recurrence.writeIterate(m_recurrence.terms(), m_solution.trial());
    const bool improved = m_solution.tryCorrection(m_scale);
    const Real inverseScale = Real(1) / m_scale;
    m_best.reset(m_solution.residualNorm() * inverseScale);
    if (improved && isSolved(kPromptMultiple)) return false;

    const Real gap = improved ? m_recurrence.distanceTo(m_solution.residual(), inverseScale) : infinity<Real>();
    const Real goal = m_solution.goal() * inverseScale;
    const Real visiblePart = estimate * numext::mini(Real(1), m_recurrence.lastVisibility());
    const bool closesGap = Real(4) * gap > goal && Real(100) * gap < visiblePart;
    if (m_form == Form::TransposeFree && gap > Real(4) * goal && !closesGap) m_form = Form::SecondProduct;
    if (!(gap < estimate)) return false;

    m_recurrence.clearIterate();
    if (closesGap) m_recurrence.replaceResidual(m_solution.residual(), inverseScale);
    beginLeg(closesGap ? Real(0) : gap);
    return true;
  }

  /** Tries A and M^-1 on harmless vectors. */
  StopReason findCauseOfNonFinite() {
    Scalar* const in = m_recurrence.scratch();
    Scalar* const out = m_solution.trial();
    if (!isMatrixFinite()) return StopReason::InvalidInput;
    m_space.scale(Scalar(Real(1) / scaleNear(m_solution.residualNorm())), m_solution.residual(), in);
    m_space.precondition(in, out);
    return isFinite(m_space.norm(out)) ? StopReason::NonFinite : StopReason::PreconditionerFailed;
  }

  /** NaN and Inf both turn A times zero into NaN. */
  bool isMatrixFinite() {
    Scalar* const scratch = m_recurrence.scratch();
    m_space.fill(scratch, Scalar(0));
    m_space.apply(scratch, m_solution.trial());
    m_matrixIsFinite = isFinite(m_space.norm(m_solution.trial()));
    return m_matrixIsFinite;
  }

  Real relative(const Real& scaledNorm) const { return scaledNorm * (m_scale / m_solution.bNorm()); }

  bool isSolved(int floorMultiple) { return m_solution.meetsTolerance() || m_solution.isAtFloor(Real(floorMultiple)); }
  StopReason success() const {
    return m_solution.meetsTolerance() ? StopReason::Converged : StopReason::PrecisionLimit;
  }
  StopReason failure(StopReason reason) { return isSolved(kFinalMultiple) ? success() : reason; }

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
  ShadowSpace<Scalar> m_shadow;
  Recurrence<Scalar> m_recurrence;
  Solution<Scalar> m_solution;
  BestIterate<Scalar> m_best;
  Strategy<Scalar> m_strategy;
  Report<Real> m_report;
  Form m_form = Form::Adjoint;
  Real m_firstNorm = Real(1);  // of the residual of the guess
  Real m_scale = Real(1);      // the unit of the recurrence, and of the next two
  Real m_goal = Real(0);       // an estimate at or under this is a claim of convergence
  Real m_auditNorm = Real(0);
  Index m_auditIteration = 0;
  Index m_productsBefore = 0;
  bool m_isLong = false;
  bool m_matrixIsFinite = true;
};

// Out of line, so that an extern template declaration spares a translation unit the whole algorithm.

template <typename Scalar>
Driver<Scalar>::Driver(LinearSystem<Scalar>& system, const Settings<Scalar>& settings)
    : m_settings(settings),
      m_space(system),
      m_shadow(m_space, settings.shadowSpace, settings.seed),
      m_recurrence(m_space, m_shadow),
      m_solution(m_space, settings),
      m_best(m_space, m_recurrence),
      m_strategy(settings, system.shape()) {
  const bool allocated = m_space.reserveSums(1) && m_recurrence.allocate() &&
                         m_solution.allocate(m_recurrence.scratch()) && m_best.allocate();
  if (!m_space.everywhere(allocated)) throw_std_bad_alloc();
}

template <typename Scalar>
auto Driver<Scalar>::solve() -> Report<Real> {
  if (!begin()) return finish(StopReason::InvalidInput);
  if (!isFinite(m_solution.residualNorm())) {
    return finish(isMatrixFinite() ? StopReason::NonFinite : StopReason::InvalidInput);
  }
  if (isSolved(kPromptMultiple)) return finish(success());
  if (m_settings.maxIterations == 0) return finish(failure(StopReason::IterationLimit));
  m_strategy = Strategy<Scalar>(m_settings, m_space.shape());
  m_form = m_space.shape().hasAdjoint ? Form::Adjoint : Form::TransposeFree;
  m_firstNorm = m_solution.residualNorm();
  m_isLong = false;
  return finish(iterate());
}

template <typename Scalar>
auto Driver<Scalar>::decline(StopReason reason) -> Report<Real> {
  const bool isValid = begin();
  return finish(isMatrixFinite() && isValid ? reason : StopReason::InvalidInput);
}

}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // EIGEN_MLNBICGSTABT_DRIVER_H
