// SPDX-License-Identifier: MPL-2.0

// Lets a unit take the costly templates from a compiled library. With the headers alone, it has no effect.
//
// The library for a scalar gives its users a macro, such as MLNBICGSTABT_COMPILED_DOUBLE, and its own units that and
// MLNBICGSTABT_DEFINES_INSTANCES. A function is only spared if it is not inline, so the entry points are defined out of
// line.

#ifndef MLNBICGSTABT_SUPPORT_COMPILED_H
#define MLNBICGSTABT_SUPPORT_COMPILED_H

#include <Eigen/SparseCore>
#include <complex>
#include <string>
#include <utility>
#include <vector>

#include "Macros.h"

#ifdef MLNBICGSTABT_DEFINES_INSTANCES
#define MLNBICGSTABT_INSTANCE template
#else
#define MLNBICGSTABT_INSTANCE extern template
#endif

#ifdef MLNBICGSTABT_COMPILED_FLOAT
#define MLNBICGSTABT_FOR_FLOAT(list, argument) list(float, argument)
#else
#define MLNBICGSTABT_FOR_FLOAT(list, argument)
#endif

#ifdef MLNBICGSTABT_COMPILED_DOUBLE
#define MLNBICGSTABT_FOR_DOUBLE(list, argument) list(double, argument)
#else
#define MLNBICGSTABT_FOR_DOUBLE(list, argument)
#endif

#ifdef MLNBICGSTABT_COMPILED_COMPLEX_FLOAT
#define MLNBICGSTABT_FOR_COMPLEX_FLOAT(list, argument) list(std::complex<float>, argument)
#else
#define MLNBICGSTABT_FOR_COMPLEX_FLOAT(list, argument)
#endif

#ifdef MLNBICGSTABT_COMPILED_COMPLEX_DOUBLE
#define MLNBICGSTABT_FOR_COMPLEX_DOUBLE(list, argument) list(std::complex<double>, argument)
#else
#define MLNBICGSTABT_FOR_COMPLEX_DOUBLE(list, argument)
#endif

/** Expands to list(Scalar, argument) for each scalar that is compiled. */
#define MLNBICGSTABT_FOR_COMPILED_SCALARS(list, argument) \
  MLNBICGSTABT_FOR_FLOAT(list, argument)                  \
  MLNBICGSTABT_FOR_DOUBLE(list, argument)                 \
  MLNBICGSTABT_FOR_COMPLEX_FLOAT(list, argument)          \
  MLNBICGSTABT_FOR_COMPLEX_DOUBLE(list, argument)

MLNBICGSTABT_BEGIN_NAMESPACE

#ifdef EIGEN_EXCEPTIONS
struct WithExceptions;
#define MLNBICGSTABT_EXCEPTIONS WithExceptions
#else
struct WithoutExceptions;
#define MLNBICGSTABT_EXCEPTIONS WithoutExceptions
#endif

template <typename... Parts>
struct AbiOf;

/** What a unit and a library must agree on, besides the flags that name this namespace: the layout of the types that
 * pass between them, and how Eigen allocates. */
using Abi = AbiOf<Index, MatrixXd, std::string, std::vector<char>, MLNBICGSTABT_EXCEPTIONS,
                  std::index_sequence<EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION, EIGEN_MAX_ALIGN_BYTES,
                                      EIGEN_MAX_STATIC_ALIGN_BYTES, EIGEN_MALLOC_ALREADY_ALIGNED, sizeof(MatrixXd),
                                      sizeof(SparseMatrix<double>), sizeof(ComputationInfo), sizeof(long double)>>;

/** Only a library defines it, and each unit that relies on one calls it, so other flags leave an undefined symbol. The
 * call is not in an inline function, of which the linker might keep the copy of a unit that uses the headers alone. */
template <typename Scalar, typename = Abi>
bool compiledLibraryHasSameFlags();

#ifdef MLNBICGSTABT_DEFINES_INSTANCES
template <typename Scalar, typename>
bool compiledLibraryHasSameFlags() {
  return true;
}
#define MLNBICGSTABT_DEFINE_FLAGS(Scalar, unused) template bool compiledLibraryHasSameFlags<Scalar>();
MLNBICGSTABT_FOR_COMPILED_SCALARS(MLNBICGSTABT_DEFINE_FLAGS, )
#else
#define MLNBICGSTABT_CHECK_FLAGS(Scalar, unused) compiledLibraryHasSameFlags<Scalar>()&&
const bool kFlagsMatch = MLNBICGSTABT_FOR_COMPILED_SCALARS(MLNBICGSTABT_CHECK_FLAGS, ) true;
#endif

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_COMPILED_H
