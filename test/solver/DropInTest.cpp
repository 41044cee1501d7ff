// SPDX-License-Identifier: MPL-2.0

// What code written for Eigen::BiCGSTAB does with its solver and its preconditioner.

#include <thread>
#include <type_traits>

#include "Support.h"

namespace test {
namespace {

class DropIn : public ::testing::Test {
 protected:
  template <typename Preconditioner>
  void expectSolvedWith() {
    Eigen::MLnBiCGStabT<Sparse, Preconditioner> solver(A);
    static_assert(std::is_same<typename decltype(solver)::Preconditioner, Preconditioner>::value, "");
    EXPECT_TRUE(solves(solver, A, b));
  }

  template <template <typename, typename> class Solver>
  VectorXd solveWith() {
    Solver<Sparse, Eigen::IdentityPreconditioner> solver;
    return solver.setTolerance(1e-10).compute(A).solve(b);
  }

  Sparse A = grid(12);
  VectorXd b = Random(1).vector(144);
};

TEST_F(DropIn, IsATemplateOfTwoParameters) {
  EXPECT_LE(residual(A, solveWith<Eigen::MLnBiCGStabT>(), b), 1e-10);
  static_assert(std::is_same<JacobiSolver::Preconditioner, Eigen::BiCGSTAB<Sparse>::Preconditioner>::value, "");
  static_assert(std::is_same<JacobiSolver::MatrixType, Sparse>::value, "");
  static_assert(std::is_same<JacobiSolver::StorageIndex, int>::value, "");
  static_assert(!std::is_convertible<Sparse, JacobiSolver>::value, "");
}

TEST_F(DropIn, MembersHaveAddresses) {
  JacobiSolver solver(A);
  const auto setTolerance = &JacobiSolver::setTolerance;
  const auto setMaxIterations = &JacobiSolver::setMaxIterations;
  const auto setShadowDim = &JacobiSolver::setShadowDim;
  (((solver.*setTolerance)(1e-9).*setMaxIterations)(500).*setShadowDim)(2);
  const VectorXd x = solver.solve(b);
  const auto call = [&](auto member) { return (solver.*member)(); };
  EXPECT_EQ(call(&JacobiSolver::info), Eigen::Success);
  EXPECT_NEAR(call(&JacobiSolver::error), residual(A, x, b), 1e-14);
  EXPECT_GT(call(&JacobiSolver::iterations), 0);
  EXPECT_EQ(call(&JacobiSolver::maxIterations), 500);
  EXPECT_EQ(call(&JacobiSolver::tolerance), 1e-9);
}

TEST_F(DropIn, WorksThroughABaseReference) {
  JacobiSolver solver;
  Eigen::IterativeSolverBase<JacobiSolver>& base = solver;
  base.compute(A);
  EXPECT_EQ(base.info(), Eigen::Success);
  base.setTolerance(1e-10);
  EXPECT_LE(residual(A, base.solve(b), b), 1e-10);
  EXPECT_EQ(base.info(), Eigen::Success);
  base.setMaxIterations(3);
  const VectorXd x = base.solveWithGuess(b, b);
  EXPECT_EQ(base.info(), Eigen::NoConvergence);
  EXPECT_EQ(base.iterations(), 3);
  EXPECT_NEAR(base.error(), residual(A, x, b), 1e-14);
}

TEST_F(DropIn, CanBeSubclassedAndUsedAsConst) {
  struct Tuned : JacobiSolver {
    explicit Tuned(const Sparse& matrix) : JacobiSolver(matrix) { setShadowDim(5).setTolerance(1e-10); }
  };
  const Tuned solver(A);
  EXPECT_LE(residual(A, solver.solve(b), b), 1e-10);
  EXPECT_EQ(solver.lastShadowDim(), 5);
}

TEST_F(DropIn, TakesEveryPreconditionerOfEigen) {
  expectSolvedWith<Eigen::IdentityPreconditioner>();
  expectSolvedWith<Eigen::DiagonalPreconditioner<double>>();
  expectSolvedWith<Eigen::LeastSquareDiagonalPreconditioner<double>>();
  expectSolvedWith<Eigen::IncompleteLUT<double>>();
  A = grid(12, 0.05);
  expectSolvedWith<Eigen::IncompleteCholesky<double>>();
}

// It copies its argument by type, which with a Map would write into the solver's own vector.
struct DerivedFromJacobi : Eigen::DiagonalPreconditioner<double> {
  template <typename Rhs>
  Rhs solve(const Rhs& rhs) const {
    Rhs x = rhs;
    for (Index k = 1; k < x.size(); ++k) x[k] += 0.3 * x[k - 1];
    ++calls;
    return x;
  }
  mutable Index calls = 0;
};

TEST_F(DropIn, CallsACustomPreconditionerWithPlainVectorsAtEveryStep) {
  Eigen::MLnBiCGStabT<Sparse, DerivedFromJacobi> solver(A);
  EXPECT_TRUE(solves(solver, A, b));
  EXPECT_GE(solver.preconditioner().calls, solver.iterations());
}

TEST_F(DropIn, TakesANestedSolverThatStopsEarly) {
  Eigen::MLnBiCGStabT<Sparse, JacobiSolver> solver(A);
  solver.preconditioner().setTolerance(1e-12).setMaxIterations(15);
  EXPECT_TRUE(solves(solver, A, b));
  EXPECT_EQ(solver.preconditioner().info(), Eigen::NoConvergence);
  EXPECT_TRUE(solves(solver, A, b));
  expectSolvedWith<Eigen::BiCGSTAB<Sparse>>();
}

TEST_F(DropIn, SeesAPreconditionerThatWasRecomputed) {
  Sparse broken = A;
  broken.prune([](Index row, Index, double) { return row != 0; });
  Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>> solver(A);
  ASSERT_TRUE(solves(solver, A, b));
  const Index iterations = solver.iterations();

  solver.preconditioner().compute(broken);
  EXPECT_FALSE(solves(solver, A, b));
  EXPECT_EQ(solver.stopReason(), Reason::PreconditionerFailed);

  solver.preconditioner().setDroptol(0.2);
  solver.preconditioner().compute(A);
  EXPECT_TRUE(solves(solver, A, b));
  EXPECT_GT(solver.iterations(), iterations);
}

TEST_F(DropIn, AnalyzesOnceAndFactorizesOften) {
  JacobiSolver solver;
  solver.analyzePattern(A);
  for (const double peclet : {0.1, 0.5, 0.9}) {
    const Sparse next = grid(12, peclet);
    EXPECT_TRUE(solves(solver.factorize(next), next, b));
  }
}

TEST_F(DropIn, ReadsValuesThatChangedInPlace) {
  JacobiSolver solver(A);
  ASSERT_TRUE(solves(solver, A, b));
  ASSERT_GT(solver.matrixProducts(), 40);  // so that A was packed
  A.coeffs() = 2 * grid(12, -0.6).coeffs();
  EXPECT_TRUE(solves(solver, A, b));
}

TEST_F(DropIn, ServesSystemsOfDifferentSizes) {
  JacobiSolver solver;
  solver.setShadowDim(8);
  for (const Index side : {9, 2, 15, 1}) {
    const Sparse next = grid(side);
    EXPECT_TRUE(solves(solver.compute(next), next, Random(2).vector(side * side)));
    EXPECT_EQ(solver.maxIterations(), 10 * side * side);
    EXPECT_EQ(solver.lastShadowDim(), std::min<Index>(8, side * side));
  }
}

TEST_F(DropIn, RunsOneSolverInEachThread) {
  const VectorXd expected = solveWith<Eigen::MLnBiCGStabT>();
  std::vector<VectorXd> results(4);
  std::vector<std::thread> threads;
  threads.reserve(results.size());
  for (VectorXd& x : results) threads.emplace_back([this, &x] { x = solveWith<Eigen::MLnBiCGStabT>(); });
  for (std::thread& thread : threads) thread.join();
  for (const VectorXd& x : results) EXPECT_EQ(x, expected);
}

}  // namespace
}  // namespace test
