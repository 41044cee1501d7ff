// SPDX-License-Identifier: MPL-2.0

// Groups strongly coupled unknowns into those of a coarser grid.

#ifndef MLNBICGSTABT_MULTIGRID_AGGREGATION_H
#define MLNBICGSTABT_MULTIGRID_AGGREGATION_H

#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** An aggregate is an unknown with all those to which it is strongly coupled (Vanek, Mandel and Brezina, 1996). Each of
 * the rest joins the one on which it depends most. The diagonal of A must have no zero. */
template <typename Scalar, typename StorageIndex>
class Aggregation {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** A coupling is strong from the \a strongShare of the strongest on, of those of both unknowns. Were it one alone, a
   * poor conductor could tie two good ones together. */
  Aggregation(const Csr<Scalar, StorageIndex>& a, StorageIndex* aggregateOf, double strongShare = 0.4)
      : m_a(a), m_aggregateOf(aggregateOf), m_strongShare(strongShare) {}

  /** Writes the aggregate of each unknown; -1 for one that its own equation settles. \returns false if there is no
   * room. */
  EIGEN_DONT_INLINE bool run(Storage& storage) {
    const Index n = m_a.rows;
    m_diagonal = storage.take<Scalar>(n);
    m_strongest = storage.take<Real>(n);
    if (m_strongest == nullptr) return false;
    forEachRow(n, [this](Index i) { survey(i); });
    for (Index i = 0; i < n; ++i) {
      if (m_aggregateOf[i] == kFree) tryAsRoot(i);
    }
    for (Index i = 0; i < n; ++i) {
      if (m_aggregateOf[i] == kFree) join(i);
    }
    return true;
  }

  StorageIndex count() const { return m_count; }

 private:
  enum : StorageIndex { kNone = -1, kFree = -2 };

  // A row with no coupling of this share of its diagonal needs no aggregate.
  static constexpr double kLeastCoupling = 0.01;

  /** The coupling of an entry of row i is real(this * entry), which is negative for the diagonal. */
  Scalar direction(Index i) const { return -numext::conj(m_diagonal[i]) / magnitude(m_diagonal[i]); }

  void survey(Index i) {
    const Index begin = m_a.start[i], end = m_a.start[i + 1];
    Index place = begin;
    for (Index k = begin; k < end; ++k) place += Index(m_a.column[k] < i);
    eigen_assert(place < end && m_a.column[place] == i);
    m_diagonal[i] = m_a.value[place];
    const Scalar sign = direction(i);
    Real strongest(0);
    for (Index k = begin; k < end; ++k)
      strongest = numext::maxi(strongest, Real(numext::real(times(sign, m_a.value[k]))));
    m_strongest[i] = strongest;
    m_aggregateOf[i] = strongest > constant<Real>(kLeastCoupling) * magnitude(m_diagonal[i]) ? kFree : kNone;
  }

  void tryAsRoot(Index i) {
    const Index begin = m_a.start[i], end = m_a.start[i + 1];
    const Scalar sign = direction(i) / m_strongShare;
    const auto isStrong = [&](Index k) {
      return numext::real(times(sign, m_a.value[k])) >= numext::maxi(m_strongest[i], m_strongest[m_a.column[k]]);
    };
    bool hasPartner = false, meetsAggregate = false;
    for (Index k = begin; k < end; ++k) {
      hasPartner |= isStrong(k);
      meetsAggregate |= isStrong(k) & (m_aggregateOf[m_a.column[k]] >= 0);
    }
    if (meetsAggregate || !hasPartner) return;
    for (Index k = begin; k < end; ++k) {
      StorageIndex& aggregate = m_aggregateOf[m_a.column[k]];
      aggregate = (isStrong(k) & (aggregate == kFree)) ? m_count : aggregate;
    }
    m_aggregateOf[i] = m_count++;
  }

  void join(Index i) {
    const Scalar sign = direction(i);
    Real strongest = m_strongShare * m_strongest[i];
    StorageIndex best = kNone;
    for (Index k = m_a.start[i], end = m_a.start[i + 1]; k < end; ++k) {
      const StorageIndex aggregate = m_aggregateOf[m_a.column[k]];
      const Real coupling = aggregate >= 0 ? Real(numext::real(times(sign, m_a.value[k]))) : Real(0);
      best = coupling >= strongest ? aggregate : best;
      strongest = numext::maxi(strongest, coupling);
    }
    m_aggregateOf[i] = best != kNone ? best : m_count++;
  }

  const Csr<Scalar, StorageIndex> m_a;
  StorageIndex* const m_aggregateOf;
  const Real m_strongShare;
  Scalar* m_diagonal = nullptr;
  Real* m_strongest = nullptr;  // coupling of each row
  StorageIndex m_count = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_AGGREGATION_H
