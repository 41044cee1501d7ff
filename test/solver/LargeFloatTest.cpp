// SPDX-License-Identifier: MPL-2.0

// Single precision on grids so fine that a product has few good digits.

#include "Support.h"

namespace test {
namespace {

TEST(LargeFloat, TheErrorInXIsAtMostThatOfBiCGSTAB) {
  using Matrix = Eigen::SparseMatrix<float>;
  for (const auto& sideAndPeclet : {std::make_pair(100, 0.0), std::make_pair(300, 0.02)}) {
    const Matrix A = grid(sideAndPeclet.first, sideAndPeclet.second).cast<float>();
    const Sparse wide = A.cast<double>();
    const VectorXd b = VectorXd::Ones(A.rows());
    Eigen::BiCGSTAB<Sparse> reference(wide);
    const VectorXd truth = reference.setTolerance(1e-10).solve(b);
    ASSERT_LT(residual(wide, truth, b), 1e-8);

    const Eigen::MLnBiCGStabT<Matrix> solver(A);
    const Eigen::VectorXf x = solver.solve(b.cast<float>());
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_LT(solver.iterations(), 15 * sideAndPeclet.first);
    // BiCGSTAB's errors are 5e-7 to 1e-6, and 1e-4 to 4e-4.
    EXPECT_LT((x.cast<double>() - truth).norm() / truth.norm(), sideAndPeclet.first == 100 ? 5e-7 : 1e-4);
  }
}

}  // namespace
}  // namespace test
