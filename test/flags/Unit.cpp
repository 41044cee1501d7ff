// SPDX-License-Identifier: MPL-2.0

// One unit of a program. It is compiled several times, with different flags and a different UNIT_NAME.

#include <limits>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

#include "Units.h"

namespace {

/** Makes the solver's type one that no other unit has. */
struct OwnJacobi : Eigen::DiagonalPreconditioner<double> {};

template <typename Solver>
units::Result solveWith(const units::Matrix& A, const Eigen::VectorXd& b) {
  Solver solver(A);
  units::Result result;
  result.x = solver.setTolerance(1e-9).solve(b);
  result.info = solver.info();
  return result;
}

}  // namespace

units::Result units::UNIT_NAME(const Matrix& A, const Eigen::VectorXd& b, bool hasOwnType) {
  return hasOwnType ? solveWith<Eigen::MLnBiCGStabT<Matrix, OwnJacobi>>(A, b)
                    : solveWith<Eigen::MLnBiCGStabT<Matrix>>(A, b);
}
