// SPDX-License-Identifier: MPL-2.0

// The solver's transpose() and adjoint().

#include <unsupported_ext/Eigen/AlgebraicMultigrid>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "Sequences.h"

namespace sequences {
namespace {

template <typename Solver, typename Scalar>
void expectSolvesBothWays(Solver& solver, const Eigen::SparseMatrix<Scalar>& a, Index mostIterations) {
  const Dense<Scalar> b = a * randomSides(a.rows()).template cast<Scalar>();
  solver.setTolerance(1e-9);
  const auto expectSolves = [&](const auto& view, const Eigen::SparseMatrix<Scalar>& matrix) {
    const Dense<Scalar> x = view.solve(b);
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_LE(solver.error(), 1e-9);
    EXPECT_NEAR(solver.error(), (b - matrix * x).norm() / b.norm(), 1e-14);
    EXPECT_LE(solver.iterations(), mostIterations);
  };
  expectSolves(solver.transpose(), a.transpose());
  expectSolves(solver, a);
  expectSolves(solver.adjoint(), a.adjoint());
}

template <typename Preconditioner, typename Scalar>
void expectTransposesWith(const Eigen::SparseMatrix<Scalar>& a, Index mostIterations) {
  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Scalar>, Preconditioner> solver(a);
  expectSolvesBothWays(solver, a, mostIterations);
}

// A preconditioner that was not transposed would take far more iterations.
TEST(Transpose, WorksWithEachPreconditioner) {
  const Sparse a = matrices::convection(20, 20, 0.9);
  expectTransposesWith<Eigen::IdentityPreconditioner>(a, 150);
  expectTransposesWith<Eigen::DiagonalPreconditioner<Complex>>(turned(a), 150);
  expectTransposesWith<Eigen::IncompleteLUT<double>>(a, 4);
  expectTransposesWith<Eigen::MatchedIncompleteLUT<double>>(a, 12);
  expectTransposesWith<Eigen::AlgebraicMultigrid<double>>(a, 12);
}

TEST(Transpose, WorksAtEachLevel) {
  const auto a = turned(matrices::convection(20, 20, 0.9));
  for (int level = 1; level <= kLu; ++level) {
    SCOPED_TRACE(level);
    Adaptive<Complex> solver(a);
    ASSERT_TRUE(solver.preconditioner().setLevel(level));
    expectSolvesBothWays(solver, a, level < kLu ? 15 : 1);
  }
}

TEST(Transpose, UsesTheAdjointOfAnyOtherPreconditioner) {
  struct Own : Eigen::AdaptiveILU<Complex> {};
  const auto a = turned(matrices::convection(2, 100, 0.9));
  expectTransposesWith<Own>(a, 2);
}

TEST(Transpose, ReadsIncompleteLutWithoutACopyToo) {
  const Sparse a = matrices::convection(8, 8, 0.9);
  const Eigen::IncompleteLUT<double> m(a, 0.1, 1);
  const MatrixXd inverse = m.solve(MatrixXd::Identity(64, 64));
  VectorXd b = randomSides(64), x(64);
  const VectorXd expected = inverse.transpose() * b;
  factors::impl::IncompleteLutView<double, int>::solveTransposed(m, b.data(), x.data());
  EXPECT_LT((x - expected).norm(), 1e-14 * expected.norm());
}

TEST(Transpose, TakesGuessesAndSparseSidesAndKeepsTheContract) {
  const auto a = turned(matrices::waves(12));
  const Eigen::SparseMatrix<Complex> adjoint = a.adjoint();
  Adaptive<Complex> solver(a);
  const Dense<Complex> exact = Complex(1, 2) * randomSides(a.rows()), b = adjoint * exact;
  solver.setTolerance(1e-9);
  EXPECT_EQ(Dense<Complex>(solver.adjoint().solveWithGuess(b, exact)), exact);
  EXPECT_LT(solver.backwardError(), 1e-15);
  EXPECT_LT(solver.adjoint().backwardError(b, exact), 1e-15);
  EXPECT_GT(solver.transpose().backwardError(b, exact), 1e-2);

  const Eigen::SparseMatrix<Complex> sides = adjoint.leftCols(3), x = solver.adjoint().solve(sides);
  EXPECT_LT((Dense<Complex>(x) - Dense<Complex>::Identity(a.rows(), 3)).norm(), 1e-7);

  solver.setMaxIterations(0);
  EXPECT_TRUE(Dense<Complex>(solver.adjoint().solve(b)).isZero(0));
  EXPECT_EQ(solver.adjoint().info(), Eigen::NoConvergence);
}

}  // namespace
}  // namespace sequences
