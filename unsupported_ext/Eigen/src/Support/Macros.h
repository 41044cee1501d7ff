// SPDX-License-Identifier: MPL-2.0

// The library's internal namespace, and hints to the compiler.

#ifndef MLNBICGSTABT_SUPPORT_MACROS_H
#define MLNBICGSTABT_SUPPORT_MACROS_H

#include <Eigen/Core>

// The units of one program may be compiled with different flags, and the linker keeps just one copy of each inline
// function. So every flag that changes the meaning of our code is part of the name of its namespace.
#ifdef EIGEN_VECTORIZE
#define MLNBICGSTABT_PACKETS simd
#else
#define MLNBICGSTABT_PACKETS scalar
#endif

#if defined(__AVX512VL__)
#define MLNBICGSTABT_INSTRUCTIONS _avx512vl
#elif defined(__AVX512DQ__)
#define MLNBICGSTABT_INSTRUCTIONS _avx512dq
#elif defined(__AVX512F__)
#define MLNBICGSTABT_INSTRUCTIONS _avx512f
#elif defined(__AVX2__)
#define MLNBICGSTABT_INSTRUCTIONS _avx2
#elif defined(__AVX__)
#define MLNBICGSTABT_INSTRUCTIONS _avx
#elif defined(__SSE4_1__)
#define MLNBICGSTABT_INSTRUCTIONS _sse4
#elif defined(__SSE3__)
#define MLNBICGSTABT_INSTRUCTIONS _sse3
#elif defined(__ARM_FEATURE_SVE)
#define MLNBICGSTABT_INSTRUCTIONS _sve
#else
#define MLNBICGSTABT_INSTRUCTIONS _base
#endif

#if defined(__FP_FAST_FMA) || defined(__FMA__) || defined(__aarch64__) || defined(_M_ARM64) || \
    (defined(_MSC_VER) && defined(__AVX2__))
#define MLNBICGSTABT_HAS_FMA
#define MLNBICGSTABT_FUSION _fma
#else
#define MLNBICGSTABT_FUSION _nofma
#endif

#ifdef EIGEN_HAS_OPENMP
#define MLNBICGSTABT_THREADS _openmp
#else
#define MLNBICGSTABT_THREADS _serial
#endif

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || defined(_M_FP_FAST)
#define MLNBICGSTABT_FAST_MATH
#define MLNBICGSTABT_MATH _fastmath
#else
#define MLNBICGSTABT_MATH _ieee
#endif

#define MLNBICGSTABT_FLAGS                                              \
  EIGEN_CAT(EIGEN_CAT(MLNBICGSTABT_PACKETS, MLNBICGSTABT_INSTRUCTIONS), \
            EIGEN_CAT(MLNBICGSTABT_FUSION, EIGEN_CAT(MLNBICGSTABT_THREADS, MLNBICGSTABT_MATH)))

// For what the public classes are made of, which is the same in all units and does no numerical work.
#define MLNBICGSTABT_BEGIN_COMMON_NAMESPACE \
  namespace Eigen {                         \
  namespace internal {                      \
  namespace mlnbicgstabt {
#define MLNBICGSTABT_END_COMMON_NAMESPACE \
  }                                       \
  }                                       \
  }

// For all else.
#define MLNBICGSTABT_BEGIN_NAMESPACE MLNBICGSTABT_BEGIN_COMMON_NAMESPACE inline namespace MLNBICGSTABT_FLAGS {
#define MLNBICGSTABT_END_NAMESPACE \
  }                                \
  MLNBICGSTABT_END_COMMON_NAMESPACE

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
