// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNSOLVE_RESIDUAL_H
#define MLNBICGSTABT_MLNSOLVE_RESIDUAL_H

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <type_traits>
#include <vector>

#include "mlnsolve/Outcome.h"

namespace mlnsolve {

/** A column of unknowns or of right-hand sides. */
template <typename Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

/** The reciprocal of each row's 2-norm; 1 for an empty row. */
template <typename Scalar>
std::vector<long double> rowScales(const Eigen::SparseMatrix<Scalar>& A) {
  std::vector<long double> scales(A.rows());
  for (Eigen::Index col = 0; col < A.cols(); ++col) {
    for (typename Eigen::SparseMatrix<Scalar>::InnerIterator it(A, col); it; ++it) {
      scales[it.row()] = std::hypot(scales[it.row()], static_cast<long double>(std::abs(it.value())));
    }
  }
  for (long double& scale : scales) scale = scale > 0 ? 1 / scale : 1;
  return scales;
}

/** The true residual of \a x, computed without any of the solver's code, with the rows multiplied by \a scales unless
 * that is empty. For b = 0 it is absolute.
 *
 * Sums are in long double. Terms are divided, exactly, by a power of two near b's largest entry, so that the squares
 * stay in range also where long double is no wider than double. */
template <typename Scalar>
Residual trueResidual(const Eigen::SparseMatrix<Scalar>& A, const Vector<Scalar>& b, const Vector<Scalar>& x,
                      const std::vector<long double>& scales = {}) {
  using Wide = std::conditional_t<Eigen::NumTraits<Scalar>::IsComplex, std::complex<long double>, long double>;
  const auto scaleOf = [&](Eigen::Index row) { return scales.empty() ? 1.0L : scales[row]; };
  long double largest = 0;
  for (Eigen::Index row = 0; row < b.size(); ++row) {
    largest = std::max(largest, scaleOf(row) * std::max(std::abs(std::real(b[row])), std::abs(std::imag(b[row]))));
  }
  const long double unit = largest > 0 ? std::ldexp(1.0L, std::ilogb(largest)) : 1.0L;

  std::vector<Wide> product(b.size());
  std::vector<long double> magnitude(b.size());
  for (Eigen::Index col = 0; col < A.cols(); ++col) {
    if (!Eigen::numext::isfinite(x[col])) return {std::numeric_limits<double>::quiet_NaN(), 0};
    for (typename Eigen::SparseMatrix<Scalar>::InnerIterator it(A, col); it; ++it) {
      const Wide term = Wide(it.value()) * scaleOf(it.row()) * Wide(x[col]) / unit;
      product[it.row()] += term;
      magnitude[it.row()] += std::abs(term);
    }
  }
  long double residualSquared = 0;
  long double rhsSquared = 0;
  long double magnitudeSquared = 0;
  for (Eigen::Index row = 0; row < b.size(); ++row) {
    const Wide rhs = Wide(b[row]) * scaleOf(row) / unit;
    residualSquared += std::norm(rhs - product[row]);
    rhsSquared += std::norm(rhs);
    magnitudeSquared += std::norm(magnitude[row]);
  }
  if (largest == 0) rhsSquared = 1;
  return {static_cast<double>(std::sqrt(residualSquared / rhsSquared)),
          static_cast<double>(std::numeric_limits<double>::epsilon() * (std::sqrt(magnitudeSquared / rhsSquared) + 1))};
}

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_RESIDUAL_H
