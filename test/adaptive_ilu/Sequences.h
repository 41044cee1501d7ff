// SPDX-License-Identifier: MPL-2.0

// What the tests of sequences of solves share.

#ifndef MLNBICGSTABT_ADAPTIVE_ILU_SEQUENCES_H
#define MLNBICGSTABT_ADAPTIVE_ILU_SEQUENCES_H

#include <gtest/gtest.h>

#include <complex>
#include <string>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

#include "Loaded.h"

namespace sequences {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using factors::Dense;
using matrices::Sparse;
using Complex = std::complex<double>;

template <typename Scalar = double>
using Adaptive = Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Scalar>, Eigen::AdaptiveILU<Scalar>>;

constexpr int kLu = 5;

/** A narrow band, which gets complete factors at once. */
inline Sparse tame() { return matrices::shifted(matrices::convection(3, 200, 0.2), 2); }

inline MatrixXd randomSides(Index rows, Index columns = 1) {
  return matrices::Random().vector(rows * columns).reshaped(rows, columns);
}

/** Multiplies each entry by a random number within 1 +- \a change. */
template <typename Scalar>
void perturb(Eigen::SparseMatrix<Scalar>& a, double change, matrices::Random& random) {
  for (Scalar& entry : a.coeffs()) entry *= 1 + change * random.symmetric();
}

inline Eigen::SparseMatrix<Complex> turned(const Sparse& a) { return factors::turned(a, Complex(0.96, 0.28)); }

/** The largest componentwise backward error. */
template <typename Scalar>
double omega(const Eigen::SparseMatrix<Scalar>& a, const Dense<Scalar>& b, const Dense<Scalar>& x) {
  const MatrixXd terms = Sparse(a.cwiseAbs().template cast<double>()) * x.cwiseAbs().template cast<double>();
  const MatrixXd residual = Dense<Scalar>(b - a * x).cwiseAbs().template cast<double>();
  return (residual.array() / (terms + b.cwiseAbs().template cast<double>()).array())
      .template maxCoeff<Eigen::PropagateNaN>();
}

/** To rounding level, which is 32 epsilon and the errors of this measurement. */
template <typename Scalar>
void expectSolved(const Adaptive<Scalar>& solver, const Eigen::SparseMatrix<Scalar>& a) {
  const Dense<Scalar> b = randomSides(a.rows()).template cast<Scalar>(), x = solver.solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT(omega(a, b, x), 1e-14);
}

/** Whether the last set-up was a refactorization, and nothing else. */
template <typename Scalar>
bool wasRefactorized(const Adaptive<Scalar>& solver) {
  const auto& steps = solver.preconditioner().setupRecord().steps;
  return steps.size() == 1 && std::string(steps[0].reason).find("refactorized") == 0;
}

/** A chain of rings of growing length. Each refers to the last one, and one of them has a row with many entries. */
inline Sparse coupledRings(int rings) {
  matrices::Entries entries;
  int first = 0;
  for (int length = 3; length < 3 + rings; first += length++) {
    for (int k = 0; k < length; ++k) {
      entries.insert(entries.end(), {{first + k, first + k, 4}, {first + k, first + (k + 1) % length, -1.5}});
      if (first > 0) entries.emplace_back(first + k, first - 1 - k % (length - 1), 0.7);
    }
  }
  for (int j = 0; j < first / 2; ++j) entries.emplace_back(first - 1, j, 0.01);
  return matrices::assemble(first, entries);
}

}  // namespace sequences

#endif  // MLNBICGSTABT_ADAPTIVE_ILU_SEQUENCES_H
