// SPDX-License-Identifier: MPL-2.0

// Solves a saddle point without any setting, and then with the hints that a user could give.

#include <iostream>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <vector>

int main() {
  // Darcy flow in a cube: u / k + grad p = 0 and div u = f. Each cell has three fluxes, and then its pressure.
  const int side = 32, cells = side * side * side, size = 4 * cells;
  std::vector<Eigen::Triplet<double>> entries;
  Eigen::VectorXd b = Eigen::VectorXd::Zero(size);
  Eigen::VectorXi fields(size);
  for (int cell = 0; cell < cells; ++cell) {
    const int pressure = 4 * cell + 3;
    for (int axis = 0, step = 1; axis < 3; ++axis, step *= side) {
      const int flux = 4 * cell + axis;
      entries.emplace_back(flux, flux, cell / (4 * side * side) % 2 == 0 ? 1 : 1e3);  // 1 / k, in layers
      entries.insert(entries.end(), {{flux, pressure, -1}, {pressure, flux, -1}});
      if (cell / step % side < side - 1)
        entries.insert(entries.end(), {{flux, pressure + 4 * step, 1}, {pressure + 4 * step, flux, 1}});
      fields[flux] = 0;
    }
    fields[pressure] = 1;
    b[pressure] = -1;
  }
  Eigen::SparseMatrix<double> A(size, size);
  A.setFromTriplets(entries.begin(), entries.end());

  for (const bool givesHints : {false, true}) {
    Eigen::MLnBiCGStabT<Eigen::SparseMatrix<double>, Eigen::AdaptiveILU<double>> solver;
    if (givesHints) solver.preconditioner().setFields(fields);
    const Eigen::VectorXd x = solver.setTolerance(1e-8).compute(A).solve(b);
    const double residual = (b - A * x).norm() / b.norm();
    std::cout << solver.preconditioner().levelName() << ": " << solver.iterations() << " iterations, residual "
              << residual << '\n';
    if (solver.info() != Eigen::Success || !(residual <= 1e-8)) return 1;
  }
}
