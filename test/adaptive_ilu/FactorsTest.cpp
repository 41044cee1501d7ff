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
  return product(a.triangularView<Eigen::UnitLower>(), a.triangularView<Eigen::Upper>());
}

template <typename Scalar>
void expectCompleteFactorsToInvert(const Scalar& phase) {
  for (const Sparse& base : {matrices::scattered(1), matrices::scattered(70, 1), matrices::saddlePoint(7),
                             matrices::shifted(matrices::convection(9, 8, 0.5), -3.1)}) {
    const DenseInverse<Scalar> dense(base, phase);
    for (const Pivots pivots : {Pivots::Diagonal, Pivots::Matched}) {
      for (const Order order : {Order::Given, Order::Rcm, Order::Amd}) {
        Loaded<Scalar> f(dense.a);
        ASSERT_EQ(f.run({pivots, Scaling::Fitting, order}, ilut(0, 0.5)), Outcome::Done);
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
    const MatrixXd lu = denseIncompleteProduct(dense, [&](const MatrixXd& w, Index i, Index j) {
      return std::abs(w(i, j)) > droptol * (j < i ? dense(i, i) : w(i, i));
    });
    Loaded<> f(a);
    ASSERT_EQ(f.run(kAsGiven, ilut(droptol)), Outcome::Done);
    EXPECT_LT(distanceFromIdentity(product(f.inverse(), lu)),
              droptol < 1e-4 ? 1e-13 : 1e-5);  // the others are in float
    EXPECT_GT(distanceFromIdentity(product(f.inverse(), dense)), droptol);
  }
}

TEST(Ilu0, AgreesWithADenseEliminationWithinThePattern) {
  const Sparse a = Sparse(matrices::scattered(72, 0.5)) + matrices::shifted(matrices::convection(9, 8, 0.3), 2);
  const MatrixXd dense(a);
  Loaded<> f(a);
  ASSERT_EQ(f.run(kAsGiven, impl::Ilu0Parameters{0}), Outcome::Done);
  EXPECT_EQ(f.entries(), a.nonZeros());
  const auto isInPattern = [&](const MatrixXd&, Index i, Index j) { return dense(i, j) != 0; };
  EXPECT_LT(distanceFromIdentity(product(f.inverse(), denseIncompleteProduct(dense, isInPattern))), 1e-5);
}

TEST(Elimination, KeepsTheRowSumsWithFullModification) {
  const Sparse a = matrices::convection(12, 12, 0.2);
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(144);
  for (const double modification : {0.0, 1.0}) {
    Loaded<> f(a);
    const auto expectSums = [&] { EXPECT_EQ((f.inverse() * (a * ones) - ones).norm() < 1e-4, modification == 1); };
    ASSERT_EQ(f.run(kAsGiven, impl::Ilu0Parameters{modification}), Outcome::Done);
    expectSums();
    impl::IlutParameters parameters = ilut(3e-2);
    parameters.modification = modification;
    ASSERT_EQ(f.run({Pivots::Diagonal, Scaling::Unit, Order::PlainRcm}, parameters), Outcome::Done);
    expectSums();
  }
}

TEST(Elimination, DelaysDependentRows) {
  // Rows 3 and 20 repeat earlier ones up to rounding errors, so the rank is two short.
  MatrixXd dense(matrices::scattered(40, 2));
  dense.row(3) = 0.1 * dense.row(1) + dense.row(2) / 3;
  dense.row(20) = dense.row(7) / 7 - 0.3 * dense.row(11);
  Loaded<> f(dense.sparseView());
  ASSERT_EQ(f.run({Pivots::Matched, Scaling::Fitting, Order::Given}, ilut(0, 0.1)), Outcome::Done);
  EXPECT_LT(f.inverse().norm(), 1e4);
  EXPECT_LT((product(product(dense, f.inverse()), dense) - dense).norm(), 1e-10);
}

TEST(Elimination, CutsRowsToTheFillLimit) {
  const Sparse a = matrices::scattered(60);
  Loaded<> f(a);
  for (const double limit : {1.0, 300.0, 600.0, 3599.0, 3600.0, 5000.0}) {
    impl::IlutParameters parameters;
    parameters.fillLimit = limit;
    ASSERT_EQ(f.run({Pivots::Matched, Scaling::Fitting, Order::Given}, parameters), Outcome::Done);
    EXPECT_LE(double(f.entries()), limit + 60);
    EXPECT_GT(double(f.entries()), std::min(limit, 1000.0) / 2);
  }
}

TEST(Elimination, StopsAtItsWorkLimitAndLeavesTheFormerFactors) {
  Loaded<> f(matrices::convection(20, 20, 0.2));
  ASSERT_EQ(f.run(kSparsest, ilut(0, 0.1)), Outcome::Done);
  const MatrixXd before = f.inverse();
  const double limit = f.lastStep().work / 2;
  EXPECT_EQ(f.run(kAsGiven, ilut(0, 0.1), limit), Outcome::OutOfWork);
  EXPECT_LT(f.lastStep().work, limit);
  EXPECT_GT(f.lastStep().expectedWork, limit);
  EXPECT_EQ(f.inverse(), before);
}

// This size needs several words of groups in ColumnSet, and several windows in Schedule.
TEST(TriangularFactors, SolveAlikeInStagesAndInSequence) {
  Loaded<> f(matrices::shuffleRows(matrices::convection(150, 150, 0.3)));
  ASSERT_EQ(f.analyze({}, {Pivots::Matched, Scaling::Fitting, Order::Rcm}), Outcome::Done);
  impl::Storage storage(f.budget());
  impl::RowElimination<double, int> elimination(f.rows(), f.analysis(), ilut(1e-2), storage);
  ASSERT_TRUE(elimination.allocate());
  elimination.select(0, elimination.size());
  ASSERT_EQ(elimination.advance(1e300), Outcome::Done);
  const Eigen::VectorXd b = matrices::Random().vector(elimination.size());
  const auto solution = [&](bool isNarrow, bool isUsedOften) {
    Eigen::VectorXd x = b;
    impl::storeFactors<double, int>(elimination, isNarrow, isUsedOften, {}, f.budget())
        .inverse->solve(false, x.data(), x.data());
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
  ASSERT_EQ(f.run(kAsGiven, impl::Ilu0Parameters{0}), Outcome::Done);
  EXPECT_LT(distanceFromIdentity(f.inverse() * a), 1e-12);
}

Index completeEntries(const Sparse& a, Order order) {
  Loaded<> f(a);
  EXPECT_EQ(f.run({Pivots::Diagonal, Scaling::Unit, order}, ilut(0)), Outcome::Done);
  if (order == Order::Amd) {
    EXPECT_EQ(f.analysis().tree().fill().entries, double(f.entries() - a.rows()));
  }
  return f.entries();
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
    EXPECT_LT(double(completeEntries(a, Order::Amd)), 1.1 * double(completeEntries(ordered, Order::Given)));
  }
}

TEST(MinimumDegree, FillsNeitherATreeNorATriangle) {
  const Sparse tree = matrices::radialNetwork(500);
  EXPECT_EQ(completeEntries(tree, Order::Amd), tree.nonZeros());
  const Eigen::PermutationMatrix<Eigen::Dynamic> shuffle(matrices::Random().permutation(400));
  const Sparse lower = matrices::convection(20, 20, 0.1).triangularView<Eigen::Lower>();
  const Sparse triangle = shuffle.inverse() * lower * shuffle;
  EXPECT_EQ(completeEntries(triangle, Order::Amd), triangle.nonZeros());
}

}  // namespace
}  // namespace factors
