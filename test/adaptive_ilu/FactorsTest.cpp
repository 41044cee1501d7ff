// SPDX-License-Identifier: MPL-2.0

// The eliminations, the orderings and the triangular solves, against dense arithmetic.

#include <gtest/gtest.h>

#include <Eigen/OrderingMethods>
#include <complex>
#include <memory>
#include <numeric>

#include "Loaded.h"

namespace factors {
namespace {

/** L U by dense elimination, in which an entry stays if keeps(work matrix, i, j). Row i is finished first. */
template <typename Keeps>
MatrixXd denseIncompleteProduct(MatrixXd a, const Keeps& keeps) {
  const Index n = a.rows();
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      if (j != i && !keeps(a, i, j)) a(i, j) = 0;
      if (j >= i) continue;
      a(i, j) /= a(j, j);
      a.row(i).tail(n - j - 1) -= a(i, j) * a.row(j).tail(n - j - 1);
    }
  }
  return MatrixXd(a.triangularView<Eigen::UnitLower>()) * MatrixXd(a.triangularView<Eigen::Upper>());
}

template <typename Scalar>
void expectCompleteFactorsToInvert(const Scalar& phase) {
  for (const Sparse& base : {matrices::scattered(1), matrices::scattered(70, 1), matrices::saddlePoint(7),
                             matrices::shifted(matrices::convection(9, 8, 0.5), -3.1)}) {
    const DenseInverse<Scalar> dense(base, phase);
    for (const Pivots pivots : {Pivots::Diagonal, Pivots::Matched}) {
      for (const Order order : {Order::Given, Order::Band, Order::MinimumDegree}) {
        Loaded<Scalar> f(dense.a);
        ASSERT_EQ(f.run({pivots, order, 0, Scaling::Fitting}, settingsWith(0, 0.5)), Outcome::Done);
        dense.expectNear(f.inverse());
      }
    }
  }
}

TEST(Elimination, GivesTheDenseInverseWhenComplete) { expectCompleteFactorsToInvert<double>(1); }

TEST(Elimination, GivesTheDenseInverseInComplexSinglePrecision) {
  expectCompleteFactorsToInvert<std::complex<float>>({0.6F, 0.8F});
}

TEST(Elimination, DropsWhatADenseEliminationWithItsRulesDrops) {
  const Sparse a = matrices::convection(9, 8, 0.37);
  const MatrixXd dense(a);
  for (const double droptol : {3e-2, 1e-3, 1e-5}) {
    // No entry of U exceeds its pivot here, so an entry of L is measured against its row of A alone.
    const MatrixXd product = denseIncompleteProduct(dense, [&](const MatrixXd& w, Index i, Index j) {
      return std::abs(w(i, j)) > droptol * (j < i ? dense(i, i) : w(i, i));
    });
    Loaded<> f(a);
    ASSERT_EQ(f.run(kAsGiven, settingsWith(droptol)), Outcome::Done);
    EXPECT_LT(distanceFromIdentity(f.inverse() * product), droptol < 1e-4 ? 1e-13 : 1e-5);  // the others are in float
    EXPECT_GT(distanceFromIdentity(f.inverse() * dense), droptol);
  }
}

TEST(ZeroFill, AgreesWithADenseEliminationWithinThePattern) {
  const Sparse a = Sparse(matrices::scattered(72, 0.5)) + matrices::shifted(matrices::convection(9, 8, 0.3), 2);
  const MatrixXd dense(a);
  Loaded<> f(a);
  ASSERT_EQ(f.eliminateWithoutFill(0), Outcome::Done);
  EXPECT_EQ(f.factors().nonZeros(), a.nonZeros());
  const auto isInPattern = [&](const MatrixXd&, Index i, Index j) { return dense(i, j) != 0; };
  EXPECT_LT(distanceFromIdentity(f.inverse() * denseIncompleteProduct(dense, isInPattern)), 1e-5);
}

TEST(Elimination, KeepsTheRowSumsWithFullCompensation) {
  const Sparse a = matrices::convection(12, 12, 0.2);
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(144);
  for (const double compensation : {0.0, 1.0}) {
    Loaded<> f(a);
    const auto expectSums = [&] { EXPECT_EQ((f.inverse() * (a * ones) - ones).norm() < 1e-4, compensation == 1); };
    ASSERT_EQ(f.eliminateWithoutFill(compensation), Outcome::Done);
    expectSums();
    impl::EliminationSettings settings = settingsWith(3e-2);
    settings.compensation = compensation;
    ASSERT_EQ(f.run({Pivots::Diagonal, Order::PlainBand, 0, Scaling::Unit}, settings), Outcome::Done);
    expectSums();
  }
}

TEST(Elimination, PutsOffDependentRows) {
  // Rows 3 and 20 repeat earlier ones up to rounding errors, so the rank is two short.
  MatrixXd dense(matrices::scattered(40, 2));
  dense.row(3) = 0.1 * dense.row(1) + dense.row(2) / 3;
  dense.row(20) = dense.row(7) / 7 - 0.3 * dense.row(11);
  Loaded<> f(dense.sparseView());
  ASSERT_EQ(f.run({Pivots::Matched, Order::Given, 0, Scaling::Fitting}, settingsWith(0, 0.1)), Outcome::Done);
  EXPECT_LT(f.inverse().norm(), 1e4);
  EXPECT_LT((dense * f.inverse() * dense - dense).norm(), 1e-10);
}

TEST(Elimination, CutsRowsToTheFillLimit) {
  const Sparse a = matrices::scattered(60);
  Loaded<> f(a);
  for (const double limit : {1.0, 300.0, 600.0, 3599.0, 3600.0, 5000.0}) {
    impl::EliminationSettings settings;
    settings.fillLimit = limit;
    ASSERT_EQ(f.run({Pivots::Matched, Order::Given, 0, Scaling::Fitting}, settings), Outcome::Done);
    EXPECT_LE(double(f.factors().nonZeros()), limit + 60);
    EXPECT_GT(double(f.factors().nonZeros()), std::min(limit, 1000.0) / 2);
  }
}

TEST(Elimination, StopsAtItsWorkLimitAndLeavesTheFormerFactors) {
  Loaded<> f(matrices::convection(20, 20, 0.2));
  ASSERT_EQ(f.run(kSparsest, settingsWith(0, 0.1)), Outcome::Done);
  const MatrixXd before = f.inverse();
  impl::EliminationSettings settings = settingsWith(0, 0.1);
  settings.workLimit = f.work() / 2;
  EXPECT_EQ(f.run(kAsGiven, settings), Outcome::OutOfWork);
  EXPECT_LT(f.work(), settings.workLimit);
  EXPECT_GT(f.expectedWork(), settings.workLimit);
  EXPECT_EQ(f.inverse(), before);
}

// This size needs several words of groups in ColumnSet, and several windows in Schedule.
TEST(TriangularFactors, SolveAlikeInStagesAndInSequence) {
  Loaded<> f(matrices::shuffleRows(matrices::convection(150, 150, 0.3)));
  ASSERT_EQ(f.arrange({Pivots::Matched, Order::Band, 0, Scaling::Fitting}), Outcome::Done);
  impl::Elimination<double, int> elimination(*f.rows(), f.arrangement(), settingsWith(1e-2));
  ASSERT_EQ(elimination.run(f.workspace()), Outcome::Done);
  const Eigen::VectorXd b = matrices::Random().vector(f.size);
  const auto solution = [&](bool isNarrow, bool isUsedOften) {
    impl::TriangularFactors<double, int> factors;
    EXPECT_TRUE(factors.assign(elimination, isNarrow, f.workspace(), isUsedOften));
    Eigen::VectorXd x = b;
    factors.solve(x.data(), x.data());
    return x;
  };
  const Eigen::VectorXd expected = solution(false, false);
  EXPECT_EQ(solution(false, true), expected);
  EXPECT_NE(solution(true, true), expected);
  EXPECT_TRUE(solution(true, true).isApprox(expected, 1e-6));
}

TEST(TriangularFactors, KeepFullPrecisionWhereSingleWouldOverflow) {
  const auto scaleRows = [](Index i, int, double value) { return i % 2 == 0 ? value : 1e60 * value; };
  const Sparse a = matrices::transformed(matrices::convection(30, 1, 0.2), scaleRows);
  Loaded<> f(a);
  ASSERT_EQ(f.eliminateWithoutFill(0), Outcome::Done);
  EXPECT_LT(distanceFromIdentity(f.inverse() * a), 1e-12);
}

Index completeEntries(const Sparse& a, Order order) {
  Loaded<> f(a);
  EXPECT_EQ(f.run({Pivots::Diagonal, order, 0, Scaling::Unit}, settingsWith(0)), Outcome::Done);
  if (order == Order::MinimumDegree) {
    EXPECT_EQ(f.arrangement().fill.entries, double(f.factors().nonZeros() - a.rows()));
  }
  return f.factors().nonZeros();
}

TEST(MinimumDegree, CountsItsFillAndMatchesEigensOrdering) {
  const Sparse random = matrices::scattered(400, 0.1);
  Sparse identity(400, 400);
  identity.setIdentity();
  for (const Sparse& a :
       {matrices::convection(40, 40, 0.1), Sparse(random + Sparse(random.transpose()) + 9 * identity)}) {
    Eigen::PermutationMatrix<Eigen::Dynamic> permutation;
    Eigen::AMDOrdering<int>()(a, permutation);
    const Sparse ordered = permutation.inverse() * a * permutation;
    EXPECT_LT(double(completeEntries(a, Order::MinimumDegree)), 1.1 * double(completeEntries(ordered, Order::Given)));
  }
}

TEST(MinimumDegree, FillsNeitherATreeNorATriangle) {
  const Sparse tree = matrices::radialNetwork(500);
  EXPECT_EQ(completeEntries(tree, Order::MinimumDegree), tree.nonZeros());
  const Eigen::PermutationMatrix<Eigen::Dynamic> shuffle(matrices::Random().permutation(400));
  const Sparse lower = matrices::convection(20, 20, 0.1).triangularView<Eigen::Lower>();
  const Sparse triangle = shuffle.inverse() * lower * shuffle;
  EXPECT_EQ(completeEntries(triangle, Order::MinimumDegree), triangle.nonZeros());
}

TEST(Workspace, KeepsItsLimitAndDestroysWhatItHasConstructed) {
  impl::Workspace workspace;
  workspace.setLimit(1000);
  const auto counted = std::make_shared<int>();
  {
    const impl::Workspace::Frame frame(workspace);
    ASSERT_NE(workspace.scratch().takeFilled(5, counted), nullptr);
    EXPECT_EQ(counted.use_count(), 6);
    EXPECT_EQ(workspace.scratch().take<char>(1000), nullptr);
    EXPECT_EQ(workspace.scratch().take<char>(1), nullptr) << "a failure has to show in the last array";
  }
  EXPECT_EQ(counted.use_count(), 1);
  EXPECT_NE(workspace.scratch().take<char>(1000), nullptr);
  EXPECT_EQ(workspace.kept().take<char>(1), nullptr);
}

}  // namespace
}  // namespace factors
