// SPDX-License-Identifier: MPL-2.0

// Solves that must deliver their progress: at the rounding floor, and under a tight iteration limit.

#include "Support.h"

namespace test {
namespace {

using FloatMatrix = Eigen::SparseMatrix<float>;
using Eigen::VectorXf;

// The change in one step is at the rounding floor of u, and smooth.
TEST(RoundingFloor, SlowDiffusionAdvancesInSinglePrecision) {
  Sparse exact = 10 * insulatedGrid(64);
  exact.diagonal().array() += 1;
  const FloatMatrix A = exact.cast<float>();
  Eigen::MLnBiCGStabT<FloatMatrix> solver(A);
  const double pi = std::acos(-1.0);
  for (const double amplitude : {1.0, 0.1}) {
    VectorXf u = VectorXf::NullaryExpr(
        A.rows(), [&](Index k) { return float(300 + amplitude * std::cos(pi * (double(k % 64) + 0.5) / 64)); });
    for (int step = 0; step < 81; ++step) {
      u = solver.solveWithGuess(u, u).eval();
      ASSERT_EQ(solver.info(), Eigen::Success);
      ASSERT_LT(solver.iterations(), 100);
    }
    EXPECT_NEAR(u.maxCoeff() - u.minCoeff(), 0.291 * amplitude, 1e-3);
  }
}

TEST(RoundingFloor, AToleranceUnderEpsilonReachesRowsThatOthersHide) {
  Sparse A = grid(10);
  VectorXd b = A * VectorXd::Ones(100);
  A.coeffRef(0, 0) = b[0] = std::ldexp(1.0, 70);
  JacobiSolver solver(A);
  const VectorXd x = solver.setTolerance(1e-32).solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT((x.array() - 1).abs().maxCoeff(), 1e-8);
}

TEST(TightLimit, TheAutomaticNRespectsIt) {
  const Sparse A = grid(20);
  FunctionSolver solver(A);
  const VectorXd x = solver.setMaxIterations(2).solve(Random(1).vector(400));
  EXPECT_EQ(solver.lastShadowDim(), 1);
  EXPECT_LE(solver.matrixProducts(), 2 * 2 + 1);
}

// The last iteration may have two products, and one of the adjoint. One more checks x, and one the guess.
TEST(TightLimit, OnProductsIsUsedUpAndKeptForEveryN) {
  const Sparse A = grid(40, 3);
  const VectorXd b = Random(1).vector(1600), guess = Random(2).vector(1600);
  JacobiSolver solver(A);
  Index shown = 0;
  solver.setMonitor([&](Index, double, Index) { return (shown = solver.currentProducts()) > 0; });
  for (const Index n : {0, 1, 3, 8}) {
    for (Index limit = 1; limit < 100; limit += 7) {
      solver.setShadowDim(n).setMaxProducts(limit).setTolerance(1e-10);
      const VectorXd x = solver.solveWithGuess(b, guess);
      EXPECT_EQ(solver.stopReason(), Reason::IterationLimit);
      EXPECT_GE(solver.matrixProducts(), limit + 1) << n;
      EXPECT_LE(solver.matrixProducts(), limit + 4) << n;
      EXPECT_GE(shown, limit);
      EXPECT_LT(shown, solver.matrixProducts());
    }
  }
  EXPECT_EQ(VectorXd(solver.setMaxProducts(0).solveWithGuess(b, guess)), guess);
  EXPECT_EQ(solver.iterations(), 0);
  EXPECT_TRUE(solves(solver.setMaxProducts(-1), A, b));
}

}  // namespace
}  // namespace test
