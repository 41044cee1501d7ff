// SPDX-License-Identifier: MPL-2.0

// Chooses the pivots and the scales of a factorization, by the magnitudes of the entries.

#ifndef MLNBICGSTABT_ORDERING_PREPROCESSING_H
#define MLNBICGSTABT_ORDERING_PREPROCESSING_H

#include <limits>
#include <numeric>

#include "Equilibration.h"
#include "MaximumProductMatching.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Turns A into B(k, l) = rowScale[i] A(i, j) columnScale[j], where i = rowOf[order[k]] and j = order[l]. */
template <typename Real, typename StorageIndex>
struct ScaledPermutation {
  Real scaleOfRow(Index i) const { return rowScale != nullptr ? rowScale[i] : Real(1); }
  Real scaleOfColumn(Index j) const { return rowScale != nullptr ? columnScale[j] : Real(1); }

  StorageIndex* rowOf = nullptr;
  StorageIndex* order = nullptr;
  Real* rowScale = nullptr;  // null if all scales are one
  Real* columnScale = nullptr;
};

/** Fitting pivots are those on the diagonal if it is strong, and matched ones if not. */
enum class Pivots { Diagonal, Matched, Fitting };
/** The fitting scaling is the one that comes with the pivots. */
enum class Scaling { Unit, Equilibration, Fitting };

/** The equilibration of a matrix, and its matching once that has been needed. It keeps no reference to the matrix. */
template <typename Scalar, typename StorageIndex>
class Preprocessing {
  using Real = typename NumTraits<Scalar>::Real;
  using Pattern = CsrPattern<StorageIndex>;

 public:
  /** The scaling that goes with some pivots. */
  struct Choice {
    const StorageIndex* rowOf;  // null for the diagonal
    LogScaling scaling;
  };

  explicit Preprocessing(Budget& budget) : m_storage(budget), m_matchingStorage(budget) {}

  /** \a a must be finite. Singular if it has an empty row or column. */
  EIGEN_DONT_INLINE Outcome assign(const Csr<Scalar, StorageIndex>& a) {
    clear();
    const Index entries = a.nonZeros();
    if (!m_storage.budget().spend(4 * kPassWork * double(entries))) return Outcome::Cancelled;
    CostMatrix<StorageIndex> costs = costsOf(a);
    costs.cost = m_storage.take<std::int32_t>(entries);
    if (costs.cost == nullptr) return Outcome::OutOfMemory;
    for (Index k = 0; k < entries; ++k) costs.cost[k] = -logOf(magnitude(a.value[k]));
    const Outcome outcome = m_equilibration.run(costs, m_storage);
    if (outcome != Outcome::Done) {
      clear();
      return outcome;
    }
    m_cost = costs.cost;
    m_diagonalSlack = costs.largestSlack(m_equilibration.scaling(), nullptr);
    return outcome;
  }

  EIGEN_DONT_INLINE void clear() {
    m_storage.clear();
    m_matchingStorage.clear();
    m_cost = nullptr;
    m_matchedRowOf = nullptr;
  }

  bool isEmpty() const { return m_cost == nullptr; }

  /** For the pattern of the matrix, wherever that lies now. */
  CostMatrix<StorageIndex> costsOf(const Pattern& a) const {
    CostMatrix<StorageIndex> costs;
    static_cast<Pattern&>(costs) = a;
    costs.cost = m_cost;
    return costs;
  }

  bool hasFullDiagonal() const { return m_diagonalSlack < kInfiniteLog; }
  /** Whether no diagonal entry is small after equilibration. */
  bool hasStrongDiagonal() const { return m_diagonalSlack <= kSignificantSlack; }
  /** Whether the diagonal is largest in every column after equilibration, so that it is the matching too. */
  bool hasLargestDiagonal() const { return m_diagonalSlack == 0; }
  Index significantEntries() const { return m_equilibration.significantEntries(); }

  /** Whether all that was found here is about as good for \a a, which has the same pattern and other values. It is if
   * each entry has kept its size, or is negligible both then and now. */
  bool serves(const Csr<Scalar, StorageIndex>& a) const {
    constexpr Log kToleratedChange = 2, kNegligibleSlack = 2 * kSignificantSlack;
    const CostMatrix<StorageIndex> costs = costsOf(a);
    for (Index i = 0; i < a.rows; ++i) {
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const Log growth =
            logOf(numext::maxi(magnitude(a.value[k]), (std::numeric_limits<Real>::min)())) + costs.cost[k];
        if (numext::abs(growth) <= kToleratedChange) continue;
        Log slack = costs.slack(m_equilibration.scaling(), i, k);
        if (m_matchedRowOf != nullptr) slack = numext::mini(slack, costs.slack(m_matchedScaling, i, k));
        if (slack - numext::maxi(growth, Log(0)) <= kNegligibleSlack) return false;
      }
    }
    return true;
  }

  /** Singular if the matrix is structurally so. */
  Outcome match(const Pattern& a) {
    eigen_assert(!isEmpty());
    if (m_matchedRowOf != nullptr) return Outcome::Done;
    Storage storage(m_storage.budget());
    StorageIndex* const rowOf = storage.take<StorageIndex>(a.rows);
    if (!m_matchedScaling.allocate(a.rows, storage)) return Outcome::OutOfMemory;
    MaximumProductMatching<StorageIndex> matching(costsOf(a), rowOf, m_matchedScaling, storage.budget());
    const Outcome outcome = matching.run(m_equilibration.scaling());
    if (outcome != Outcome::Done) return outcome;
    m_matchingStorage = std::move(storage);
    m_matchedRowOf = rowOf;
    return outcome;
  }

  Outcome choose(const Pattern& a, Pivots pivots, Scaling scaling, Choice& choice) {
    const LogScaling& equilibration = m_equilibration.scaling();
    choice = {nullptr, equilibration};
    if (pivots == Pivots::Diagonal || (pivots == Pivots::Matched ? hasLargestDiagonal() : hasStrongDiagonal())) {
      return Outcome::Done;
    }
    const Outcome outcome = match(a);
    choice.rowOf = m_matchedRowOf;
    if (outcome != Outcome::Done || scaling != Scaling::Fitting) return outcome;
    // Along a chain of entries slightly larger than the diagonal, as convection gives, the duals grow exponentially
    // even if A is well conditioned. What is negligible in B is then not negligible in A, whose residual is what
    // counts.
    Log wildness = 0;
    for (Index j = 0; j < a.rows; ++j) wildness = numext::maxi(wildness, equilibration.v[j] - m_matchedScaling.v[j]);
    if (wildness > kSignificantSlack) {
      const Log slack = costsOf(a).largestSlack(equilibration, m_matchedRowOf);
      if (slack <= 2 * kSignificantSlack && wildness > 2 * slack + kSignificantSlack) return outcome;
    }
    choice = {m_matchedRowOf, m_matchedScaling};
    return outcome;
  }

  /** As powers of two, for a matrix with \a n rows. If it \a weighs, heavy lines are scaled by their sums. */
  void writeScales(const LogScaling& scaling, bool weighs, Index n, Real* rowScale, Real* columnScale) const {
    const Log shift = scaling.centringShift(n);
    for (Index k = 0; k < n; ++k) {
      rowScale[k] = scaleOf<Real>(scaling.u[k] - (weighs ? m_equilibration.rowWeight(k) : 0) + shift);
      columnScale[k] = scaleOf<Real>(scaling.v[k] - (weighs ? m_equilibration.columnWeight(k) : 0) - shift);
    }
  }

 private:
  Storage m_storage;
  std::int32_t* m_cost = nullptr;
  Equilibration<StorageIndex> m_equilibration;
  Log m_diagonalSlack = 0;

  Storage m_matchingStorage;
  StorageIndex* m_matchedRowOf = nullptr;
  LogScaling m_matchedScaling;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_PREPROCESSING_H
