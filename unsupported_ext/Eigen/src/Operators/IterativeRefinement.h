// SPDX-License-Identifier: MPL-2.0

// Makes the solutions of complete factors backward stable.

#ifndef MLNBICGSTABT_OPERATORS_ITERATIVE_REFINEMENT_H
#define MLNBICGSTABT_OPERATORS_ITERATIVE_REFINEMENT_H

#include <algorithm>

#include "../Sparse/Csr.h"
#include "InverseOperator.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Corrects x while that halves its componentwise backward error (Arioli, Demmel and Duff, 1989). The matrix and the
 * factors must outlive it. */
template <typename Scalar, typename StorageIndex>
class IterativeRefinement final : public InverseOperator<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  IterativeRefinement(const Csr<Scalar, StorageIndex>& a, const InverseOperator<Scalar>& factors, Budget& budget)
      : InverseOperator<Scalar>(a.rows, budget), m_a(a), m_factors(factors) {
    this->m_statistics.work = 2 * (factors.statistics().work + sparseSolveWork(double(a.rows), double(a.nonZeros())));
  }

  /** \returns false if there is no room. */
  bool prepare() { return this->reserveWork(4 * Count(m_a.rows)); }

 private:
  static constexpr int kMostSteps = 10;

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* work) const override {
    const Index n = m_a.rows;
    Scalar *best = work, *trial = best + n, *const r = trial + n, *const sizes = r + n;
    m_factors.solve(isTransposed, b, best);
    Real error = backwardError(isTransposed, b, best, r, sizes);
    for (int step = 0; step < kMostSteps && error > Real(2) * NumTraits<Real>::epsilon(); ++step) {
      m_factors.solve(isTransposed, r, trial);
      for (Index i = 0; i < n; ++i) trial[i] += best[i];
      const Real former = std::exchange(error, backwardError(isTransposed, b, trial, r, sizes));
      // An error near one is that of a row whose terms should all be zero, and says nothing of the other rows.
      if (error < former || (step == 0 && isFinite(error))) std::swap(best, trial);
      if (!(Real(2) * error < former)) break;
    }
    std::copy_n(best, n, x);
  }

  /** The largest |r_i| / (|b| + |A| |x|)_i, for the residual \a r that it writes. */
  Real backwardError(bool isTransposed, const Scalar* b, const Scalar* x, Scalar* r, Scalar* sizes) const {
    const Csr<Scalar, StorageIndex> a = m_a;
    for (Index i = 0; i < a.rows; ++i) sizes[i] = magnitude(r[i] = b[i]);
    for (Index i = 0; i < a.rows; ++i) {
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const Index row = isTransposed ? a.column[k] : i;
        const Scalar term = times(a.value[k], x[isTransposed ? i : a.column[k]]);
        r[row] -= term;
        sizes[row] += magnitude(term);
      }
    }
    Real largest(0);
    for (Index i = 0; i < a.rows; ++i) {
      if (!isFinite(r[i])) return infinity<Real>();
      if (r[i] != Scalar(0)) largest = numext::maxi(largest, magnitude(r[i]) / numext::real(sizes[i]));
    }
    return largest;
  }

  const Csr<Scalar, StorageIndex> m_a;
  const InverseOperator<Scalar>& m_factors;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_OPERATORS_ITERATIVE_REFINEMENT_H
