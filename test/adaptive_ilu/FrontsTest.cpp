// SPDX-License-Identifier: MPL-2.0

// Complete factors by fronts, against dense arithmetic.

#include <gtest/gtest.h>

#include <complex>

#include "Loaded.h"

namespace factors {
namespace {

constexpr impl::Layout kUnmatched{Pivots::Diagonal, Order::MinimumDegree, 0, Scaling::Fitting};

template <typename Scalar>
Outcome byFronts(Loaded<Scalar>& f, const impl::Layout& layout, double pivotTolerance = 0.5, double workLimit = 1e300) {
  const Outcome outcome = f.arrange(layout);
  return outcome == Outcome::Done ? f.eliminateByFronts(pivotTolerance, workLimit) : outcome;
}

/** A chain, with a row and a column that are full, and three rows that are alone. */
Sparse arrow(int size) {
  MatrixXd dense(matrices::convection(size, 1, 0.3));
  dense.row(7) += 0.1 * matrices::Random().vector(size).transpose();
  dense.col(9).array() += 0.05;
  for (const int i : {0, 30, 31}) dense.row(i) = Eigen::RowVectorXd::Unit(size, i);
  return dense.sparseView();
}

// The scattered matrix has fronts of several panels. Without a matching, it and the saddle point put off many pivots.
template <typename Scalar>
void expectFrontsToInvert(const Scalar& phase) {
  for (const Sparse& base : {matrices::scattered(1), matrices::scattered(200, 1), matrices::saddlePoint(7), arrow(150),
                             matrices::shifted(matrices::convection(9, 8, 0.5), -3.1)}) {
    const DenseInverse<Scalar> dense(base, phase);
    for (const impl::Layout& layout : {kUnmatched, kSparsest}) {
      Loaded<Scalar> f(dense.a);
      ASSERT_EQ(byFronts(f, layout), Outcome::Done);
      dense.expectNear(f.inverse());
    }
  }
}

TEST(Multifrontal, GivesTheDenseInverse) { expectFrontsToInvert<double>(1); }

TEST(Multifrontal, GivesTheDenseInverseInComplexSinglePrecision) {
  expectFrontsToInvert<std::complex<float>>({0.6F, 0.8F});
}

TEST(Multifrontal, StaysRightWhenTheOrderWasMadeForAnotherPattern) {
  const Sparse a = matrices::convection(12, 12, 0.2), other = a + 0.1 * matrices::scattered(144, 1);
  Loaded<> f(a);
  ASSERT_EQ(f.arrange(kSparsest), Outcome::Done);
  f.clear(true);
  f.take(other);
  ASSERT_TRUE(f.isArranged(kSparsest));
  ASSERT_EQ(byFronts(f, kSparsest), Outcome::Done);
  EXPECT_LT(distanceFromIdentity(f.inverse() * other), 1e-12);
}

TEST(Multifrontal, KeepsTheOrderOfASaddlePointWhileItsScalingLasts) {
  const Sparse a = matrices::saddlePoint(7);
  Loaded<> f(a);
  ASSERT_EQ(f.arrange(kUnmatched), Outcome::Done);
  for (const double factor : {3.0, 1000.0}) {
    f.clear(true);
    f.take(factor * a);
    EXPECT_EQ(f.isArranged(kUnmatched), factor == 3);
  }
}

TEST(Multifrontal, FreesFormerFactorsWhenTheyComeAndGo) {
  Loaded<> f(matrices::convection(20, 20, 0.2));
  std::size_t room = 0;
  for (int round = 0; round < 3; ++round) {
    ASSERT_EQ(f.eliminateOnGrids(false), Outcome::Done);
    ASSERT_EQ(byFronts(f, kSparsest), Outcome::Done);
    if (round == 0) room = f.workspace().room();
    EXPECT_EQ(f.workspace().room(), room);
  }
}

TEST(Multifrontal, MakesUpPivotsForDependentColumns) {
  MatrixXd dense(matrices::scattered(40, 2));
  dense.col(3) = 0.1 * dense.col(1) + dense.col(2) / 3;
  dense.col(20) = dense.col(7) / 7 - 0.3 * dense.col(11);
  Loaded<> f(dense.sparseView());
  ASSERT_EQ(byFronts(f, kSparsest, 0.1), Outcome::Done);
  EXPECT_LT(f.inverse().norm(), 1e4);
  EXPECT_LT((dense * f.inverse() * dense - dense).norm(), 1e-10);
}

TEST(Multifrontal, NoticesAStructurallySingularMatrixWithoutAMatching) {
  // Unknowns 0 and 1 occur in equation 2 alone.
  MatrixXd dense(matrices::convection(6, 6, 0.2));
  dense.topRows(2).setZero();
  dense.leftCols(2).setZero();
  dense(0, 2) = dense(2, 0) = dense(1, 2) = dense(2, 1) = 1;
  Loaded<> f(dense.sparseView());
  EXPECT_EQ(byFronts(f, kUnmatched), Outcome::Singular);
  EXPECT_FALSE(f.hasFactors());
}

TEST(Multifrontal, TakesTheWorkThatWasCountedAndStopsAtItsLimit) {
  Loaded<> f(matrices::convection(20, 20, 0.2));
  ASSERT_EQ(byFronts(f, kSparsest, 0.01), Outcome::Done);
  EXPECT_NEAR(f.work() / f.arrangement().fill.frontWork, 1, 0.1);
  ASSERT_EQ(f.eliminateWithoutFill(0), Outcome::Done);
  const MatrixXd before = f.inverse();
  EXPECT_EQ(byFronts(f, kSparsest, 0.01, f.arrangement().fill.frontWork / 2), Outcome::OutOfWork);
  EXPECT_EQ(f.inverse(), before);
}

}  // namespace
}  // namespace factors
