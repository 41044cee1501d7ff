// SPDX-License-Identifier: MPL-2.0

// Finds the x of a direct solver where a run would not, because its residual is larger than that of x = 0.

#ifndef MLNBICGSTABT_CONTROL_DIRECT_STEPS_H
#define MLNBICGSTABT_CONTROL_DIRECT_STEPS_H

#include "../Vectors/VectorSpace.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A few steps of iterative refinement with M, whatever the residual does; only a backward stable result is taken. The
 * first is the direct solve. The later ones have Galerkin's length r^H r / r^H A M^-1 r, which is 1 for exact factors,
 * and huge where they have made up a pivot in place of a tiny one. Works between runs. */
template <typename Scalar>
EIGEN_DONT_INLINE void stepDirectly(VectorSpace<Scalar>& space, VerifiedSolution<Scalar>& solution) {
  using Real = typename NumTraits<Scalar>::Real;
  constexpr int kSteps = 4;  // the solve and the pivot, and the same again for their rounding errors
  const SolveWorkspace<Scalar>& work = space.work();
  Scalar *const sum = work.best, *const r = work.smoothedResidual, *const step = work.d, *const image = work.r;
  const Real unit = scaleNear(solution.residualNorm());
  space.scale(Scalar(Real(1) / unit), solution.residual(), r);
  space.fill(sum, Scalar(0));
  for (int k = 0; k < kSteps && !solution.isBackwardStable(); ++k) {
    space.precondition(r, step);
    space.apply(step, image);
    const Scalar overlap = space.dot(r, image);
    if (k > 0 && overlap == Scalar(0)) return;
    const Scalar length = k == 0 ? Scalar(1) : Scalar(space.dot(r, r) / overlap);
    space.add(sum, length, step, sum);
    space.add(r, -length, image, r);
    solution.correctIfStable(unit, sum);
  }
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_DIRECT_STEPS_H
