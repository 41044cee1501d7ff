// SPDX-License-Identifier: MPL-2.0

// With TRANSPOSES defined, this must fail to compile with a clear message.

#include <unsupported_ext/Eigen/MLnBiCGStabT>

struct OwnPreconditioner : Eigen::IdentityPreconditioner {};

Eigen::VectorXd solveWithOwn(const Eigen::SparseMatrix<double>& A, const Eigen::VectorXd& b) {
  const Eigen::MLnBiCGStabT<Eigen::SparseMatrix<double>, OwnPreconditioner> solver(A);
#ifdef TRANSPOSES
  return solver.transpose().solve(b);
#else
  return solver.solve(b);
#endif
}
