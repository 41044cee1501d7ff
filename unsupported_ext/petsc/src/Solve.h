// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PETSC_SOLVE_H
#define MLNBICGSTABT_PETSC_SOLVE_H

#include "ConvergenceTest.h"
#include "Petsc.h"
#include "PetscSystem.h"
#include "Team.h"
#include "Vectors.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

class Solve;

/** What a KSP of this type holds. */
struct State {
  Settings<PetscScalar> settings;
  Report<PetscReal> report;  // of the last solve, like the next two
  SolveWorkspace<PetscScalar> work;
  bool hasSolved = false;
  bool usesAdjoint = false;
  Solve* running = nullptr;
};

/** One KSPSolve(): runs the RestartLoop, shows its steps to PETSc's monitors and test, and translates the outcome.
 *
 * A test that is a bound on the residual becomes the driver's tolerance. Under any other the driver aims at the
 * rounding floor, and is stopped once the test accepts both an estimate and the recomputed norm behind it.
 *
 * Throws Team::Failure or std::bad_alloc, on all processes alike. */
class Solve {
 public:
  Solve(KSP ksp, State& state, Team& team)
      : m_ksp(ksp),
        m_state(state),
        m_team(team),
        m_survey(ksp, team),
        m_system(ksp, m_survey, team),
        m_space(m_system, state.work),
        m_test(ksp, team),
        m_monitor([this](Index iteration, PetscReal relative, Index /*n*/) { return onStep(iteration, relative); }),
        m_settings(state.settings),
        m_loop(m_system, m_settings, state.work) {
    m_state.running = this;
  }
  Solve(const Solve&) = delete;
  Solve& operator=(const Solve&) = delete;
  ~Solve() { m_state.running = nullptr; }

  void run() {
    load(m_ksp->vec_rhs, m_loop.b());
    load(m_ksp->vec_sol, m_loop.x());
    m_bNorm = m_space.norm(m_loop.b());
    const PetscReal norm = m_ksp->guess_zero ? m_bNorm : residualNorm(m_loop.x());
    if (isFinite(norm) && !m_survey.preconditionerFailed) {
      m_team.note(announce(0, norm));
      m_verdict = m_test.ask(norm, m_bNorm);
    }

    Report<PetscReal> report;
    if (m_verdict == KSP_CONVERGED_ITERATING) report = drive();
    if (m_verdict != KSP_CONVERGED_ITERATING) report.reason = StopReason::StoppedByMonitor;
    const KSPConvergedReason reason = m_verdict != KSP_CONVERGED_ITERATING ? m_verdict : judge(report.reason);
    m_team.throwIfFailed();
    m_ksp->reason = reason;
    m_state.report = report;
    m_state.usesAdjoint = m_survey.shape.hasAdjoint;
    m_state.hasSolved = true;
  }

  /** Brings the KSP's solution vector up to the step that monitors and test are looking at. */
  PetscErrorCode publishIterate() {
    if (!m_iterateIsUnpublished) return PETSC_SUCCESS;
    m_iterateIsUnpublished = false;
    return copyToVec(m_loop.currentIterate(), m_ksp->vec_sol);
  }

 private:
  Report<PetscReal> drive() {
    const PetscReal bound = m_test.isBound() && isFinite(m_ksp->ttol) ? m_ksp->ttol : 0;
    m_settings.absoluteTolerance = bound;
    m_settings.tolerance = bound < m_bNorm ? bound / m_bNorm : 0;
    m_settings.maxIterations = m_ksp->max_it;
    m_settings.monitor = &m_monitor;
    const Report<PetscReal> report =
        m_survey.preconditionerFailed ? m_loop.decline(true, StopReason::PreconditionerFailed) : m_loop.solve(true);

    // A test that was satisfied keeps the iterate it saw. Otherwise the result is the best one.
    if (m_verdict <= 0) {
      m_team.note(copyToVec(m_loop.x(), m_ksp->vec_sol));
      m_ksp->rnorm = isFinite(report.error) ? report.error * m_bNorm : report.error;
    }
    return report;
  }

  /** \returns whether to go on. */
  bool onStep(Index iteration, PetscReal relativeEstimate) {
    const PetscReal estimate = relativeEstimate * m_bNorm;
    m_iterateIsUnpublished = true;
    m_team.note(announce(PetscInt(iteration), estimate));
    // The driver recovers from an overflow, and audits a claim against a bound.
    m_verdict = isFinite(estimate) ? m_test.ask(estimate, m_bNorm) : KSP_CONVERGED_ITERATING;
    if (m_verdict > 0) m_verdict = m_test.isBound() ? KSP_CONVERGED_ITERATING : confirm(m_verdict);
    m_iterateIsUnpublished = false;
    return m_verdict == KSP_CONVERGED_ITERATING;
  }

  KSPConvergedReason confirm(KSPConvergedReason claim) {
    m_team.note(publishIterate());
    if (claim == KSP_CONVERGED_ITS) return claim;  // says nothing of the residual
    m_ksp->rnorm = residualNorm(m_loop.currentIterate());
    return isFinite(m_ksp->rnorm) ? m_test.ask(m_ksp->rnorm, m_bNorm) : KSP_CONVERGED_ITERATING;
  }

  /** The reason for a solve that the driver has ended. */
  KSPConvergedReason judge(StopReason stop) {
    if (stop >= StopReason::NonFinite) return blameNonFinite();
    if (stop == StopReason::Breakdown && m_test.isCount()) return KSP_DIVERGED_BREAKDOWN;
    const KSPConvergedReason verdict = m_test.askFinally(m_ksp->rnorm, m_bNorm);
    if (verdict != KSP_CONVERGED_ITERATING) return verdict;
    return m_ksp->its >= m_ksp->max_it ? KSP_DIVERGED_ITS : KSP_DIVERGED_BREAKDOWN;
  }

  /** As in PETSc's own solvers, the PC is blamed only if it owns up, and then on all processes. */
  KSPConvergedReason blameNonFinite() {
    PCFailedReason failure = PC_NOERROR;
    m_team.note(PCGetFailedReason(m_ksp->pc, &failure));
    failure = PCFailedReason(m_team.agree(failure));
    if (failure == PC_NOERROR) return KSP_DIVERGED_NANORINF;
    m_team.note(PCSetFailedReason(m_ksp->pc, failure));
    return KSP_DIVERGED_PC_FAILED;
  }

  PetscErrorCode announce(PetscInt iteration, PetscReal norm) {
    m_ksp->its = iteration;
    m_ksp->rnorm = norm;
    PetscCall(KSPLogResidualHistory(m_ksp, norm));
    if (m_ksp->err_hist != nullptr) PetscCall(KSPLogErrorHistory(m_ksp));
    return KSPMonitor(m_ksp, iteration, norm);
  }

  void load(Vec from, PetscScalar* to) {
    if (!m_team.note(copyToArray(from, to))) m_space.fill(to, 0);
    m_space.clearPadding(to);
  }

  PetscReal residualNorm(const PetscScalar* x) {
    PetscScalar* const residual = m_state.work.scratch;
    m_space.apply(x, residual);
    return m_space.addAndMeasure(m_loop.b(), -1, residual, residual);
  }

  KSP m_ksp;
  State& m_state;
  Team& m_team;
  Survey m_survey;
  PetscSystem m_system;
  VectorSpace<PetscScalar> m_space;  // its norm, unlike VecNorm(), is safe from overflow
  ConvergenceTest m_test;
  Settings<PetscScalar>::Monitor m_monitor;
  Settings<PetscScalar> m_settings;
  RestartLoop<PetscScalar> m_loop;
  PetscReal m_bNorm = 0;
  KSPConvergedReason m_verdict = KSP_CONVERGED_ITERATING;  // by which the test has ended the solve
  bool m_iterateIsUnpublished = false;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_SOLVE_H
