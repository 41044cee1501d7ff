// SPDX-License-Identifier: MPL-2.0

// The least use of each half of the compiled library, for a program that must not link with it.

#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MultifrontalLU>

int main() {
  const Eigen::SparseMatrix<double> A(1, 1);
  const Eigen::VectorXd b(1);
  const Eigen::MultifrontalLU<Eigen::SparseMatrix<double>> lu(A);
  return int(Eigen::MLnBiCGStabT<Eigen::SparseMatrix<double>>(A).backwardError(b, b));
}
