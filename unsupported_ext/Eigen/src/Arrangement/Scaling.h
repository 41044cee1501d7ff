// SPDX-License-Identifier: MPL-2.0

// Magnitudes and scalings as integer logarithms, which are cheap to take, never overflow, and show ties exactly.

#ifndef MLNBICGSTABT_ARRANGEMENT_SCALING_H
#define MLNBICGSTABT_ARRANGEMENT_SCALING_H

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <numeric>

#include "SparseRows.h"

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
  bool allocate(Index size, Workspace::Stack& stack) {
    u = stack.take<Log>(size);
    v = stack.take<Log>(size);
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

  Log* u = nullptr;
  Log* v = nullptr;
};

/** The pattern of a matrix with the cost -log|a_ij| on each entry. */
template <typename StorageIndex>
class CostMatrix : public Pattern<StorageIndex> {
 public:
  using Pattern<StorageIndex>::size;
  using Pattern<StorageIndex>::start;
  using Pattern<StorageIndex>::column;

  /** \a a must be finite. \returns false if there is no room. */
  template <typename Scalar>
  bool assign(const SparseRows<Scalar, StorageIndex>& a, Workspace::Stack& stack) {
    static_cast<Pattern<StorageIndex>&>(*this) = a.pattern();
    const Index entries = a.nonZeros();
    std::int32_t* const cost = m_cost = stack.take<std::int32_t>(entries);
    if (cost == nullptr) return false;
    for (Index k = 0; k < entries; ++k) cost[k] = -logOf(magnitude(a.value[k]));
    return true;
  }

  Log cost(Index k) const { return m_cost[k]; }

  /** Minus the logarithm of the scaled magnitude of entry \a k, which lies in row \a i. */
  Log slack(const LogScaling& scaling, Index i, Index k) const {
    return m_cost[k] - scaling.u[i] - scaling.v[column[k]];
  }

  /** Scales every row and column to a largest magnitude of one. \a other is work space.
   * \returns false if one is empty. */
  bool equilibrate(const LogScaling& scaling, const LogScaling& other) const {
    const Index n = size;
    Log* const u = scaling.u;
    Log* const v = scaling.v;
    Log* const otherV = other.v;
    std::fill_n(v, n, kInfiniteLog);
    std::fill_n(otherV, n, kInfiniteLog);
    for (Index i = 0; i < n; ++i) {
      const Index begin = start[i], end = start[i + 1];
      if (begin == end) return false;
      Log least = kInfiniteLog;
      for (Index k = begin; k < end; ++k) least = numext::mini(least, Log(m_cost[k]));
      u[i] = least;
      for (Index k = begin; k < end; ++k) {
        const Index j = column[k];
        v[j] = numext::mini(v[j], m_cost[k] - least);
        otherV[j] = numext::mini(otherV[j], Log(m_cost[k]));
      }
    }
    if (std::find(v, v + n, kInfiniteLog) != v + n) return false;
    // That was rows first, and this is columns first. The wrong order turns badly scaled columns into badly scaled
    // rows, or the reverse. The larger the sum of the logarithms, the closer a scaling is to that of the matching.
    Log advantage = 0;
    for (Index i = 0; i < n; ++i) {
      Log least = kInfiniteLog;
      for (Index k = start[i], end = start[i + 1]; k < end; ++k) {
        least = numext::mini(least, m_cost[k] - otherV[column[k]]);
      }
      other.u[i] = least;
      advantage += (least - u[i]) + (otherV[i] - v[i]);
    }
    if (advantage <= 0) return true;
    std::copy_n(other.u, n, u);
    std::copy_n(otherV, n, v);
    return true;
  }

  /** The largest slack among the entries (rowOf[j], j); kInfiniteLog if one is absent. Null stands for the diagonal. */
  Log largestSlack(const LogScaling& scaling, const StorageIndex* rowOf) const {
    Log largest = 0;
    for (StorageIndex j = 0; j < size; ++j) {
      const StorageIndex i = rowOf != nullptr ? rowOf[j] : j;
      const Index k = std::find(column + start[i], column + start[i + 1], j) - column;
      if (k == start[i + 1]) return kInfiniteLog;
      largest = numext::maxi(largest, slack(scaling, i, k));
    }
    return largest;
  }

 private:
  std::int32_t* m_cost = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_SCALING_H
