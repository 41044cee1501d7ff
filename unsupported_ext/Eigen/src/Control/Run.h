// SPDX-License-Identifier: MPL-2.0

// One run of the recurrence, from a start to the reason for ending it: the loop that calls the policies.

#ifndef MLNBICGSTABT_CONTROL_RUN_H
#define MLNBICGSTABT_CONTROL_RUN_H

#include <Eigen/Core>

#include "../Policies/BestIterate.h"
#include "../Policies/LeastSquaresFinish.h"
#include "../Policies/NullVectorTest.h"
#include "../Policies/PackingChoice.h"
#include "../Policies/ResidualReplacement.h"
#include "../Policies/ResidualSmoothing.h"
#include "../Policies/StallWatch.h"
#include "../Recurrence/Recurrence.h"
#include "RunTask.h"
#include "Settings.h"
#include "SolveChoices.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Solves A d = residual / unit() for a correction d, which it leaves in SolveWorkspace::best. The unit is chosen so
 * that the recurrence sees numbers near 1, and all norms in here are in it. */
template <typename Scalar>
class Run {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** What outlives a run. The run counts its iterations, and notes its n and l, in `report`. */
  struct Context {
    const Settings<Scalar>& settings;
    const VectorSpace<Scalar>& plain;  // the caller's system, which counts all products
    VectorSpace<Scalar>& space;
    Recurrence<Scalar>& recurrence;
    NullVectorTest<Scalar>& nullTest;
    SolveChoices<Scalar>& choices;
    Steering* steering;
    Report<Real>& report;
  };

  Run(const Context& context, const RunTask<Scalar>& task)
      : m_context(context),
        m_recurrence(context.recurrence),
        m_unit(scaleNear(task.norm)),
        m_startNorm(task.norm / m_unit),
        m_goal(task.goal / m_unit),
        m_toRelative(m_unit / task.bNorm),
        m_lastIteration(task.lastIteration),
        m_best(context.space, m_recurrence, m_startNorm),
        m_smoothing(context.space, m_recurrence, m_best, task.residual, Real(1) / m_unit, m_startNorm),
        m_leastSquares(context.space, m_recurrence),
        m_replacement(context.space, m_recurrence, task.residual, Real(1) / m_unit),
        m_stalls(m_startNorm) {
    const Index n = reserveCycles();
    m_recurrence.start(task.residual, Real(1) / m_unit, n, context.choices.currentDraw(),
                       context.choices.formOfFirstCycle());
  }

  RunEnd iterate() {
    RunEnd end = RunEnd::NotYet;
    while (end == RunEnd::NotYet) {
      end = step();
      if (end == RunEnd::NotYet) end = review();
      if (end == RunEnd::NotYet && m_recurrence.isBetweenCycles()) prepareCycle();
    }
    if (end == RunEnd::Limit) m_smoothing.leanTowardCurrent();
    if (hasCorrection()) m_best.save();
    return end;
  }

  /** Makes the best iterate so far count as the goal. */
  void declareGoalReached() { m_goal = m_best.norm(); }
  /** Leaves the run without a correction. */
  void discard() { m_isDiscarded = true; }

  bool hasCorrection() const { return m_best.beatsStart() && !m_isDiscarded; }
  const Real& unit() const { return m_unit; }
  /** The factor by which the estimated residual has fallen. */
  Real fall() const { return m_best.norm() / m_startNorm; }

  /** Forms x plus the correction whose estimate the monitor is being shown, in SolveWorkspace::trial. */
  EIGEN_DONT_INLINE const Scalar* shownIterate() {
    const SolveWorkspace<Scalar>& work = m_context.space.work();
    if (showsBest()) {
      m_best.save();
    } else {
      m_recurrence.iterate().write(m_recurrence.iterate().current(), work.trial);
    }
    m_context.space.add(work.x, Scalar(m_unit), showsBest() ? work.best : work.trial, work.trial);
    return work.trial;
  }

 private:
  /** One of the paper's k-iterations. The step that ends a cycle is spared if the goal is reached before it. */
  RunEnd step() {
    StepResult result = m_recurrence.step();
    if (result != StepResult::Done) {
      // A breakdown may be that of an exact solution, which the iterate has yet to reach.
      if (catchUp()) improveBest();
      return hasReachedGoal() ? RunEnd::ReachedGoal : toRunEnd(result);
    }
    ++m_context.report.iterations;
    if (m_recurrence.isCycleComplete() || m_recurrence.lagsFar() || stepsLeft() <= 0) catchUp();
    improveBest();
    if (m_recurrence.isCycleComplete() && !hasReachedGoal()) {
      if (m_recurrence.jumps()) m_best.releaseIterates();
      result = m_recurrence.endCycle(m_context.choices.currentKappa());
      if (result == StepResult::Done) improveBest();
    }
    if (!notifyMonitor()) return RunEnd::Stopped;
    return hasReachedGoal() ? RunEnd::ReachedGoal : toRunEnd(result);
  }

  /** \returns whether the iterate has moved. */
  bool catchUp() {
    if (!m_recurrence.lags()) return false;
    m_best.releaseIterates();
    m_recurrence.catchUp();
    return true;
  }

  void improveBest() {
    if (m_recurrence.lags()) return;
    const Index done = m_context.report.iterations;
    if (smooths(done)) {
      m_smoothing.update();
    } else {
      m_smoothing.pause();
    }
    m_best.observe();
    if (hasReachedGoal() || !m_leastSquares.pays(done, m_goal)) return;
    const Real norm = m_leastSquares.attempt(m_goal, m_context.space.work().best);
    if (norm <= m_goal) m_best.adopt(norm);
  }

  bool smooths(Index done) const {
    const Settings<Scalar>& settings = m_context.settings;
    if (settings.smoothing != Smoothing::WherePays) return settings.smoothing == Smoothing::Shown;
    return m_smoothing.pays(done, stepsLeft(), m_goal);
  }

  /** The reasons to end a run short of its goal, and what keeps it on course. */
  RunEnd review() {
    const Real &norm = m_recurrence.residualNorm(), &least = m_best.leastNorm();
    if (stepsLeft() <= 0) return RunEnd::Limit;
    // Beyond this, the rounding errors in r exceed the best residual so far.
    if (!(norm * NumTraits<Real>::epsilon() < least)) return RunEnd::Breakdown;
    if (m_stalls.isDue(least)) {
      if (stallsAtRounding()) return RunEnd::ReachedGoal;
      if (runsAlongNullVector() || isBlockedByEmptyRows()) return RunEnd::NullStep;
      if (m_context.choices.fallback.begins(m_stalls.plateau())) return RunEnd::NewChoice;
    }
    if (isLevelChangeDue()) return RunEnd::NewChoice;
    if (magnifiesResidual()) m_recurrence.setForm(m_context.choices.form);
    if (m_replacement.isDue(norm, least)) m_replacement.closeGap(m_goal);
    investInLongSolve(least / m_startNorm, m_goal / least);
    return RunEnd::NotYet;
  }

  void prepareCycle() {
    m_recurrence.setForm(m_context.choices.form);
    if (!m_recurrence.isBetweenPeriods()) return;
    m_best.closePeriod();
    if (m_context.choices.fallback.isActive() || staysNarrow()) return;
    m_context.choices.cycles.observe({m_context.report.iterations, toDouble(m_recurrence.linearCosine()),
                                      toDouble(m_recurrence.cosine()), toDouble(m_recurrence.shadowCosine())});
    const Index n = reserveCycles();
    if (n > m_recurrence.shadowDim()) m_recurrence.widen(n);
  }

  bool staysNarrow() const {
    return m_context.report.iterations <= m_context.settings.narrowSteps && !m_context.choices.hasFailed();
  }

  static RunEnd toRunEnd(StepResult result) {
    if (result == StepResult::Done) return RunEnd::NotYet;
    return result == StepResult::Breakdown ? RunEnd::Breakdown : RunEnd::NonFinite;
  }

  bool hasReachedGoal() const { return m_best.beatsStart() && m_best.norm() <= m_goal; }
  bool showsBest() const { return m_context.settings.smoothing == Smoothing::Shown || hasReachedGoal(); }

  Index stepsLeft() const {
    return numext::mini(m_context.settings.stepsLeft(m_context.report, m_context.plain),
                        m_lastIteration - m_context.report.iterations);
  }

  bool notifyMonitor() {
    const Real shown = showsBest() ? m_best.norm() : m_recurrence.residualNorm();
    return m_context.settings.notifyMonitor(m_context.report.iterations, shown * m_toRelative, m_recurrence.shadowDim(),
                                            m_context.plain.productsSinceMark(), [this] { return shownIterate(); });
  }

  /** Rounding puts b a little outside the range of a singular A. No stronger level would help with that. */
  bool stallsAtRounding() const {
    constexpr Index kLeastPlateau = 12, kRoundings = 128;
    return m_context.steering != nullptr && asksForFloor(m_context.settings) &&
           m_best.norm() * m_toRelative <= constant<Real>(kRoundings) * NumTraits<Real>::epsilon() &&
           m_stalls.plateau() >= kLeastPlateau + m_context.report.iterations / 10;
  }

  /** Tests the way from the best iterate to the current one. */
  EIGEN_DONT_INLINE bool runsAlongNullVector() {
    const SolveWorkspace<Scalar>& work = m_context.space.work();
    m_best.save();
    m_recurrence.iterate().write(m_recurrence.iterate().current(), work.trial);
    const Real distance = m_context.space.addAndMeasure(work.trial, Scalar(-1), work.best, work.trial);
    NullVectorTest<Scalar>& test = m_context.nullTest;
    using Likelihood = typename NullVectorTest<Scalar>::Likelihood;
    const Likelihood likelihood = test.screen(distance, m_recurrence.residualNorm());
    // The iterates run off in brief spikes, which sparse looks would miss.
    if (likelihood != Likelihood::Remote) m_stalls.lookAgainIn(m_recurrence.shadowDim());
    return likelihood == Likelihood::Plausible && test.confirms(work.trial);
  }

  /** Whether empty rows of A hold more than the goal, and a share of the best residual that need be the smaller the
   * longer that has stood. */
  bool isBlockedByEmptyRows() {
    const Real bound = numext::maxi(m_goal, Real(m_best.norm() / constant<Real>(double(m_stalls.plateau()) / 32 + 1)));
    return m_stalls.isLong() && m_context.nullTest.isBlockedByEmptyRows(m_recurrence.iterate().residual(), bound);
  }

  /** A M^-1 should be near I. If it has magnified r by far, the next directions cancel that, and a w by recurrence
   * would lose as many digits. */
  bool magnifiesResidual() const {
    return m_recurrence.firstSquare() * halfTheDigits<Real>() > Real(1) &&
           m_context.space.system().preconditionerKind() == PreconditionerKind::General;
  }

  bool isLevelChangeDue() {
    if (m_context.steering == nullptr) return false;
    const SolveChoices<Scalar>& choices = m_context.choices;
    const double work =
        CycleChoice::stepWork(m_recurrence.shadowDim(), choices.productWork) * choices.timeOfAnOperation;
    return m_context.steering->observe(work * double(m_context.space.shape().globalRows),
                                       toDouble(Real(m_best.norm() * m_toRelative)));
  }

  void investInLongSolve(const Real& fallen, const Real& toFall) {
    if (m_packing.isDue(fallen, toFall, m_recurrence.shadowDim(), stepsLeft()))
      m_context.space.system().expectManyProducts();
    if (!staysNarrow() && m_context.choices.longSolve.fires(fallen, toFall)) m_context.choices.cycles.expectLongSolve();
  }

  /** Takes the n and l that are wanted, or the last for which there was memory. \returns n. */
  Index reserveCycles() {
    SolveChoices<Scalar>& choices = m_context.choices;
    Report<Real>& report = m_context.report;
    if (!m_recurrence.reserve(choices.currentShadowDim(), choices.cycles.degree())) {
      if (report.shadowDim == 0) throw_std_bad_alloc();
      choices.cycles.capAt(report.shadowDim, report.stabilizerDegree);
    }
    report.stabilizerDegree = choices.cycles.degree();
    m_recurrence.setDegree(report.stabilizerDegree);
    return report.shadowDim = choices.currentShadowDim();
  }

  Context m_context;
  Recurrence<Scalar>& m_recurrence;
  Real m_unit;
  Real m_startNorm;
  Real m_goal;
  Real m_toRelative;  // turns a norm into a multiple of ||b||
  Index m_lastIteration;
  BestIterate<Scalar> m_best;
  ResidualSmoothing<Scalar> m_smoothing;
  LeastSquaresFinish<Scalar> m_leastSquares;
  ResidualReplacement<Scalar> m_replacement;
  StallWatch<Real> m_stalls;
  PackingChoice m_packing;
  bool m_isDiscarded = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_RUN_H
