// SPDX-License-Identifier: MPL-2.0

// Systems on which the plain recurrence breaks down, overflows or has no solution.

#include <algorithm>
#include <numeric>

#include "Support.h"

namespace test {
namespace {

Sparse permutation(const std::vector<Index>& image) {
  std::vector<Eigen::Triplet<double, Index>> entries;
  entries.reserve(image.size());
  for (const Index column : image) entries.emplace_back(Index(entries.size()), column, 1);
  return fromEntries(Index(image.size()), entries);
}

/** The Laplacian of a path with a drift: its rows sum to zero. */
Sparse singular(Index size) {
  Sparse A = tridiagonal(size, -1.02, 2, -0.98);
  A.coeffRef(0, 0) = 0.98;
  A.coeffRef(size - 1, size - 1) = 1.02;
  return A;
}

TEST(Recovery, AResidualThatVanishesInMidCycleIsConvergence) {
  const Sparse A = tridiagonal(50, 0, 3, 0);
  for (const Index n : {0, 1, 8}) {
    PlainSolver solver(A);
    EXPECT_TRUE(solves(solver.setShadowDim(n), A, Random(1).vector(50), 1e-15));
    EXPECT_EQ(solver.iterations(), 1);
    EXPECT_EQ(solver.restarts(), 0);
  }
}

/** Near the identity, but for two huge eigenvalues, as of a preconditioner that has met tiny pivots. */
Sparse withOutliers(double size) {
  Sparse A = tridiagonal(200, -0.01, 1, 0.02);
  A.coeffRef(50, 50) = size;
  A.coeffRef(150, 150) = 3 * size;
  return A;
}

TEST(Recovery, APreconditionerThatMagnifiesTheResidualCostsNoRestart) {
  const Sparse A = tridiagonal(200, -0.01, 1, 0.02), inverseM = withOutliers(1e12);
  FunctionSolver solver(A);
  solver.preconditioner().function = [&](const VectorXd& v) -> VectorXd { return inverseM * v; };
  for (const int seed : {1, 2, 3}) {
    EXPECT_TRUE(solves(solver.setShadowDim(12), A, Random(seed).vector(200), 1e-8));
    EXPECT_EQ(solver.restarts(), 0);
  }
}

TEST(Recovery, AFirstCycleThatHasDriftedIsNotRepeated) {
  const Sparse A = tridiagonal(200, -0.01, 1, 0.02) * withOutliers(1e13);
  PlainSolver solver(A);
  for (const int seed : {1, 2, 3}) {
    EXPECT_TRUE(solves(solver.setShadowDim(12), A, Random(seed).vector(200), 1e-12));
    EXPECT_EQ(solver.restarts(), 1);
  }
}

TEST(Recovery, AnExactPreconditionerTakesOneStep) {
  const Sparse A = tridiagonal(200, -1.2, 3, -0.8);
  Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>> solver(A);
  EXPECT_TRUE(solves(solver.setShadowDim(8), A, Random(1).vector(200)));
  EXPECT_EQ(solver.iterations(), 1);
  EXPECT_EQ(solver.matrixProducts(), 2);
}

TEST(Recovery, TinySystemsWithALargeN) {
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    Random random(seed);
    const Index size = 1 + Index(seed % 3);
    const Sparse A = random.matrix(size, size).sparseView();
    JacobiSolver solver(A);
    EXPECT_TRUE(solves(solver.setShadowDim(8).setSeed(seed), A, random.vector(size))) << seed;
    EXPECT_EQ(solver.lastShadowDim(), size);
  }
}

TEST(Recovery, ARotation) {
  const Sparse A = tridiagonal(2, -3, 0, 3);
  for (const Index n : {0, 1, 2, 8}) {
    JacobiSolver solver(A);
    EXPECT_TRUE(solves(solver.setShadowDim(n), A, VectorXd::Unit(2, 0))) << n;
    EXPECT_TRUE(solves(solver.setKappa(0), A, VectorXd::Unit(2, 0))) << n;
  }
}

TEST(Recovery, SkewSymmetricMatrices) {
  for (const Index size : {4, 10, 50, 200}) {
    Random random(1);
    const Dense<double> R = random.matrix(size, size);
    for (const Sparse& A : {tridiagonal(size, -1, 0, 1), Sparse((R - R.transpose()).sparseView())}) {
      JacobiSolver solver(A);
      EXPECT_TRUE(solves(solver, A, VectorXd::Unit(size, 0))) << size;
      EXPECT_TRUE(solves(solver, A, random.vector(size))) << size;
      EXPECT_TRUE(solves(solver.setKappa(0), A, random.vector(size))) << size;
    }
  }
}

TEST(Recovery, PermutationMatrices) {
  Random random(1);
  for (const Index size : {2, 3, 7, 30, 100, 300}) {
    std::vector<Index> shift(size), shuffle(size);
    std::iota(shuffle.begin(), shuffle.end(), 0);
    std::rotate_copy(shuffle.begin(), shuffle.begin() + 1, shuffle.end(), shift.begin());
    for (Index k = 1; k < size; ++k) std::swap(shuffle[k], shuffle[random.below(k + 1)]);
    for (const Sparse& A : {permutation(shift), permutation(shuffle)}) {
      JacobiSolver solver(A);
      EXPECT_TRUE(solves(solver, A, VectorXd::Unit(size, 0))) << size;
      EXPECT_TRUE(solves(solver, A, random.vector(size))) << size;
    }
  }
}

TEST(Recovery, PointSourcesAndDipolesForManySeeds) {
  const Sparse A = grid(20, 0);
  JacobiSolver solver(A);
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    const Index at = Random(seed).below(399);
    solver.setSeed(seed).setShadowDim(seed % 2 == 0 ? 4 : 0);
    EXPECT_TRUE(solves(solver, A, VectorXd::Unit(400, at))) << seed;
    EXPECT_TRUE(solves(solver, A, VectorXd::Unit(400, at) - VectorXd::Unit(400, at + 1))) << seed;
  }
}

// With q_1 = e_1 and a triangular A, every later residual is orthogonal to q_1.
TEST(Recovery, ALanczosBreakdown) {
  const Sparse A = tridiagonal(60, -0.6, 1, 0);
  for (const Index n : {0, 1, 4}) {
    JacobiSolver solver(A);
    EXPECT_TRUE(solves(solver.setShadowDim(n), A, VectorXd::Unit(60, 0))) << n;
  }
}

TEST(Recovery, ARankDeficientShadowSpaceIsReplaced) {
  const Sparse A = grid(10);
  const VectorXd b = Random(1).vector(100);
  for (const Dense<double>& Q : {Dense<double>(Dense<double>::Zero(100, 3)), Dense<double>(b.replicate(1, 3))}) {
    JacobiSolver solver(A);
    EXPECT_TRUE(solves(solver.setShadowSpace(Q), A, b));
    EXPECT_GT(solver.restarts(), 0);
    EXPECT_EQ(solver.lastShadowDim(), 3);
  }
}

TEST(Recovery, FreshShadowSpacesAreBounded) {
  const Sparse A(30, 30);
  JacobiSolver solver(A);
  const VectorXd x = solver.solve(VectorXd::Ones(30));
  EXPECT_EQ(solver.stopReason(), Reason::Breakdown);
  EXPECT_EQ(solver.info(), Eigen::NumericalIssue);
  EXPECT_EQ(solver.restarts(), 8);
  EXPECT_EQ(solver.error(), 1);
  EXPECT_TRUE(x.isZero(0));
}

TEST(Recovery, ConsistentSingularSystemsAreSolved) {
  const Sparse A = singular(80);
  for (const Index n : {0, 1, 8}) {
    JacobiSolver solver(A);
    EXPECT_TRUE(solves(solver.setShadowDim(n), A, A * Random(1).vector(80))) << n;
  }
}

TEST(Recovery, ConsistentSingularSystemsStopPromptlyAtTheFloor) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Random random(seed);
    Sparse A = seed % 2 == 0 ? grid(20, 0.1) : Sparse(randomSparse<double>(random, 400, 1).cwiseAbs());
    for (Index row = 0; row < A.rows(); ++row) A.coeffRef(row, row) -= A.row(row).sum();
    const VectorXd b = A * random.vector(400);
    JacobiSolver solver(A);
    ASSERT_TRUE(solves(solver, A, b, 1e-12)) << seed;
    const Index reference = solver.iterations();
    EXPECT_LE(residual(A, solver.setTolerance(0).solve(b), b), 1e-14) << seed;
    EXPECT_EQ(solver.info(), Eigen::Success) << seed;
    EXPECT_LE(solver.iterations(), 3 * reference) << seed;
  }
}

TEST(Recovery, InconsistentSystemsFailCleanly) {
  Sparse emptyColumn = grid(9);
  emptyColumn.prune([](Index row, Index column, double) { return row != 40 && column != 40; });
  const VectorXd b = VectorXd::Ones(81);
  for (const Sparse& A : {singular(81), emptyColumn}) {
    for (const double tolerance : {1e-8, 0.0}) {
      JacobiSolver solver(A);
      const VectorXd x = solver.setTolerance(tolerance).solve(b);
      EXPECT_NE(solver.info(), Eigen::Success);
      EXPECT_TRUE(x.allFinite());
      EXPECT_LE(residual(A, x, b), 1);
      EXPECT_NEAR(solver.error(), residual(A, x, b), 1e-2 * solver.error());
    }
  }
}

// The residual peaks above 1e10, which would leave an error far above the tolerance in r.
TEST(Recovery, TheResidualGapOfAPeakIsClosedWithoutARestart) {
  const Sparse A = tridiagonal(100, -1.5, 2, -0.5);
  double peak = 0;
  JacobiSolver solver(A);
  solver.setShadowDim(2).setMonitor([&](Index, double estimate, Index) {
    peak = std::max(peak, estimate);
    return true;
  });
  EXPECT_TRUE(solves(solver, A, VectorXd::Ones(100)));
  EXPECT_GT(peak, 1e10);
  EXPECT_EQ(solver.restarts(), 0);
}

TEST(Recovery, AGuessFarLargerThanTheSolution) {
  const Sparse A = grid(6);
  const VectorXd b = 1e-100 * Random(1).vector(36);
  JacobiSolver solver(A);
  const VectorXd x = solver.setTolerance(1e-8).setMaxIterations(2000).solveWithGuess(b, VectorXd::Ones(36));
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LE(residual(A, x, b), 1e-8);
}

template <typename Scalar>
class Scaling : public ::testing::Test {
 protected:
  template <typename Preconditioner>
  static void expectNoEffect() {
    using Real = RealOf<Scalar>;
    using Matrix = Eigen::SparseMatrix<Scalar>;
    const bool isSingle = sizeof(Real) == sizeof(float);
    const double huge = isSingle ? 1e25 : 1e200, tolerance = isSingle ? 2e-4 : 1e-10;
    Random random(1);
    const Matrix A = randomSparse<Scalar>(random, 150, 2.5);
    const Vector<Scalar> b = random.vector<Scalar>(150);
    Eigen::MLnBiCGStabT<Matrix, Preconditioner> solver(A);
    ASSERT_TRUE(solves(solver, A, b, tolerance));
    const auto iterations = double(solver.iterations());

    for (const int aPower : {-1, 0, 1}) {
      for (const int bPower : {-1, 0, 1}) {
        if (aPower * bPower < 0) continue;  // x is not representable
        SCOPED_TRACE(::testing::Message() << "A " << aPower << ", b " << bPower);
        const Matrix scaledA = A * Scalar(Real(std::pow(huge, aPower)));
        const Vector<Scalar> scaledB = b * Real(std::pow(huge, bPower));
        EXPECT_TRUE(solves(solver.compute(scaledA), scaledA, scaledB, tolerance));
        EXPECT_NEAR(double(solver.iterations()), iterations, 0.2 * iterations);

        const Vector<Scalar> x = solver.setTolerance(0).solve(scaledB);
        const Residual check(scaledA, x.data(), scaledB.data());
        EXPECT_EQ(solver.stopReason(), Reason::PrecisionLimit);
        EXPECT_LE(check.relative, 3 * check.floor);
      }
    }
  }
};
TYPED_TEST_SUITE(Scaling, AllScalars, );

TYPED_TEST(Scaling, WithoutAPreconditioner) { this->template expectNoEffect<Eigen::IdentityPreconditioner>(); }
TYPED_TEST(Scaling, WithJacobi) { this->template expectNoEffect<Eigen::DiagonalPreconditioner<TypeParam>>(); }

}  // namespace
}  // namespace test
