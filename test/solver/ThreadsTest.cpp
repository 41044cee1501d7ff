// SPDX-License-Identifier: MPL-2.0

// Built with OpenMP.

#include <omp.h>

#include "Support.h"

namespace test {
namespace {

class Threads : public ::testing::Test {
 protected:
  Threads() {
    omp_set_num_threads(3);  // Eigen 5 grants no more than this
    A.diagonal().array() += 0.3;
  }
  ~Threads() override { Eigen::setNbThreads(0); }

  VectorXd solve() const {
    JacobiSolver solver(A);
    return solver.setTolerance(1e-9).solve(b);
  }

  Sparse A = grid(181);
  VectorXd b = Random(1).vector(A.rows());
};

TEST_F(Threads, FollowEigensSettingAndSpareSmallSystems) {
  Eigen::setNbThreads(3);
  EXPECT_EQ(ml::threadsFor(1000000), 3);
  EXPECT_EQ(ml::threadsFor(5000), 1);
  Eigen::setNbThreads(1);
  EXPECT_EQ(ml::threadsFor(1000000), 1);
}

TEST_F(Threads, ResultsRepeatAtEachThreadCount) {
  VectorXd previous = b;
  for (const int threads : {1, 2, 3}) {
    Eigen::setNbThreads(threads);
    const VectorXd x = solve();
    EXPECT_LE(residual(A, x, b), 1e-9);
    EXPECT_TRUE(solve() == x);
    EXPECT_FALSE(x == previous) << "the sums were not split anew";
    previous = x;
  }
}

TEST_F(Threads, ShareTheSweepsOfAHigherDegree) {
  JacobiSolver solver(A);
  solver.setShadowDim(2).setStabilizerDegree(3);
  Eigen::setNbThreads(1);
  EXPECT_TRUE(solves(solver, A, b, 1e-9));
  const Index serialSteps = solver.iterations();
  Eigen::setNbThreads(3);
  EXPECT_TRUE(solves(solver, A, b, 1e-9));
  EXPECT_NEAR(double(solver.iterations()), double(serialSteps), 2);
}

TEST_F(Threads, ASolveInsideAParallelRegionGivesTheSameBits) {
  Eigen::setNbThreads(2);
  const VectorXd expected = solve();
  VectorXd results[2];
#pragma omp parallel for num_threads(2)
  for (int k = 0; k < 2; ++k) results[k] = solve();  // NOLINT(modernize-loop-convert): OpenMP 4 needs the index
  EXPECT_TRUE(results[0] == expected);
  EXPECT_TRUE(results[1] == expected);
}

TEST_F(Threads, ThePackedProductDoesNotDependOnThem) {
  Random random(1);
  for (const Sparse& matrix : {A, randomSparse<double>(random, A.rows(), 1)}) {
    ml::PackedMatrix<double> packed;
    ASSERT_TRUE(packed.pack(ml::arraysOf(matrix)));
    VectorXd serial(b.size()), parallel(b.size());
    packed.apply(b.data(), serial.data(), 1);
    ASSERT_TRUE(packed.pack(ml::arraysOf(matrix), 3));
    packed.apply(b.data(), parallel.data(), 3);
    EXPECT_TRUE(serial == parallel);
  }
}

TEST_F(Threads, ShareTheColumnsOfABandedMatrixOnlyAndKeepTheBits) {
  Random random(1);
  Sparse periodic = A;
  for (Index k = 0; k < 100; ++k) periodic.coeffRef(k, A.rows() - 1 - k) = periodic.coeffRef(A.rows() - 1 - k, k) = 0.7;
  periodic.makeCompressed();
  const auto threadsUsed = [this](const Sparse& matrix) {
    const auto arrays = ml::arraysOf(matrix);
    VectorXd serial(b.size()), plain = b, packed = b;
    arrays.apply(b.data(), serial.data(), 1);
    arrays.apply(b.data(), plain.data(), 3);
    ml::PackedMatrix<double> copy;
    if (copy.pack(arrays, 3)) copy.apply(b.data(), packed.data(), 1);
    EXPECT_TRUE(plain == serial);
    EXPECT_TRUE(packed == serial);
    return ml::ScatterShares(arrays, 3, 1).threads();
  };
  EXPECT_EQ(threadsUsed(A), 3);
  EXPECT_EQ(threadsUsed(periodic), 3);
  EXPECT_EQ(threadsUsed(randomSparse<double>(random, A.rows(), 3)), 1);
}

}  // namespace
}  // namespace test
