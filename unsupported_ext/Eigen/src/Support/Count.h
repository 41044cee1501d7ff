// SPDX-License-Identifier: MPL-2.0

// Arithmetic on sizes that is safe where Index has only 32 bits.

#ifndef MLNBICGSTABT_SUPPORT_COUNT_H
#define MLNBICGSTABT_SUPPORT_COUNT_H

#include <Eigen/Core>
#include <cstdint>

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** For a product of sizes. */
using Count = std::int64_t;

inline bool fitsIndex(Count count) { return count <= Count(NumTraits<Index>::highest()); }

/** Where one of so many equal \a shares of [0, count) starts. */
inline Index startOfShare(Index share, Index shares, Index count) { return Index(Count(count) * share / shares); }

/** An allowance of \a amount >= 0 entries, cut down so that the sum of two is still an Index. */
inline Index allowanceOf(double amount) {
  constexpr Index kMost = Index(1) << (8 * sizeof(Index) - 2);
  return amount < double(kMost) ? Index(amount) : kMost - 1;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_COUNT_H
