// SPDX-License-Identifier: MPL-2.0

// The solver, and PETSc's interface for KSP types with the differences between its versions evened out.

#ifndef MLNBICGSTABT_PETSC_PETSC_H
#define MLNBICGSTABT_PETSC_PETSC_H

#include <cstring>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

// PETSc's mixed-type operators on std::complex are global, and would take part in Eigen's overload resolution.
#define PETSC_SKIP_CXX_COMPLEX_FIX
#include <petsc/private/kspimpl.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

#if PETSC_VERSION_LT(3, 23, 0)
using OptionItems = PetscOptionItems*;
#else
using OptionItems = PetscOptionItems;
#endif

inline PetscObject asObject(void* handle) { return static_cast<PetscObject>(handle); }

inline bool hasType(void* handle, const char* type) {
  const char* const name = asObject(handle)->type_name;
  return name != nullptr && std::strcmp(name, type) == 0;
}

/** Whether the default convergence test has been told to let the first iterations pass. */
inline bool delaysTest(KSP ksp) {
#if PETSC_VERSION_GE(3, 20, 0)
  if (ksp->min_it > 0) return true;
#endif
  return ksp->chknorm >= 0;
}

/** Changes the divergence tolerance, and its default, where they have the value \a from. */
inline void replaceDivergenceTolerance(KSP ksp, PetscReal from, PetscReal to) {
  if (ksp->divtol == from) ksp->divtol = to;
#if PETSC_VERSION_GE(3, 22, 0)
  if (ksp->default_divtol == from) ksp->default_divtol = to;
#endif
}

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_PETSC_H
