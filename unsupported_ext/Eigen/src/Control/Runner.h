// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_CONTROL_RUNNER_H
#define MLNBICGSTABT_CONTROL_RUNNER_H

#include <Eigen/Core>

#include "../Policies/BestIterate.h"
#include "../Policies/Strategy.h"
#include "../Recurrence/Recurrence.h"
#include "../Recurrence/ShadowSpace.h"
#include "../Vectors/VectorSpace.h"
#include "Settings.h"
#include "Solution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Why a run ended. Settled: x is the solution, or the recurrence has nothing more to say about its residual. */
enum class Event { Running, Settled, Breakdown, NonFinite, Limit, Stopped };

/** Steers the recurrence from one start to the next: when to widen it, to audit it, and to end it.
 *
 * A run solves A d = (b - A x) / scale for a correction d to the Solution, with the scale chosen so that the recurrence
 * sees numbers near 1. */
template <typename Scalar>
class Runner {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** Counts its iterations, and notes its n, in \a report. */
  Runner(VectorSpace<Scalar>& space, const Settings<Scalar>& settings, Solution<Scalar>& solution, Report<Real>& report)
      : m_space(space),
        m_settings(settings),
        m_solution(solution),
        m_report(report),
        m_shadow(space, settings.shadowSpace, settings.seed),
        m_recurrence(space, m_shadow),
        m_best(space, m_recurrence),
        m_strategy(settings, space.shape()) {}

  bool allocate() { return m_recurrence.allocate() && m_best.allocate(); }

  /** A vector that is free between steps. */
  Scalar* scratch() const { return m_recurrence.scratch(); }

  /** Forgets what an earlier right-hand side taught. */
  void beginSolve() {
    m_strategy = Strategy<Scalar>(m_settings, m_space.shape());
    m_form = m_space.shape().hasAdjoint ? Form::Adjoint : Form::TransposeFree;
    m_firstNorm = m_solution.residualNorm();
    m_isLong = false;
  }

  /** One run with the given draw of Q. Its best iterate goes into the Solution, if it is better. */
  Event run(Index draw) {
    m_report.shadowDim = reserveShadowDim();
    m_scale = scaleNear(m_solution.residualNorm());
    m_recurrence.start(m_solution.residual(), Real(1) / m_scale, m_report.shadowDim, draw, m_form);
    beginLeg(Real(0));
    Event event = step();
    for (; event == Event::Running; event = step()) {
      anticipateLongSolve();
      if (m_recurrence.isBetweenCycles()) prepareCycle();
    }
    if (m_best.write(m_solution.trial())) m_solution.tryCorrection(m_scale);
    // If another run follows this one, its claim was false.
    if (event == Event::Settled && m_form == Form::TransposeFree) m_form = Form::SecondProduct;
    return event;
  }

  void observeFailure() { m_strategy.observeFailure(); }

  /** The iterate whose estimate the monitor is being shown. */
  const Scalar* currentIterate() {
    Scalar* const iterate = m_solution.trial();
    if (!m_tookShortcut || !m_best.write(iterate)) m_recurrence.writeIterate(m_recurrence.terms(), iterate);
    m_space.add(m_solution.x(), Scalar(m_scale), iterate, iterate);
    return iterate;
  }

 private:
  // An audit follows each tenfold fall of the residual, but no sooner than this, to bound its share of the work.
  static constexpr Index kAuditSpacing = 60;
  static constexpr Index kSmoothingStart = 100;
  // Packing A is repaid after about twelve products. Waiting until as many are spent bounds the loss either way.
  static constexpr Index kFewSteps = 6;
  static constexpr Index kManyProducts = 40;  // over all right-hand sides

  /** One k-iteration. A claim of convergence is audited before the minimal-residual step, which it may save. */
  Event step() {
    StepResult result = m_recurrence.step();
    if (result != StepResult::Done) return toEvent(result);
    ++m_report.iterations;
    m_best.observe();
    Real shortcut = polish();
    if (!(shortcut <= m_goal) && m_recurrence.isMinimizationDue() && m_recurrence.residualNorm() > m_goal) {
      result = minimizeResidual();
      if (result == StepResult::Done) shortcut = m_report.iterations < kSmoothingStart ? polish() : smooth();
    }
    m_tookShortcut = shortcut <= m_goal;
    if (m_tookShortcut) return notifyMonitor(shortcut) ? Event::Settled : Event::Stopped;

    const Real estimate = m_recurrence.residualNorm();
    if (!notifyMonitor(estimate)) return Event::Stopped;
    if (result != StepResult::Done) return toEvent(result);
    if (m_report.iterations >= m_settings.maxIterations) return Event::Limit;
    // Beyond this, the rounding errors in r exceed the best residual so far.
    const bool hasDiverged = !(estimate * NumTraits<Real>::epsilon() < m_best.leastNorm());
    if (hasDiverged || m_strategy.isLost()) return Event::Breakdown;
    if (isAuditDue(estimate) && !audit(estimate)) return Event::Settled;
    mendAfterPeak(estimate);
    return m_recurrence.isMinimizationDue() ? toEvent(minimizeResidual()) : Event::Running;
  }

  static Event toEvent(StepResult result) {
    if (result == StepResult::Done) return Event::Running;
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

  /** Invests in cheaper steps, unless half as many again would end the solve at the mean rate so far. */
  void anticipateLongSolve() {
    if (m_space.products() >= kManyProducts) m_space.system().expectManyProducts();
    if (m_isLong || m_report.iterations < kFewSteps) return;
    const Real reduction = m_best.leastNorm() * (m_scale / m_firstNorm);
    m_isLong = m_best.leastNorm() * squareRoot(reduction) > m_goal || m_report.iterations >= 2 * kFewSteps;
    if (!m_isLong) return;
    // Such a preconditioner ends most solves before a faster product would matter.
    if (!hasCostlyPreconditioner()) m_space.system().expectManyProducts();
    m_strategy.expectLongSolve();
  }

  /** Starts the stretch up to the next audit. \a gap is the known distance of r from the true residual. */
  void beginLeg(const Real& gap) {
    const Real norm = m_solution.residualNorm() / m_scale;
    // A margin keeps the verdict valid for a caller whose own residual rounds differently.
    const Real goal = Real(0.99) * (m_solution.goal() / m_scale);
    m_goal = numext::maxi(Real(goal - gap), Real(gap / Real(2)));
    m_goal = numext::maxi(m_goal, Real(norm * NumTraits<Real>::epsilon()));
    m_auditNorm = norm / Real(10);
    m_auditIteration = m_report.iterations + kAuditSpacing;
    m_peak = Real(0);
    m_best.reset(norm);
  }

  // Two ways to reach the goal before the recurrence does. Both add to the cost of a step, so they wait until the goal
  // is near. Each returns the estimated residual that it reached.

  /** For short solves, where each step saved counts; the more so with a costly preconditioner. */
  Real polish() {
    const Real& estimate = m_recurrence.residualNorm();
    const Real reach(hasCostlyPreconditioner() ? 100 : 10);
    const bool pays = m_report.iterations < kSmoothingStart && estimate > m_goal && estimate < reach * m_goal;
    return pays ? m_best.polish(m_goal) : infinity<Real>();
  }

  /** For long solves, which may wander just above the goal. */
  Real smooth() {
    const bool pays = m_recurrence.residualNorm() > m_goal && m_best.leastNorm() < Real(10) * m_goal;
    return pays ? m_best.smooth() : infinity<Real>();
  }

  bool isAuditDue(const Real& estimate) const {
    if (estimate <= m_goal) return true;
    // An audit drops the iterates before it, so it waits for one that beats them all.
    if (estimate > m_auditNorm || estimate > m_best.leastNorm()) return false;
    // The goal of such a solve is not known before an audit has found the floor.
    const bool needsFloor =
        m_solution.asksForFloor() && estimate < m_auditNorm * squareRoot(NumTraits<Real>::epsilon());
    return needsFloor || m_report.iterations >= m_auditIteration;
  }

  /** Moves the current iterate into the Solution, and compares r with its residual. \returns whether the run goes on.
   */
  bool audit(const Real& estimate) {
    m_recurrence.writeIterate(m_recurrence.terms(), m_solution.trial());
    const bool improved = m_solution.tryCorrection(m_scale);
    m_best.reset(m_solution.residualNorm() / m_scale);
    if (!improved || m_solution.isSolved()) return false;

    const Real gap = closeGap(m_solution.residual(), estimate);
    if (!(gap < estimate)) return false;
    m_recurrence.clearIterate();
    beginLeg(gap);
    return true;
  }

  /** The rounding errors of a peak stay in r, and would surface only at the next audit, too late to be mended. So they
   * are looked for on the way down. */
  void mendAfterPeak(const Real& estimate) {
    const bool isHigh = estimate > Real(1000) * m_best.leastNorm();
    if (isHigh) m_peak = numext::maxi(m_peak, estimate);
    if (Real(100) * estimate >= m_peak) return;
    m_peak = isHigh ? estimate : Real(0);
    m_recurrence.writeIterate(m_recurrence.terms(), m_solution.trial());
    closeGap(m_solution.residualWithCorrection(m_scale), estimate);
  }

  /** Replaces r by the true \a residual if the gap between them would spoil the result, yet is small beside the part of
   * r that Q sees. That leaves the convergence intact (van der Vorst and Ye, 2000). \returns the gap that remains. */
  Real closeGap(const Scalar* residual, const Real& estimate) {
    const Real inverseScale = Real(1) / m_scale;
    const Real goal = m_solution.goal() * inverseScale;
    Real gap = m_recurrence.distanceTo(residual, inverseScale);
    if (Real(4) * gap > goal && Real(100) * gap < estimate * numext::mini(Real(1), m_recurrence.lastVisibility())) {
      m_recurrence.replaceResidual(residual, inverseScale);
      return Real(0);
    }
    if (m_form == Form::TransposeFree && gap > Real(4) * goal) m_form = Form::SecondProduct;
    return gap;
  }

  bool hasCostlyPreconditioner() const { return m_space.shape().preconditioner == PreconditionerKind::General; }

  Real relative(const Real& scaledNorm) const { return scaledNorm * (m_scale / m_solution.bNorm()); }

  VectorSpace<Scalar>& m_space;
  const Settings<Scalar>& m_settings;
  Solution<Scalar>& m_solution;
  Report<Real>& m_report;
  ShadowSpace<Scalar> m_shadow;
  Recurrence<Scalar> m_recurrence;
  BestIterate<Scalar> m_best;
  Strategy<Scalar> m_strategy;
  Form m_form = Form::Adjoint;
  Real m_firstNorm = Real(1);  // of the residual of the guess
  Real m_scale = Real(1);      // the unit of the recurrence, and of the next three
  Real m_goal = Real(0);       // an estimate at or under this is a claim of convergence
  Real m_auditNorm = Real(0);
  Real m_peak = Real(0);  // the highest since r was last compared with the true residual; 0 if none
  Index m_auditIteration = 0;
  bool m_isLong = false;
  bool m_tookShortcut = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_RUNNER_H
