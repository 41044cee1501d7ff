// SPDX-License-Identifier: MPL-2.0

// Scales the rows and columns of a matrix to a largest magnitude of one, and its dense ones to a sum of one.

#ifndef MLNBICGSTABT_ORDERING_EQUILIBRATION_H
#define MLNBICGSTABT_ORDERING_EQUILIBRATION_H

#include <algorithm>
#include <cstdint>

#include "LogScaling.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A dense row or column has this many times what the mean one has, of entries or of their sum. */
constexpr double kDenseFactor = 10;

/** Scaled entries with more slack than this, under about 1 %, hardly count in coarse factors. */
constexpr Log kSignificantSlack = 7;

/** A row with many large entries, such as a constraint on the mean, collects them all during an elimination, and then
 * outweighs every pivot. If it is large, it also takes over the scales of the columns. So such heavy rows and columns
 * are scaled after the others, and by their sums. */
template <typename StorageIndex>
class Equilibration {
  using Costs = CostMatrix<StorageIndex>;

 public:
  /** Singular if a row or column is empty. */
  EIGEN_DONT_INLINE Outcome run(const Costs& costs, Storage& storage) {
    *this = Equilibration();
    const Index n = costs.rows;
    Storage scratch(storage.budget());
    LogScaling other;
    if (!m_scaling.allocate(n, storage) || !other.allocate(n, scratch)) return Outcome::OutOfMemory;
    if (!scaleByLargest(costs, other)) return Outcome::Singular;
    Log* means = nullptr;
    if (mayBeMisled(costs)) {
      means = scratch.take<Log>(n);
      if (means == nullptr) return Outcome::OutOfMemory;
      findMeanScales(costs, means, other);
      if (!tryStart(costs, means, other)) means = nullptr;
    }
    if (!findHeavyLines(costs, other)) return Outcome::Done;

    Costs light = costs;
    light.cost = scratch.take<std::int32_t>(costs.nonZeros());
    if (light.cost == nullptr || !m_weights.allocate(n, storage)) return Outcome::OutOfMemory;
    std::copy_n(other.u, n, m_weights.u);
    std::copy_n(other.v, n, m_weights.v);
    for (Index i = 0; i < n; ++i) {
      for (Index k = costs.start[i]; k < costs.start[i + 1]; ++k) {
        light.cost[k] = costs.cost[k] + (m_weights.u[i] + m_weights.v[costs.column[k]] > 0 ? kOutOfSight : 0);
      }
    }
    scaleByLargest(light, other);
    if (means != nullptr) tryStart(light, means, other);
    scaleHeavyLines(costs, other.v);
    return Outcome::Done;
  }

  /** No entry is much above one. */
  const LogScaling& scaling() const { return m_scaling; }

  /** The entries whose slack is at most kSignificantSlack. */
  Index significantEntries() const { return m_significantEntries; }

  /** The logarithms of the sums of the heavy rows and columns, by which any scaling is to be lowered; 0 for others. */
  Log rowWeight(Index i) const { return m_weights.u != nullptr ? m_weights.u[i] : 0; }
  Log columnWeight(Index j) const { return m_weights.v != nullptr ? m_weights.v[j] : 0; }

 private:
  enum : std::int32_t { kOutOfSight = 1 << 24 };  // far beyond the range of any scalar

  /** If rows and columns both have wild units, the largest entries are those of the wildest, and sound pivots look
   * tiny. A matching mends that, but a symmetric pattern gets none. */
  bool mayBeMisled(const Costs& costs) const {
    constexpr Log kWideSpread = 20;
    return m_scaling.spread(costs.rows) > kWideSpread && costs.largestSlack(m_scaling, nullptr) > kSignificantSlack &&
           isMostlySymmetric(costs);
  }

  /** \a other is work space. \returns false if a row or column is empty. */
  EIGEN_DONT_INLINE bool scaleByLargest(const Costs costs, const LogScaling other) const {
    const Index n = costs.rows;
    Log *const u = m_scaling.u, *const v = m_scaling.v;
    std::fill_n(v, n, kInfiniteLog);
    std::fill_n(other.v, n, kInfiniteLog);
    for (Index i = 0; i < n; ++i) {
      const Index begin = costs.start[i], end = costs.start[i + 1];
      if (begin == end) return false;
      Log least = kInfiniteLog;
      for (Index k = begin; k < end; ++k) least = numext::mini(least, Log(costs.cost[k]));
      u[i] = least;
      for (Index k = begin; k < end; ++k) {
        const Index j = costs.column[k];
        v[j] = numext::mini(v[j], costs.cost[k] - least);
        other.v[j] = numext::mini(other.v[j], Log(costs.cost[k]));
      }
    }
    if (std::find(v, v + n, kInfiniteLog) != v + n) return false;
    // That was rows first, and this is columns first. The wrong order turns badly scaled columns into badly scaled
    // rows, or the reverse.
    for (Index i = 0; i < n; ++i) other.u[i] = leastInRow(costs, other.v, i);
    takeIfBetter(other, n);
    return true;
  }

  /** Sweeps toward the column scales \a v that go with a geometric mean of one in each row and column (Curtis and Reid,
   * 1972). Those do not depend on the units. */
  static void findMeanScales(const Costs costs, Log* v, const LogScaling work) {
    constexpr int kSweeps = 4;
    constexpr Log kOne = 16;  // in fixed point
    Log *const sums = work.u, *const counts = work.v;
    for (Log* array : {v, counts}) std::fill_n(array, costs.rows, Log(0));
    for (Index k = 0; k < costs.nonZeros(); ++k) ++counts[costs.column[k]];
    for (int sweep = 1; sweep <= kSweeps; ++sweep) {
      std::fill_n(sums, costs.rows, Log(0));
      for (Index i = 0; i < costs.rows; ++i) {
        const Index begin = costs.start[i], end = costs.start[i + 1];
        Log u = 0;
        for (Index k = begin; k < end; ++k) u += kOne * costs.cost[k] - v[costs.column[k]];
        u /= end - begin;
        for (Index k = begin; k < end; ++k) sums[costs.column[k]] += kOne * costs.cost[k] - u;
      }
      for (Index j = 0; j < costs.rows; ++j) v[j] = sums[j] / (sweep < kSweeps ? counts[j] : kOne * counts[j]);
    }
  }

  /** Rows first again, but from the column scales \a v. \returns whether that is better. */
  bool tryStart(const Costs costs, const Log* v, const LogScaling other) const {
    std::fill_n(other.v, costs.rows, kInfiniteLog);
    for (Index i = 0; i < costs.rows; ++i) {
      other.u[i] = leastInRow(costs, v, i);
      for (Index k = costs.start[i], end = costs.start[i + 1]; k < end; ++k)
        other.v[costs.column[k]] = numext::mini(other.v[costs.column[k]], costs.cost[k] - other.u[i]);
    }
    return takeIfBetter(other, costs.rows);
  }

  /** The larger the sum of the logarithms, the closer a scaling is to that of the matching. */
  bool takeIfBetter(const LogScaling other, Index n) const {
    Log advantage = 0;
    for (Index i = 0; i < n; ++i) advantage += (other.u[i] - m_scaling.u[i]) + (other.v[i] - m_scaling.v[i]);
    if (advantage <= 0) return false;
    std::copy_n(other.u, n, m_scaling.u);
    std::copy_n(other.v, n, m_scaling.v);
    return true;
  }

  static Log leastInRow(const Costs& costs, const Log* v, Index i) {
    Log least = kInfiniteLog;
    for (Index k = costs.start[i], end = costs.start[i + 1]; k < end; ++k) {
      least = numext::mini(least, costs.cost[k] - v[costs.column[k]]);
    }
    return least;
  }

  /** Writes the \a weights. \returns whether any is above zero. */
  bool findHeavyLines(const Costs costs, const LogScaling weights) {
    constexpr Log kOne = Log(1) << kSignificantSlack;  // the sums are in fixed point
    const LogScaling scaling = m_scaling;
    const Index n = costs.rows;
    std::fill_n(weights.v, n, Log(0));
    Log total = 0, heaviest = 0;
    Index significant = 0;
    for (Index i = 0; i < n; ++i) {
      Log sum = 0;
      for (Index k = costs.start[i], end = costs.start[i + 1]; k < end; ++k) {
        const Log size = kOne >> numext::mini(costs.slack(scaling, i, k), kSignificantSlack + 1);
        significant += Index(size > 0);
        sum += size;
        weights.v[costs.column[k]] += size;
      }
      total += weights.u[i] = sum;
    }
    m_significantEntries = significant;
    for (Index i = 0; i < n; ++i) heaviest = numext::maxi(heaviest, numext::maxi(weights.u[i], weights.v[i]));
    const auto limit = Log(kDenseFactor * double(total) / double(n));
    if (heaviest <= limit) return false;
    for (Log* sums : {weights.u, weights.v}) {
      for (Index i = 0; i < n; ++i) sums[i] = sums[i] > limit ? logOf(double(sums[i]) / double(kOne)) : 0;
    }
    return true;
  }

  /** And the lines that meet no others. Columns go first, by the rows that are settled. \a least is work space. */
  void scaleHeavyLines(const Costs costs, Log* least) const {
    const Index n = costs.rows;
    Log *const u = m_scaling.u, *const v = m_scaling.v;
    const auto isOpen = [](Log weight, Log scale) { return weight > 0 || numext::abs(scale) > kOutOfSight / 2; };
    std::fill_n(least, n, kInfiniteLog);
    for (Index i = 0; i < n; ++i) {
      for (Index k = costs.start[i]; k < costs.start[i + 1] && !isOpen(m_weights.u[i], u[i]); ++k) {
        least[costs.column[k]] = numext::mini(least[costs.column[k]], costs.cost[k] - u[i]);
      }
    }
    for (Index j = 0; j < n; ++j) {
      if (isOpen(m_weights.v[j], v[j])) v[j] = least[j] < kInfiniteLog ? least[j] : 0;
    }
    for (Index i = 0; i < n; ++i) u[i] = leastInRow(costs, v, i);
  }

  LogScaling m_scaling;
  LogScaling m_weights;  // null if there is no heavy line
  Index m_significantEntries = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_EQUILIBRATION_H
