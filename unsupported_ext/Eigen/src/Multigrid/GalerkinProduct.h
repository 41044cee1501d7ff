// SPDX-License-Identifier: MPL-2.0

// Sums a matrix over aggregates: A P and P^T A P, where column I of the prolongation P is one on aggregate I.

#ifndef MLNBICGSTABT_MULTIGRID_GALERKIN_PRODUCT_H
#define MLNBICGSTABT_MULTIGRID_GALERKIN_PRODUCT_H

#include <algorithm>
#include <numeric>

#include "../Sparse/Permutation.h"
#include "../Support/BoundedList.h"
#include "Aggregation.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Each member that takes memory \returns false if there is no room. The threads do not change the result. */
template <typename Scalar, typename StorageIndex>
class GalerkinProduct {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Csr<Scalar, StorageIndex>;

 public:
  /** Rows with gaps between them, so that threads can write them without knowing their lengths. */
  struct LooseRows : Rows {
    bool allocate(Index height, Index width, Index entries, Storage& storage) {
      end = storage.take<Index>(height);
      return Rows::allocate(height, width, entries, storage);
    }
    Index length(Index i) const { return end[i] - this->start[i]; }

    Index* end = nullptr;
  };

  GalerkinProduct(const Rows& a, const Aggregation<Scalar, StorageIndex>& aggregation, Scalar* inner)
      : m_a(a),
        m_aggregation(aggregation),
        m_count(aggregation.count()),
        m_inner(inner),
        m_threads(threadsFor(a.rows)) {}

  /** The entry of A P in each row's own aggregate goes to \a inner, and the others to outer(), in any order. */
  bool sumColumns(Storage& storage) {
    const Index stride = m_count + kApart;
    Index* const slots = storage.takeFilled<Index>(Count(m_threads) * stride, -1);
    if (!m_outer.allocate(m_a.rows, m_count, m_a.nonZeros() + m_threads * kApart, storage)) return false;
    forEachShare(m_threads, m_a.rows, [&](int share, Index first, Index last) {
      sumColumnsOf(first, last, m_a.start[first] + share * kApart, slots + share * stride + 1);
    });
    return true;
  }

  const LooseRows& outer() const { return m_outer; }

  /** After sumColumns(). Makes \a coarse = P^T A P, in \a storage. */
  bool sumRows(Rows& coarse, Storage& storage) const {
    Storage scratch(storage.budget());
    const Index m = m_count, stride = m + kApart;
    Scalar* const dense = scratch.takeFilled(Count(m_threads) * stride, Scalar(0));
    StorageIndex* const lists = scratch.takeFilled<StorageIndex>(3 * Count(stride) * m_threads, -1);
    Index* const bounds = scratch.takeFilled<Index>(m + 1, 1);
    CsrPattern<StorageIndex> members;
    if (!listMembers(m_aggregation.aggregates(), m_a.rows, m, members, scratch)) return false;
    for (Index i = 0; i < m_a.rows; ++i) bounds[m_aggregation.of(i) + 1] += m_outer.length(i);
    bounds[0] = 0;
    std::partial_sum(bounds, bounds + m + 1, bounds);
    LooseRows sums;
    if (!sums.allocate(m, m, bounds[m], scratch)) return false;
    forEachShare(m_threads, m, [&](int share, Index first, Index last) {
      sumRowsOf(first, last, bounds[first], members, dense + share * stride, lists + 3 * stride * share, sums);
    });

    Index entries = 0;
    for (Index row = 0; row < m; ++row) entries += sums.length(row);
    if (!coarse.allocate(m, m, entries, storage)) return false;
    for (Index row = 0; row < m; ++row) coarse.start[row + 1] = coarse.start[row] + sums.length(row);
    forEachShare(m_threads, m, [&](int /*share*/, Index first, Index last) {
      const Index to = coarse.start[first], count = coarse.start[last] - to;
      std::copy_n(sums.column + bounds[first], count, coarse.column + to);
      std::copy_n(sums.value + bounds[first], count, coarse.value + to);
    });
    return true;
  }

 private:
  // Spare entries behind the arrays of each thread, which also keep those off one cache line.
  enum : Index { kApart = 16 };

  /** Slot \a base takes what belongs to no aggregate, and the next what belongs to the row's own. */
  // NOLINTNEXTLINE(readability-non-const-parameter): it is written, through a dependent index
  void sumColumnsOf(Index first, Index last, Index base, Index* slotOf) const {
    const Rows a = m_a;
    const LooseRows to = m_outer;
    Index next = base + 2;
    for (Index i = first; i < last; ++i) {
      const Index begin = to.start[i] = next;
      const StorageIndex own = m_aggregation.of(i);
      to.value[base] = to.value[base + 1] = Scalar(0);
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const StorageIndex aggregate = m_aggregation.of(a.column[k]);
        const bool isOuter = (aggregate != own) & (aggregate >= 0), isNew = isOuter & (slotOf[aggregate] < begin);
        to.value[next] = Scalar(0);
        to.column[next] = aggregate;
        slotOf[aggregate] = isNew ? next : isOuter ? slotOf[aggregate] : base + Index(aggregate >= 0);
        to.value[slotOf[aggregate]] += a.value[k];
        next += Index(isNew);
      }
      m_inner[i] = to.value[base + 1];
      to.end[i] = next;
    }
  }

  void sumRowsOf(Index first, Index last, Index next, const CsrPattern<StorageIndex> members, Scalar* dense,
                 StorageIndex* lists, const LooseRows sums) const {
    const LooseRows outer = m_outer;
    const Real noise = cancellationNoise<Real>();
    StorageIndex* const seenIn = lists + m_count;
    for (auto row = StorageIndex(first); row < last; ++row) {
      BoundedList<StorageIndex> columns(seenIn + m_count);
      columns.push(row);
      Real scale(0);
      for (Index member = members.start[row]; member < members.start[row + 1]; ++member) {
        const Index i = members.column[member];
        dense[row] += m_inner[i];
        scale += magnitude(m_aggregation.diagonal(i));
        for (Index k = outer.start[i], end = outer.end[i]; k < end; ++k) {
          columns.pushIf(std::exchange(seenIn[outer.column[k]], row) != row, outer.column[k]);
          dense[outer.column[k]] += outer.value[k];
        }
      }
      // An aggregate that exchanges nothing with the rest is a null vector of A, and must not be magnified.
      if (magnitude(dense[row]) <= noise * scale) dense[row] = scale;
      forEachRanked(columns.begin(), columns.size(), lists, [&](Index rank, Index k) {
        sums.column[next + rank] = columns[k];
        sums.value[next + rank] = std::exchange(dense[columns[k]], Scalar(0));
      });
      sums.start[row] = next;
      sums.end[row] = next += columns.size();
    }
  }

  const Rows m_a;
  const Aggregation<Scalar, StorageIndex> m_aggregation;
  const Index m_count;
  Scalar* const m_inner;
  const int m_threads;
  LooseRows m_outer;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_GALERKIN_PRODUCT_H
