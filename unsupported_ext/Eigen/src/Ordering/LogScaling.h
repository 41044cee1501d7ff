// SPDX-License-Identifier: MPL-2.0

// Magnitudes and scalings as integer logarithms, which are cheap to take, never overflow, and show ties exactly.

#ifndef MLNBICGSTABT_ORDERING_LOG_SCALING_H
#define MLNBICGSTABT_ORDERING_LOG_SCALING_H

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A logarithm to the base two. Finer steps make the matching slower, and the factors no better. */
using Log = std::int64_t;
constexpr Log kInfiniteLog = Log(1) << 60;

/** Rounded to the nearest integer. Requires a finite x > 0. */
inline std::int32_t logOf(double x) {
  constexpr std::uint64_t kCarriesFromRootTwo = 0x95F619980C433;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  return std::int32_t((bits + kCarriesFromRootTwo) >> 52) - 1023;
}
inline std::int32_t logOf(float x) { return logOf(double(x)); }
template <typename Real>
std::int32_t logOf(const Real& x) {
  return std::int32_t(std::lround(double(numext::log(x)) / std::log(2.0)));
}

/** 2^log, held within the range in which a scale and its reciprocal are both normal numbers. */
template <typename Real>
Real scaleOf(Log log) {
  constexpr Log kLimit = std::numeric_limits<Real>::max_exponent - 3;
  const Log bounded = numext::maxi(-kLimit, numext::mini(log, Log(kLimit)));
  if (kLimit > 1021) return numext::pow(Real(2), Real(bounded));
  const std::uint64_t bits = std::uint64_t(bounded + 1023) << 52;
  double scale = 0;
  std::memcpy(&scale, &bits, sizeof scale);
  return Real(scale);
}

/** Scales row i by 2^u[i] and column j by 2^v[j]. */
struct LogScaling {
  bool allocate(Index size, Storage& storage) {
    u = storage.take<Log>(size);
    v = storage.take<Log>(size);
    return v != nullptr;
  }

  /** The amount to move from the columns to the rows that minimises the largest |u[i]| or |v[j]|. */
  Log centringShift(Index size) const {
    Log up = -kInfiniteLog, down = -kInfiniteLog;
    for (Index k = 0; k < size; ++k) {
      up = numext::maxi(up, numext::maxi(-u[k], v[k]));
      down = numext::maxi(down, numext::maxi(u[k], -v[k]));
    }
    return (up - down) / 2;
  }

  /** The most by which two rows, or two columns, differ. */
  Log spread(Index size) const {
    const auto rows = std::minmax_element(u, u + size), columns = std::minmax_element(v, v + size);
    return numext::maxi(*rows.second - *rows.first, *columns.second - *columns.first);
  }

  Log* u = nullptr;
  Log* v = nullptr;
};

/** The pattern of a matrix with the cost -log|a_ij| on each entry. */
template <typename StorageIndex>
struct CostMatrix : CsrPattern<StorageIndex> {
  /** Minus the logarithm of the scaled magnitude of entry \a k, which lies in row \a i. */
  Log slack(const LogScaling& scaling, Index i, Index k) const {
    return cost[k] - scaling.u[i] - scaling.v[this->column[k]];
  }

  /** The largest slack among the entries (rowOf[j], j); kInfiniteLog if one is absent. Null stands for the diagonal. */
  Log largestSlack(const LogScaling& scaling, const StorageIndex* rowOf) const {
    Log largest = 0;
    for (StorageIndex j = 0; j < this->rows; ++j) {
      const Index i = rowOf != nullptr ? rowOf[j] : j, end = this->start[i + 1];
      Index k = this->start[i];
      while (k < end && this->column[k] != j) ++k;
      if (k == end) return kInfiniteLog;
      largest = numext::maxi(largest, slack(scaling, i, k));
    }
    return largest;
  }

  std::int32_t* cost = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_LOG_SCALING_H
