// SPDX-License-Identifier: MPL-2.0

// One unit of a program. It is compiled several times, with different flags and a different UNIT_NAME.

#include "Units.h"

namespace {

/** Makes the solver's type one that no other unit has. */
struct OwnJacobi : units::SharedJacobi {};

template <typename Solver>
units::Result solveWith(const Solver& solver, const Eigen::VectorXd& b) {
  units::Result result;
  result.x = solver.solve(b);
  result.info = solver.info();
  return result;
}

units::Result solve(const units::Matrix& A, const Eigen::VectorXd& b, bool hasOwnType) {
  return hasOwnType ? solveWith(Eigen::MLnBiCGStabT<units::Matrix, OwnJacobi>(A).setTolerance(1e-9), b)
                    : solveWith(Eigen::MLnBiCGStabT<units::Matrix, units::SharedJacobi>(A).setTolerance(1e-9), b);
}

void factorize(units::SharedSolver& solver, const units::Matrix& A) { solver.compute(A).preconditioner().setLevel(5); }

}  // namespace

const units::Unit units::UNIT_NAME{::solve, ::factorize, ::solveWith<SharedSolver>};
