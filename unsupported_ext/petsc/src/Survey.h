// SPDX-License-Identifier: MPL-2.0

// What a solve finds out about its KSP before it starts.

#ifndef MLNBICGSTABT_PETSC_SURVEY_H
#define MLNBICGSTABT_PETSC_SURVEY_H

#include <algorithm>
#include <initializer_list>

#include "Operator.h"
#include "Petsc.h"
#include "Team.h"
#include "Vectors.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

/** Nothing is kept from one solve to the next. */
class Survey {
 public:
  /** Collective. */
  Survey(KSP ksp, Team& team) {
    PetscReal entries = 0;
    team.note(inspect(ksp, &entries));
    PetscScalar sums[] = {entries, PetscReal(ksp->reason == KSP_DIVERGED_PC_FAILED ? 1 : 0),
                          PetscReal(m_callsPython ? 1 : 0)};
    team.sum(sums, 3);
    shape.entriesPerRow = double(PetscRealPart(sums[0])) / double(std::max<Index>(shape.globalRows, 1));
    preconditionerFailed = PetscRealPart(sums[1]) > 0;
    // Python code must not be entered while an exception is pending, and is slow beside a reduction.
    if (PetscRealPart(sums[2]) > 0) team.shareErrorsAtOnce();
    if (op.isLeftPreconditioned()) foldInPreconditioner();
  }

  Operator op;
  SystemShape shape;
  bool vectorsArePlain = false;
  bool takesDifferences = false;  // of a function, as with -snes_mf
  bool hasCostlyPreconditioner = true;
  bool preconditionerFailed = false;  // in its set-up, on any process

 private:
  PetscErrorCode inspect(KSP ksp, PetscReal* entries) {
    PetscCall(op.attach(ksp));
    PetscCall(measure(ksp));
    classify(ksp->pc);
    PetscCall(isPlainArray(ksp->work[0], &vectorsArePlain));
    shape.hasAdjoint = op.hasAdjoint();
    return countLocalEntries(op.matrix(), entries);
  }

  PetscErrorCode measure(KSP ksp) {
    PetscInt rows = 0, columns = 0, firstRow = 0, globalRows = 0;
    PetscCall(MatGetLocalSize(op.matrix(), &rows, &columns));
    PetscCheck(rows == columns, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "The matrix must be square on each process, but here it is %" PetscInt_FMT " by %" PetscInt_FMT, rows,
               columns);
    for (Vec v : {ksp->vec_rhs, ksp->vec_sol, ksp->work[0]}) {
      PetscInt size = 0;
      PetscCall(VecGetLocalSize(v, &size));
      PetscCheck(size == rows, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
                 "A vector has %" PetscInt_FMT " local rows, but the matrix has %" PetscInt_FMT, size, rows);
    }
    PetscCall(VecGetOwnershipRange(ksp->vec_rhs, &firstRow, nullptr));
    PetscCall(VecGetSize(ksp->vec_rhs, &globalRows));
    shape.rows = rows;
    shape.firstRow = firstRow;
    shape.globalRows = globalRows;
    return PETSC_SUCCESS;
  }

  void classify(PC pc) {
    const bool isNone = hasType(pc, PCNONE), isJacobi = hasType(pc, PCJACOBI);
    hasCostlyPreconditioner = !isNone && !isJacobi;
    takesDifferences = hasType(op.matrix(), MATMFFD);
    m_callsPython = hasType(pc, PCPYTHON) || hasType(op.matrix(), MATPYTHON);
    if (op.hasNullSpace()) return;
    if (isNone) shape.preconditioner = PreconditionerKind::Identity;
    if (isJacobi) shape.preconditioner = PreconditionerKind::Diagonal;
  }

  /** The solver sees M^-1 A and no preconditioner. The adjoint of that would need the transpose of the PC. */
  void foldInPreconditioner() {
    shape.preconditioner = PreconditionerKind::Identity;
    shape.hasAdjoint = false;
    if (hasCostlyPreconditioner) shape.entriesPerRow = 0;
  }

  bool m_callsPython = false;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_SURVEY_H
