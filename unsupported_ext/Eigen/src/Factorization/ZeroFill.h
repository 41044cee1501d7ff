// SPDX-License-Identifier: MPL-2.0

// ILU(0): factors within the pattern of A, in the order given.

#ifndef MLNBICGSTABT_FACTORIZATION_ZERO_FILL_H
#define MLNBICGSTABT_FACTORIZATION_ZERO_FILL_H

#include <algorithm>
#include <atomic>
#include <numeric>

#include "Elimination.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Lies on the scratch stack, as a source for TriangularFactors. The diagonal of A must have no zero. */
template <typename Scalar, typename StorageIndex>
class ZeroFill {
  using Real = typename NumTraits<Scalar>::Real;
  using Row = FactorRow<Scalar, StorageIndex>;

 public:
  /** \a compensation is as in EliminationSettings. */
  ZeroFill(const SparseRows<Scalar, StorageIndex>& a, double compensation)
      : m_a(a), m_lu(a), m_compensation(compensation) {}

  /** For several \a threads, the order is cut into parts. */
  Outcome run(int threads, Workspace& workspace) {
    Workspace::Stack& stack = workspace.scratch();
    const Index n = m_a.size;
    if (threads > 1 && !cut(threads, workspace)) return Outcome::OutOfMemory;
    m_lu.value = stack.take<Scalar>(m_a.nonZeros());
    m_diagonal = stack.take<Index>(n);
    m_upperSum = stack.take<Scalar>(n);
    Scalar* const rows = stack.takeFilled(Count(n) * numext::maxi(m_partition.parts, 1), Scalar(0));
    if (rows == nullptr) return Outcome::OutOfMemory;

    std::atomic<bool> isGood{true};
    forEachShare(m_partition.parts, 0, [&](int part, Index, Index) {
      if (!eliminate(m_partition.begin(part), m_partition.end(part), rows + part * n)) isGood = false;
    });
    return isGood && eliminate(m_partition.border(), n, rows) ? Outcome::Done : Outcome::NotFinite;
  }

  const Partition& partition() const { return m_partition; }
  Index size() const { return m_a.size; }
  Row lower(Index k) const { return entries(m_lu.start[k], m_diagonal[k]); }
  Row upper(Index k) const { return entries(m_diagonal[k] + 1, m_lu.start[k + 1]); }
  Scalar inversePivot(Index k) const { return m_lu.value[m_diagonal[k]]; }
  Index row(Index k) const { return m_order != nullptr ? m_order[k] : k; }
  Index column(Index k) const { return row(k); }
  static Real rowScale(Index /*k*/) { return Real(1); }
  static Real columnScale(Index /*k*/) { return Real(1); }

 private:
  // A pivot that has cancelled down to this share of the diagonal entry is replaced by that entry.
  static constexpr double kLeastPivot = 1e-6;

  Row entries(Index begin, Index end) const {
    return {m_lu.column + begin, m_lu.value + begin, StorageIndex(end - begin)};
  }

  bool cut(int threads, Workspace& workspace) {
    Workspace::Stack& stack = workspace.scratch();
    const Index n = m_a.size;
    m_order = stack.take<StorageIndex>(n);
    m_placeOf = stack.take<StorageIndex>(n);
    m_lu.start = stack.take<Index>(n + 1);
    m_lu.column = stack.take<StorageIndex>(m_a.nonZeros());
    if (m_lu.column == nullptr) return false;
    for (StorageIndex k = 0; k < m_a.size; ++k) m_order[k] = m_placeOf[k] = k;
    m_partition = cutIntoParts<StorageIndex>(m_a, m_placeOf, threads, m_order, workspace);
    m_lu.start[0] = 0;
    for (StorageIndex k = 0; k < m_a.size; ++k) {
      m_placeOf[m_order[k]] = k;
      m_lu.start[k + 1] = m_lu.start[k] + m_a.length(m_order[k]);
    }
    return true;
  }

  /** Spreads row i over \a dense, and writes its columns if the order has changed. \returns its sum. */
  EIGEN_ALWAYS_INLINE Scalar load(Index i, Scalar* dense) const {
    const Index source = m_a.start[row(i)], length = m_lu.length(i);
    StorageIndex* const columns = m_lu.column + m_lu.start[i];
    Scalar sum(0);
    if (m_order == nullptr) {
      for (Index e = 0; e < length; ++e) sum += dense[columns[e]] = m_a.value[source + e];
      return sum;
    }
    const bool isReversed = m_placeOf[m_a.column[source]] > m_placeOf[m_a.column[source + length - 1]];
    for (Index e = 0; e < length; ++e) {
      const StorageIndex j = columns[isReversed ? length - 1 - e : e] = m_placeOf[m_a.column[source + e]];
      sum += dense[j] = m_a.value[source + e];
    }
    if (!std::is_sorted(columns, columns + length)) std::sort(columns, columns + length);
    return sum;
  }

  /** An update outside the pattern lands where \a dense is overwritten before it is read. \returns whether all is
   * finite. */
  EIGEN_DONT_INLINE bool eliminate(Index first, Index last, Scalar* dense) const {
    const Index* const start = m_lu.start;
    const StorageIndex* const column = m_lu.column;
    Scalar* const value = m_lu.value;
    for (Index i = first; i < last; ++i) {
      Scalar sum = load(i, dense);  // of the whole row, with the updates outside the pattern
      const Scalar original = dense[i];
      Index k = start[i];
      for (; column[k] < i; ++k) {
        const Index j = column[k], pivot = m_diagonal[j];
        const Scalar multiplier = value[k] = times(dense[j], value[pivot]);
        sum -= times(multiplier, m_upperSum[j]);
        for (Index e = pivot + 1, end = start[j + 1]; e < end; ++e) dense[column[e]] -= times(multiplier, value[e]);
      }
      m_diagonal[i] = k;
      Scalar kept(0), pivot = dense[i];
      for (Index e = k + 1, end = start[i + 1]; e < end; ++e) kept += value[e] = dense[column[e]];
      if (m_compensation > 0) pivot += Real(m_compensation) * (sum - kept - pivot);
      if (magnitude(pivot) <= Real(double(kLeastPivot)) * magnitude(original)) pivot = original;
      value[k] = Scalar(1) / pivot;
      m_upperSum[i] = kept + pivot;
      if (!isFinite(m_upperSum[i]) || !isFinite(value[k])) return false;
    }
    return true;
  }

  const SparseRows<Scalar, StorageIndex> m_a;
  SparseRows<Scalar, StorageIndex> m_lu;  // L and U, with the inverse pivots on the diagonal
  const double m_compensation;
  Index* m_diagonal = nullptr;   // where each row has its diagonal
  Scalar* m_upperSum = nullptr;  // of each row of U
  Partition m_partition;
  StorageIndex* m_order = nullptr;  // null for one thread
  StorageIndex* m_placeOf = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_ZERO_FILL_H
