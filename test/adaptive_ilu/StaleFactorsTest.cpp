// SPDX-License-Identifier: MPL-2.0

// Matrices that change in place, without a call of factorize().

#include <limits>

#include "Sequences.h"
#include "problems/Models.h"

namespace sequences {
namespace {

double defectOfFactors(const Adaptive<>& solver, const Sparse& a) {
  const VectorXd b = randomSides(a.rows());
  return (b - a * VectorXd(solver.preconditioner().solve(b))).norm() / b.norm();
}

TEST(StaleFactors, AreRefreshedWhenThatIsCheaper) {
  Sparse a = matrices::waves(30);
  Adaptive<> solver(a);
  expectSolved(solver, a);
  matrices::Random random;
  for (int step = 0; step < 4; ++step) {
    perturb(a, 0.1, random);
    expectSolved(solver, a);
    EXPECT_LT(solver.matrixProducts(), 30);
    EXPECT_LT(defectOfFactors(solver, a), 1e-9);
  }
}

TEST(StaleFactors, StayWhileTheyAreCheaper) {
  Sparse a = problems::generateModel("timestep", 8000).A;
  Adaptive<> solver(a);
  ASSERT_TRUE(solver.preconditioner().setLevel(kLu));
  matrices::Random random;
  perturb(a, 1e-4, random);
  expectSolved(solver, a);
  EXPECT_GT(defectOfFactors(solver, a), 1e-6);
}

TEST(StaleFactors, AreNotClimbedFrom) {
  Sparse a = matrices::shifted(matrices::waves(30), 30);
  Adaptive<> solver(a);
  expectSolved(solver, a);
  ASSERT_EQ(solver.preconditioner().level(), 0);
  a.coeffs() = matrices::waves(30).coeffs();
  expectSolved(solver, a);
  EXPECT_EQ(solver.preconditioner().level(), kLu);
  EXPECT_LT(defectOfFactors(solver, a), 1e-9);
}

TEST(StaleFactors, OfAnotherMatrixAreLeftAlone) {
  Sparse a = matrices::convection(2, 200, 0.2);
  Adaptive<> solver(a);
  const Sparse other = matrices::shifted(a, 0.1);
  solver.preconditioner().compute(other);
  matrices::Random random;
  for (int step = 0; step < 3; ++step) {
    perturb(a, 0.01, random);
    expectSolved(solver, a);
    EXPECT_LT(defectOfFactors(solver, other), 1e-13);
  }
}

TEST(StaleFactors, SurviveAMatrixThatIsNotFinite) {
  Sparse a = matrices::convection(2, 200, 0.2);
  const Adaptive<> solver(a);
  const double entry = std::exchange(a.valuePtr()[3], std::numeric_limits<double>::infinity());
  EXPECT_TRUE(MatrixXd(solver.solve(randomSides(a.rows()))).allFinite());
  EXPECT_EQ(solver.info(), Eigen::InvalidInput);
  a.valuePtr()[3] = 2 * entry;
  expectSolved(solver, a);
}

}  // namespace
}  // namespace sequences
