// SPDX-License-Identifier: MPL-2.0

// The setters, and the choice of n and kappa where they were not called.

#include <algorithm>

#include "Support.h"

namespace test {
namespace {

/** The n of each iteration of a solve. */
std::vector<Index> shadowDims(JacobiSolver& solver, const VectorXd& b) {
  std::vector<Index> dims;
  solver.setMonitor([&](Index, double, Index n) {
    dims.push_back(n);
    return true;
  });
  const VectorXd x = solver.solve(b);
  solver.setMonitor(nullptr);
  return dims;
}

TEST(Settings, HaveTheDocumentedDefaults) {
  const Sparse A = grid(5);
  const JacobiSolver solver(A);
  EXPECT_EQ(solver.shadowDim(), 0);
  EXPECT_EQ(solver.maxShadowDim(), 64);
  EXPECT_EQ(solver.maxIterations(), 250);
  EXPECT_LT(solver.maxProducts(), 0);
  EXPECT_EQ(solver.tolerance(), std::numeric_limits<double>::epsilon());
  EXPECT_EQ(solver.absoluteTolerance(), 0);
  EXPECT_EQ(solver.kappa(), 0.7);
  EXPECT_EQ(solver.seed(), 0U);
  EXPECT_EQ(solver.shadowSpace().size(), 0);
  EXPECT_FALSE(solver.monitor());
  EXPECT_EQ(solver.iterations(), 0);
}

TEST(Settings, ChainAndReadBack) {
  JacobiSolver solver;
  solver.setShadowDim(8).setTolerance(1e-3).setKappa(0.25).setSeed(9).setMaxIterations(7).setMaxShadowDim(5);
  EXPECT_EQ(solver.setAbsoluteTolerance(2).absoluteTolerance(), 2);
  EXPECT_EQ(solver.shadowDim(), 8);
  EXPECT_EQ(solver.kappa(), 0.25);
  EXPECT_EQ(solver.seed(), 9U);
  EXPECT_EQ(solver.maxIterations(), 7);
  EXPECT_EQ(solver.maxShadowDim(), 5);

  const Dense<double> Q = Random(1).matrix(6, 3);
  EXPECT_EQ(solver.setShadowSpace(Q).shadowSpace(), Q);
  EXPECT_EQ(solver.shadowDim(), 3);
  EXPECT_EQ(solver.setShadowSpace(solver.shadowSpace().rightCols(2)).shadowSpace(), Q.rightCols(2));
  EXPECT_EQ(solver.setShadowDim(0).shadowSpace().size(), 0);
}

TEST(Settings, AShadowSpaceWiderThanTheSystemIsClamped) {
  const Sparse A = grid(2);
  JacobiSolver solver(A);
  EXPECT_TRUE(solves(solver.setShadowSpace(Random(1).matrix(4, 9)), A, Random(2).vector(4)));
  EXPECT_EQ(solver.lastShadowDim(), 4);
  EXPECT_TRUE(solves(solver.setShadowDim(std::numeric_limits<Index>::max()), A, Random(2).vector(4)));
}

TEST(Settings, ASolveRepeatsBitForBitAndDependsOnTheSeed) {
  const Sparse A = grid(20);
  const VectorXd b = Random(1).vector(400);
  JacobiSolver solver(A), other(A);
  const VectorXd x = solver.setTolerance(1e-8).solve(b);
  EXPECT_EQ(VectorXd(solver.solve(b)), x);
  EXPECT_EQ(VectorXd(other.setTolerance(1e-8).solve(b)), x);
  EXPECT_NE(VectorXd(other.setSeed(1).solve(b)), x);
}

TEST(Settings, RightHandSidesOfOneCallShareF) {
  const Sparse A = grid(6);
  const VectorXd b = Random(1).vector(36);
  JacobiSolver solver(A);
  const VectorXd x = solver.setShadowDim(8).setTolerance(1e-8).solve(b);
  const Index products = solver.matrixProducts();
  const Dense<double> X = solver.solve(Dense<double>(b.replicate(1, 2)));
  EXPECT_EQ(X.col(1), x);
  EXPECT_EQ(solver.matrixProducts(), 2 * products - 6);  // only f_1 follows b
}

TEST(AutomaticN, StaysSmallOnAnEasySystem) {
  const Sparse A = grid(30, 0.1);
  JacobiSolver solver(A);
  EXPECT_TRUE(solves(solver, A, Random(1).vector(900), 1e-8));
  EXPECT_LE(solver.lastShadowDim(), 6);
}

TEST(AutomaticN, WidensWithoutRestartingWhereSmallNFails) {
  const Sparse A = grid(30, 10);
  const VectorXd b = Random(1).vector(900);
  JacobiSolver solver(A);
  solver.setStabilizerDegree(1).setMaxIterations(500);
  EXPECT_FALSE(solves(solver.setShadowDim(2), A, b, 1e-8));
  EXPECT_TRUE(solves(solver.setShadowDim(0), A, b, 1e-8));
  EXPECT_EQ(solver.restarts(), 0);

  const std::vector<Index> dims = shadowDims(solver, b);
  EXPECT_TRUE(std::is_sorted(dims.begin(), dims.end()));
  EXPECT_EQ(dims.front(), 1);
  EXPECT_GT(dims.back(), 8);
  EXPECT_EQ(dims.back(), solver.lastShadowDim());
}

TEST(AutomaticN, RespectsItsBoundWhichDoesNotBindASetN) {
  const Sparse A = grid(30, 10);
  const VectorXd b = Random(1).vector(900);
  JacobiSolver solver(A);
  std::vector<Index> dims = shadowDims(solver.setStabilizerDegree(1).setMaxShadowDim(5).setMaxIterations(500), b);
  EXPECT_EQ(*std::max_element(dims.begin(), dims.end()), 5);
  for (const Index n : {2, 7}) {
    dims = shadowDims(solver.setShadowDim(n), b);
    EXPECT_EQ(dims, std::vector<Index>(500, n));
  }
}

TEST(AutomaticKappa, SolvesWhereAFixedOneDiverges) {
  const Sparse A = grid(60, 10);
  const VectorXd b = Random(1).vector(3600);
  JacobiSolver solver(A);
  solver.setShadowDim(2).setMaxIterations(8000);
  EXPECT_TRUE(solves(solver, A, b, 1e-7));
  EXPECT_FALSE(solves(solver.setKappa(0.7), A, b, 1e-7));
}

}  // namespace
}  // namespace test
