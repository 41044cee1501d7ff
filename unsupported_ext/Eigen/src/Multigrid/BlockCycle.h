// SPDX-License-Identifier: MPL-2.0

// A correction from a coarse space, and block ILU(0) after it.

#ifndef MLNBICGSTABT_MULTIGRID_BLOCK_CYCLE_H
#define MLNBICGSTABT_MULTIGRID_BLOCK_CYCLE_H

#include <utility>

#include "../ILU/BlockIlu0.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Each step adds M^-1 (b - A x) to x: with M^-1 = P C R for a solver C of R A P, and then with the smoother. One that
 * presmooths starts with the smoother too. It owns all its parts. */
template <typename Scalar, typename StorageIndex>
class BlockCycle final : public InverseOperator<Scalar> {
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  using InverseOperator<Scalar>::m_storage;

 public:
  BlockCycle(Index rows, Budget& budget) : InverseOperator<Scalar>(rows, budget), m_smoother(rows, budget) {}

  /** The blocks of either may have another size than those of A. \returns false if there is no room. */
  bool setTransfers(const Blocks& restriction, const Blocks& prolongation) {
    return m_restriction.assign(restriction, m_storage) && m_prolongation.assign(prolongation, m_storage);
  }

  /** As BlockIlu0::assign(). */
  Outcome setMatrix(const Blocks& a, const Partition& partition) {
    return m_a.assign(a, m_storage) ? m_smoother.assign(a, partition) : Outcome::OutOfMemory;
  }

  /** Comes last. \returns false if there is no room. */
  EIGEN_DONT_INLINE bool setCoarseSolver(InversePtr<Scalar> solver, bool presmooths) {
    m_coarseSolver = std::move(solver);
    m_presmooths = presmooths;
    const Statistics coarse = m_coarseSolver->statistics(), smoother = m_smoother.statistics();
    const double work = (presmooths ? 2 : 1) * (m_a.work() + smoother.work) + coarse.work + m_restriction.work() +
                        m_prolongation.work();
    this->m_statistics = {coarse.entries + smoother.entries, coarse.bytes + smoother.bytes, work};
    return this->reserveWork(2 * Count(this->rows()) + m_coarseSolver->rows());
  }

 private:
  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* work) const override {
    const Index n = this->rows();
    Scalar *const y = work, *const r = y + n, *const c = r + n;
    const bool smoothsFirst = m_presmooths || isTransposed, smoothsLast = m_presmooths || !isTransposed;
    if (smoothsFirst) {
      m_smoother.solve(isTransposed, b, y);
      m_a.addProduct(isTransposed, b, -1, y, r);
    }
    (isTransposed ? m_prolongation : m_restriction).addProduct(isTransposed, nullptr, 1, smoothsFirst ? r : b, c);
    m_coarseSolver->solve(isTransposed, c, c);
    (isTransposed ? m_restriction : m_prolongation).addProduct(isTransposed, smoothsFirst ? y : nullptr, 1, c, y);
    if (!smoothsLast) return void(std::copy_n(y, n, x));
    m_a.addProduct(isTransposed, b, -1, y, r);
    m_smoother.solve(isTransposed, r, r);
    forEachRow(n, [=](Index i) { x[i] = y[i] + r[i]; });
  }

  NarrowMatrix<Scalar, StorageIndex> m_a;
  NarrowMatrix<Scalar, StorageIndex> m_restriction;
  NarrowMatrix<Scalar, StorageIndex> m_prolongation;
  BlockIlu0<Scalar, StorageIndex> m_smoother;
  InversePtr<Scalar> m_coarseSolver;
  bool m_presmooths = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_BLOCK_CYCLE_H
