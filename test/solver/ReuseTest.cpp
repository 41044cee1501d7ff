// SPDX-License-Identifier: MPL-2.0

// What a solver keeps between calls never shows in a result, whatever the caller has changed meanwhile.

#include <thread>

#include "Support.h"

namespace test {
namespace {

template <typename MatrixType>
class Reuse : public ::testing::Test {
 protected:
  using Scalar = typename MatrixType::Scalar;
  using Solver = Eigen::MLnBiCGStabT<MatrixType, Eigen::IdentityPreconditioner>;

  /** Banded rows, irregular ones and a long one, with a stored zero. */
  static MatrixType mixed(Index side) {
    Sparse A = grid(side, 0.2);
    Random random(1);
    for (Index k = 0; k < 2 * side; ++k) A.coeffRef(random.below(3 * side), random.below(A.cols())) += 0.1;
    for (Index column = 0; column < A.cols(); column += 2) A.coeffRef(5, column) += 1e-3;
    A.coeffRef(100, 101) = 0;
    MatrixType result = A.cast<RealOf<Scalar>>().template cast<Scalar>();
    result.makeCompressed();
    result.coeffs() += (RealOf<Scalar>(1e-3) * random.vector<Scalar>(result.nonZeros())).array() * result.coeffs();
    return result;
  }

  /** The used solver and a fresh one give the same bits, and a solution. */
  void expectAsFresh() {
    const Vector<Scalar> b = Random(2).vector<Scalar>(A.rows());
    Solver fresh(A);
    ASSERT_TRUE(solves(solver, A, b, 1e-3));
    ASSERT_GT(solver.matrixProducts(), 24);  // so that A is packed
    const Vector<Scalar> expected = fresh.setTolerance(solver.tolerance()).solve(b);
    EXPECT_TRUE(Vector<Scalar>(solver.solve(b)) == expected);
  }

  MatrixType A = mixed(24);
  Solver solver{A};
};
using Matrices = ::testing::Types<Sparse, Eigen::SparseMatrix<float, Eigen::RowMajor>, Eigen::SparseMatrix<Complex>>;
TYPED_TEST_SUITE(Reuse, Matrices, );

TYPED_TEST(Reuse, AfterAChangeOfOneEntry) {
  this->expectAsFresh();
  for (const Index row : {5, 30, 100, 300}) {
    this->A.coeffRef(row, row + 1) = -0.5F;
    this->expectAsFresh();
  }
  this->A.coeffRef(300, 301) = 0;
  this->expectAsFresh();
}

TYPED_TEST(Reuse, AfterAChangeOfThePatternInPlace) {
  this->expectAsFresh();
  for (const Index outer : {20, 300, 400}) {
    this->A.innerIndexPtr()[this->A.outerIndexPtr()[outer + 1] - 1] += outer == 20 ? -1 : 7;
    this->expectAsFresh();
  }
}

TYPED_TEST(Reuse, AfterAChangeOfThePatternOrTheSize) {
  this->expectAsFresh();
  this->A.prune(
      [](Index row, Index column, const typename TestFixture::Scalar&) { return row % 7 != 0 || column <= row; });
  this->solver.compute(this->A);
  this->expectAsFresh();
  for (const Index side : {24, 31, 20, 48, 60, 48, 20}) {
    this->A = this->mixed(side);
    this->solver.compute(this->A);
    this->expectAsFresh();
  }
}

TYPED_TEST(Reuse, AfterTheMemoryWasReleased) {
  EXPECT_EQ(this->solver.retainedBytes(), 0U);
  this->expectAsFresh();
  EXPECT_GT(this->solver.retainedBytes(), 15 * sizeof(typename TestFixture::Scalar) * std::size_t(this->A.rows()));
  EXPECT_EQ(this->solver.releaseMemory().retainedBytes(), 0U);
  EXPECT_EQ(this->solver.info(), Eigen::Success);
  this->expectAsFresh();
}

template <typename Scalar>
class IncompleteLutCopy : public ::testing::Test {
 protected:
  /** The distance of the copy's solve from IncompleteLUT's own, relative to that; infinite if there is no copy. */
  double deviation() {
    const auto multiply = [this](const Scalar* x, Scalar* y) { ml::arraysOf(A).apply(x, y, 1); };
    if (!copy.update(ilu, A.rows(), multiply)) return kInfinity;
    const Vector<Scalar> b = Random(2).vector<Scalar>(A.rows()), expected = ilu.solve(b);
    Vector<Scalar> x(b.size());
    copy.solve(false, b.data(), x.data());
    return (x - expected).norm() / expected.norm();
  }

  Random random{1};
  Eigen::SparseMatrix<Scalar> A = randomSparse<Scalar>(random, 300, 3);
  Eigen::IncompleteLUT<Scalar> ilu{A};
  ml::IncompleteLutCopy<Scalar, int> copy;
};
using RealAndComplex = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(IncompleteLutCopy, RealAndComplex, );

TYPED_TEST(IncompleteLutCopy, HasThePrecisionThatTheFactorsNeed) {
  this->ilu.setDroptol(1e-2);
  this->ilu.compute(this->A);
  EXPECT_LT(this->deviation(), 1e-6);
  EXPECT_GT(this->deviation(), 1e-12);

  this->A = grid(6).cast<TypeParam>();
  this->ilu.setDroptol(0);
  this->ilu.compute(this->A);
  EXPECT_LT(this->deviation(), 1e-14);
}

TYPED_TEST(IncompleteLutCopy, FollowsEveryNewFactorization) {
  ASSERT_LT(this->deviation(), 1e-6);
  this->A.coeffRef(7, 7) *= 2;
  this->ilu.factorize(this->A);
  EXPECT_LT(this->deviation(), 1e-6);
  this->A = -this->A;
  this->ilu.factorize(this->A);
  EXPECT_LT(this->deviation(), 1e-6);
  this->A = randomSparse<TypeParam>(this->random, 120, 3);
  this->ilu.compute(this->A);
  EXPECT_LT(this->deviation(), 1e-6);
  this->A.row(5) *= 0;
  this->ilu.compute(this->A);
  EXPECT_EQ(this->deviation(), kInfinity);
}

TEST(ReuseOfIncompleteLut, ADerivedClassKeepsItsOwnSolve) {
  struct Counting : Eigen::IncompleteLUT<double> {
    VectorXd solve(const VectorXd& b) const {
      ++calls;
      return IncompleteLUT::solve(b);
    }
    mutable Index calls = 0;
  };
  const Sparse A = grid(30);
  Eigen::MLnBiCGStabT<Sparse, Counting> derived(A);
  Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>> plain(A);
  EXPECT_EQ(derived.retainedBytes(), 0U);
  EXPECT_GT(plain.retainedBytes(), 12 * std::size_t(A.nonZeros()));
  EXPECT_TRUE(solves(derived, A, VectorXd::Ones(900)));
  EXPECT_TRUE(solves(plain, A, VectorXd::Ones(900)));
  EXPECT_GE(derived.preconditioner().calls, derived.iterations());
  EXPECT_NEAR(double(plain.iterations()), double(derived.iterations()), 1);
  const VectorXd x = plain.solve(VectorXd::Ones(900));
  EXPECT_EQ(VectorXd(plain.releaseMemory().solve(VectorXd::Ones(900))), x);
}

TEST(ReuseOfWorkSpace, ASolveThatMetNaNLeavesNoTrace) {
  const Sparse A = grid(9);
  const VectorXd b = Random(1).vector(81);
  FunctionSolver solver(A);
  const VectorXd expected = solver.solve(b);
  const auto identity = solver.preconditioner().function;
  for (const int healthyCalls : {0, 3, 20}) {
    int calls = 0;
    solver.preconditioner().function = [&](const VectorXd& v) -> VectorXd {
      return (++calls > healthyCalls ? kNaN : 1) * v;
    };
    EXPECT_TRUE(VectorXd(solver.solve(b)).allFinite());
    EXPECT_TRUE(VectorXd(solver.solveWithGuess(kInfinity * b, kNaN * b)).allFinite());
    solver.preconditioner().function = identity;
    EXPECT_EQ(VectorXd(solver.solve(b)), expected);
  }
}

TEST(ReuseOfWorkSpace, KeptShadowVectorsServeOnlyTheirOwnSeed) {
  const Sparse A = grid(12, 1);
  const VectorXd b = Random(1).vector(144);
  JacobiSolver used(A);
  VectorXd previous = b;
  for (const int round : {0, 1, 2, 3, 4}) {
    JacobiSolver fresh(A);
    for (JacobiSolver* solver : {&used, &fresh}) {
      solver->setSeed(std::uint64_t(round / 2)).setShadowDim(2 + round);
      // The zero column breaks down, and random ones take over.
      if (round == 3) solver->setShadowSpace(Eigen::MatrixXd::Zero(144, 3));
    }
    const VectorXd x = used.solve(b);
    EXPECT_EQ(x, VectorXd(fresh.solve(b))) << round;
    EXPECT_NE(x, std::exchange(previous, x));
  }
}

TEST(ReuseOfWorkSpace, AMonitorMaySolveWithTheSameSolver) {
  const Sparse A = grid(9);
  const VectorXd b = Random(1).vector(81);
  JacobiSolver solver(A);
  const VectorXd expected = solver.solve(b);
  VectorXd inner;
  bool hasNested = false;
  solver.setMonitor([&](Index iteration, double, Index) {
    if (iteration == 9 && !std::exchange(hasNested, true)) inner = solver.solve(2 * b);
    return true;
  });
  EXPECT_EQ(VectorXd(solver.solve(b)), expected);
  EXPECT_EQ(inner, 2 * expected);
}

}  // namespace
}  // namespace test
