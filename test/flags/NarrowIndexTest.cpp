// SPDX-License-Identifier: MPL-2.0

// Sharing work out where Index has 32 bits. An overflow traps.

#ifndef __clang_analyzer__  // which would take each Index times a constant for an overflow
#define EIGEN_DEFAULT_DENSE_INDEX_TYPE int
#endif

#include <gtest/gtest.h>

#include <unsupported_ext/Eigen/MLnBiCGStabT>

namespace {

/** 2 on the diagonal, and 1 at the end of every tenth column, so that a solve takes two steps. */
Eigen::SparseMatrix<float> nearlyDiagonal(int size) {
  Eigen::SparseMatrix<float> A(size, size);
  A.reserve(size + size / 10);
  for (int k = 0; k < size; ++k) {
    A.startVec(k);
    A.insertBack(k, k) = 2;
    if (k % 10 == 0) A.insertBack(k + 1, k) = 1;
  }
  A.finalize();
  return A;
}

// The rows, times the threads or times the chunks of a scatter, exceed the range of an int.
TEST(NarrowIndex, SharesOutMoreThanItCouldMultiply) {
  ASSERT_EQ(sizeof(Eigen::Index), 4U);
  for (const auto& sizeAndThreads : {std::make_pair(5'000'000, 500), std::make_pair(17'000'000, 2)}) {
    Eigen::setNbThreads(sizeAndThreads.second);
    const Eigen::SparseMatrix<float> A = nearlyDiagonal(sizeAndThreads.first);
    Eigen::MLnBiCGStabT<Eigen::SparseMatrix<float>> solver(A);
    const Eigen::VectorXf x = solver.setTolerance(1e-3F).solve(A * Eigen::VectorXf::Ones(A.cols()));
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_TRUE(x.isOnes(1e-3F));
  }
}

}  // namespace
