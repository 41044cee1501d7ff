// SPDX-License-Identifier: MPL-2.0

// Joins two operators, of which the second corrects what the first has left.

#ifndef MLNBICGSTABT_OPERATORS_MULTIPLICATIVE_H
#define MLNBICGSTABT_OPERATORS_MULTIPLICATIVE_H

#include "../Sparse/Csr.h"
#include "InverseOperator.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** x = M1^-1 b, and then x += M2^-1 (b - A x). The matrix and both operators must outlive it. */
template <typename Scalar, typename StorageIndex>
class Multiplicative final : public InverseOperator<Scalar> {
  using Part = InverseOperator<Scalar>;

 public:
  Multiplicative(const Csr<Scalar, StorageIndex>& a, const Part& first, const Part& second, Budget& budget)
      : Part(a.rows, budget), m_a(a), m_first(first), m_second(second) {
    eigen_assert(first.rows() == a.rows && second.rows() == a.rows);
    this->m_statistics.work =
        first.statistics().work + second.statistics().work + sparseSolveWork(0, double(a.nonZeros()));
  }

  /** \returns false if there is no room. */
  bool prepare() { return this->reserveWork(m_a.rows); }

 private:
  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* y) const override {
    (isTransposed ? m_second : m_first).solve(isTransposed, b, y);
    m_a.residual(isTransposed, b, y, x);
    (isTransposed ? m_first : m_second).solve(isTransposed, x, x);
    for (Index i = 0, n = m_a.rows; i < n; ++i) x[i] += y[i];
  }

  const Csr<Scalar, StorageIndex> m_a;
  const Part& m_first;
  const Part& m_second;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_OPERATORS_MULTIPLICATIVE_H
