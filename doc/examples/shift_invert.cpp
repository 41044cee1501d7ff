// SPDX-License-Identifier: MPL-2.0

// Finds the eigenvalue nearest to a shift, by repeated solves with the shifted matrix.

#include <cmath>
#include <iostream>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <vector>

int main() {
  // Convection-diffusion on a 30 x 20 grid, less the shift.
  const int width = 30, size = 20 * width;
  const double shift = 1.0;
  std::vector<Eigen::Triplet<double>> entries;
  for (int k = 0; k < size; ++k) {
    entries.emplace_back(k, k, 4 - shift);
    if (k % width > 0) entries.insert(entries.end(), {{k, k - 1, -1.1}, {k - 1, k, -0.9}});
    if (k >= width) entries.insert(entries.end(), {{k, k - width, -1.0}, {k - width, k, -1.0}});
  }
  Eigen::SparseMatrix<double> A(size, size);
  A.setFromTriplets(entries.begin(), entries.end());

  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<double>, Eigen::AdaptiveILU<double>> solver(A);
  solver.setAcceptBackwardStable(true);  // in case the shift hits an eigenvalue

  Eigen::VectorXd v = Eigen::VectorXd::LinSpaced(size, 0, 50).array().square().sin();
  for (int step = 1; step <= 500; ++step) {
    v = solver.solve(v);
    if (solver.info() != Eigen::Success) break;
    v.normalize();
    const double distance = v.dot(A * v);
    if ((A * v - distance * v).norm() > 1e-12) continue;
    std::cout << "eigenvalue " << shift + distance << " after " << step << " solves with "
              << solver.preconditioner().levelName() << "; products in the last: " << solver.matrixProducts() << '\n';
    return 0;
  }
  return 1;
}
