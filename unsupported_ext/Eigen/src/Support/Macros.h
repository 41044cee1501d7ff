// SPDX-License-Identifier: MPL-2.0

// The library's internal namespace, and hints to the compiler.

#ifndef MLNBICGSTABT_SUPPORT_MACROS_H
#define MLNBICGSTABT_SUPPORT_MACROS_H

#include <Eigen/Core>

// The units of one program may be compiled with different flags, and the linker keeps just one copy of each inline
// function. So every flag that changes the meaning of our code is part of the name of its namespace.
#if defined(EIGEN_VECTORIZE_AVX512)
#define MLNBICGSTABT_PACKETS avx512
#elif defined(EIGEN_VECTORIZE_AVX)
#define MLNBICGSTABT_PACKETS avx
#elif defined(EIGEN_VECTORIZE)
#define MLNBICGSTABT_PACKETS simd
#else
#define MLNBICGSTABT_PACKETS scalar
#endif

#ifdef EIGEN_HAS_OPENMP
#define MLNBICGSTABT_THREADS _openmp
#else
#define MLNBICGSTABT_THREADS _serial
#endif

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#define MLNBICGSTABT_FAST_MATH
#define MLNBICGSTABT_MATH _fastmath
#else
#define MLNBICGSTABT_MATH _ieee
#endif

#define MLNBICGSTABT_BEGIN_NAMESPACE \
  namespace Eigen {                  \
  namespace internal {               \
  namespace mlnbicgstabt {           \
  inline namespace EIGEN_CAT(EIGEN_CAT(MLNBICGSTABT_PACKETS, MLNBICGSTABT_THREADS), MLNBICGSTABT_MATH) {
#define MLNBICGSTABT_END_NAMESPACE \
  }                                \
  }                                \
  }                                \
  }

// A kernel's packets stay in registers only if its short loops are unrolled and its lambdas inlined, also at -O2.
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__) && !defined(__SANITIZE_ADDRESS__)
#define MLNBICGSTABT_KERNEL __attribute__((flatten, noinline))
#else
#define MLNBICGSTABT_KERNEL
#endif

// Clang unrolls these loops unasked.
#if defined(__GNUC__) && __GNUC__ >= 8 && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define MLNBICGSTABT_UNROLL _Pragma("GCC unroll 8")
#else
#define MLNBICGSTABT_UNROLL
#endif

#endif  // MLNBICGSTABT_SUPPORT_MACROS_H
