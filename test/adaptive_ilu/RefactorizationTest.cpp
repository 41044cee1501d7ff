// SPDX-License-Identifier: MPL-2.0

// factorize() for other values on the same pattern.

#include <cmath>
#include <limits>

#include "Sequences.h"
#include "problems/Models.h"

namespace sequences {
namespace {

template <typename Scalar>
void expectRefactorizes(Eigen::SparseMatrix<Scalar> a) {
  Adaptive<Scalar> solver(a);
  ASSERT_TRUE(solver.preconditioner().setLevel(kLu));
  matrices::Random random;
  for (int step = 0; step < 3; ++step) {
    perturb(a, 0.01, random);
    ASSERT_EQ(solver.factorize(a).info(), Eigen::Success);
    EXPECT_TRUE(wasRefactorized(solver));
    const Dense<Scalar> b = randomSides(a.rows()).template cast<Scalar>();
    EXPECT_LT(omega<Scalar>(a, b, solver.preconditioner().solve(b)), 1e-9);
  }
  expectSolved(solver, a);
}

TEST(Refactorization, RenewsCompleteFactorsByRowsAndByFronts) {
  for (const Sparse& a :
       {matrices::convection(2, 300, 0.5), matrices::shifted(matrices::radialNetwork(2500), 5), matrices::waves(30),
        matrices::saddlePoint(16), matrices::scattered(400, 1), coupledRings(20)}) {
    SCOPED_TRACE(a.rows());
    expectRefactorizes(a);
    expectRefactorizes(turned(a));
  }
}

TEST(Refactorization, GivesIncompleteFactorsAsGoodAsFreshOnes) {
  const Sparse flow = matrices::shifted(matrices::convection(40, 40, 0.3), 0.1),
               rock = problems::generateModel("rock", 50000).A;
  for (const auto& task : {std::make_pair(&flow, 1), {&flow, 2}, {&flow, 3}, {&rock, 1}}) {
    SCOPED_TRACE(task.second);
    const Sparse& first = *task.first;
    const Sparse a = matrices::transformed(first, [](Index, int, double value) { return 1.5 * value; });
    Adaptive<> solver(first), fresh(a);
    for (Adaptive<>* each : {&solver, &fresh}) ASSERT_TRUE(each->preconditioner().setLevel(task.second));
    solver.factorize(a);
    EXPECT_TRUE(wasRefactorized(solver));
    EXPECT_EQ(std::string(solver.preconditioner().levelName()).find("multilevel") == 0, task.first == &rock);
    const VectorXd b = randomSides(a.rows()), expected = fresh.preconditioner().solve(b);
    EXPECT_LT((VectorXd(solver.preconditioner().solve(b)) - expected).norm(), 0.05 * expected.norm());
  }
}

TEST(Refactorization, GivesWayToFreshFactorsWhenAPivotFails) {
  for (const Sparse& first : {matrices::convection(2, 300, 0.001), matrices::convection(30, 31, 0.001)}) {
    for (const double pivot : {0.0, 1e-13}) {
      Adaptive<> solver(first);
      ASSERT_TRUE(solver.preconditioner().setLevel(kLu));
      const Sparse a =
          matrices::transformed(first, [=](Index i, int j, double value) { return i == j ? pivot : value; });
      ASSERT_EQ(solver.factorize(a).info(), Eigen::Success);
      EXPECT_FALSE(wasRefactorized(solver));
      const MatrixXd b = a * randomSides(a.rows()), x = solver.solve(b);
      EXPECT_EQ(solver.info(), Eigen::Success);
      EXPECT_LT((b - a * x).norm(), 1e-13 * b.norm());
    }
  }
}

TEST(Refactorization, LosesNoSystemThatANewSolverSolves) {
  matrices::Random random;
  int failures = 0;
  for (int side = 2; side < 12; ++side) {
    Sparse a = matrices::convection(side, side, 0);
    Adaptive<> used(a);
    for (int step = 0; step < 60; ++step) {
      for (double& entry : a.coeffs())
        entry = step % 3 == 0 ? std::round(random.symmetric()) : random.symmetric() * std::exp(20 * random.symmetric());
      const VectorXd b = random.vector(a.rows());
      VectorXd x = used.setTolerance(step % 2 == 0 ? 1e-16 : 1e-6).factorize(a).solve(b);
      if (used.info() == Eigen::Success) continue;
      ++failures;
      Adaptive<> fresh(a);
      x = fresh.setTolerance(used.tolerance()).solve(b);
      EXPECT_NE(fresh.info(), Eigen::Success) << side << ' ' << step;
    }
  }
  EXPECT_GT(failures, 20);
}

TEST(Refactorization, FollowsZerosThatComeAndGo) {
  const Sparse full = matrices::convection(20, 20, 0.3);
  const Sparse lower = matrices::transformed(full, [](Index i, int j, double value) { return i < j ? 0 : value; });
  Adaptive<> solver(lower);
  ASSERT_TRUE(solver.preconditioner().setLevel(kLu));
  for (const Sparse* a : {&lower, &full, &lower, &full, &lower}) expectSolved(solver.factorize(*a), *a);
  EXPECT_TRUE(solver.preconditioner().setLevel(2));
  expectSolved(solver, lower);
}

TEST(Refactorization, RefusesWhatIsNotFiniteAndRecovers) {
  const Sparse a = matrices::waves(20);
  Sparse bad = a;
  bad.valuePtr()[7] = std::numeric_limits<double>::quiet_NaN();
  Adaptive<> solver(a);
  ASSERT_TRUE(solver.preconditioner().setLevel(kLu));
  EXPECT_EQ(solver.factorize(bad).info(), Eigen::NumericalIssue);
  expectSolved(solver.factorize(a), a);
}

TEST(Refactorization, ASequenceMovesToCompleteFactors) {
  const Sparse first = matrices::shifted(matrices::convection(40, 40, 0.2), 0.5);
  Sparse a = first;
  Adaptive<> solver(a);
  expectSolved(solver, a);
  EXPECT_LT(solver.preconditioner().level(), kLu);
  matrices::Random random;

  for (int step = 0; step < 40; ++step) {
    a.coeffs() = first.coeffs();
    perturb(a, 0.02, random);
    expectSolved(solver.factorize(a), a);
  }
  EXPECT_EQ(solver.preconditioner().level(), kLu);
  EXPECT_TRUE(wasRefactorized(solver));
}

}  // namespace
}  // namespace sequences
