// SPDX-License-Identifier: MPL-2.0

// A user's program. It prints the library's version, and exits with 0 if a small system is solved.

#include <cstdio>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

int main() {
  const Eigen::Index size = 20;
  Eigen::SparseMatrix<double> A(size, size);
  for (Eigen::Index i = 0; i < size; ++i) {
    A.insert(i, i) = 3;
    A.insert(i, (i + 1) % size) = -1;
  }
  const Eigen::VectorXd b = Eigen::VectorXd::LinSpaced(size, 1, 2);

  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<double>> solver(A);
  const Eigen::VectorXd x = solver.setTolerance(1e-10).solve(b);

  std::printf("%d.%d.%d\n", MLNBICGSTABT_VERSION_MAJOR, MLNBICGSTABT_VERSION_MINOR, MLNBICGSTABT_VERSION_PATCH);
  return solver.info() == Eigen::Success && (b - A * x).norm() <= 1e-9 * b.norm() ? 0 : 1;
}
