// SPDX-License-Identifier: MPL-2.0

// One KSPSolve(): runs the solver, shows its steps to PETSc's monitors and test, and translates the outcome.

#ifndef MLNBICGSTABT_PETSC_SOLVE_H
#define MLNBICGSTABT_PETSC_SOLVE_H

#include "ConvergenceTest.h"
#include "Flops.h"
#include "Petsc.h"
#include "PetscSystem.h"
#include "Survey.h"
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
  bool isStrict = false;
  SolveWorkspace<PetscScalar> work;
  Report<PetscReal> report;  // of the last solve, like the next two
  bool hasSolved = false;
  bool usesAdjoint = false;
  Solve* running = nullptr;
};

/** A test that is a bound on the residual becomes the solver's tolerance. Under any other the solver aims at the
 * rounding floor, and is stopped once the test accepts both an estimate and the recomputed norm behind it. From the
 * left, b and all residuals are the preconditioned ones.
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
        m_monitor([this](Index iteration, PetscReal relative, Index n) { return onStep(iteration, relative, n); }),
        m_leftResidual(
            [this](const PetscScalar* x, const PetscScalar* y, PetscScalar* r) { m_system.leftResidual(x, y, r); }),
        m_settings(chooseSettings()),
        m_loop(m_system, m_settings, state.work) {
    m_state.running = this;
  }
  Solve(const Solve&) = delete;
  Solve& operator=(const Solve&) = delete;
  ~Solve() { m_state.running = nullptr; }

  void run() {
    const bool isValid = begin();
    if (isValid && isFinite(m_startNorm) && !m_survey.preconditionerFailed) {
      announce(0, m_startNorm);
      m_verdict = m_test.ask(m_startNorm, m_bNorm);
    }

    Report<PetscReal> report;
    if (m_verdict == KSP_CONVERGED_ITERATING) report = iterate(isValid);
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
  // A costly PC often leaves BiCGStab so few steps that more shadow vectors save no products, and cost some to start.
  static constexpr Index kStepsOfAShortSolve = 20;
  // With finite differences, BiCGStab has its turn until it is evidently stuck.
  static constexpr Index kStepsWithDifferences = 1000;

  Settings<PetscScalar> chooseSettings() const {
    Settings<PetscScalar> settings = m_state.settings;
    settings.tolerance = 0;  // until the test has seen iteration 0
    settings.maxIterations = m_ksp->max_it;
    settings.monitor = &m_monitor;
    if (m_survey.op.isLeftPreconditioned()) settings.residual = &m_leftResidual;
    settings.trustsOneResidual = true;  // it is the one that the caller's MatMult() gives
    settings.stopsAtNoise = !m_state.isStrict;
    if (m_test.isCustom()) settings.smoothing = Smoothing::Shown;
    if (m_test.isCount()) settings.smoothing = Smoothing::Never;
    stayNearBiCGStab(settings);
    return settings;
  }

  /** Where more shadow vectors, or the safeguard kappa, would cost more than they gain. What the caller set stays. */
  void stayNearBiCGStab(Settings<PetscScalar>& settings) const {
    if (m_survey.hasCostlyPreconditioner) settings.narrowSteps = kStepsOfAShortSolve;
    // Both magnify the noise of finite differences.
    if (m_survey.takesDifferences) settings.narrowSteps = kStepsWithDifferences;
    // The safeguard lets the residual grow for the sake of later steps, which a smoother does not take.
    const bool isSmoother = m_test.isCount() && settings.maxIterations <= kStepsOfAShortSolve;
    if (settings.adaptsKappa && (isSmoother || m_survey.takesDifferences)) settings.kappa = 0;
  }

  /** Hands b and the guess to the solver, and finds the norms of iteration 0. \returns whether both are finite. */
  bool begin() {
    if (m_survey.op.isLeftPreconditioned()) {
      load(m_ksp->vec_rhs, m_state.work.scratch);
      m_system.applyPreconditioner(m_state.work.scratch, m_loop.b());
    } else {
      load(m_ksp->vec_rhs, m_loop.b());
    }
    if (!m_ksp->guess_zero) load(m_ksp->vec_sol, m_loop.x());
    const bool isValid = m_loop.begin(!m_ksp->guess_zero);
    m_bNorm = m_loop.solution().bNorm();
    m_startNorm = m_loop.solution().residualNorm();
    if (isValid && dropsGuess()) {
      load(m_ksp->vec_sol, m_state.work.trial);
      m_startNorm = residualNorm(m_state.work.trial);
    }
    return isValid;
  }

  /** For b = 0 the solver returns x = 0 at once. */
  bool dropsGuess() const { return m_bNorm == 0 && !m_ksp->guess_zero; }

  Report<PetscReal> iterate(bool isValid) {
    const PetscReal bound = m_test.isBound() && isFinite(m_ksp->ttol) ? m_ksp->ttol : 0;
    m_settings.absoluteTolerance = bound;
    m_settings.tolerance = bound < m_bNorm ? bound / m_bNorm : 0;
    Report<PetscReal> report = isValid && !m_survey.preconditionerFailed
                                   ? m_loop.resume()
                                   : m_loop.decline(!m_ksp->guess_zero, StopReason::PreconditionerFailed);
    if (m_verdict > 0) return report;  // a test that was satisfied keeps the iterate it saw

    m_ksp->rnorm = isFinite(report.error) ? report.error * m_bNorm : report.error;
    if (isValid && dropsGuess() && m_survey.op.hasNullSpace() && report.reason == StopReason::Converged) {
      report.reason = keepNullShareOfGuess();
    }
    m_team.note(copyToVec(m_loop.x(), m_ksp->vec_sol));
    return report;
  }

  /** That share solves A x = 0, as closely as the null space is true. */
  StopReason keepNullShareOfGuess() {
    PetscScalar *const x = m_loop.x(), *const rest = m_state.work.trial;
    load(m_ksp->vec_sol, x);
    m_system.removeNullSpace(x, rest);
    m_space.clearPadding(rest);
    m_space.add(x, -1, rest, x);
    m_ksp->rnorm = residualNorm(x);
    m_hasMetTest = true;
    if (m_ksp->rnorm <= m_settings.absoluteTolerance) return StopReason::Converged;
    m_space.applyAbsolute(x, rest, m_state.work.scratch);
    if (m_ksp->rnorm <= halfTheDigits<PetscReal>() * m_space.norm(rest)) return StopReason::PrecisionLimit;
    // The null space is not one of A.
    m_space.fill(x, 0);
    m_ksp->rnorm = 0;
    return StopReason::Converged;
  }

  /** \returns whether to go on. */
  bool onStep(Index iteration, PetscReal relativeEstimate, Index n) {
    const PetscReal estimate = relativeEstimate * m_bNorm;
    m_team.note(logStepFlops(n, m_loop.currentDegree(), m_survey.shape, m_settings.smoothing == Smoothing::Shown));
    m_iterateIsUnpublished = true;
    announce(PetscInt(iteration), estimate);
    // The solver recovers from an overflow, and itself checks an estimate that meets a bound.
    m_verdict = isFinite(estimate) ? m_test.ask(estimate, m_bNorm) : KSP_CONVERGED_ITERATING;
    if (m_verdict > 0) m_verdict = m_test.isBound() ? KSP_CONVERGED_ITERATING : confirm(m_verdict);
    if (m_verdict > 0) m_loop.discardRun();
    m_iterateIsUnpublished = false;
    return m_verdict == KSP_CONVERGED_ITERATING;
  }

  /** The verdict on the iterate whose estimate the test has accepted with the reason \a claim. */
  KSPConvergedReason confirm(KSPConvergedReason claim) {
    m_team.note(publishIterate());
    if (claim == KSP_CONVERGED_ITS && !m_test.isCustom()) return claim;  // nobody reads the residual
    m_ksp->rnorm = residualNorm(m_loop.currentIterate());
    KSPConvergedReason verdict = KSP_CONVERGED_ITERATING;
    if (m_ksp->rnorm <= m_startNorm * (1 + halfTheDigits<PetscReal>())) {
      verdict = claim == KSP_CONVERGED_ITS ? claim : m_test.ask(m_ksp->rnorm, m_bNorm);
    }
    if (verdict != KSP_CONVERGED_ITERATING) return verdict;
    // The estimate has parted from the true residual, which only a restart corrects.
    m_hasMetTest = true;
    m_loop.declareGoalReached();
    return verdict;
  }

  /** The reason for a solve that the solver has ended. */
  KSPConvergedReason judge(StopReason stop) {
    if (stop >= StopReason::NonFinite) return blameNonFinite();
    if (stop == StopReason::Breakdown && m_test.isCount()) return KSP_DIVERGED_BREAKDOWN;
    const KSPConvergedReason verdict = m_test.askFinally(m_ksp->rnorm, m_bNorm);
    if (verdict != KSP_CONVERGED_ITERATING) return verdict;
    if (m_ksp->its >= m_ksp->max_it) return KSP_DIVERGED_ITS;
    const bool isAtNoise = stop == StopReason::PrecisionLimit && (m_hasMetTest || !m_test.isCustom());
    return isAtNoise && !m_state.isStrict ? KSP_CONVERGED_HAPPY_BREAKDOWN : KSP_DIVERGED_BREAKDOWN;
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

  void announce(PetscInt iteration, PetscReal norm) {
    m_ksp->its = iteration;
    m_ksp->rnorm = norm;
    m_team.note(KSPLogResidualHistory(m_ksp, norm));
    if (m_ksp->err_hist != nullptr) m_team.note(KSPLogErrorHistory(m_ksp));
    m_team.note(KSPMonitor(m_ksp, iteration, norm));
    m_team.checkpoint();
  }

  void load(Vec from, PetscScalar* to) {
    if (!m_team.note(copyToArray(from, to))) m_space.fill(to, 0);
    m_space.clearPadding(to);
  }

  PetscReal residualNorm(const PetscScalar* x) { return m_loop.solution().checker().write(x, m_state.work.scratch); }

  KSP m_ksp;
  State& m_state;
  Team& m_team;
  Survey m_survey;
  PetscSystem m_system;
  VectorSpace<PetscScalar> m_space;
  ConvergenceTest m_test;
  Settings<PetscScalar>::Monitor m_monitor;
  Settings<PetscScalar>::Residual m_leftResidual;
  Settings<PetscScalar> m_settings;
  RestartLoop<PetscScalar> m_loop;
  PetscReal m_bNorm = 0;
  PetscReal m_startNorm = 0;
  KSPConvergedReason m_verdict = KSP_CONVERGED_ITERATING;  // by which the test has ended the solve
  bool m_hasMetTest = false;                               // by an estimate, at least
  bool m_iterateIsUnpublished = false;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_SOLVE_H
