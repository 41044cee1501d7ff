// SPDX-License-Identifier: MPL-2.0

// Copies between PETSc's vectors and the solver's arrays.

#ifndef MLNBICGSTABT_PETSC_VECTORS_H
#define MLNBICGSTABT_PETSC_VECTORS_H

#include "Petsc.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

inline PetscErrorCode copyToArray(Vec from, PetscScalar* to) {
  PetscInt size = 0;
  const PetscScalar* entries = nullptr;
  PetscCall(VecGetLocalSize(from, &size));
  PetscCall(VecGetArrayRead(from, &entries));
  PetscCall(PetscArraycpy(to, entries, size));
  return VecRestoreArrayRead(from, &entries);
}

inline PetscErrorCode copyToVec(const PetscScalar* from, Vec to) {
  PetscInt size = 0;
  PetscScalar* entries = nullptr;
  PetscCall(VecGetLocalSize(to, &size));
  PetscCall(VecGetArrayWrite(to, &entries));
  PetscCall(PetscArraycpy(entries, from, size));
  return VecRestoreArrayWrite(to, &entries);
}

/** Whether \a v is just an array of its local rows. Ghosted, nested and device vectors are not. */
inline PetscErrorCode isPlainArray(Vec v, bool* isPlain) {
  PetscBool isSequential = PETSC_FALSE, isParallel = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(asObject(v), VECSEQ, &isSequential));
  PetscCall(PetscObjectTypeCompare(asObject(v), VECMPI, &isParallel));
  *isPlain = isSequential;
  if (!isParallel) return PETSC_SUCCESS;
  Vec withGhosts = nullptr;
  PetscCall(VecGhostGetLocalForm(v, &withGhosts));
  *isPlain = withGhosts == nullptr;
  return VecGhostRestoreLocalForm(v, &withGhosts);
}

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_VECTORS_H
