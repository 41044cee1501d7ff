// SPDX-License-Identifier: MPL-2.0

// Rows in unlike units, such as those that set boundary values by a penalty, and setRowEquilibration().

#include "Support.h"

namespace test {
namespace {

/** Its solution is all ones. */
struct PenaltySystem {
  PenaltySystem(const Sparse& interior, double penalty) : A(interior) {
    const Index last = A.rows() - 1;
    A.coeffRef(0, 0) = A.coeffRef(last, last) = penalty;
    b = A * VectorXd::Ones(A.rows());
  }

  double equilibratedResidual(const VectorXd& x) const {
    const VectorXd scales = Dense<double>(A).rowwise().hypotNorm().cwiseInverse();
    return residual(Sparse(scales.asDiagonal() * A), x, scales.cwiseProduct(b));
  }

  Sparse A;
  VectorXd b;
};

TEST(Equilibration, CanBeTurnedOff) {
  const PenaltySystem system(tridiagonal(10, -1, 2, -1), 1e30);
  JacobiSolver solver(system.A);
  EXPECT_FALSE(solver.rowEquilibration());
  const VectorXd x = solver.setRowEquilibration(false).solve(system.b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_GT(system.equilibratedResidual(x), 0.1);
  EXPECT_TRUE(solver.setRowEquilibration(true).rowEquilibration());
}

template <typename Solver>
class EquilibrationWith : public ::testing::Test {};
using Solvers = ::testing::Types<JacobiSolver, PlainSolver, FunctionSolver,
                                 Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>>>;
TYPED_TEST_SUITE(EquilibrationWith, Solvers, );

template <typename Solver>
void prepare(Solver& /*solver*/, const Sparse& /*A*/) {}
void prepare(FunctionSolver& solver, const Sparse& A) {
  solver.preconditioner().function = [&A](const VectorXd& v) -> VectorXd {
    return A.triangularView<Eigen::Lower>().solve(v);
  };
}

TYPED_TEST(EquilibrationWith, PenaltyRowsHideNothing) {
  for (const Sparse& interior : {tridiagonal(10, -1, 2, -1), grid(15)}) {
    for (const double penalty : {1e8, 1e30, 1e100}) {
      const PenaltySystem system(interior, penalty);
      TypeParam solver(system.A);
      prepare(solver, system.A);
      solver.setRowEquilibration(true);
      for (const double tolerance : {solver.tolerance(), 1e-9}) {
        const VectorXd x = solver.setTolerance(tolerance).solve(system.b);
        SCOPED_TRACE(::testing::Message() << system.b.size() << ' ' << penalty << ' ' << tolerance);
        EXPECT_EQ(solver.info(), Eigen::Success);
        EXPECT_LE(system.equilibratedResidual(x), std::max(tolerance, 1e-14));
        EXPECT_LE(residual(system.A, x, system.b), std::max(tolerance, 1e-14));
        EXPECT_LT((x.array() - 1).abs().maxCoeff(), 1e-7);
      }
    }
  }
}

TYPED_TEST(EquilibrationWith, NoRowIsIgnoredByDefault) {
  for (const double penalty : {1e6, 1e12, 1e30}) {
    const PenaltySystem system(grid(15), penalty);
    TypeParam solver(system.A);
    prepare(solver, system.A);
    for (const double tolerance : {solver.tolerance(), 1e-9, 1e-4}) {
      SCOPED_TRACE(::testing::Message() << penalty << ' ' << tolerance);
      const VectorXd x = solver.setTolerance(tolerance).setMaxIterations(-1).solve(system.b);
      EXPECT_EQ(solver.info(), Eigen::Success);
      EXPECT_LT((x.array() - 1).abs().maxCoeff(), 1000 * tolerance);
    }
  }
}

TEST(Equilibration, AFailureSaysThatRowsAreIgnored) {
  const PenaltySystem system(grid(15), 1e30);
  JacobiSolver solver(system.A);
  const VectorXd x = solver.setTolerance(1e-8).setMaxIterations(10).solve(system.b);
  EXPECT_EQ(solver.stopReason(), Reason::IgnoredRows);
  EXPECT_EQ(solver.info(), Eigen::NoConvergence);
  EXPECT_LT(residual(system.A, x, system.b), 1e-8);
}

// Flow along a line, between two pressures. The velocities are 1e-12, and only their own rows say that they are equal.
TEST(Equilibration, ConstraintsOnSmallUnknownsCount) {
  const Index cells = 10;
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (Index k = 0; k <= cells; ++k) {
    entries.emplace_back(k, k, 1e12);
    for (const Index cell : {k - 1, k}) {
      const double sign = cell == k ? 1 : -1;
      if (cell >= 0 && cell < cells)
        entries.insert(entries.end(), {{k, cells + 1 + cell, sign}, {cells + 1 + cell, k, sign}});
    }
  }
  const Sparse A = fromEntries(2 * cells + 1, entries);
  const VectorXd b = 11 * VectorXd::Unit(A.rows(), 0);
  VectorXd guess = VectorXd::Zero(A.rows());
  guess.head(2) << 10e-12, 1e-12;
  guess[cells + 1] = 1;
  ASSERT_LT(residual(A, guess, b), 1e-10);
  JacobiSolver solver(A);
  EXPECT_EQ(VectorXd(solver.setTolerance(1e-8).setMaxIterations(0).solveWithGuess(b, guess)), guess);
  EXPECT_EQ(solver.stopReason(), Reason::IgnoredRows);
}

// Large rows with a small share of b: here the plain residual is the harder one.
TEST(Equilibration, SuccessNeedsThePlainResidualToo) {
  Random random(1);
  const VectorXd grading = (7 * random.vector(400)).array().exp(), b = random.vector(400);
  const Sparse A = grading.asDiagonal() * grid(20);
  JacobiSolver solver(A);
  EXPECT_TRUE(solves(solver.setRowEquilibration(true), A, b, 1e-6));
  EXPECT_GT(solver.error(), 1e-9);
  for (Index limit = 0; limit < 150; limit += 3) {
    const VectorXd x = solver.setMaxIterations(limit).solve(b);
    EXPECT_NEAR(solver.error(), residual(A, x, b), 1e-9);
    EXPECT_LE(solver.error(), solver.info() == Eigen::Success ? 1e-6 : 1);
  }
}

TEST(Equilibration, AGuessThatOnlyThePlainResidualAcceptsIsImproved) {
  const PenaltySystem system(grid(8), 1e30);
  JacobiSolver solver(system.A);
  const VectorXd guess = solver.setRowEquilibration(false).setTolerance(1e-8).solve(system.b);
  const VectorXd x = solver.setRowEquilibration(true).solveWithGuess(system.b, guess);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LE(system.equilibratedResidual(x), 1e-8);
}

TEST(Equilibration, BadInputKeepsItsVerdict) {
  Sparse A = grid(5);
  JacobiSolver solver(A);
  EXPECT_TRUE(VectorXd(solver.setRowEquilibration(true).solve(VectorXd::Zero(25))).isZero(0));
  EXPECT_EQ(solver.info(), Eigen::Success);
  A.row(3) *= 0;
  EXPECT_TRUE(VectorXd(solver.solve(VectorXd::Ones(25))).allFinite());
  EXPECT_NE(solver.info(), Eigen::Success);
  A.coeffRef(3, 3) = kNaN;
  EXPECT_TRUE(VectorXd(solver.solve(VectorXd::Ones(25))).allFinite());
  EXPECT_EQ(solver.info(), Eigen::InvalidInput);
}

}  // namespace
}  // namespace test
