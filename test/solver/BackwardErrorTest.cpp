// SPDX-License-Identifier: MPL-2.0

// backwardError(), against values worked out by hand.

#include "Support.h"

namespace test {
namespace {

Sparse twoByTwo(double a, double b, double c, double d) {
  return (Eigen::Matrix2d() << a, b, c, d).finished().sparseView();
}

TEST(BackwardError, IsComponentwiseAndFreeOfUnits) {
  // r = (1, 0) and |A| |x| + |b| = (9, 10).
  const Sparse A = twoByTwo(2, 1, -1, 3);
  const Eigen::Vector2d x(1, 2), b(5, 5), rows(1e-100, 1e100), columns(1e3, 1e-3);
  EXPECT_DOUBLE_EQ(JacobiSolver(A).backwardError(b, x), 1.0 / 9);
  const Sparse scaled = rows.asDiagonal() * A * columns.asDiagonal();
  EXPECT_NEAR(JacobiSolver(scaled).backwardError(rows.cwiseProduct(b), x.cwiseQuotient(columns)), 1.0 / 9, 1e-15);
}

TEST(BackwardError, HoldsARowOfTinyTermsAgainstTheLargestUnknown) {
  // The second row alone would give 1e-20 / 1e-20.
  const Sparse A = twoByTwo(1, 0, 0, 4);
  EXPECT_DOUBLE_EQ(JacobiSolver(A).backwardError(Eigen::Vector2d(2, 0), Eigen::Vector2d(2, 1e-20)), 5e-21);
}

TEST(BackwardError, IsThatOfTheWorstColumnAndInfiniteForBadInput) {
  const Sparse A = twoByTwo(2, 1, -1, 3);
  const JacobiSolver solver(A);
  Eigen::Matrix2d X, B;
  X << 1, 1, 2, 2;
  B << 4, 5, 5, 5;
  EXPECT_EQ(solver.backwardError(B.col(0), X.col(0)), 0);
  EXPECT_DOUBLE_EQ(solver.backwardError(B, X), 1.0 / 9);
  EXPECT_EQ(solver.backwardError(0 * B, 0 * X), 0);
  EXPECT_EQ(solver.backwardError(B, X.col(0)), kInfinity);
  EXPECT_EQ(solver.backwardError(VectorXd::Ones(3), VectorXd::Ones(3)), kInfinity);
  for (const double bad : {kNaN, kInfinity}) {
    EXPECT_EQ(solver.backwardError(Eigen::Vector2d(4, bad), X.col(0)), kInfinity);
    EXPECT_EQ(solver.backwardError(B.col(0), Eigen::Vector2d(1, bad)), kInfinity);
  }
}

TEST(BackwardError, OfTheLastSolveIsKnownWhileTheSolverHoldsIt) {
  const Sparse A = grid(10);
  const Dense<double> B = Random(1).matrix(A.rows(), 2);
  JacobiSolver solver(A);
  EXPECT_EQ(solver.backwardError(), kInfinity);
  const VectorXd x = solver.setTolerance(1e-6).solve(B.col(0));
  const double expected =
      ((B.col(0) - A * x).array().abs() / (A.cwiseAbs() * x.cwiseAbs() + B.col(0).cwiseAbs()).array()).maxCoeff();
  const Index products = solver.matrixProducts();
  EXPECT_NEAR(solver.backwardError() / expected, 1, 1e-6);
  EXPECT_NEAR(solver.backwardError(B.col(0), x) / expected, 1, 1e-6);
  EXPECT_NEAR(solver.backwardError() / expected, 1, 1e-6) << "asking must not disturb it";
  EXPECT_EQ(solver.matrixProducts(), products);
  EXPECT_EQ(solver.releaseMemory().backwardError(), kInfinity);
  const Dense<double> X = solver.solve(B);
  EXPECT_EQ(solver.backwardError(), kInfinity);
  EXPECT_LT(solver.backwardError(B, X), 1e-4);
}

}  // namespace
}  // namespace test
