// SPDX-License-Identifier: MPL-2.0
// Computes factors by rows again on their own pattern, for other values of A.

#ifndef MLNBICGSTABT_ILU_ROW_REFACTORIZATION_H
#define MLNBICGSTABT_ILU_ROW_REFACTORIZATION_H

#include <atomic>

#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex>
class TriangularFactors;

/** Of its diagonal entry. ILU(0) replaces a pivot that has cancelled down to this, and a refactorization gives up. */
constexpr double kLeastIncompletePivot = 1e-6;

/** The pivots, the scales and the order stay. Incomplete factors drop what falls outside their pattern. */
template <typename Scalar, typename StorageIndex>
class RowRefactorization {
  using Real = typename NumTraits<Scalar>::Real;
  using Factors = TriangularFactors<Scalar, StorageIndex>;
  using Cut = typename Factors::Cut;

 public:
  /** Unstable if a pivot has cancelled, or a row has grown too much. Unless it is Done, the \a factors are lost. */
  EIGEN_DONT_INLINE static Outcome run(const Csr<Scalar, StorageIndex>& a, Factors& factors, Budget& budget) {
    Storage scratch(budget);
    RowRefactorization self(a, factors);
    if (!self.prepare(scratch)) return Outcome::OutOfMemory;
    const int parts = factors.m_parts;
    std::atomic<Count> updates{0};
    std::atomic<bool> isGood{true};
    const auto eliminatePart = [&](int part, Scalar* dense) {
      const Count count = self.eliminate(factors.m_cuts[part], factors.m_cuts[part + 1], dense);
      updates += count;
      if (count < 0) isGood = false;
    };
    forEachShare(parts, 0, [&](int part, Index, Index) { eliminatePart(part, self.m_dense + Count(part) * a.rows); });
    if (isGood) eliminatePart(parts, self.m_dense);
    if (!isGood) return Outcome::Unstable;
    factors.m_statistics.perturbedPivots = 0;
    const double work = rowRefactorizationWork(double(a.rows), double(factors.m_entries), double(updates));
    return budget.spend(work) ? Outcome::Done : Outcome::Cancelled;
  }

 private:
  struct Column {
    Real scale;
    Index place;
  };

  RowRefactorization(const Csr<Scalar, StorageIndex>& a, Factors& factors) : m_a(a), m_factors(factors) {}

  bool prepare(Storage& scratch) {
    const Index n = m_a.rows;
    m_columns = scratch.take<Column>(n);
    m_upperEnd = scratch.take<Index>(Count(n) + 1);
    m_upperSums = scratch.take<Scalar>(m_factors.m_rule.modification > 0 ? n : 0);
    m_dense = scratch.takeFilled(Count(n) * numext::maxi(m_factors.m_parts, 1), Scalar(0));
    if (m_dense == nullptr) return false;
    const Real* const scales = m_factors.m_columnScales;
    Index end = m_upperEnd[0] = m_factors.m_entries;
    for (Index k = 0; k < n; ++k) {
      const auto step = m_factors.m_steps[2 * n - 1 - k];
      m_columns[step.index] = {scales != nullptr ? scales[k] : Real(1), k};
      m_upperEnd[k + 1] = end -= step.length;
    }
    return true;
  }

  /** \returns the number of updates; -1 on failure. */
  Count eliminate(const Cut& from, const Cut& to, Scalar* dense) const {
    if (m_factors.m_rule.isComplete) return eliminate<true>(from, to, m_factors.m_values, dense);
    return m_factors.m_values != nullptr ? eliminate<false>(from, to, m_factors.m_values, dense)
                                         : eliminate<false>(from, to, m_factors.m_narrowValues, dense);
  }

  /** Complete factors leave \a dense zero after each row. Others clear the places that they are going to read. */
  template <bool IsComplete, typename Value>
  MLNBICGSTABT_KERNEL Count eliminate(const Cut& from, const Cut& to, Value* values, Scalar* dense) const {
    const StorageIndex* const columns = m_factors.m_columns;
    const Index* const upperEnd = m_upperEnd;
    Scalar* const inversePivots = m_factors.m_inversePivots;
    const Real modification = IsComplete ? Real(0) : Real(m_factors.m_rule.modification);
    Count updates = 0;
    for (Index k = from.first, e = from.lowerOffset; k < to.first; ++k) {
      const Index lowerEnd = e + m_factors.m_steps[k].length;
      if (!IsComplete) clear(k, e, lowerEnd, dense);
      Scalar sum(0);  // of the whole row, with the updates outside the pattern
      const Real norm = load(k, dense, sum), size = IsComplete ? norm : magnitude(dense[k]);
      Real mass(0);
      for (; e < lowerEnd; ++e) {
        const Index j = columns[e];
        const Scalar entry = std::exchange(dense[j], Scalar(0));
        values[e] = Value(times(entry, inversePivots[j]));
        mass += magnitude(entry);
        if (modification > Real(0)) sum -= times(entry, m_upperSums[j]);
        const Index first = upperEnd[j + 1], last = upperEnd[j];
        updates += last - first;
        for (Index u = first; u < last; ++u) dense[columns[u]] -= times(entry, Scalar(values[u]));
      }
      Scalar pivot = std::exchange(dense[k], Scalar(0));
      if (modification > Real(0)) pivot = modified(k, pivot, sum, dense);
      const Scalar inverse = inversePivots[k] = Scalar(1) / pivot;
      for (Index u = upperEnd[k + 1], last = upperEnd[k]; u < last; ++u) {
        const Scalar entry = std::exchange(dense[columns[u]], Scalar(0));
        values[u] = Value(times(entry, inverse));
        mass += magnitude(entry);
      }
      mass += magnitude(pivot);
      if (!holds<IsComplete>(magnitude(pivot), size, mass) || !isFinite(Real(mass * magnitude(inverse)))) return -1;
    }
    return updates;
  }

  /** Whether a \a pivot has not cancelled, against the former \a size of its row or diagonal entry, and the \a mass of
   * the row has not grown too much. */
  template <bool IsComplete>
  static bool holds(const Real& pivot, const Real& size, const Real& mass) {
    if (IsComplete) return pivot > cancellationNoise<Real>() * size && mass <= mostGrowth<Real>() * size;
    return pivot > constant<Real>(kLeastIncompletePivot) * size &&
           mass <= constant<Real>(Factors::kLargestNarrow) * pivot;
  }

  void clear(Index k, Index lowerBegin, Index lowerEnd, Scalar* dense) const {
    const StorageIndex* const columns = m_factors.m_columns;
    dense[k] = Scalar(0);
    for (Index e = lowerBegin; e < lowerEnd; ++e) dense[columns[e]] = Scalar(0);
    for (Index u = m_upperEnd[k + 1], last = m_upperEnd[k]; u < last; ++u) dense[columns[u]] = Scalar(0);
  }

  /** Spreads row k of B. \returns its largest magnitude. */
  Real load(Index k, Scalar* dense, Scalar& sum) const {
    const Index i = m_factors.m_steps[k].index;
    const Real scale = m_factors.m_rowScales != nullptr ? m_factors.m_rowScales[k] : Real(1);
    Real norm(0);
    for (Index e = m_a.start[i], end = m_a.start[i + 1]; e < end; ++e) {
      const Column column = m_columns[m_a.column[e]];
      const Scalar value = dense[column.place] = (m_a.value[e] * scale) * column.scale;
      norm = numext::maxi(norm, magnitude(value));
      sum += value;
    }
    return norm;
  }

  /** The \a pivot with its share of what row k has dropped. Notes the sum of that row of U, over the pivot. */
  Scalar modified(Index k, Scalar pivot, const Scalar& sum, const Scalar* dense) const {
    Scalar kept(0);
    for (Index u = m_upperEnd[k + 1], last = m_upperEnd[k]; u < last; ++u) kept += dense[m_factors.m_columns[u]];
    pivot += Real(m_factors.m_rule.modification) * (sum - kept - pivot);
    m_upperSums[k] = Scalar(1) + kept / pivot;
    return pivot;
  }

  const Csr<Scalar, StorageIndex> m_a;
  Factors& m_factors;
  Column* m_columns = nullptr;    // of A
  Index* m_upperEnd = nullptr;    // row k of U lies from m_upperEnd[k + 1] up to m_upperEnd[k]
  Scalar* m_upperSums = nullptr;  // only for modified factors
  Scalar* m_dense = nullptr;      // a row for each part
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ILU_ROW_REFACTORIZATION_H
