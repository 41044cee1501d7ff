// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PETSC_CONVERGENCE_TEST_H
#define MLNBICGSTABT_PETSC_CONVERGENCE_TEST_H

#include <algorithm>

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

  /** The verdict on \a norm at the KSP's present iteration. */
  KSPConvergedReason ask(PetscReal norm, PetscReal bNorm) const {
    if (isCount()) return m_ksp->its >= m_ksp->max_it ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
    KSPConvergedReason verdict = KSP_CONVERGED_ITERATING;
    m_team.note(m_ksp->converged(m_ksp, m_ksp->its, norm, &verdict, m_ksp->cnvP));
    // A caller's test may fail, or read a clock, on one process alone.
    if (!isDefault()) return KSPConvergedReason(m_team.agree(verdict));
    if (m_ksp->its > 0 || verdict == KSP_CONVERGED_ITS || !repairBound(norm, bNorm)) return verdict;
    return isBound() ? compareWithBound(norm) : KSP_CONVERGED_ITERATING;
  }

  /** The verdict on a \a norm that the solver cannot lower, so that there is no point in waiting for more steps. */
  KSPConvergedReason askFinally(PetscReal norm, PetscReal bNorm) const {
    if (isCount()) return KSP_CONVERGED_ITS;
    const KSPConvergedReason verdict = ask(norm, bNorm);
    if (verdict != KSP_CONVERGED_ITERATING) return verdict;
    if (norm == 0) return KSP_CONVERGED_ATOL;
    return isDefault() ? compareWithBound(norm) : verdict;
  }

 private:
  bool isDefault() const { return m_ksp->converged == KSPConvergedDefault; }

  /** For a guess, the default test takes its own ||b||, whose square can overflow or underflow. Any residual might then
   * pass. \returns whether the bound had to be set anew. */
  bool repairBound(PetscReal norm, PetscReal bNorm) const {
    const auto& options = *static_cast<const KSPConvergedDefaultCtx*>(m_ksp->cnvP);
    const PetscReal largest = squareRoot(PetscReal(PETSC_MAX_REAL)) * PETSC_MACHINE_EPSILON;
    const bool isExtreme = bNorm > largest || (bNorm > 0 && bNorm < 1 / largest);
    if (!isExtreme || m_ksp->guess_zero || options.initialrtol) return false;
    m_ksp->rnorm0 = options.mininitialrtol ? std::min(bNorm, norm) : bNorm;
    m_ksp->ttol = std::max(m_ksp->rtol * m_ksp->rnorm0, m_ksp->abstol);
    return true;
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
