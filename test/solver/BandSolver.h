// SPDX-License-Identifier: MPL-2.0

// The true solution of a banded system, by Gaussian elimination in long double and without the library's code.

#ifndef MLNBICGSTABT_SOLVER_BAND_SOLVER_H
#define MLNBICGSTABT_SOLVER_BAND_SOLVER_H

#include <Eigen/SparseCore>
#include <algorithm>
#include <complex>
#include <type_traits>

#include "Support.h"

namespace test {

template <typename Scalar>
using Wide = std::conditional_t<Eigen::NumTraits<Scalar>::IsComplex, std::complex<long double>, long double>;

/** It does not pivot, so A must be close to diagonally dominant. */
template <typename Scalar>
class BandSolver {
 public:
  explicit BandSolver(const Eigen::SparseMatrix<Scalar>& A) : m_size(A.rows()) {
    forEachEntry(A, [&](Index row, Index column, Scalar) { m_reach = std::max(m_reach, std::abs(row - column)); });
    m_band.setZero(2 * m_reach + 1, m_size);
    forEachEntry(A, [&](Index row, Index column, Scalar a) { at(row, column) = Wide<Scalar>(a); });
    for (Index k = 0; k < m_size; ++k) {
      for (Index row = k + 1; row < end(k); ++row) {
        const Wide<Scalar> factor = at(row, k) /= at(k, k);
        for (Index column = k + 1; column < end(k); ++column) at(row, column) -= factor * at(k, column);
      }
    }
  }

  Vector<Wide<Scalar>> solve(Vector<Wide<Scalar>> x) {
    for (Index k = 0; k < m_size; ++k) {
      for (Index row = k + 1; row < end(k); ++row) x[row] -= at(row, k) * x[k];
    }
    for (Index k = m_size - 1; k >= 0; --k) {
      for (Index column = k + 1; column < end(k); ++column) x[k] -= at(k, column) * x[column];
      x[k] /= at(k, k);
    }
    return x;
  }

 private:
  template <typename Visitor>
  static void forEachEntry(const Eigen::SparseMatrix<Scalar>& A, const Visitor& visit) {
    for (Index column = 0; column < A.cols(); ++column) {
      for (typename Eigen::SparseMatrix<Scalar>::InnerIterator a(A, column); a; ++a) visit(a.row(), column, a.value());
    }
  }
  Index end(Index k) const { return std::min(m_size, k + m_reach + 1); }
  Wide<Scalar>& at(Index row, Index column) { return m_band(m_reach + column - row, row); }

  Index m_size;
  Index m_reach = 0;
  Dense<Wide<Scalar>> m_band;
};

template <typename Scalar>
Vector<Wide<Scalar>> widened(const Vector<Scalar>& x) {
  return x.template cast<Wide<Scalar>>();
}

/** ||x - truth|| / ||truth||; infinite if x is not finite. */
template <typename Scalar>
double errorIn(const Vector<Scalar>& x, const Vector<Wide<Scalar>>& truth) {
  return x.allFinite() ? double((widened(x) - truth).norm() / truth.norm()) : kInfinity;
}

}  // namespace test

#endif  // MLNBICGSTABT_SOLVER_BAND_SOLVER_H
