// SPDX-License-Identifier: MPL-2.0

// The method ILU(0): factors within the pattern of A.

#ifndef MLNBICGSTABT_ILU_ILU0_H
#define MLNBICGSTABT_ILU_ILU0_H

#include <algorithm>
#include <atomic>

#include "../Sparse/Permutation.h"
#include "../Symbolic/Analysis.h"
#include "TriangularFactors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

struct Ilu0Parameters {
  double modification = 0;     // as in IlutParameters
  bool isGaussSeidel = false;  // no entry is updated at all, which gives symmetric Gauss-Seidel
  bool mayRound = true;        // to single precision
};

/** A source for TriangularFactors. */
template <typename Scalar, typename StorageIndex>
class Ilu0 {
  using Real = typename NumTraits<Scalar>::Real;
  using Row = FactorRow<Scalar, StorageIndex>;

 public:
  Ilu0(const Csr<Scalar, StorageIndex>& a, const Analysis<Scalar, StorageIndex>& analysis,
       const Ilu0Parameters& parameters)
      : m_a(a), m_lu(a), m_parameters(parameters), m_partition(analysis.partition()) {
    eigen_assert(analysis.parameters().pivots == Pivots::Diagonal && analysis.parameters().scaling == Scaling::Unit);
    if (analysis.parameters().order != Order::Given || m_partition.parts > 0) m_order = analysis.order;
  }

  /** NotFinite also if the diagonal has a zero. */
  Outcome run(Storage& storage) {
    const Index n = m_a.rows;
    if (!storage.budget().spend(rowWork(0, double(m_a.nonZeros()), 0))) return Outcome::Cancelled;
    if (m_order != nullptr && !permute(m_a, m_order, m_lu, storage)) return Outcome::OutOfMemory;
    if (m_order != nullptr) {
      m_a = m_lu;
    } else {
      m_lu.value = storage.take<Scalar>(m_a.nonZeros());
    }
    m_diagonal = storage.take<Index>(n);
    m_upperSum = storage.take<Scalar>(n);
    Scalar* const rows = storage.takeFilled(Count(n) * numext::maxi(m_partition.parts, 1), Scalar(0));
    if (rows == nullptr) return Outcome::OutOfMemory;

    std::atomic<bool> isGood{true};
    forEachShare(m_partition.parts, 0, [&](int part, Index, Index) {
      if (!eliminate(m_partition.begin(part), m_partition.end(part), rows + part * n)) isGood = false;
    });
    return isGood && eliminate(m_partition.separator(), n, rows) ? Outcome::Done : Outcome::NotFinite;
  }

  Index size() const { return m_a.rows; }
  Row lower(Index k) const { return entries(m_lu.start[k], m_diagonal[k]); }
  Row upper(Index k) const { return entries(m_diagonal[k] + 1, m_lu.start[k + 1]); }
  Scalar inversePivot(Index k) const { return m_lu.value[m_diagonal[k]]; }
  static Index perturbedPivots() { return 0; }
  Index row(Index k) const { return m_order != nullptr ? m_order[k] : k; }
  Index column(Index k) const { return row(k); }
  static Real rowScale(Index /*k*/) { return Real(1); }
  static Real columnScale(Index /*k*/) { return Real(1); }

 private:
  Row entries(Index begin, Index end) const {
    return {m_lu.column + begin, m_lu.value + begin, StorageIndex(end - begin)};
  }

  /** An update outside the pattern lands where \a dense is overwritten before it is read. \returns whether all is
   * finite. */
  EIGEN_DONT_INLINE bool eliminate(Index first, Index last, Scalar* dense) const {
    const Index* const start = m_lu.start;
    const StorageIndex* const column = m_lu.column;
    Scalar* const value = m_lu.value;
    for (Index i = first; i < last; ++i) {
      Scalar sum(0);  // of the whole row, with the updates outside the pattern
      dense[i] = Scalar(0);
      for (Index e = start[i], end = start[i + 1]; e < end; ++e) sum += dense[column[e]] = m_a.value[e];
      const Scalar original = dense[i];
      if (original == Scalar(0)) return false;
      Index k = start[i];
      for (; column[k] < i; ++k) {
        const Index j = column[k], pivot = m_diagonal[j];
        const Scalar multiplier = value[k] = times(dense[j], value[pivot]);
        if (m_parameters.isGaussSeidel) continue;
        sum -= times(multiplier, m_upperSum[j]);
        for (Index e = pivot + 1, end = start[j + 1]; e < end; ++e) dense[column[e]] -= times(multiplier, value[e]);
      }
      m_diagonal[i] = k;
      Scalar kept(0), pivot = dense[i];
      for (Index e = k + 1, end = start[i + 1]; e < end; ++e) kept += value[e] = dense[column[e]];
      if (m_parameters.modification > 0) pivot += Real(m_parameters.modification) * (sum - kept - pivot);
      if (magnitude(pivot) <= Real(kLeastIncompletePivot) * magnitude(original)) pivot = original;
      value[k] = Scalar(1) / pivot;
      m_upperSum[i] = kept + pivot;
      if (!isFinite(m_upperSum[i]) || !isFinite(value[k])) return false;
    }
    return true;
  }

  Csr<Scalar, StorageIndex> m_a;   // in the order of the factors
  Csr<Scalar, StorageIndex> m_lu;  // L and U, with the inverse pivots on the diagonal
  const Ilu0Parameters m_parameters;
  const Partition m_partition;
  const StorageIndex* m_order = nullptr;  // null for that of A
  Index* m_diagonal = nullptr;            // where each row has its diagonal
  Scalar* m_upperSum = nullptr;           // of each row of U
};

/** The analysis may order and cut A, but neither match nor scale it. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> build(const Csr<Scalar, StorageIndex>& a,
                                       const Analysis<Scalar, StorageIndex>& analysis, const Ilu0Parameters& parameters,
                                       Budget& budget) {
  Storage scratch(budget);
  Ilu0<Scalar, StorageIndex> elimination(a, analysis, parameters);
  budget.expectMemory(2 * double(a.nonZeros() + 3 * Count(a.rows)) * double(sizeof(Scalar) + sizeof(StorageIndex)));
  const Outcome outcome = elimination.run(scratch);
  if (outcome != Outcome::Done) return outcome;
  return storeFactors<Scalar, StorageIndex>(elimination, parameters.mayRound, true, analysis.partition(), budget,
                                            {!parameters.isGaussSeidel, false, parameters.modification});
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ILU_ILU0_H
