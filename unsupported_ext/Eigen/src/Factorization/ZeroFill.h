// SPDX-License-Identifier: MPL-2.0

// ILU(0): factors within the pattern of A, in the order given.

#ifndef MLNBICGSTABT_FACTORIZATION_ZERO_FILL_H
#define MLNBICGSTABT_FACTORIZATION_ZERO_FILL_H

#include "Elimination.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Lies on the scratch stack, as a source for TriangularFactors. The diagonal of A must have no zero. */
template <typename Scalar, typename StorageIndex>
class ZeroFill {
  using Real = typename NumTraits<Scalar>::Real;
  using Row = FactorRow<Scalar, StorageIndex>;

 public:
  explicit ZeroFill(const SparseRows<Scalar, StorageIndex>& a) : m_a(a) {}

  /** \a compensation is as in EliminationSettings. */
  Outcome run(double compensation, Workspace& workspace) {
    Workspace::Stack& stack = workspace.scratch();
    const Index* const start = m_a.start;
    const StorageIndex* const column = m_a.column;
    Scalar* const value = m_value = stack.take<Scalar>(m_a.nonZeros());
    Index* const diagonal = m_diagonal = stack.take<Index>(m_a.size);
    // An update outside the pattern lands in a place that is overwritten before it is read.
    Scalar* const row = stack.takeFilled(m_a.size, Scalar(0));
    Scalar* const upperSum = stack.take<Scalar>(m_a.size);
    if (upperSum == nullptr) return Outcome::OutOfMemory;

    for (Index i = 0; i < m_a.size; ++i) {
      const Index begin = start[i], end = start[i + 1];
      Scalar sum(0);  // of the whole row, with the updates outside the pattern
      for (Index k = begin; k < end; ++k) sum += row[column[k]] = m_a.value[k];
      const Scalar original = row[i];
      Index k = begin;
      for (; column[k] < i; ++k) {
        const Index j = column[k], pivot = diagonal[j];
        const Scalar multiplier = value[k] = row[j] * value[pivot];
        sum -= multiplier * upperSum[j];
        for (Index e = pivot + 1, last = start[j + 1]; e < last; ++e) row[column[e]] -= times(multiplier, value[e]);
      }
      diagonal[i] = k;
      Scalar kept(0);
      for (Index e = k + 1; e < end; ++e) kept += value[e] = row[column[e]];
      Scalar pivot = row[i];
      if (compensation > 0) pivot += Real(compensation) * (sum - kept - pivot);
      if (magnitude(pivot) <= Real(1e-8) * magnitude(original)) pivot = original;
      value[k] = Scalar(1) / pivot;
      upperSum[i] = kept + pivot;
      if (!isFinite(upperSum[i] * value[k])) return Outcome::NotFinite;
    }
    return Outcome::Done;
  }

  Index size() const { return m_a.size; }
  Row lower(Index k) const { return entries(m_a.start[k], m_diagonal[k]); }
  Row upper(Index k) const { return entries(m_diagonal[k] + 1, m_a.start[k + 1]); }
  Scalar inversePivot(Index k) const { return m_value[m_diagonal[k]]; }
  static Index row(Index k) { return k; }
  static Index column(Index k) { return k; }
  static Real rowScale(Index /*k*/) { return Real(1); }
  static Real columnScale(Index /*k*/) { return Real(1); }

 private:
  Row entries(Index begin, Index end) const { return {m_a.column + begin, m_value + begin, StorageIndex(end - begin)}; }

  const SparseRows<Scalar, StorageIndex> m_a;
  Scalar* m_value = nullptr;  // of L and U, with the inverse pivots on the diagonal
  Index* m_diagonal = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_ZERO_FILL_H
