// SPDX-License-Identifier: MPL-2.0

// Sums a matrix over aggregates: A P and P^T A P, where column I of the prolongation P is one on aggregate I.

#ifndef MLNBICGSTABT_MULTIGRID_GALERKIN_PRODUCT_H
#define MLNBICGSTABT_MULTIGRID_GALERKIN_PRODUCT_H

#include "../Sparse/SparseAlgebra.h"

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

  /** Each unknown belongs to one of \a count aggregates, or to none if \a aggregateOf is -1. */
  GalerkinProduct(const Rows& a, const StorageIndex* aggregateOf, Index count, Scalar* inner)
      : m_a(a), m_aggregateOf(aggregateOf), m_count(count), m_inner(inner), m_threads(threadsFor(a.rows)) {}

  /** The entry of A P in each row's own aggregate goes to \a inner, and the others to outer(), in any order. */
  bool sumColumns(Storage& storage) {
    const Index stride = m_count + kApart;
    Index* const slots = storage.takeFilled<Index>(Count(m_threads) * stride, -1);
    m_diagonal = storage.take<Scalar>(m_a.rows);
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
    Real* const scales = scratch.takeFilled(m_count + 1, Real(0));
    CsrPattern<StorageIndex> members;
    if (!listMembers(m_aggregateOf, m_a.rows, m_count, members, scratch)) return false;
    const auto termsOf = [members, outer = m_outer, inner = m_inner](Index row, const auto& term) {
      for (Index member = members.start[row]; member < members.start[row + 1]; ++member) {
        const Index i = members.column[member];
        term(row, adding(inner[i]));
        for (Index k = outer.start[i], end = outer.end[i]; k < end; ++k) term(outer.column[k], adding(outer.value[k]));
      }
    };
    BlockCsr<Scalar, StorageIndex> sums;
    if (!RowSummation<Scalar, StorageIndex>(m_count, m_count, 1, m_a.nonZeros()).run(termsOf, sums, storage))
      return false;
    coarse = sums.scalars();

    // An aggregate that exchanges nothing with the rest is a null vector of A, and must not be magnified.
    for (Index i = 0; i < m_a.rows; ++i) scales[m_aggregateOf[i] + 1] += magnitude(m_diagonal[i]);
    const Real noise = cancellationNoise<Real>();
    for (Index row = 0; row < m_count; ++row) {
      Scalar& diagonal = coarse.value[coarse.find(row, row)];
      if (magnitude(diagonal) <= noise * scales[row + 1]) diagonal = scales[row + 1];
    }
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
      const StorageIndex own = m_aggregateOf[i];
      Index diagonal = a.start[i];
      to.value[base] = to.value[base + 1] = Scalar(0);
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const StorageIndex aggregate = m_aggregateOf[a.column[k]];
        diagonal = a.column[k] == i ? k : diagonal;
        const bool isOuter = (aggregate != own) & (aggregate >= 0), isNew = isOuter & (slotOf[aggregate] < begin);
        to.value[next] = Scalar(0);
        to.column[next] = aggregate;
        slotOf[aggregate] = isNew ? next : isOuter ? slotOf[aggregate] : base + Index(aggregate >= 0);
        to.value[slotOf[aggregate]] += a.value[k];
        next += Index(isNew);
      }
      m_inner[i] = to.value[base + 1];
      m_diagonal[i] = a.length(i) > 0 ? a.value[diagonal] : Scalar(0);
      to.end[i] = next;
    }
  }

  const Rows m_a;
  const StorageIndex* const m_aggregateOf;
  const Index m_count;
  Scalar* const m_inner;
  const int m_threads;
  Scalar* m_diagonal = nullptr;
  LooseRows m_outer;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_GALERKIN_PRODUCT_H
