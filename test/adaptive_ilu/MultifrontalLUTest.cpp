// SPDX-License-Identifier: MPL-2.0

// MultifrontalLU as a user sees it.

#include <gtest/gtest.h>

#include <Eigen/LU>
#include <complex>
#include <string>
#include <unsupported_ext/Eigen/MultifrontalLU>

#include "Loaded.h"
#include "RealSet.h"

namespace factors {
namespace {

using Direct = Eigen::MultifrontalLU<Sparse>;

// The first two are factorized by rows, and the others by fronts.
template <typename Scalar>
void expectToAgreeWithDenseFactors(const Scalar& phase) {
  for (const Sparse& base : {matrices::scattered(1), matrices::shuffleRows(matrices::convection(60, 1, 0.3)),
                             matrices::scattered(150, 1), matrices::saddlePoint(9)}) {
    const DenseInverse<Scalar> dense(base, phase);
    const Eigen::MultifrontalLU<Eigen::SparseMatrix<Scalar, Eigen::ColMajor, IndexFor<Scalar>>> lu(dense.a);
    ASSERT_EQ(lu.info(), Eigen::Success);
    const Dense<Scalar> identity = Dense<Scalar>::Identity(base.rows(), base.rows());
    dense.expectNear(lu.solve(identity));
    dense.expectNear(Dense<Scalar>(lu.transpose().solve(identity)).transpose());
    dense.expectNear(Dense<Scalar>(lu.adjoint().solve(identity)).adjoint());
    const Eigen::FullPivLU<Dense<Scalar>> reference{Dense<Scalar>(dense.a)};
    const auto pivots = reference.matrixLU().diagonal().array();
    EXPECT_NEAR(lu.logAbsDeterminant(), pivots.abs().log().sum(), 1e-2);
    const Scalar sign = (pivots / pivots.abs()).prod() *
                        Scalar(float(reference.permutationP().determinant() * reference.permutationQ().determinant()));
    EXPECT_LT(std::abs(lu.signDeterminant() - sign), 1e-2);
  }
}

TEST(MultifrontalLU, AgreesWithDenseFactors) { expectToAgreeWithDenseFactors<double>(1); }

TEST(MultifrontalLU, AgreesWithDenseFactorsInComplexSinglePrecision) {
  expectToAgreeWithDenseFactors<std::complex<float>>({0.6F, 0.8F});
}

TEST(MultifrontalLU, GivesDeterminantsWithinAndBeyondTheRange) {
  const Sparse chain = matrices::convection(9, 1, 0);  // whose determinant is 10
  EXPECT_NEAR(Direct(Sparse(-chain)).determinant(), -10, 1e-13);
  EXPECT_NEAR(Direct(Sparse(-chain)).absDeterminant(), 10, 1e-13);
  const Direct huge(Sparse(1e300 * chain));
  EXPECT_NEAR(huge.logAbsDeterminant(), 2701 * std::log(10.0), 1e-10);
  EXPECT_TRUE(std::isinf(huge.determinant()));
  EXPECT_EQ(Direct(Sparse(0, 0)).determinant(), 1);
}

TEST(MultifrontalLU, IsBackwardStableWhereTheEntriesGrow) {
  for (const Sparse& a : matrices::growingSystems()) {
    const Direct lu(a);
    const Eigen::VectorXd b = matrices::Random().vector(a.rows()), x = lu.solve(b), y = lu.transpose().solve(b);
    EXPECT_LT((b - a * x).norm(), 1e-13 * b.norm()) << lu.setupRecord();
    EXPECT_LT((b - a.transpose() * y).norm(), 1e-13 * b.norm());
    EXPECT_LT(lu.nonZeros(), 10 * a.nonZeros());
  }
}

TEST(MultifrontalLU, IsBackwardStableOnTheRealSet) {
  matrices::forEachSmallRealSystem([](const std::string& name, const problems::System<double>& system) {
    if (name == "bips07_1998") return;  // singular to working precision: a pivot may cancel exactly
    const Direct lu(system.A);
    ASSERT_EQ(lu.info(), Eigen::Success) << name << '\n' << lu.setupRecord();
    const Eigen::VectorXd x = lu.solve(system.b);
    EXPECT_LE((system.b - system.A * x).norm(), 1e-14 * (system.A.cwiseAbs() * x.cwiseAbs()).norm()) << name;
  });
}

TEST(MultifrontalLU, OrdersOnceForManyFactorizations) {
  const Sparse a = matrices::convection(30, 30, 0.02);
  const Eigen::VectorXd x = matrices::Random().vector(900);
  Direct lu;
  ASSERT_EQ(lu.analyzePattern(a).info(), Eigen::Success);
  for (const double shift : {0.0, 1.0, -1.3}) {
    const Sparse next = matrices::shifted(a, shift);
    EXPECT_TRUE(lu.factorize(next).solve(next * x).isApprox(x, 1e-11));
    for (const auto& step : lu.setupRecord().steps) EXPECT_STRNE(step.name, "AMD ordering");
  }
  for (const Sparse& hint : {Sparse(0 * a), Sparse(std::nan("") * a), matrices::scattered(900)}) {
    EXPECT_EQ(lu.analyzePattern(hint).info(), Eigen::Success);
    EXPECT_TRUE(lu.factorize(a).solve(a * x).isApprox(x, 1e-12));
  }
}

TEST(MultifrontalLU, TakesSparseRightHandSidesAndSolvesInPlace) {
  const Sparse a = matrices::scattered(50);
  const Direct lu(a);
  EXPECT_LT(distanceFromIdentity(Sparse(lu.solve(a))), 1e-13);
  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> x = a.transpose();
  x = lu.transpose().solve(x);
  EXPECT_LT(distanceFromIdentity(x), 1e-13);
}

TEST(MultifrontalLU, SaysWhyItHasNoFactors) {
  Direct lu;
  const auto expectFailure = [&](const Sparse& a, Eigen::ComputationInfo info, const char* words) {
    EXPECT_EQ(lu.compute(a).info(), info);
    EXPECT_NE(lu.lastErrorMessage().find(words), std::string::npos) << lu.lastErrorMessage();
    EXPECT_EQ(lu.determinant(), 0);
  };
  const Sparse a = matrices::convection(30, 30, 0.2);
  for (const int n : {2, 100}) expectFailure(MatrixXd::Ones(n, n).sparseView(), Eigen::NumericalIssue, "singular");
  expectFailure(Sparse(3, 3), Eigen::NumericalIssue, "singular");
  expectFailure(std::nan("") * a, Eigen::NumericalIssue, "not finite");
  expectFailure(Sparse(3, 4), Eigen::InvalidInput, "square");
  lu.setMemoryLimit(300000);
  expectFailure(a, Eigen::NumericalIssue, "memory");
  lu.setMemoryLimit(0).setPivotThreshold(2);
  expectFailure(a, Eigen::InvalidInput, "threshold");
  EXPECT_EQ(lu.setPivotThreshold(1).compute(a).lastErrorMessage(), "");
}

}  // namespace
}  // namespace factors
