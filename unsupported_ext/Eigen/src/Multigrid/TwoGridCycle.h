// SPDX-License-Identifier: MPL-2.0

// A correction from the next coarser grid, and a step of a smoother after it.

#ifndef MLNBICGSTABT_MULTIGRID_TWO_GRID_CYCLE_H
#define MLNBICGSTABT_MULTIGRID_TWO_GRID_CYCLE_H

#include <algorithm>

#include "../Operators/InverseOperator.h"
#include "Aggregation.h"
#include "GalerkinProduct.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** x = P c + S (b - A P c) with c = omega C P^T b, for a smoother S and a solver C of the coarse matrix. It holds P and
 * A P, which has far fewer entries than A. A coarse vector has a spare entry c[-1] for the unknowns without an
 * aggregate. */
template <typename Scalar, typename StorageIndex>
class TwoGridCycle final : public InverseOperator<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Csr<Scalar, StorageIndex>;
  using Part = InverseOperator<Scalar>;
  using Part::m_storage;

 public:
  TwoGridCycle(Index rows, Budget& budget) : Part(rows, budget) {}

  /** Also makes \a coarse = P^T A P, in \a storage. \returns false on Budget::failure(). */
  EIGEN_DONT_INLINE bool coarsen(const Rows& a, Rows& coarse, Storage& storage) {
    Storage scratch(storage.budget());
    m_aggregateOf = m_storage.template take<StorageIndex>(a.rows);
    m_inner = m_storage.template take<Scalar>(a.rows);
    if (m_inner == nullptr) return false;
    Aggregation<Scalar, StorageIndex> aggregation(a, m_aggregateOf);
    if (!aggregation.run(scratch) || !storage.budget().spend(kSearchWork * double(a.nonZeros()))) return false;
    m_coarseRows = aggregation.count();
    return sum(a, coarse, storage) && this->reserveWork(Count(a.rows) + coarse.rows + 1);
  }

  /** Sums the values of \a a over the same aggregates, also into the \a coarse matrix that coarsen() has made.
   * \returns false on Budget::failure(). */
  bool refresh(const Rows& a, const Rows& coarse) {
    Storage scratch(m_storage.budget());
    Rows fresh;
    if (!sum(a, fresh, scratch)) return false;
    // The pattern can only have lost entries, which were zero.
    std::copy_n(fresh.start, fresh.rows + 1, coarse.start);
    std::copy_n(fresh.column, fresh.nonZeros(), coarse.column);
    std::copy_n(fresh.value, fresh.nonZeros(), coarse.value);
    return true;
  }

  /** Both must outlive it. */
  void connect(const Part& smoother, const Part& coarseSolver, double omega) {
    eigen_assert(smoother.rows() == this->rows() && coarseSolver.rows() == m_coarseRows);
    m_smoother = &smoother;
    m_coarseSolver = &coarseSolver;
    m_omega = Real(omega);
    this->m_statistics.work = smoother.statistics().work + coarseSolver.statistics().work +
                              sparseSolveWork(double(this->rows()), double(m_outerCount));
  }

 private:
  /** The rows of A P are so short and uneven that a loop over each would spend its time on mispredicted branches. */
  struct Entry {
    StorageIndex row;
    StorageIndex column;
    Scalar value;
  };

  EIGEN_DONT_INLINE bool sum(const Rows& a, Rows& coarse, Storage& storage) {
    Storage scratch(storage.budget());
    GalerkinProduct<Scalar, StorageIndex> product(a, m_aggregateOf, m_coarseRows, m_inner);
    return product.sumColumns(scratch) && product.sumRows(coarse, storage) &&
           storage.budget().spend(kSearchWork * double(a.nonZeros())) && gather(product.outer());
  }

  bool gather(const typename GalerkinProduct<Scalar, StorageIndex>::LooseRows outer) {
    m_outerCount = 0;
    for (Index i = 0; i < outer.rows; ++i) m_outerCount += outer.length(i);
    Entry* entry = m_outer = m_outer != nullptr ? m_outer : m_storage.template take<Entry>(m_outerCount);
    if (entry == nullptr) return false;
    for (StorageIndex i = 0; i < outer.rows; ++i) {
      for (Index k = outer.start[i], end = outer.end[i]; k < end; ++k) *entry++ = {i, outer.column[k], outer.value[k]};
    }
    return true;
  }

  /** y = b - A P c */
  void subtractProduct(const Scalar* b, const Scalar* c, Scalar* y) const {
    const Entry *const begin = m_outer, *const end = begin + m_outerCount;
    forEachShare(threadsFor(this->rows()), this->rows(), [&](int /*share*/, Index first, Index last) {
      for (Index i = first; i < last; ++i) y[i] = b[i] - times(m_inner[i], c[m_aggregateOf[i]]);
      const auto startOf = [=](Index row) {
        return std::partition_point(begin, end, [row](const Entry& e) { return e.row < row; });
      };
      const auto subtract = [=](const Entry& entry) { y[entry.row] -= times(entry.value, c[entry.column]); };
      // The entries of a row wait for each other, so several runs of rows take turns.
      constexpr Index kRuns = 4;
      const Entry* runs[kRuns + 1];
      Index shortest = m_outerCount;
      for (Index r = 0; r <= kRuns; ++r) {
        runs[r] = startOf(first + startOfShare(r, kRuns, last - first));
        if (r > 0) shortest = numext::mini(shortest, Index(runs[r] - runs[r - 1]));
      }
      for (Index k = 0; k < shortest; ++k) {
        for (Index r = 0; r < kRuns; ++r) subtract(runs[r][k]);
      }
      for (Index r = 0; r < kRuns; ++r) std::for_each(runs[r] + shortest, runs[r + 1], subtract);
    });
  }

  /** c -= (A P)^T y */
  void subtractTransposedProduct(const Scalar* y, Scalar* c) const {
    for (Index i = 0; i < this->rows(); ++i) c[m_aggregateOf[i]] -= times(m_inner[i], y[i]);
    for (Index k = 0; k < m_outerCount; ++k) c[m_outer[k].column] -= times(m_outer[k].value, y[m_outer[k].row]);
  }

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* work) const override {
    const Index n = this->rows(), m = m_coarseRows;
    const StorageIndex* const aggregateOf = m_aggregateOf;
    Scalar *const y = work, *const c = y + n + 1;
    std::fill_n(c - 1, m + 1, Scalar(0));
    for (Index i = 0; i < n; ++i) c[aggregateOf[i]] += b[i];
    if (isTransposed) {
      m_smoother->solve(true, b, y);
      subtractTransposedProduct(y, c);
    }
    m_coarseSolver->solve(isTransposed, c, c);
    for (Index i = 0; i < m; ++i) c[i] *= m_omega;
    c[-1] = Scalar(0);
    if (!isTransposed) {
      subtractProduct(b, c, y);
      m_smoother->solve(false, y, y);
    }
    forEachRow(n, [=](Index i) { x[i] = y[i] + c[aggregateOf[i]]; });
  }

  StorageIndex* m_aggregateOf = nullptr;
  Index m_coarseRows = 0;
  Scalar* m_inner = nullptr;  // the entry of A P in each row's own aggregate
  Entry* m_outer = nullptr;   // the others, row by row
  Index m_outerCount = 0;
  const Part* m_smoother = nullptr;
  const Part* m_coarseSolver = nullptr;
  Real m_omega{1};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_TWO_GRID_CYCLE_H
