// SPDX-License-Identifier: MPL-2.0

// A KSP's matrix, preconditioner and null space, and what the matrix can do.

#ifndef MLNBICGSTABT_PETSC_OPERATOR_H
#define MLNBICGSTABT_PETSC_OPERATOR_H

#include "Petsc.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

/** Whether \a A is of a type that stores its entries. */
inline PetscErrorCode storesEntries(Mat A, PetscBool* stores) {
  return PetscObjectBaseTypeCompareAny(asObject(A), stores, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ,
                                       MATMPISBAIJ, MATSEQSELL, MATMPISELL, MATSEQDENSE, MATMPIDENSE, "");
}

/** The entries of \a A on this process, or 0 if unknown. */
inline PetscErrorCode countLocalEntries(Mat A, PetscReal* count) {
  PetscBool stores = PETSC_FALSE;
  MatInfo info{};
  PetscCall(storesEntries(A, &stores));
  if (stores) PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  *count = PetscReal(info.nz_used);
  return PETSC_SUCCESS;
}

/** Whether the product \a operation is sure to work. Types that wrap other matrices or solvers, such as a Schur
 * complement, claim it even where their parts lack it, so their word counts for nothing. */
inline PetscErrorCode offersProduct(Mat A, MatOperation operation, PetscBool* offers) {
  PetscBool stores = PETSC_FALSE, isShell = PETSC_FALSE, isNest = PETSC_FALSE;
  PetscCall(storesEntries(A, &stores));
  PetscCall(PetscObjectTypeCompare(asObject(A), MATSHELL, &isShell));
  PetscCall(PetscObjectTypeCompare(asObject(A), MATNEST, &isNest));
  *offers = PETSC_FALSE;
  if (stores || isShell || isNest) PetscCall(MatHasOperation(A, operation, offers));
  if (!isNest) return PETSC_SUCCESS;

  PetscInt rows = 0, columns = 0;
  Mat** blocks = nullptr;
  PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  for (PetscInt k = 0; k < rows * columns && *offers; ++k) {
    Mat block = blocks[k / columns][k % columns];
    if (block != nullptr) PetscCall(offersProduct(block, operation, offers));
  }
  return PETSC_SUCCESS;
}

/** The matrix of a solve, which in KSPSolveTranspose() is the transpose of the KSP's, and its preconditioner. */
class Operator {
 public:
  PetscErrorCode attach(KSP ksp) {
    m_ksp = ksp;
    PetscCall(PCGetOperators(ksp->pc, &m_A, nullptr));
    PetscCall((ksp->transpose_solve ? MatGetTransposeNullSpace : MatGetNullSpace)(m_A, &m_nullSpace));
    PetscCall(offersProduct(m_A, ksp->transpose_solve ? MATOP_MULT : MATOP_MULT_TRANSPOSE, &m_hasTranspose));
    if (PetscDefined(USE_COMPLEX) && !ksp->transpose_solve && !m_hasTranspose) {
      PetscCall(offersProduct(m_A, MATOP_MULT_HERMITIAN_TRANSPOSE, &m_hasAdjointAlone));
    }
    return PETSC_SUCCESS;
  }

  Mat matrix() const { return m_A; }
  bool hasAdjoint() const { return m_hasTranspose || m_hasAdjointAlone; }
  bool isLeftPreconditioned() const { return m_ksp->pc_side == PC_LEFT; }
  bool hasNullSpace() const { return m_nullSpace != nullptr; }

  PetscErrorCode apply(Vec x, Vec y) const { return KSP_MatMult(m_ksp, m_A, x, y); }

  /** \a scratch serves complex scalars only. PETSc's own detour over the transpose allocates one in each call. */
  PetscErrorCode applyAdjoint(Vec x, Vec y, Vec scratch) const {
    if (!PetscDefined(USE_COMPLEX)) return KSP_MatMultTranspose(m_ksp, m_A, x, y);
    if (m_hasAdjointAlone) return MatMultHermitianTranspose(m_A, x, y);
    PetscCall(VecCopy(x, scratch));
    PetscCall(VecConjugate(scratch));
    PetscCall(KSP_MatMultTranspose(m_ksp, m_A, scratch, y));
    return VecConjugate(y);
  }

  /** Unlike KSP_PCApply(), leaves out the null space, whose reductions a process must join even after an error. */
  PetscErrorCode precondition(Vec x, Vec y) const {
    return (m_ksp->transpose_solve ? PCApplyTranspose : PCApply)(m_ksp->pc, x, y);
  }

  PetscErrorCode removeNullSpace(Vec x) const {
    return hasNullSpace() ? MatNullSpaceRemove(m_nullSpace, x) : PETSC_SUCCESS;
  }

 private:
  KSP m_ksp = nullptr;
  Mat m_A = nullptr;
  MatNullSpace m_nullSpace = nullptr;
  PetscBool m_hasTranspose = PETSC_FALSE;
  PetscBool m_hasAdjointAlone = PETSC_FALSE;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_OPERATOR_H
