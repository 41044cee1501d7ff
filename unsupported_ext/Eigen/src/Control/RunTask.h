// SPDX-License-Identifier: MPL-2.0

// What a run of the recurrence is to do, and how it can end.

#ifndef MLNBICGSTABT_CONTROL_RUN_TASK_H
#define MLNBICGSTABT_CONTROL_RUN_TASK_H

#include <Eigen/Core>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Find a correction that takes the residual down to the goal. All norms are those of the system that the run sees. */
template <typename Scalar>
struct RunTask {
  using Real = typename NumTraits<Scalar>::Real;
  const Scalar* residual;
  Real norm;  // of the residual
  Real goal;
  Real bNorm;
  Index lastIteration = NumTraits<Index>::highest();  // of the solve, that it may take
};

enum class RunEnd {
  NotYet,
  ReachedGoal,  // by the recurrence's estimate
  NullStep,     // the iterates run off along SolveWorkspace::nullVector
  NewChoice,    // of the preconditioner's level, or of a smaller n
  Breakdown,    // or divergence
  NonFinite,
  Limit,
  Stopped  // by the monitor
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_RUN_TASK_H
