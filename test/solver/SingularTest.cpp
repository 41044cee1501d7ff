// SPDX-License-Identifier: MPL-2.0

// Pressure equations: singular systems with and without a solution, and their regular neighbours.

#include "Support.h"

namespace test {
namespace {

using IluSolver = Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>>;

template <typename Solver>
class Singular : public ::testing::Test {};
using SingularSolvers = ::testing::Types<JacobiSolver, IluSolver>;
TYPED_TEST_SUITE(Singular, SingularSolvers, );

TYPED_TEST(Singular, WithoutASolutionThereIsNoSuccess) {
  for (const Index side : {3, 4, 5, 8, 13}) {
    const Sparse A = insulatedGrid(side);
    TypeParam solver(A);
    for (const double leak : {1e-2, 1e-4, 1e-6, 1e-9}) {
      const VectorXd b = sourceAndSink(A.rows(), leak);
      // Whichever step the limit falls on.
      for (Index limit = -1; limit < 100; ++limit) {
        const VectorXd x = solver.setMaxIterations(limit).solve(b);
        EXPECT_NE(solver.info(), Eigen::Success) << side << ' ' << leak << ' ' << limit << " |x| " << x.norm();
        EXPECT_LE(residual(A, x, b), 1);
      }
    }
  }
}

// IncompleteLUT's last pivot is a rounding error, so each of its solves adds a huge constant.
TYPED_TEST(Singular, AConsistentSystemGetsASolutionOfModestSize) {
  int successes = 0;
  for (Index side = 5; side < 25; ++side) {
    const Sparse A = insulatedGrid(side);
    const VectorXd b = sourceAndSink(A.rows(), 0);
    const TypeParam solver(A);
    const VectorXd x = solver.solve(b);
    // Where that constant is near 1 / epsilon, nothing else is left of the solve.
    if (solver.info() != Eigen::Success && VectorXd(solver.preconditioner().solve(b)).norm() > 1e13) continue;
    EXPECT_EQ(solver.info(), Eigen::Success) << side;
    EXPECT_LT(residual(A, x, b), 1e-12) << side;
    EXPECT_LT(x.norm(), 1e4) << side;
    ++successes;
  }
  EXPECT_GE(successes, 14);
}

TYPED_TEST(Singular, IllConditionedRegularSystemsSucceed) {
  for (const Index side : {4, 8, 24}) {
    for (const double shift : {1e-6, 1e-9, 1e-11}) {
      Sparse A = insulatedGrid(side);
      A.diagonal().array() += shift;
      const VectorXd b = Random(1).vector(A.rows()).array() + 1;
      const TypeParam solver(A);
      const VectorXd x = solver.solve(b);
      EXPECT_EQ(solver.info(), Eigen::Success) << side << ' ' << shift;
      EXPECT_NEAR(x.sum() * shift / b.sum(), 1, 1e-3);
    }
  }
}

// The residual is within a factor of two of its least after about 2 side iterations.
TYPED_TEST(Singular, AHopelessSolveEndsSoonWithAUsefulX) {
  for (const Index side : {24, 32, 48}) {
    const Sparse A = insulatedGrid(side);
    const VectorXd b = sourceAndSink(A.rows(), 1e-4);
    TypeParam solver(A);
    const VectorXd x = solver.setTolerance(1e-8).solve(b);
    EXPECT_EQ(solver.stopReason(), Reason::Stagnation) << side;
    EXPECT_LT(solver.iterations(), 20 * side);
    EXPECT_LT(residual(A, x, b), 1e-3);
    EXPECT_LT(x.norm(), 1e4);
  }
}

TEST(SingularWithJacobi, TheLevelOfTheGuessIsKept) {
  const Sparse A = insulatedGrid(16);
  const JacobiSolver solver(A);
  const VectorXd x = solver.solveWithGuess(sourceAndSink(256, 0), VectorXd::Constant(256, 1e5));
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_NEAR(x.mean(), 1e5, 1);
}

TEST(SingularWithJacobi, AnEmptyRowAndColumnEndTheSolveSoon) {
  Sparse A = grid(30);
  A.prune([](Index row, Index column, double) { return row != 40 && column != 40; });
  JacobiSolver solver(A);
  VectorXd b = VectorXd::Ones(900);
  b[40] = 1e-4;
  const VectorXd x = solver.setTolerance(1e-8).solve(b);
  EXPECT_EQ(solver.stopReason(), Reason::Stagnation);
  EXPECT_LT(solver.iterations(), 1000);
  EXPECT_LT(residual(A, x, b), 1e-5);
}

void expectModestFailure(const Dense<double>& dense, const VectorXd& b, std::uint64_t seed) {
  const Sparse A = dense.sparseView();
  JacobiSolver solver(A);
  const VectorXd x = solver.setTolerance(1e-11).setSeed(seed).solve(b);
  EXPECT_NE(solver.info(), Eigen::Success) << seed;
  EXPECT_LT(x.lpNorm<Eigen::Infinity>(), 1e14 * b.norm()) << seed;
  EXPECT_LE(residual(A, x, b), 1 + 1e-9) << seed;
  EXPECT_LE(solver.error(), 1 + 1e-9) << seed;
}

// A huge x raises its own rounding floor, under which any residual looks as good as another.
TEST(SingularWithJacobi, AFailedSolveReturnsNoHugeX) {
  Dense<double> A(4, 4);
  A << 0, 0, 0, 0, 0, 0, 0, 0, -1, -2, -2, 0, -2, 0, 0, 2;
  const Eigen::Vector4d b(-0.75131337989008729, -1.5593596875054756, -0.42294647034865029, 0.00043468465163333579);
  expectModestFailure(A, b, 2331047);

  Random random(1);
  for (std::uint64_t seed = 0; seed < 20000 && !HasFailure(); ++seed) {
    const Index size = 2 + random.below(5);
    A = (2.5 * random.matrix(size, size)).unaryExpr([](double a) { return std::trunc(a); });
    A.row(random.below(size)).setZero();
    expectModestFailure(A, random.vector(size), seed);
  }
}

// A signal has to cross the whole chain before the residual can fall.
TEST(LongPlateau, EndsInASolution) {
  const Sparse A = tridiagonal(3000, -1, 2, -1);
  JacobiSolver solver(A);
  EXPECT_TRUE(solves(solver, A, VectorXd::Ones(3000), 1e-7));
  EXPECT_GT(solver.iterations(), 1000);
}

}  // namespace
}  // namespace test
