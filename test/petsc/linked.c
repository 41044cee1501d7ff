// SPDX-License-Identifier: MPL-2.0

// A C program that links the library. It solves 2 x = 1.

#include <unsupported_ext/petsc/mlnbicgstabt.h>

int main(int argc, char** argv) {
  Mat A;
  Vec b, x;
  KSP ksp;
  PetscScalar sum;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(KSPMLnBiCGStabTRegister());
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 10, 10, 2, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPMLNBICGSTABT));
  PetscCall(KSPMLnBiCGStabTSetShadowDim(ksp, 4));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecSum(x, &sum));
  PetscCheck(PetscAbsScalar(sum - 5) < 1e-12, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The solution is wrong");

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  return PetscFinalize();
}
