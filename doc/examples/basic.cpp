// SPDX-License-Identifier: MPL-2.0

// Solves a sparse system with an ILU, watches the progress, and reads the status.

#include <iostream>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <vector>

int main() {
  // Convection-diffusion on a 50 x 50 grid.
  const int side = 50, size = side * side;
  std::vector<Eigen::Triplet<double>> entries;
  for (int k = 0; k < size; ++k) {
    entries.emplace_back(k, k, 4.0);
    for (const int step : {1, side}) {
      if (k / step % side == 0) continue;
      entries.emplace_back(k, k - step, -1.3);
      entries.emplace_back(k - step, k, -0.7);
    }
  }
  Eigen::SparseMatrix<double> A(size, size);
  A.setFromTriplets(entries.begin(), entries.end());
  const Eigen::VectorXd b = Eigen::VectorXd::Ones(size);

  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<double>, Eigen::MatchedIncompleteLUT<double>> solver;
  solver.setTolerance(1e-8).compute(A);
  solver.setMonitor([](Eigen::Index iteration, double residual, Eigen::Index n) {
    std::cout << "iteration " << iteration << ": residual " << residual << ", n = " << n << '\n';
    return true;  // false would stop the solve
  });
  const Eigen::VectorXd x = solver.solve(b);

  std::cout << solver.stopReason() << " after " << solver.matrixProducts() << " products, error " << solver.error()
            << '\n';
  return solver.info() == Eigen::Success && (b - A * x).norm() <= 1e-8 * b.norm() ? 0 : 1;
}
