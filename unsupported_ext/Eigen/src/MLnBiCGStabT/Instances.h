// SPDX-License-Identifier: MPL-2.0

// The parts of a solve that a compiled library holds. None depends on the type of the preconditioner, so they serve
// any. What joins them is small, and always comes from the headers.

#ifndef MLNBICGSTABT_MLNBICGSTABT_INSTANCES_H
#define MLNBICGSTABT_MLNBICGSTABT_INSTANCES_H

#include "../Control/RestartLoop.h"
#include "../Support/Compiled.h"
#include "DirectColumns.h"
#include "IncompleteLutCopy.h"
#include "MatrixOperator.h"
#include "MatrixSystem.h"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types

#define MLNBICGSTABT_INSTANCES_FOR_ORDER(Scalar, StorageIndex, IsRowMajor)                                            \
  MLNBICGSTABT_INSTANCE class SparseOperator<SparseArrays<Scalar, StorageIndex, IsRowMajor>, Scalar>;                 \
  MLNBICGSTABT_INSTANCE class MatrixSystem<SparseOperator<SparseArrays<Scalar, StorageIndex, IsRowMajor>, Scalar>>;   \
  MLNBICGSTABT_INSTANCE Scalar* DirectColumns<SparseArrays<Scalar, StorageIndex, IsRowMajor>, Scalar, Scalar>::solve( \
      Index, Report<Real>&);

#define MLNBICGSTABT_INSTANCES_OF_SOLVER(Scalar, StorageIndex)                                                     \
  MLNBICGSTABT_INSTANCE class RestartLoop<Scalar>;                                                                 \
  MLNBICGSTABT_INSTANCE bool IncompleteLutCopy<Scalar, StorageIndex>::update(const Ilut&, Index, const Multiply&); \
  MLNBICGSTABT_INSTANCES_FOR_ORDER(Scalar, StorageIndex, false)                                                    \
  MLNBICGSTABT_INSTANCES_FOR_ORDER(Scalar, StorageIndex, true)

// NOLINTEND(bugprone-macro-parentheses)

MLNBICGSTABT_BEGIN_NAMESPACE
MLNBICGSTABT_FOR_COMPILED_SCALARS(MLNBICGSTABT_INSTANCES_OF_SOLVER, int)
MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_INSTANCES_H
