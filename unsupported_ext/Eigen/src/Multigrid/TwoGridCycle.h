// SPDX-License-Identifier: MPL-2.0

// A correction from the next coarser grid, and a step of a smoother after it.

#ifndef MLNBICGSTABT_MULTIGRID_TWO_GRID_CYCLE_H
#define MLNBICGSTABT_MULTIGRID_TWO_GRID_CYCLE_H

#include <algorithm>

#include "../Operators/InverseOperator.h"
#include "GalerkinProduct.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** x = P c + S (b - A P c) with c = omega C P^T b, for a smoother S and a solver C of the coarse matrix. It holds P and
 * A P, which has far fewer entries than A. A coarse vector has a spare entry c[-1] for the unknowns without an
 * aggregate.
 */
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
    Scalar* const inner = scratch.take<Scalar>(a.rows);
    if (m_aggregateOf == nullptr || inner == nullptr) return false;
    Aggregation<Scalar, StorageIndex> aggregation(a, m_aggregateOf);
    const auto pay = [&] { return storage.budget().spend(kSearchWork * double(a.nonZeros())); };
    if (!aggregation.run(scratch) || !pay()) return false;
    GalerkinProduct<Scalar, StorageIndex> product(a, aggregation, inner);
    return product.sumColumns(scratch) && product.sumRows(coarse, storage) && pay() && gather(inner, product.outer()) &&
           this->reserveWork(Count(a.rows) + coarse.rows + 1);
  }

  /** Both must outlive it. */
  void connect(const Part& smoother, const Part& coarseSolver, double omega) {
    eigen_assert(smoother.rows() == m_ap.rows && coarseSolver.rows() == m_ap.cols);
    m_smoother = &smoother;
    m_coarseSolver = &coarseSolver;
    m_omega = Real(omega);
    this->m_statistics.work = smoother.statistics().work + coarseSolver.statistics().work +
                              sparseSolveWork(double(m_ap.rows), double(m_ap.nonZeros()));
  }

 private:
  bool gather(const Scalar* inner, const typename GalerkinProduct<Scalar, StorageIndex>::LooseRows outer) {
    Index entries = 0;
    for (Index i = 0; i < outer.rows; ++i) entries += outer.length(i) + Index(m_aggregateOf[i] >= 0);
    if (!m_ap.allocate(outer.rows, outer.cols, entries, m_storage)) return false;
    const Rows ap = m_ap;
    for (Index i = 0, next = 0; i < outer.rows; ap.start[++i] = next) {
      if (m_aggregateOf[i] >= 0) {
        ap.column[next] = m_aggregateOf[i];
        ap.value[next++] = inner[i];
      }
      for (Index k = outer.start[i], end = outer.end[i]; k < end; ++k) {
        ap.column[next] = outer.column[k];
        ap.value[next++] = outer.value[k];
      }
    }
    return true;
  }

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* work) const override {
    const Index n = m_ap.rows, m = m_ap.cols;
    const StorageIndex* const aggregateOf = m_aggregateOf;
    Scalar *const y = work, *const c = y + n + 1;
    std::fill_n(c - 1, m + 1, Scalar(0));
    for (Index i = 0; i < n; ++i) c[aggregateOf[i]] += b[i];
    if (isTransposed) {
      m_smoother->solve(true, b, y);
      m_ap.residual(true, c, y, c);
    }
    m_coarseSolver->solve(isTransposed, c, c);
    for (Index i = 0; i < m; ++i) c[i] *= m_omega;
    c[-1] = Scalar(0);
    if (!isTransposed) {
      m_ap.residual(false, b, c, y);
      m_smoother->solve(false, y, y);
    }
    forEachRow(n, [=](Index i) { x[i] = y[i] + c[aggregateOf[i]]; });
  }

  StorageIndex* m_aggregateOf = nullptr;
  Rows m_ap;  // its rows are not sorted
  const Part* m_smoother = nullptr;
  const Part* m_coarseSolver = nullptr;
  Real m_omega{1};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_TWO_GRID_CYCLE_H
