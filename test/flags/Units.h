// SPDX-License-Identifier: MPL-2.0

// The entry points of the units that Unit.cpp is compiled into.

#ifndef MLNBICGSTABT_FLAGS_UNITS_H
#define MLNBICGSTABT_FLAGS_UNITS_H

#include <Eigen/SparseCore>
#include <memory>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

namespace units {

using Matrix = Eigen::SparseMatrix<double>;
using SharedSolver = Eigen::MLnBiCGStabT<Matrix, Eigen::AdaptiveILU<double>>;

struct SharedJacobi : Eigen::DiagonalPreconditioner<double> {};

struct Result {
  Eigen::VectorXd x;
  Eigen::ComputationInfo info = Eigen::InvalidInput;
};

struct Unit {
  /** With Jacobi, in a solver whose type is the unit's own, or one that all units have. */
  Result (*solve)(const Matrix& A, const Eigen::VectorXd& b, bool hasOwnType);
  /** Sets up complete factors. */
  void (*factorize)(SharedSolver& solver, const Matrix& A);
  Result (*solveWith)(const SharedSolver& solver, const Eigen::VectorXd& b);
};

extern const Unit plain, threaded;
/** With AVX, where the processor has it. */
extern const Unit wide;
/** With -ffast-math, and from a compiled library. */
extern const Unit fast;

}  // namespace units

#endif  // MLNBICGSTABT_FLAGS_UNITS_H
