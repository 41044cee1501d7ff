// SPDX-License-Identifier: MPL-2.0

#include "DenseAlgebra.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <complex>

namespace dense_algebra {

using Eigen::MatrixXcd;
using Eigen::MatrixXd;

namespace {

MatrixXd realProduct(const MatrixXd& A, const MatrixXd& B) { return A * B; }
MatrixXd realSolution(const MatrixXd& A, const MatrixXd& B) { return A.partialPivLu().solve(B); }

using Operation = MatrixXd(const MatrixXd&, const MatrixXd&);

MatrixXd inRealForm(Operation* operation, const MatrixXd& A, const MatrixXd& B) { return operation(A, B); }

/** [Re A, -Im A; Im A, Re A] does to [Re B; Im B] what A does to B. */
MatrixXcd inRealForm(Operation* operation, const MatrixXcd& A, const MatrixXcd& B) {
  MatrixXd left(2 * A.rows(), 2 * A.cols()), right(2 * B.rows(), B.cols());
  const MatrixXd re = A.real(), im = A.imag();
  left << re, MatrixXd(-im), im, re;
  right << MatrixXd(B.real()), MatrixXd(B.imag());
  const MatrixXd parts = operation(left, right);
  MatrixXcd result(A.rows(), B.cols());
  result.real() = parts.topRows(A.rows());
  result.imag() = parts.bottomRows(A.rows());
  return result;
}

}  // namespace

template <typename Scalar>
Dense<Scalar> product(const typename Dense<Scalar>::PlainObject& A, const typename Dense<Scalar>::PlainObject& B) {
  return inRealForm(realProduct, A, B);
}

template <typename Scalar>
Dense<Scalar> solve(const typename Dense<Scalar>::PlainObject& A, const typename Dense<Scalar>::PlainObject& B) {
  return inRealForm(realSolution, A, B);
}

template MatrixXd product<double>(const MatrixXd&, const MatrixXd&);
template MatrixXcd product<std::complex<double>>(const MatrixXcd&, const MatrixXcd&);
template MatrixXd solve<double>(const MatrixXd&, const MatrixXd&);
template MatrixXcd solve<std::complex<double>>(const MatrixXcd&, const MatrixXcd&);

bool isPositiveDefinite(const MatrixXd& A) { return A.llt().info() == Eigen::Success; }

}  // namespace dense_algebra
