// SPDX-License-Identifier: MPL-2.0

// Newton's method for -u'' + 20 u' + p u^3 = 100, and the derivative of the mean of u by p from one adjoint solve.

#include <cmath>
#include <iostream>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

using Eigen::VectorXd;
using Matrix = Eigen::SparseMatrix<double>;

int main() {
  const int size = 200;
  const double h = 1.0 / (size + 1);
  Matrix L(size, size);
  for (int k = 0; k < size; ++k) {
    if (k > 0) L.insert(k - 1, k) = -1 / (h * h) + 10 / h;
    L.insert(k, k) = 2 / (h * h);
    if (k + 1 < size) L.insert(k + 1, k) = -1 / (h * h) - 10 / h;
  }
  L.makeCompressed();

  Matrix J = L;
  Eigen::MLnBiCGStabT<Matrix, Eigen::AdaptiveILU<double>> solver;
  solver.analyzePattern(J);
  bool hasFailed = false;
  const auto solveFor = [&](double p) {
    VectorXd u = VectorXd::Zero(size);
    for (int step = 0; step < 10; ++step) {
      J.diagonal() = VectorXd(L.diagonal()) + 3 * p * u.cwiseAbs2();
      solver.factorize(J);  // after the first, these reuse the pivots and the storage
      const VectorXd residual = (L * u).array() + p * u.array().cube() - 100;
      u -= VectorXd(solver.solve(residual));
      hasFailed |= solver.info() != Eigen::Success;
    }
    return u;
  };

  // With J^T z = d(mean)/du, the derivative is -z . d(residual)/dp.
  const double p = 2;
  const VectorXd u = solveFor(p);
  const VectorXd z = solver.adjoint().solve(VectorXd::Constant(size, 1.0 / size));
  hasFailed |= solver.info() != Eigen::Success;
  const double derivative = -z.dot(u.array().cube().matrix());

  const double difference = (solveFor(p + 1e-4).mean() - solveFor(p - 1e-4).mean()) / 2e-4;
  std::cout << "by the adjoint: " << derivative << "\nby differences: " << difference << '\n';
  return !hasFailed && std::abs(derivative - difference) < 1e-6 * std::abs(difference) ? 0 : 1;
}
