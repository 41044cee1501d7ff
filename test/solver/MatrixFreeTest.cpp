// SPDX-License-Identifier: MPL-2.0

// Operators in the style of Eigen's matrix-free example, with and without an adjoint.

#include "Support.h"

namespace test {
template <bool OffersAdjoint>
class Operator;
}  // namespace test

namespace Eigen {
namespace internal {

template <bool OffersAdjoint>
struct traits<test::Operator<OffersAdjoint>> : traits<SparseMatrix<double>> {};

template <bool OffersAdjoint, typename Rhs>
struct generic_product_impl<test::Operator<OffersAdjoint>, Rhs, SparseShape, DenseShape, GemvProduct>
    : generic_product_impl_base<test::Operator<OffersAdjoint>, Rhs,
                                generic_product_impl<test::Operator<OffersAdjoint>, Rhs>> {
  // Not a template, as in many programs: it accepts plain vectors only.
  static void scaleAndAddTo(VectorXd& y, const test::Operator<OffersAdjoint>& A, const VectorXd& x, double alpha) {
    y += alpha * A.times(x);
  }
};

}  // namespace internal
}  // namespace Eigen

namespace test {

template <bool OffersAdjoint>
class Operator : public Eigen::EigenBase<Operator<OffersAdjoint>> {
 public:
  using Scalar = double;
  using RealScalar = double;
  using StorageIndex = int;
  enum { ColsAtCompileTime = Eigen::Dynamic, MaxColsAtCompileTime = Eigen::Dynamic, IsRowMajor = false };

  Operator(const Sparse& A, Index& products) : m_A(A), m_products(&products) {}
  Index rows() const { return m_A.rows(); }
  Index cols() const { return m_A.cols(); }

  template <typename Rhs>
  Eigen::Product<Operator, Rhs, Eigen::AliasFreeProduct> operator*(const Eigen::MatrixBase<Rhs>& x) const {
    return {*this, x.derived()};
  }

  template <bool Offered = OffersAdjoint, typename = std::enable_if_t<Offered>>
  Operator adjoint() const {
    return {m_A.adjoint(), *m_products};
  }

  VectorXd times(const VectorXd& x) const {
    ++*m_products;
    return m_A * x;
  }

 private:
  Sparse m_A;
  Index* m_products;
};

namespace {

template <typename OperatorType>
using Solver = Eigen::MLnBiCGStabT<OperatorType, Eigen::IdentityPreconditioner>;

static_assert(Solver<Operator<true>>::usesAdjoint(), "");
static_assert(!Solver<Operator<false>>::usesAdjoint(), "");
static_assert(JacobiSolver::usesAdjoint(), "");

template <typename OperatorType>
class MatrixFree : public ::testing::Test {
 protected:
  Index products = 0;
};
using Operators = ::testing::Types<Operator<true>, Operator<false>>;
TYPED_TEST_SUITE(MatrixFree, Operators, );

TEST(MatrixFreeWithAdjoint, SolvesWithTheTranspose) {
  const Sparse A = grid(25);
  Index products = 0;
  const Operator<true> op(A, products);
  Solver<Operator<true>> solver(op);
  const VectorXd b = VectorXd::Ones(A.rows()), x = solver.setTolerance(1e-9).transpose().solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LE((b - A.transpose() * x).norm(), 1e-9 * b.norm());
  EXPECT_GT((b - A * x).norm(), 1e-2 * b.norm());
  EXPECT_EQ(solver.matrixProducts(), products);
}

TYPED_TEST(MatrixFree, SolvesWithAboutOneProductAStep) {
  const Sparse A = grid(25);
  const TypeParam op(A, this->products);
  Solver<TypeParam> solver(op);
  EXPECT_TRUE(solves(solver.setShadowDim(8), A, Random(1).vector(625), 1e-8));
  EXPECT_EQ(solver.matrixProducts(), this->products);
  EXPECT_LT(solver.matrixProducts(), solver.iterations() * 9 / 8 + 15);
}

TYPED_TEST(MatrixFree, TakesTheSecondDegreeForStrongConvection) {
  const Sparse A = grid(30, 20);
  const TypeParam op(A, this->products);
  Solver<TypeParam> solver(op);
  EXPECT_TRUE(solves(solver, A, Random(1).vector(900), 1e-10));
  EXPECT_EQ(solver.lastStabilizerDegree(), 2);
  EXPECT_EQ(solver.matrixProducts(), this->products);
}

TYPED_TEST(MatrixFree, ReachesTheRoundingFloor) {
  const Sparse A = tridiagonal(300, -1.01, 2, -0.99);
  const VectorXd b = VectorXd::Ones(300);
  const TypeParam op(A, this->products);
  const Solver<TypeParam> solver(op);
  const VectorXd x = solver.solve(b);
  const Residual check(A, x.data(), b.data());
  EXPECT_EQ(solver.stopReason(), Reason::PrecisionLimit);
  EXPECT_LE(check.relative, 4 * check.floor);
}

TYPED_TEST(MatrixFree, NeverMisreports) {
  int successes = 0;
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    Random random(seed);
    const Index size = 2 + random.below(60);
    const VectorXd grading = (8 * random.vector(size)).array().exp(), b = random.vector(size);
    const Sparse A = grading.asDiagonal() * randomSparse<double>(random, size, random.oneOf({0.0, 1.0, 3.0}));
    const TypeParam op(A, this->products);
    Solver<TypeParam> solver(op);
    const VectorXd x = solver.setTolerance(1e-9).setShadowDim(random.oneOf({0, 2, 30})).solve(b);
    const Residual check(A, x.data(), b.data());
    EXPECT_LE(check.relative, solver.info() == Eigen::Success ? 1e-9 + check.floor : 1) << seed;
    EXPECT_NEAR(solver.error(), check.relative, 2 * check.floor + 1e-14) << seed;
    successes += solver.info() == Eigen::Success;
  }
  EXPECT_GT(successes, 100);
}

TYPED_TEST(MatrixFree, EquilibratesItsRowsFromSamples) {
  Sparse A = tridiagonal(40, -1, 2, -1);
  A.coeffRef(0, 0) = A.coeffRef(39, 39) = 1e30;
  const TypeParam op(A, this->products);
  Solver<TypeParam> solver(op);
  const VectorXd x = solver.setRowEquilibration(true).setTolerance(1e-10).solve(A * VectorXd::Ones(40));
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT((x.array() - 1).abs().maxCoeff(), 1e-7);
}

TYPED_TEST(MatrixFree, EndsAHopelessSolveSoon) {
  const Sparse A = insulatedGrid(32);
  const TypeParam op(A, this->products);
  Solver<TypeParam> solver(op);
  EXPECT_FALSE(solves(solver, A, sourceAndSink(1024, 1e-4), 1e-8));
  EXPECT_EQ(solver.stopReason(), Reason::Stagnation);
  EXPECT_LT(solver.iterations(), 1000);
}

TYPED_TEST(MatrixFree, HasANormwiseBackwardError) {
  const Sparse A = tridiagonal(40, 0, 3, 0);
  const TypeParam op(A, this->products);
  const VectorXd x = VectorXd::Unit(40, 0), b = 3 * x + 4 * VectorXd::Unit(40, 1);
  EXPECT_NEAR(Solver<TypeParam>(op).backwardError(b, x), 4.0 / (3 + 5), 1e-14);
}

TYPED_TEST(MatrixFree, RefusesNaN) {
  Sparse A = grid(5);
  A.coeffRef(3, 4) = kNaN;
  const TypeParam op(A, this->products);
  const Solver<TypeParam> solver(op);
  const VectorXd x = solver.solve(VectorXd::Ones(25));
  EXPECT_EQ(solver.info(), Eigen::InvalidInput);
  EXPECT_TRUE(x.allFinite());
}

// Here w by recurrence drifts so far from A g that the first claim of convergence is false.
TEST(TransposeFree, NoticesItsDriftAndSpendsASecondProduct) {
  const Sparse A = tridiagonal(400, -1.05, 2, -0.95);
  Index products = 0;
  const Operator<false> op(A, products);
  Solver<Operator<false>> solver(op);
  EXPECT_TRUE(solves(solver.setShadowDim(60), A, VectorXd::Ones(400), 1e-10));
  EXPECT_GT(products, solver.iterations() * 12 / 10);
}

}  // namespace
}  // namespace test
