// SPDX-License-Identifier: MPL-2.0

// The multigrid as a preconditioner of Eigen's own solvers.

#include <gtest/gtest.h>

#include <Eigen/IterativeLinearSolvers>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/AlgebraicMultigrid>

#include "../matched_ilut/Matrices.h"
#include "support/DenseAlgebra.h"

namespace multigrid {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using matrices::Sparse;
using Multigrid = Eigen::AlgebraicMultigrid<double>;
constexpr int kWhole = Eigen::Lower | Eigen::Upper;

template <typename Solver>
void expectFewIterations(Solver&& solver, const Sparse& a, Eigen::Index most) {
  const VectorXd b = matrices::Random().vector(a.rows());
  const VectorXd x = solver.setTolerance(1e-9).setMaxIterations(most).solve(b);
  EXPECT_LT((b - a * x).norm(), 2e-9 * b.norm());
}

TEST(AlgebraicMultigrid, ServesConjugateGradientOnEveryGrid) {
  for (const int side : {1, 5, 40, 247}) {
    const Sparse a = matrices::convection(side, side, 0);
    expectFewIterations(Eigen::ConjugateGradient<Sparse, kWhole, Multigrid>(a), a, 25);
  }
}

TEST(AlgebraicMultigrid, ServesConjugateGradientAsLevelOneOfAdaptiveILU) {
  const Sparse a = matrices::convection(247, 247, 0);
  Eigen::ConjugateGradient<Sparse, kWhole, Eigen::AdaptiveILU<double>> solver(a);
  ASSERT_TRUE(solver.preconditioner().setLevel(1));
  EXPECT_STREQ(solver.preconditioner().levelName(), "multilevel ILU(0)");
  expectFewIterations(solver, a, 25);
}

TEST(AlgebraicMultigrid, ReadsOneTriangleOnRequest) {
  const Sparse a = matrices::convection(40, 40, 0), lower = a.triangularView<Eigen::Lower>();
  expectFewIterations(
      Eigen::ConjugateGradient<Sparse, Eigen::Lower, Eigen::AlgebraicMultigrid<double, int, Eigen::Lower>>(lower), a,
      25);
}

TEST(AlgebraicMultigrid, IsSymmetricAndPositiveDefiniteWithTheMatrix) {
  const Sparse laplacian = matrices::convection(20, 20, 0), random = matrices::scattered(400, 1);
  const VectorXd d = (2 * matrices::Random().vector(400)).array().exp();
  for (const Sparse& a : {laplacian, Sparse(d.asDiagonal() * laplacian * d.asDiagonal()), Sparse(laplacian * laplacian),
                          Sparse(random.transpose() * random), matrices::radialNetwork(400)}) {
    const MatrixXd inverse = Multigrid(a).solve(MatrixXd::Identity(400, 400));
    EXPECT_TRUE(inverse.isApprox(inverse.transpose(), 1e-5));
    EXPECT_TRUE(dense_algebra::isPositiveDefinite(inverse));
  }
}

TEST(AlgebraicMultigrid, ServesBiCGSTABUnderConvection) {
  const Sparse a = matrices::convection(100, 100, 0.05);
  expectFewIterations(Eigen::BiCGSTAB<Sparse, Multigrid>(a), a, 20);
}

TEST(AlgebraicMultigrid, ReportsBadInput) {
  Multigrid m;
  EXPECT_EQ(m.compute(Sparse(3, 4)).info(), Eigen::InvalidInput);
  EXPECT_EQ(m.compute(matrices::saddlePoint(10)).info(), Eigen::NumericalIssue);
  EXPECT_EQ(m.compute(Sparse(std::nan("") * matrices::convection(9, 9, 0))).info(), Eigen::NumericalIssue);
  EXPECT_EQ(m.compute(Sparse(0, 0)).info(), Eigen::Success);
}

}  // namespace
}  // namespace multigrid
