// SPDX-License-Identifier: MPL-2.0

#ifndef EIGEN_MLNBICGSTABT_MACROS_H
#define EIGEN_MLNBICGSTABT_MACROS_H

// A kernel's packets stay in registers only if its short loops are unrolled and its lambdas inlined, also at -O2.
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__) && !defined(__SANITIZE_ADDRESS__)
#define EIGEN_MLNBICGSTABT_KERNEL __attribute__((flatten, noinline))
#else
#define EIGEN_MLNBICGSTABT_KERNEL
#endif

// Clang unrolls these loops unasked.
#if defined(__GNUC__) && __GNUC__ >= 8 && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define EIGEN_MLNBICGSTABT_UNROLL _Pragma("GCC unroll 8")
#else
#define EIGEN_MLNBICGSTABT_UNROLL
#endif

#endif  // EIGEN_MLNBICGSTABT_MACROS_H
