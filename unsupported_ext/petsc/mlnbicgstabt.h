// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PETSC_MLNBICGSTABT_H
#define MLNBICGSTABT_PETSC_MLNBICGSTABT_H

/** \file
 * ML(n)BiCGStabt as a KSP type, for C and C++ programs that link libmlnbicgstabt. See doc/petsc.md.
 *
 * The setters are logically collective and, as is PETSc's custom, ignore a KSP of another type. */

#include <petscksp.h>

/** The name for KSPSetType() and -ksp_type. */
#define KSPMLNBICGSTABT "mlnbicgstabt"

/** Makes the type known to PETSc. Call it on every process, after PetscInitialize(). */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTRegister(void);

/** Sets the number \a n of shadow vectors. With 0, the default, or PETSC_DECIDE, the solver chooses. */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTSetShadowDim(KSP ksp, PetscInt n);

/** Bounds the automatic number of shadow vectors, and so the memory, by \a n. The default is 64. */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTSetMaxShadowDim(KSP ksp, PetscInt n);

/** Sets the \a degree of the stabilizing polynomial's factors, from 1 to 8: the ell of BiCGstab(ell). With 0, the
 * default, or PETSC_DECIDE, the solver chooses it together with n, and takes 1 if n was set. */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTSetStabilizerDegree(KSP ksp, PetscInt degree);

/** Sets the safeguard \a kappa of the minimal-residual step, from 0 (none) to 1. It adapts by default, and again after
 * PETSC_DECIDE. */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTSetKappa(KSP ksp, PetscReal kappa);

/** Sets the \a seed of the random shadow vectors. It must not be negative; the default is 0. */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTSetSeed(KSP ksp, PetscInt seed);

/** Chooses the verdict on a solve whose recurrence has met the test, while noise in the operator holds the recomputed
 * residual above it. By default that is KSP_CONVERGED_HAPPY_BREAKDOWN; if \a strict, it is KSP_DIVERGED_BREAKDOWN. */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTSetStrict(KSP ksp, PetscBool strict);

/** Gives the last solve's final \a n, its \a restarts, and whether it could use products with the adjoint of the
 * matrix. Any of the three may be null. A KSP of another type is an error. */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTGetLastSolve(KSP ksp, PetscInt* n, PetscInt* restarts,
                                                        PetscBool* usesAdjoint);

/** Gives the last solve's final \a degree, if that is not null. A KSP of another type is an error. */
PETSC_EXTERN PetscErrorCode KSPMLnBiCGStabTGetLastStabilizerDegree(KSP ksp, PetscInt* degree);

#endif  // MLNBICGSTABT_PETSC_MLNBICGSTABT_H
