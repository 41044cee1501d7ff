// SPDX-License-Identifier: MPL-2.0

// Complete factors by fronts, against dense arithmetic.

#include <gtest/gtest.h>

#include <complex>

#include "Loaded.h"

namespace factors {
namespace {

constexpr impl::AnalysisParameters kUnmatched{Pivots::Diagonal, Scaling::Fitting, Order::Amd};

/** A chain, with a row and a column that are full, and three rows that are alone. */
Sparse arrow(int size) {
  MatrixXd dense(matrices::convection(size, 1, 0.3));
  dense.row(7) += 0.1 * matrices::Random().vector(size).transpose();
  dense.col(9).array() += 0.05;
  for (const int i : {0, 30, 31}) dense.row(i) = Eigen::RowVectorXd::Unit(size, i);
  return dense.sparseView();
}

// The scattered matrix has fronts of several panels. Without a matching, it and the saddle point delay many pivots.
template <typename Scalar>
void expectFrontsToInvert(const Scalar& phase) {
  for (const Sparse& base : {matrices::scattered(1), matrices::scattered(200, 1), matrices::saddlePoint(7), arrow(150),
                             matrices::shifted(matrices::convection(9, 8, 0.5), -3.1)}) {
    const DenseInverse<Scalar> dense(base, phase);
    for (const impl::AnalysisParameters& how : {kUnmatched, kSparsest}) {
      Loaded<Scalar> f(dense.a);
      ASSERT_EQ(f.run(how, fronts()), Outcome::Done);
      dense.expectNear(f.inverse());
    }
  }
}

TEST(Multifrontal, GivesTheDenseInverse) { expectFrontsToInvert<double>(1); }

TEST(Multifrontal, GivesTheDenseInverseInComplexSinglePrecision) {
  expectFrontsToInvert<std::complex<float>>({0.6F, 0.8F});
}

TEST(Multifrontal, StaysRightWhenTheOrderWasMadeForAnotherPattern) {
  const Sparse a = matrices::convection(12, 12, 0.2),
               other = a + 0.1 * matrices::transformed(matrices::scattered(144, 1), [](Index i, int, double value) {
                             return i % 40 == 0 ? value : 0;
                           });
  Loaded<> f(a);
  ASSERT_EQ(f.analyze({}, kSparsest), Outcome::Done);
  Loaded<> g(other);
  const impl::Result<double> result = build(g.rows(), f.analysis(), fronts(), g.budget());
  ASSERT_EQ(result.outcome, Outcome::Done);
  EXPECT_LT(distanceFromIdentity(matrixOf(*result.inverse) * other), 1e-12);
}

TEST(Multifrontal, GivesUpWhenItsFrontsOutgrowTheAnalysis) {
  const Sparse a = matrices::convection(30, 30, 0.2);
  Loaded<> f(a), g(a + 0.1 * matrices::scattered(900, 1));
  ASSERT_EQ(f.analyze({}, kSparsest), Outcome::Done);
  EXPECT_EQ(build(g.rows(), f.analysis(), fronts(), g.budget()).outcome, Outcome::TooManyDelays);
}

TEST(Analysis, OutlivesItsFactorsWhileTheValuesChangeLittle) {
  const Sparse a = matrices::saddlePoint(7);
  Loaded<> f(a);
  ASSERT_EQ(f.run(kUnmatched, fronts()), Outcome::Done);
  for (const double factor : {3.0, 1000.0}) {
    f.built.reset();
    f.take(factor * a);
    EXPECT_EQ(f.analyzer().has(kUnmatched), factor == 3);
    ASSERT_EQ(f.run(kUnmatched, fronts()), Outcome::Done);
    EXPECT_LT(distanceFromIdentity(f.inverse() * (factor * a)), 1e-12);
  }
}

TEST(Multifrontal, PerturbsThePivotsOfDependentColumns) {
  MatrixXd dense(matrices::scattered(40, 2));
  dense.col(3) = 0.1 * dense.col(1) + dense.col(2) / 3;
  dense.col(20) = dense.col(7) / 7 - 0.3 * dense.col(11);
  Loaded<> f(dense.sparseView());
  ASSERT_EQ(f.run(kSparsest, fronts(0.1)), Outcome::Done);
  EXPECT_LT(f.inverse().norm(), 1e4);
  EXPECT_LT((product(product(dense, f.inverse()), dense) - dense).norm(), 1e-10);
}

TEST(Multifrontal, NoticesAStructurallySingularMatrixWithoutAMatching) {
  // Unknowns 0 and 1 occur in equation 2 alone.
  MatrixXd dense(matrices::convection(6, 6, 0.2));
  dense.topRows(2).setZero();
  dense.leftCols(2).setZero();
  dense(0, 2) = dense(2, 0) = dense(1, 2) = dense(2, 1) = 1;
  Loaded<> f(dense.sparseView());
  impl::LuParameters parameters = fronts();
  EXPECT_EQ(f.attemptLu({}, kUnmatched, parameters, 1e300).outcome, Outcome::Singular);
}

TEST(Multifrontal, TakesTheWorkThatWasCountedAndStopsAtItsLimit) {
  Loaded<> f(matrices::convection(20, 20, 0.2));
  ASSERT_EQ(f.run(kSparsest, fronts(0.01)), Outcome::Done);
  const double counted = f.analysis().tree().fill().workByFronts;
  EXPECT_NEAR(f.lastStep().work / counted, 1, 0.1);
  ASSERT_EQ(f.run(kAsGiven, impl::Ilu0Parameters()), Outcome::Done);
  const MatrixXd before = f.inverse();
  EXPECT_EQ(f.run(kSparsest, fronts(0.01), counted / 2), Outcome::OutOfWork);
  EXPECT_EQ(f.inverse(), before);
}

}  // namespace
}  // namespace factors
