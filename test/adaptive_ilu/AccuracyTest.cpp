// SPDX-License-Identifier: MPL-2.0

// The error in x with AdaptiveILU, where a small residual alone would not make it small.

#include <fstream>
#include <string>
#include <unsupported_ext/Eigen/AdaptiveILU>

#include "../solver/Support.h"
#include "problems/Collection.h"

namespace test {
namespace {

using AdaptiveSolver = Eigen::MLnBiCGStabT<Sparse, Eigen::AdaptiveILU<double>>;
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

template <typename Vectors>
double errorOf(const Vectors& x, const Vectors& expected) {
  return (x - expected).template lpNorm<Eigen::Infinity>() / expected.template lpNorm<Eigen::Infinity>();
}

/** A Laplacian whose first grid line is held by a penalty. */
struct Penalized {
  explicit Penalized(double penalty, Index side = 100) : A(grid(side, 0)) {
    A.diagonal().head(side).array() += penalty;
    expected = VectorXd::LinSpaced(A.rows(), 0, 3).array().cos();
    b = A * expected;
  }
  Sparse A;
  VectorXd expected, b;
};

TEST(AccuracyCheck, SeesTheRowsThatAPenaltyHides) {
  for (const double penalty : {1e8, 1e16, 1e30}) {
    const Penalized p(penalty);
    for (const double tolerance : {kEpsilon, 1e-7}) {
      AdaptiveSolver solver(p.A);
      const VectorXd x = solver.setTolerance(tolerance).solve(p.b);
      EXPECT_EQ(solver.info(), Eigen::Success);
      EXPECT_LT(errorOf(x, p.expected), std::max(1e-11, 1000 * tolerance)) << penalty << ' ' << tolerance;
      EXPECT_NEAR(solver.error(), residual(p.A, x, p.b), 4 * kEpsilon);
    }
  }
}

TEST(AccuracyCheck, NeedsNoFactors) {
  const Penalized p(1e16, 30);
  AdaptiveSolver solver;
  solver.preconditioner().setMemoryLimit(1);
  const VectorXd x = solver.compute(p.A).solve(p.b);
  EXPECT_EQ(solver.preconditioner().level(), 0);
  EXPECT_LT(errorOf(x, p.expected), 1e-11);
}

TEST(AccuracyCheck, MakesTheUnitsOfTheRowsIrrelevant) {
  Random random(1);
  const VectorXd units = (40 * random.vector(900)).unaryExpr([](double k) { return std::ldexp(1.0, int(k)); });
  const Sparse A = units.asDiagonal() * grid(30);
  const Dense<double> expected = random.matrix(900, 3);
  AdaptiveSolver solver(A);
  EXPECT_LT(errorOf<Dense<double>>(solver.setTolerance(1e-8).solve(A * expected), expected), 1e-5);
  EXPECT_EQ(solver.info(), Eigen::Success);
}

TEST(AccuracyCheck, AppliesToAGuessToo) {
  const Penalized p(1e16, 30);
  VectorXd guess = VectorXd::Zero(p.b.size());
  guess.head(30) = p.expected.head(30);
  ASSERT_LT(residual(p.A, guess, p.b), 1e-10);
  AdaptiveSolver solver(p.A);
  EXPECT_LT(errorOf<VectorXd>(solver.setTolerance(1e-10).solveWithGuess(p.b, guess), p.expected), 1e-7);
  const VectorXd x = solver.solveWithGuess(p.b, p.expected);
  EXPECT_EQ(solver.iterations(), 0);
  EXPECT_EQ(x, p.expected);
}

TEST(AccuracyCheck, ClaimsNoSuccessWhenItIsCutShort) {
  const Penalized p(1e12, 30);
  int successes = 0;
  for (Index limit = 1; limit < 40; ++limit) {
    AdaptiveSolver limited(p.A), stopped(p.A);
    limited.setMaxIterations(limit);
    Index calls = 0;
    stopped.setMonitor([&](Index /*iteration*/, double /*residual*/, Index /*n*/) { return ++calls < limit; });
    for (AdaptiveSolver* solver : {&limited, &stopped}) {
      const bool isRight = errorOf<VectorXd>(solver->setTolerance(1e-7).solve(p.b), p.expected) < 1e-4;
      const Reason failure = solver == &limited ? Reason::IgnoredRows : Reason::StoppedByMonitor;
      EXPECT_EQ(solver->stopReason(), isRight ? Reason::Converged : failure) << limit;
      EXPECT_LE(solver->iterations(), limit);
      successes += int(isRight);
    }
  }
  EXPECT_GT(successes, 0);
  EXPECT_LT(successes, 70);
}

TEST(AccuracyCheck, YieldsOnlyToARequestForThePlainResidual) {
  const Penalized p(1e16, 30);
  AdaptiveSolver plain(p.A), absolute(p.A), equilibrated(p.A);
  EXPECT_TRUE(solves(plain.setRowEquilibration(false), p.A, p.b, 1e-7));
  EXPECT_EQ(plain.iterations(), 1);
  EXPECT_LT(errorOf<VectorXd>(absolute.setAbsoluteTolerance(1e-7 * p.b.norm()).solve(p.b), p.expected), 1e-4);
  EXPECT_LT(errorOf<VectorXd>(equilibrated.setRowEquilibration(true).solve(p.b), p.expected), 1e-11);
}

struct PinnedLevel : Eigen::AdaptiveILU<double> {
  void raiseLevel() = delete;
};

TEST(AccuracyCheck, ServesADerivedClassThatHidesItsLevels) {
  const Penalized p(1e16, 30);
  const Eigen::MLnBiCGStabT<Sparse, PinnedLevel> pinned(p.A);
  EXPECT_LT(errorOf<VectorXd>(pinned.solve(p.b), p.expected), 1e-11);
  EXPECT_EQ(pinned.preconditioner().level(), 0);
}

TEST(AccuracyCheck, MakesTheUnitOfOneUnknownIrrelevant) {
  VectorXd units = VectorXd::Ones(100);
  units[51] = std::ldexp(1.0, 53);
  const Sparse plain = grid(10, 0), A = units.asDiagonal() * plain * units.asDiagonal();
  const VectorXd expected = VectorXd::LinSpaced(100, 1, 100);
  const AdaptiveSolver solver(A);
  const VectorXd x = solver.solve(units.cwiseProduct(plain * expected));
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT(errorOf<VectorXd>(x.cwiseProduct(units), expected), 1e-13);
}

// One implicit step of the heat equation from a point. A small backward error in each row bounds the error in each
// entry.
TEST(AccuracyCheck, MakesTheSmallestEntriesRight) {
  Sparse A = insulatedGrid(80);
  A.diagonal().array() += 1;
  const VectorXd b = VectorXd::Unit(A.rows(), 0);
  for (const std::size_t limit : {0, 1}) {
    AdaptiveSolver solver;
    solver.preconditioner().setMemoryLimit(limit);
    const VectorXd x = solver.compute(A).solve(b);
    EXPECT_EQ(solver.info(), Eigen::Success);
    ASSERT_GT(x.minCoeff(), 0) << limit;
    EXPECT_LT(x.minCoeff(), 1e-45);
    EXPECT_LT(((b - A * x).array().abs() / (A.cwiseAbs() * x).array()).maxCoeff(), 1e-14) << limit;
  }
}

TEST(AccuracyCheck, AddsNoNullVector) {
  const Sparse A = insulatedGrid(40);
  const VectorXd b = sourceAndSink(A.rows(), 1e-7);
  AdaptiveSolver solver(A);
  const VectorXd x = solver.setTolerance(1e-7).solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT(x.lpNorm<Eigen::Infinity>(), 100);
}

TEST(AccuracyCheck, ServesAComplexRightHandSideOfARealMatrix) {
  const Penalized p(1e16, 30);
  const Vector<Complex> expected = Random(1).vector<Complex>(p.b.size()), b = p.A * expected;
  const AdaptiveSolver solver(p.A);
  for (int level = 0; level <= 5; ++level) {
    ASSERT_TRUE(solver.preconditioner().setLevel(level));
    const Vector<Complex> x = solver.solve(b);
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_LT(errorOf(x, expected), 1e-11) << level;
    EXPECT_LT(solver.backwardError(), 1e-12);
  }
}

void expectEigenvector(Index side, double distance) {
  SCOPED_TRACE(::testing::Message() << "side " << side << ", distance " << distance);
  const double angle = 3 * double(EIGEN_PI) / double(side + 1);
  const VectorXd wave = (angle * VectorXd::LinSpaced(side, 1, double(side))).array().sin();
  const VectorXd eigenvector = (wave * wave.transpose()).reshaped().normalized();
  Sparse A = grid(side, 0);
  A.diagonal().array() -= 4 - 4 * std::cos(angle) + distance;
  AdaptiveSolver solver(A);
  const VectorXd x = solver.setAcceptBackwardStable(true).solve(Random(1).vector(A.rows()) + 3 * eigenvector);
  EXPECT_EQ(solver.stopReason(), Reason::PrecisionLimit);
  EXPECT_LT(errorOf<VectorXd>(x / x.dot(eigenvector), eigenvector), 1e-10);
  EXPECT_LE(solver.backwardError(), 1000 * kEpsilon);
  EXPECT_GT(solver.error(), 1e-6);
}

TEST(BackwardStable, IsAcceptedOnRequestInInverseIteration) {
  expectEigenvector(100, 1e-14);
  for (const Index side : {20, 30, 40}) expectEigenvector(side, 2e-15);  // the factors make up a pivot
}

TEST(BackwardStable, IsNotAcceptedUnasked) {
  const Sparse A = insulatedGrid(10);
  AdaptiveSolver solver(A);
  EXPECT_FALSE(solver.acceptBackwardStable());
  const VectorXd x = solver.solve(sourceAndSink(A.rows(), 0.1));
  EXPECT_EQ(solver.stopReason(), Reason::Stagnation);
  EXPECT_LT(x.norm(), 1e3);
}

/** From the folder of matrices or from its sibling; empty if neither has it. */
Sparse storedMatrix(const std::string& name) {
  for (const char* folder : {MATRIX_DIR, MATRIX_DIR "-wide"}) {
    if (std::ifstream(folder + ("/" + name) + ".mtx.gz")) return problems::loadSystem<double>(folder, name).A;
  }
  return {};
}

TEST(AccuracyCheck, NeedsNoIterationsForTinyPivots) {
  const Sparse A = storedMatrix("mhd3200a");
  if (A.rows() == 0) GTEST_SKIP() << "no matrices";
  AdaptiveSolver solver(A);
  for (const double tolerance : {1e-7, kEpsilon, kEpsilon}) {
    const VectorXd b = A * Random(1).vector(A.rows());
    EXPECT_LT(residual(A, solver.setTolerance(tolerance).solve(b), b), std::max(tolerance, 1e-15));
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_EQ(solver.iterations(), 1);
  }
}

TEST(BackwardStable, TurnsAFailureIntoASuccessWithTheSameX) {
  const Sparse A = storedMatrix("lnsp3937");
  if (A.rows() == 0) GTEST_SKIP() << "no matrices";
  const VectorXd b = Random(1).vector(A.rows());
  AdaptiveSolver strict(A), lenient(A);
  const VectorXd x = strict.setTolerance(1e-7).solve(b);
  EXPECT_EQ(strict.info(), Eigen::NoConvergence);
  EXPECT_LT(errorOf<VectorXd>(lenient.setTolerance(1e-7).setAcceptBackwardStable(true).solve(b), x), 1e-12);
  EXPECT_EQ(lenient.info(), Eigen::Success);
}

TEST(ErrorEstimate, IsNearTheErrorAndAboveIt) {
  const Sparse A = grid(30, 0.5);
  const VectorXd expected = (100 * Random(1).vector(900)).array().round();  // so that b is exact
  for (const double tolerance : {1e-3, 1e-7, 1e-12}) {
    AdaptiveSolver solver;
    solver.preconditioner().setMemoryLimit(1);
    EXPECT_EQ(solver.compute(A).errorEstimate(), kInfinity);
    const double error = errorOf<VectorXd>(solver.setTolerance(tolerance).solve(A * expected), expected);
    const Index products = solver.matrixProducts();
    EXPECT_NEAR(solver.errorEstimate() / error, 2, 0.5) << tolerance;
    EXPECT_NEAR(solver.errorEstimate() / error, 2, 0.5) << "asking must not disturb it";
    EXPECT_EQ(solver.matrixProducts(), products);
    EXPECT_EQ(solver.setMaxIterations(1).errorEstimate(), kInfinity);
  }
}

TEST(ErrorEstimate, IsThatOfTheWorstColumnOfAnyX) {
  const Sparse A = grid(10, 0.5);
  const Dense<double> expected = Dense<double>::Ones(100, 3);
  Dense<double> X = expected;
  const AdaptiveSolver solver(A);
  EXPECT_EQ(solver.errorEstimate(Dense<double>(A * expected), X), 0);
  X(17, 1) += 1e-5;
  EXPECT_NEAR(solver.errorEstimate(Dense<double>(A * expected), X), 2e-5, 2e-7);
  EXPECT_NEAR(solver.transpose().errorEstimate(Dense<double>(A.transpose() * expected), X), 2e-5, 2e-7);
  X(0, 2) = kNaN;
  EXPECT_EQ(solver.errorEstimate(Dense<double>(A * expected), X), kInfinity);
}

struct AccuracyCase {
  const char* name;
  double tolerance;
  double error;  // at most
};

std::ostream& operator<<(std::ostream& out, const AccuracyCase& given) { return out << given.name; }

class CollectionAccuracy : public ::testing::TestWithParam<AccuracyCase> {};

TEST_P(CollectionAccuracy, IsNearThatOfADirectSolver) {
  const AccuracyCase& given = GetParam();
  const Sparse A = storedMatrix(given.name);
  if (A.rows() == 0) GTEST_SKIP() << "no matrices";
  const VectorXd expected = Random(1).vector(A.rows());
  AdaptiveSolver solver(A);
  const VectorXd x = solver.setTolerance(given.tolerance).solve(A * expected);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT(errorOf(x, expected), given.error);
}

INSTANTIATE_TEST_SUITE_P(, CollectionAccuracy,
                         ::testing::Values(AccuracyCase{"cryg2500", kEpsilon, 1e-5}, AccuracyCase{"watt_1", 1e-7, 1e-3},
                                           AccuracyCase{"rajat19", 1e-7, 1e-3}, AccuracyCase{"west2021", 1e-7, 1e-3}),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace test
