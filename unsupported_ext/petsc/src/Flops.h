// SPDX-License-Identifier: MPL-2.0

// The solver's own arithmetic, for -log_view. PETSc logs that of its products and preconditioners.

#ifndef MLNBICGSTABT_PETSC_FLOPS_H
#define MLNBICGSTABT_PETSC_FLOPS_H

#include "Petsc.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

/** The multiply-adds for each row in one step with \a n shadow vectors, on average over a period of \a degree cycles.
 * The sweeps are fused, so they are counted from the recurrence's formulas, without the few that start and end a run.
 */
inline double stepMultiplyAdds(Index n, Index degree, const SystemShape& shape, bool isSmoothed) {
  const double vectors = double(n), upcoming = (vectors + 1) / 2, earlier = (vectors - 1) / 2;
  const double common = 5 + (shape.preconditioner == PreconditionerKind::Diagonal ? 0.5 : 0);  // r, x and three sums
  const double step = common + 3 * upcoming + (shape.hasAdjoint ? 2 : 3) * earlier;
  const double minimization = common + 2 * vectors;
  const double smoothing = isSmoothed ? (7 + upcoming) * (1 + 1 / vectors) : 0;
  // The lower powers, and the directions that they give at the end of a period.
  const double powers = degree > 1 ? double(degree - 1) * (1 + 1 / vectors) + upcoming : 0;
  return step + minimization / vectors + powers + smoothing;
}

/** PETSc itself multiplies the count by four for complex scalars. */
inline PetscErrorCode logStepFlops(Index n, Index degree, const SystemShape& shape, bool isSmoothed) {
  return PetscLogFlops(2 * stepMultiplyAdds(n, degree, shape, isSmoothed) * double(shape.rows));
}

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_FLOPS_H
