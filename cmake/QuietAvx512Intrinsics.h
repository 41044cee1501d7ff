// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_CMAKE_QUIET_AVX512_INTRINSICS_H
#define MLNBICGSTABT_CMAKE_QUIET_AVX512_INTRINSICS_H

// GCC 12 warns about the deliberately undefined registers in its own AVX-512 intrinsics, once Eigen inlines them.
// Including the intrinsics first, like this, turns the two warnings off for their lines and for no others.
#if defined(__AVX512F__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#endif  // MLNBICGSTABT_CMAKE_QUIET_AVX512_INTRINSICS_H
