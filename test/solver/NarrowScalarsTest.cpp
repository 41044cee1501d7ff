// SPDX-License-Identifier: MPL-2.0

// Scalars of 16 bits, and scalars that carry derivatives.

#include <Eigen/Core>
#include <unsupported/Eigen/AutoDiff>

#include "Support.h"

namespace test {
namespace {

template <typename Scalar>
class SixteenBits : public ::testing::Test {};
using SixteenBitScalars = ::testing::Types<Eigen::half, Eigen::bfloat16>;
TYPED_TEST_SUITE(SixteenBits, SixteenBitScalars, );

TYPED_TEST(SixteenBits, GiveTheDigitsThatTheyHave) {
  const double epsilon = std::is_same<TypeParam, Eigen::half>::value ? 1.0 / 1024 : 1.0 / 128;
  for (const Index side : {2, 5, 12}) {
    Sparse exact = grid(side, 0.25);
    exact.diagonal().array() += 1;
    const Eigen::SparseMatrix<TypeParam> A = exact.cast<float>().template cast<TypeParam>();
    const VectorXd truth = (8 * Random(1).vector(A.rows())).array().round() / 4;
    const Vector<TypeParam> b = (exact * truth).cast<float>().template cast<TypeParam>();
    for (const Index n : {0, 1, 2, 3}) {
      Eigen::MLnBiCGStabT<Eigen::SparseMatrix<TypeParam>> solver(A);
      const Vector<TypeParam> x = solver.setShadowDim(n).setStabilizerDegree(n == 2 ? 2 : 0).solve(b);
      EXPECT_EQ(solver.info(), Eigen::Success) << side << ' ' << n;
      EXPECT_LT((x.template cast<float>().template cast<double>() - truth).norm(), 4 * epsilon * truth.norm())
          << side << ' ' << n;
    }
  }
}

// With A(t) = A + t I, the derivative of x solves A x' = -x.
TEST(AutoDiff, TheDerivativeOfTheSolutionComesAlong) {
  using Dual = Eigen::AutoDiffScalar<Eigen::Matrix<double, 1, 1>>;
  const Sparse A = grid(6);
  const VectorXd b = Random(1).vector(36);
  Eigen::SparseMatrix<Dual> dual = A.cast<Dual>();
  for (Index k = 0; k < 36; ++k) dual.coeffRef(k, k).derivatives()[0] = 1;
  const Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Dual>> solver(dual);
  const Vector<Dual> result = solver.solve(b.cast<Dual>());
  const VectorXd x = result.unaryExpr([](const Dual& entry) { return entry.value(); });
  const VectorXd derivative = result.unaryExpr([](const Dual& entry) { return entry.derivatives()[0]; });
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LE(residual(A, x, b), 1e-14);
  EXPECT_LE(residual(A, derivative, -x), 1e-9);
}

}  // namespace
}  // namespace test
