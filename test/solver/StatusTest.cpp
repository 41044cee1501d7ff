// SPDX-License-Identifier: MPL-2.0

// The contract of doc/status.md, line by line.

#include <sstream>

#include "Support.h"

namespace test {
namespace {

class Status : public ::testing::Test {
 protected:
  VectorXd solve() { return solver.solve(b); }

  void expectOutcome(Reason reason, Eigen::ComputationInfo info) const {
    EXPECT_EQ(solver.stopReason(), reason);
    EXPECT_EQ(solver.info(), info);
  }

  void expectRefused(const VectorXd& x) const {
    expectOutcome(Reason::InvalidInput, Eigen::InvalidInput);
    EXPECT_EQ(solver.iterations(), 0);
    EXPECT_TRUE(x.allFinite());
  }

  Sparse A = grid(20);
  VectorXd b = Random(1).vector(400);
  JacobiSolver solver{A};
};

TEST_F(Status, SuccessMeansTheRecomputedResidualMeetsTheTolerance) {
  for (const double tolerance : {0.5, 1e-3, 1e-8, 1e-12}) {
    solver.setTolerance(tolerance);
    const double error = residual(A, solve(), b);
    expectOutcome(Reason::Converged, Eigen::Success);
    EXPECT_LE(error, tolerance);
    EXPECT_NEAR(solver.error(), error, 1e-15);
  }
}

// Eigen 3.4's BiCGSTAB reports Success on the first of these, with a true residual of 3e-2.
TEST_F(Status, NoFalseSuccessAfterAHighPeak) {
  for (const Index size : {100, 200}) {
    A = tridiagonal(size, -1.5, 2, -0.5);
    for (const Index n : {0, 1, 8}) EXPECT_TRUE(solves(solver.compute(A).setShadowDim(n), A, VectorXd::Ones(size)));
  }
}

// On a plateau the smoothed iterate meets the tolerance while no iterate of the recurrence does.
TEST_F(Status, ASlowSolveEndsOnASmoothedIterate) {
  A = grid(30, 10);
  b = Random(1).vector(900);
  std::vector<double> estimates;
  solver.compute(A).setShadowDim(2).setKappa(0).setMonitor([&](Index, double estimate, Index) {
    estimates.push_back(estimate);
    return true;
  });
  ASSERT_TRUE(solves(solver, A, b, 1e-6));
  ASSERT_GT(solver.iterations(), 100);
  EXPECT_NEAR(estimates.back(), solver.error(), 1e-9);
  solver.setMaxIterations(solver.iterations());
  EXPECT_FALSE(solves(solver, A, b, 1e-9));
  EXPECT_GT(estimates.back(), 1e-6);
}

TEST_F(Status, TheLooserOfTheTwoTolerancesCounts) {
  solver.setTolerance(1e-12).setAbsoluteTolerance(1e-3);
  const double norm = residual(A, solve(), b) * b.norm();
  expectOutcome(Reason::Converged, Eigen::Success);
  EXPECT_LE(norm, 1e-3);
  EXPECT_GT(norm, 1e-6);

  solver.setAbsoluteTolerance(2 * b.norm());
  EXPECT_TRUE(solve().isZero(0));
  expectOutcome(Reason::Converged, Eigen::Success);
}

TEST_F(Status, TheDefaultToleranceStopsPromptlyAtTheRoundingFloor) {
  for (const double tolerance : {solver.tolerance(), 0.0}) {
    ASSERT_TRUE(solves(solver, A, b, 1e-12));
    const Index reference = solver.iterations();
    solver.setTolerance(tolerance);
    const VectorXd x = solve();
    const Residual check(A, x.data(), b.data());
    expectOutcome(Reason::PrecisionLimit, Eigen::Success);
    EXPECT_LE(check.relative, 3 * check.floor);
    EXPECT_NEAR(solver.error(), check.relative, check.floor / 2);
    EXPECT_LT(solver.iterations(), 3 * reference / 2);
  }
}

TEST_F(Status, AnAttainableFloorIsNoExcuseForALargerTolerance) {
  A = tridiagonal(400, -1, 2, -1);
  b = VectorXd::LinSpaced(400, 1, 2).cwiseSqrt();
  solver.compute(A).setTolerance(3e-13).setMaxIterations(100000);
  const VectorXd x = solve();
  expectOutcome(Reason::Stagnation, Eigen::NoConvergence);
  EXPECT_GT(solver.error(), 3e-13);
  EXPECT_LT(residual(A, x, b), 1e-10);
  EXPECT_LT(solver.iterations(), 2000);
}

TEST_F(Status, AHighFloorIsASuccessOnlyWithTheRightX) {
  A = tridiagonal(2, 1, 1, 1);
  b = Random(2).vector(2);
  int successes = 0;
  for (const double gap : {0.0, 3e-16, 3e-15, 3e-14}) {
    A.coeffRef(1, 1) = 1 + gap;
    const VectorXd x = solver.compute(A).setMaxIterations(1000).solve(b);
    ASSERT_GT(solver.error(), 1.3e-4);
    if (solver.info() != Eigen::Success) continue;
    EXPECT_NEAR(x[1] * (A.coeff(1, 1) - 1) / (b[1] - b[0]), 1, 1e-9) << gap;
    ++successes;
  }
  EXPECT_GT(successes, 0);
}

TEST_F(Status, AFailedSolveReturnsNearlyTheBestIterateWithinTheLimit) {
  A = grid(20, 3);
  const VectorXd guess = 1e-2 * Random(2).vector(400);
  const double guessError = residual(A, guess, b);
  for (const Index n : {0, 1, 3, 16}) {
    for (Index limit = 0; limit <= 50; ++limit) {
      double least = guessError;
      solver.compute(A).setShadowDim(n).setMaxIterations(limit).setMonitor([&](Index, double estimate, Index) {
        least = std::min(least, estimate);
        return true;
      });
      const double error = residual(A, solver.solveWithGuess(b, guess), b);
      expectOutcome(Reason::IterationLimit, Eigen::NoConvergence);
      EXPECT_EQ(solver.iterations(), limit);
      EXPECT_LE(error, guessError);
      EXPECT_LE(error, 2.001 * least);
      EXPECT_NEAR(solver.error(), error, 1e-13);
    }
  }
}

// A quick fall and then an erratic plateau.
TEST_F(Status, TheBestIterateSurvivesLaterCycles) {
  A = grid(20, 0.1);
  A.diagonal().array() -= 0.4;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    b = A * (A * (A * Random(seed).vector(400)));
    double least = 1;
    solver.compute(A).setShadowDim(2).setTolerance(1e-12).setMaxIterations(62);
    solver.setMonitor([&](Index, double estimate, Index) {
      least = std::min(least, estimate);
      return true;
    });
    const VectorXd x = solve();
    EXPECT_LE(residual(A, x, b), 2.001 * least) << seed;
  }
}

TEST_F(Status, RestartsCountAgainstTheLimit) {
  A = tridiagonal(200, -1.5, 2, -0.5);
  b = VectorXd::Ones(200);
  Index calls = 0;
  solver.compute(A).setShadowDim(1).setMonitor([&](Index k, double, Index) { return k == ++calls; });
  ASSERT_TRUE(solves(solver, A, b));
  ASSERT_GT(solver.restarts(), 0);
  EXPECT_EQ(solver.iterations(), calls);

  const Index limit = std::exchange(calls, 0) - 3;
  solver.setMaxIterations(limit);
  solve();
  EXPECT_GT(solver.restarts(), 0);
  EXPECT_EQ(calls, limit);
}

TEST_F(Status, SeveralRightHandSidesReportTheWorst) {
  solver.setTolerance(1e-9).setMaxIterations(20);
  const double error = residual(A, solve(), b);
  const Index products = solver.matrixProducts();
  for (Index hard = 0; hard < 3; ++hard) {
    Dense<double> B = Dense<double>::Zero(400, 3);
    B.col(hard) = b;
    const Dense<double> X = solver.solve(B);
    expectOutcome(Reason::IterationLimit, Eigen::NoConvergence);
    EXPECT_EQ(solver.iterations(), 20);
    EXPECT_NEAR(solver.error(), error, 1e-6 * error);
    EXPECT_GE(solver.matrixProducts(), products);
  }
}

TEST_F(Status, OneInvalidColumnDoesNotSpoilTheOthers) {
  Dense<double> B = b.replicate(1, 2);
  B(7, 0) = kNaN;
  const Dense<double> X = solver.setTolerance(1e-9).solve(B);
  expectOutcome(Reason::InvalidInput, Eigen::InvalidInput);
  EXPECT_TRUE(X.allFinite());
  EXPECT_LE(residual(A, X.col(1), b), 1e-9);
}

TEST_F(Status, AZeroRightHandSideGivesZero) {
  const VectorXd x = solver.solveWithGuess(VectorXd::Zero(400), b);
  expectOutcome(Reason::Converged, Eigen::Success);
  EXPECT_TRUE(x.isZero(0));
  EXPECT_EQ(solver.iterations(), 0);
  EXPECT_EQ(solver.error(), 0);
}

TEST_F(Status, AnExactGuessTakesNoIterations) {
  for (const double tolerance : {solver.tolerance(), 1e-9}) {
    const VectorXd image = A * b, x = solver.setTolerance(tolerance).solveWithGuess(image, b);
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_EQ(solver.iterations(), 0);
    EXPECT_EQ(x, b);
  }
}

TEST_F(Status, NonFiniteDataIsRefusedAtOnce) {
  for (const double poison : {kNaN, kInfinity, -kInfinity}) {
    VectorXd bad = b;
    bad[399] = poison;
    solver.compute(A);
    expectRefused(solver.solve(bad));
    expectRefused(solver.solveWithGuess(b, bad));
    EXPECT_EQ(solver.error(), 1);
    for (const Index column : {5, 6}) {
      Sparse badA = A;
      badA.coeffRef(5, column) = poison;
      solver.compute(badA);
      expectRefused(solve());
      EXPECT_EQ(solver.error(), kInfinity);
      expectRefused(solver.solveWithGuess(b, b));
      expectRefused(solver.solve(VectorXd::Zero(400)));
      expectRefused(solver.setAbsoluteTolerance(1e9).solve(b));
      solver.setAbsoluteTolerance(0);
    }
  }
}

TEST_F(Status, ANonSquareMatrixIsRefused) {
  for (const Sparse& wrong : {Sparse(A.leftCols(390)), Sparse(A.topRows(390))}) {
    solver.compute(wrong);
    expectOutcome(Reason::InvalidInput, Eigen::InvalidInput);
    expectRefused(solver.solve(b.head(wrong.rows())));
    Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>> withIlu(wrong);
    EXPECT_EQ(withIlu.info(), Eigen::InvalidInput);
    EXPECT_EQ(withIlu.analyzePattern(wrong).factorize(wrong).info(), Eigen::InvalidInput);
  }
}

TEST_F(Status, BadSettingsAreRefused) {
  const Dense<double> Q = Random(3).matrix(400, 2);
  const std::vector<std::function<void()>> mistakes = {
      [&] { solver.setTolerance(-1); },
      [&] { solver.setTolerance(kNaN); },
      [&] { solver.setAbsoluteTolerance(-1); },
      [&] { solver.setAbsoluteTolerance(kNaN); },
      [&] { solver.setShadowDim(-1); },
      [&] { solver.setStabilizerDegree(-1); },
      [&] { solver.setStabilizerDegree(9); },
      [&] { solver.setMaxShadowDim(0); },
      [&] { solver.setKappa(-0.1); },
      [&] { solver.setKappa(1.5); },
      [&] { solver.setKappa(kNaN); },
      [&] { solver.setShadowSpace(Q.topRows(399)); },
      [&] { solver.setShadowSpace(Q.leftCols(0)); },
      [&] { solver.setShadowSpace(Q * kNaN); },
  };
  for (const auto& mistake : mistakes) {
    mistake();
    expectRefused(solve());
    solver.setAbsoluteTolerance(0).setShadowDim(0).setMaxShadowDim(64).setStabilizerDegree(0).setKappa(0.7);
    EXPECT_TRUE(solves(solver, A, b));
  }
}

TEST_F(Status, AFailedPreconditionerIsNeverApplied) {
  A.prune([](Index row, Index, double) { return row != 17; });
  Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>> withIlu(A);
  EXPECT_EQ(withIlu.info(), Eigen::NumericalIssue);
  const VectorXd x = withIlu.solveWithGuess(b, b);
  EXPECT_EQ(withIlu.stopReason(), Reason::PreconditionerFailed);
  EXPECT_EQ(withIlu.info(), Eigen::NumericalIssue);
  EXPECT_EQ(x, b);
  EXPECT_NEAR(withIlu.error(), residual(A, x, b), 1e-13);
}

// Later versions of IncompleteLUT report NumericalIssue after shifting a zero pivot.
TEST_F(Status, APreconditionerThatReportsAnIssueIsJudgedByWhatItReturns) {
  FunctionSolver custom(A);
  custom.preconditioner().status = Eigen::NumericalIssue;
  EXPECT_TRUE(solves(custom, A, b));
  custom.preconditioner().function = [](const VectorXd& v) -> VectorXd { return kNaN * v; };
  EXPECT_FALSE(solves(custom, A, b));
  EXPECT_EQ(custom.stopReason(), Reason::PreconditionerFailed);

  custom.preconditioner().function = nullptr;
  custom.preconditioner().status = Eigen::InvalidInput;
  EXPECT_FALSE(solves(custom, A, b));
  EXPECT_EQ(custom.stopReason(), Reason::PreconditionerFailed);
}

TEST_F(Status, IncompleteLutServesAfterAZeroPivot) {
  A = tridiagonal(6, 1, 0, 2);
  Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>> withIlu(A);
  EXPECT_TRUE(solves(withIlu, A, b.head(6)));
}

TEST_F(Status, APreconditionerThatReturnsNaNEndsTheSolve) {
  for (const int healthyCalls : {0, 1, 2, 30}) {
    FunctionSolver custom(A);
    int calls = 0;
    custom.preconditioner().function = [&](const VectorXd& v) -> VectorXd {
      return ++calls > healthyCalls ? kNaN * v : 1.0 * v;
    };
    const VectorXd x = custom.solve(b);
    EXPECT_EQ(custom.stopReason(), Reason::PreconditionerFailed);
    EXPECT_EQ(custom.info(), Eigen::NumericalIssue);
    EXPECT_LE(calls, healthyCalls + 2);
    EXPECT_LE(custom.error(), healthyCalls == 30 ? 0.5 : 1);
    EXPECT_NEAR(custom.error(), residual(A, x, b), 1e-13);
  }
}

TEST_F(Status, OverflowFromFiniteInputIsNamed) {
  A *= 1e200;
  const VectorXd guess = 1e200 * b, x = solver.compute(A).solveWithGuess(b, guess);
  expectOutcome(Reason::NonFinite, Eigen::NumericalIssue);
  EXPECT_TRUE(x.allFinite());
}

TEST_F(Status, TheMonitorSeesEveryStepAndCanStop) {
  Index calls = 0;
  solver.setShadowDim(4).setMonitor([&](Index iteration, double estimate, Index n) {
    EXPECT_EQ(iteration, ++calls);
    EXPECT_GT(estimate, 0);
    EXPECT_EQ(n, 4);
    return iteration < 30;
  });
  const Dense<double> X = solver.solve(Dense<double>(b.replicate(1, 2)));
  expectOutcome(Reason::StoppedByMonitor, Eigen::NoConvergence);
  EXPECT_EQ(calls, 30);
  EXPECT_EQ(solver.iterations(), 30);
  EXPECT_LT(residual(A, X.col(0), b), 0.5);
  EXPECT_TRUE(X.col(1).isZero(0));
  EXPECT_TRUE(solves(solver.setMonitor(nullptr), A, b));
}

TEST(StopReason, PrintsInWords) {
  std::ostringstream text;
  for (int k = 0; k <= int(Reason::InvalidInput); ++k) text << Reason(k) << ';';
  EXPECT_EQ(text.str(),
            "converged;precision limit;stopped by the monitor;iteration limit;stagnation;ignored "
            "rows;memory limit;breakdown;non-finite values;"
            "preconditioner failed;invalid input;");
}

}  // namespace
}  // namespace test
