// SPDX-License-Identifier: MPL-2.0

// Systems on which the residual misleads: huge solutions, no solutions, and shifts that hit an eigenvalue.

#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MultifrontalLU>

#include "../solver/Support.h"

namespace test {
namespace {

using AutomaticSolver = Eigen::MLnBiCGStabT<Sparse, Eigen::AdaptiveILU<double>>;

double relativeError(const VectorXd& x, const VectorXd& expected) {
  return (x - expected).lpNorm<Eigen::Infinity>() / expected.lpNorm<Eigen::Infinity>();
}

/** The square of a second difference, with a solution of large integers. Its condition number is 4e14, and the floor of
 * its residual a per cent of b. */
struct Beam {
  Beam() {
    const Sparse second = tridiagonal(kSize, -1, 2, -1);
    A = second * second;
    for (Index k = 0; k < kSize; ++k) {
      const auto t = double(k + 1), length = double(kSize + 1);
      expected[k] = t * (length - t) * (length * length + 1 + t * (length - t));
    }
  }
  static constexpr Index kSize = 7000;
  Sparse A;
  VectorXd expected{kSize}, b = VectorXd::Constant(kSize, 24);
};

TEST(HugeSolution, IsAcceptedOnceRefinementConverges) {
  const Beam beam;
  const AutomaticSolver solver(beam.A);
  const Dense<double> B = beam.b.replicate(1, 9) / 7, X = solver.solve(B);
  EXPECT_EQ(solver.stopReason(), Reason::PrecisionLimit);
  EXPECT_GT(solver.error(), 1e-3);
  EXPECT_LT(relativeError(7 * X.col(8), beam.expected), 1e-10);

  const Eigen::MultifrontalLU<Sparse> lu(beam.A);
  EXPECT_LT(relativeError(7 * VectorXd(lu.solve(B.col(0))), beam.expected), 1e-10);
  EXPECT_EQ(lu.info(), Eigen::Success);
}

TEST(HugeSolution, IsReturnedWhenRoundingDoesNotAllowTheTolerance) {
  const Beam beam;
  AutomaticSolver solver(beam.A);
  const VectorXd x = solver.setTolerance(1e-8).solve(beam.b / 7);
  EXPECT_EQ(solver.stopReason(), Reason::Stagnation);
  EXPECT_LT(relativeError(7 * x, beam.expected), 1e-10);
}

TEST(HugeSolution, NeedsPivotsThatHaveNearlyCancelled) {
  for (const Index side : {3, 12}) {
    Sparse A = insulatedGrid(side);
    A.coeffRef(0, 0) += std::ldexp(1.0, -40);
    const AutomaticSolver solver(A);
    ASSERT_TRUE(solver.preconditioner().setLevel(5));
    for (int solve = 0; solve < 2; ++solve) {
      EXPECT_LT(
          relativeError(solver.solve(VectorXd::Unit(A.rows(), 0)), VectorXd::Constant(A.rows(), std::ldexp(1.0, 40))),
          1e-9);
      EXPECT_EQ(solver.info(), Eigen::Success);
      EXPECT_EQ(solver.lastShadowDim(), 0) << "it has iterated";
    }
  }
}

TEST(HugeSolution, NeedsThosePivotsAtAnyTolerance) {
  Sparse A = insulatedGrid(12);
  A.coeffRef(0, 0) += std::ldexp(1.0, -40);
  AutomaticSolver solver(A);
  ASSERT_TRUE(solver.preconditioner().setLevel(5));
  const VectorXd x = solver.setTolerance(1e-7).solve(VectorXd::Unit(144, 0));
  EXPECT_LT(relativeError(x, VectorXd::Constant(144, std::ldexp(1.0, 40))), 1e-9);
}

TEST(SingularSystem, IsSolvedWithOneUnknownInOtherUnits) {
  const Sparse plain = insulatedGrid(6);
  const VectorXd b = plain * Random(1).vector(36);
  for (Index k = 0; k < 36; ++k) {
    VectorXd units = VectorXd::Ones(36);
    units[k] = std::ldexp(1.0, 53);
    const Sparse A = units.asDiagonal() * plain * units.asDiagonal();
    const AutomaticSolver solver(A);
    const VectorXd x = solver.solve(units.asDiagonal() * b);
    EXPECT_EQ(solver.info(), Eigen::Success) << k;
    EXPECT_LT(residual(plain, units.asDiagonal() * x, b), 1e-13) << k;
  }
}

/** G G^T for the gradient G of a grid, of which half the eigenvalues are zero. */
Sparse gradientOfDivergence(Index side) {
  std::vector<Eigen::Triplet<double, Index>> entries;
  Index edge = 0;
  for (Index k = 0; k < side * side; ++k) {
    for (const Index step : {Index(1), side}) {
      if (k / step % side == 0) continue;
      entries.emplace_back(edge, k, 1);
      entries.emplace_back(edge++, k - step, -1);
    }
  }
  const Sparse G = fromEntries(edge, entries);
  return G * Sparse(G.transpose());
}

/** The counted work of the set-up and of the solve. */
double workToSolve(const Sparse& A, const VectorXd& b, Eigen::ComputationInfo expected) {
  const AutomaticSolver solver(A);
  EXPECT_LE(residual(A, solver.solve(b), b), expected == Eigen::Success ? 1e-13 : 1);
  EXPECT_EQ(solver.info(), expected);
  double work = double(solver.matrixProducts()) * double(A.nonZeros() + solver.preconditioner().nonZeros());
  for (const auto& step : solver.preconditioner().setupRecord().steps) work += step.work;
  return work;
}

TEST(NoSolution, FailsAfterLittleMoreWorkThanASolutionTakes) {
  for (const Sparse& A : {gradientOfDivergence(40), insulatedGrid(60), Sparse(0.3 * insulatedGrid(50, 0.1))}) {
    const VectorXd b = Random(1).vector(A.rows());
    EXPECT_LT(workToSolve(A, b.array() + 1, Eigen::NoConvergence), 5 * workToSolve(A, A * b, Eigen::Success));
  }
}

TEST(NoSolution, LeavesTheLeastResidualWithCompleteFactors) {
  const Sparse A = insulatedGrid(40);
  VectorXd consistent = Random(1).vector(1600);
  consistent.array() -= consistent.mean();
  for (const double leak : {2e-8, 1e-5, 0.1}) {
    const VectorXd b = consistent.array() + leak;
    AutomaticSolver solver(A);
    ASSERT_TRUE(solver.preconditioner().setLevel(5));
    EXPECT_LT(residual(A, solver.setTolerance(1e-7).solve(b), b), 1.1 * 40 * leak / b.norm());
    EXPECT_EQ(solver.info() == Eigen::Success, leak < 1e-7) << leak;
  }
}

TEST(NoSolution, LeavesTheFactorsFitForOneThatExists) {
  const Sparse A = 0.3 * insulatedGrid(20, 0.1);
  const AutomaticSolver solver(A);
  const VectorXd expected = Random(1).vector(400);
  EXPECT_TRUE(VectorXd(solver.solve(expected)).allFinite());
  EXPECT_EQ(solver.stopReason(), Reason::Stagnation);
  const VectorXd shift = VectorXd(solver.solve(A * expected)) - expected;
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT(shift.maxCoeff() - shift.minCoeff(), 1e-11);
  EXPECT_LT(std::abs(shift[0]), 10);
}

// Every row sums to the same rounding error, so refinement converges to an x near 1 / epsilon.
TEST(NoSolution, IsNotMadeUpByTheRoundingOfA) {
  Sparse A = insulatedGrid(30);
  A.diagonal() = A.diagonal().unaryExpr([](double a) { return a == 4 ? std::nextafter(a, 0.0) : a; }).eval();
  const AutomaticSolver solver(A);
  EXPECT_LT(VectorXd(solver.solve(VectorXd::Ones(900))).norm(), 1e10);
  EXPECT_EQ(solver.stopReason(), Reason::Stagnation);
}

TEST(NoSolution, IsNotHiddenByALargeRowInAnotherPart) {
  for (Index side = 3; side <= 12; ++side) {
    const Index last = side * side;
    Sparse A = insulatedGrid(side);
    const double unit = std::ldexp(1.0, 53);
    VectorXd b(last + 2);
    b << (A * Random(1).vector(last)).array() + 0.1, unit, 1;
    A.conservativeResize(last + 2, last + 2);
    A.insert(last, last) = 2 * unit * unit;
    A.insert(last, last + 1) = -unit;
    A.insert(last + 1, last) = -unit;
    A.insert(last + 1, last + 1) = 2;
    for (const double tolerance : {std::numeric_limits<double>::epsilon(), 1e-7}) {
      AutomaticSolver solver(A);
      EXPECT_LT(VectorXd(solver.setTolerance(tolerance).solve(b)).norm(), 1e6) << side;
      EXPECT_EQ(solver.info(), Eigen::NoConvergence) << side;
    }
  }
}

TEST(NoSolution, IsReportedByMultifrontalLU) {
  const Sparse A = 0.3 * insulatedGrid(30, 0.1);
  const VectorXd good = A * Random(1).vector(900);
  Eigen::MLnBiCGStabT<Sparse, Eigen::MultifrontalLU<Sparse>> solver(A);
  const Eigen::MultifrontalLU<Sparse>& lu = solver.preconditioner();
  ASSERT_EQ(lu.info(), Eigen::Success);
  Dense<double> B = good.replicate(1, 9);
  B.col(0).setOnes();
  EXPECT_GT(Dense<double>(lu.solve(B)).norm(), 1e12);
  EXPECT_EQ(lu.info(), Eigen::NumericalIssue);
  EXPECT_NE(lu.lastErrorMessage().find("refinement"), std::string::npos);
  EXPECT_LT(residual(A, lu.solve(good), good), 1e-13);
  EXPECT_EQ(lu.info(), Eigen::Success);
  // A sparse block goes in several panels.
  EXPECT_GT(Sparse(lu.solve(Sparse(B.sparseView()))).norm(), 1e12);
  EXPECT_EQ(lu.info(), Eigen::NumericalIssue);
  EXPECT_TRUE(solves(solver, A, good)) << "it is still a preconditioner";
}

TEST(ExactShift, GivesTheNullVectorOnRequest) {
  for (const Sparse& A : {insulatedGrid(2), insulatedGrid(50), gradientOfDivergence(20)}) {
    const VectorXd b = Random(1).vector(A.rows()).array() + 1;
    AutomaticSolver solver(A);
    EXPECT_TRUE(VectorXd(solver.solve(b)).allFinite());
    EXPECT_EQ(solver.stopReason(), Reason::Stagnation);
    const VectorXd x = solver.setAcceptBackwardStable(true).solve(b);
    EXPECT_EQ(solver.stopReason(), Reason::PrecisionLimit) << A.rows();
    EXPECT_LT((A * x).norm(), 1e-13 * x.norm());
  }
}

}  // namespace
}  // namespace test
