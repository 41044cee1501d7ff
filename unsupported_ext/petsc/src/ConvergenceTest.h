// SPDX-License-Identifier: MPL-2.0

// Asks a KSP's convergence test, and tells what kind of test it is.

#ifndef MLNBICGSTABT_PETSC_CONVERGENCE_TEST_H
#define MLNBICGSTABT_PETSC_CONVERGENCE_TEST_H

#include "Petsc.h"
#include "Team.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

/** A KSP's convergence test. All processes get the same verdict from it. */
class ConvergenceTest {
 public:
  ConvergenceTest(KSP ksp, Team& team) : m_ksp(ksp), m_team(team) {}

  /** Whether only the iterations count, as in a smoother. */
  bool isCount() const {
    return m_ksp->converged == KSPConvergedSkip || (isDefault() && m_ksp->normtype == KSP_NORM_NONE);
  }

  /** Whether to converge is just to have a residual norm of at most ksp->ttol, which is known after iteration 0. */
  bool isBound() const { return isDefault() && !isCount() && !delaysTest(m_ksp); }

  /** Whether the test is the caller's, or that of an outer solver, and so may look at the iterate too. */
  bool isCustom() const { return !isDefault() && !isCount(); }

  /** The verdict on \a norm at the KSP's present iteration. */
  KSPConvergedReason ask(PetscReal norm, PetscReal bNorm) const {
    if (isCount()) return m_ksp->its >= m_ksp->max_it ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
    if (isCustom()) return askCustom(norm);
    const bool wouldMeasureB = m_ksp->its == 0 && !m_ksp->guess_zero && !defaultOptions().initialrtol;
    return wouldMeasureB ? askAboutGuess(norm, bNorm) : call(norm);
  }

  /** The verdict on a \a norm that the solver cannot lower, so that there is no point in waiting for more steps. */
  KSPConvergedReason askFinally(PetscReal norm, PetscReal bNorm) const {
    if (isCount()) return KSP_CONVERGED_ITS;
    // At iteration 0, the default test would set its bound anew.
    const KSPConvergedReason verdict = isDefault() && m_ksp->its == 0 ? KSP_CONVERGED_ITERATING : ask(norm, bNorm);
    if (verdict != KSP_CONVERGED_ITERATING) return verdict;
    if (norm == 0) return KSP_CONVERGED_ATOL;
    return isDefault() ? compareWithBound(norm) : verdict;
  }

 private:
  bool isDefault() const { return m_ksp->converged == KSPConvergedDefault; }

  const KSPConvergedDefaultCtx& defaultOptions() const { return *static_cast<KSPConvergedDefaultCtx*>(m_ksp->cnvP); }

  KSPConvergedReason call(PetscReal norm) const {
    KSPConvergedReason verdict = KSP_CONVERGED_ITERATING;
    m_team.note(m_ksp->converged(m_ksp, m_ksp->its, norm, &verdict, m_ksp->cnvP));
    return verdict;
  }

  /** A caller's test may fail, or read a clock, on one process alone. */
  KSPConvergedReason askCustom(PetscReal norm) const {
    if (m_ksp->numbermonitors > 0) m_team.throwIfFailed();  // no callback follows one that failed
    return KSPConvergedReason(m_team.agree(call(norm)));
  }

  /** The default test would take its own ||b||, whose square can overflow or underflow, and from the left it would
   * apply the PC once more. So it is shown the norm to measure against as that of a zero guess, and sets its bound by
   * that. */
  KSPConvergedReason askAboutGuess(PetscReal norm, PetscReal bNorm) const {
    const bool measuresAgainstGuess = bNorm == 0 || (defaultOptions().mininitialrtol && norm < bNorm);
    m_ksp->guess_zero = PETSC_TRUE;
    const KSPConvergedReason verdict = call(measuresAgainstGuess ? norm : bNorm);
    m_ksp->guess_zero = PETSC_FALSE;
    if (verdict == KSP_CONVERGED_ITS) return verdict;
    if (!isBound()) return KSP_CONVERGED_ITERATING;
    return norm > m_ksp->ttol && norm >= m_ksp->divtol * m_ksp->rnorm0 ? KSP_DIVERGED_DTOL : compareWithBound(norm);
  }

  KSPConvergedReason compareWithBound(PetscReal norm) const {
    if (!(norm <= m_ksp->ttol)) return KSP_CONVERGED_ITERATING;
    return norm < m_ksp->abstol ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
  }

  KSP m_ksp;
  Team& m_team;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_CONVERGENCE_TEST_H
