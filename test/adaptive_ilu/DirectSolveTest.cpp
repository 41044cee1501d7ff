// SPDX-License-Identifier: MPL-2.0

// Solves with complete factors, for one right-hand side and for blocks.

#include <limits>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <vector>

#include "Sequences.h"

namespace sequences {
namespace {

TEST(DirectSolve, CostsOneProductIfTheFactorsAreGoodEnough) {
  const Sparse a = tame();
  Adaptive<> solver(a);
  for (const double tolerance : {Eigen::NumTraits<double>::epsilon(), 1e-8}) {
    solver.setTolerance(tolerance);
    expectSolved(solver, a);
    EXPECT_EQ(solver.matrixProducts(), 1);
    EXPECT_EQ(solver.lastShadowDim(), 0);
  }
}

TEST(DirectSolve, HonoursAGuess) {
  const Sparse a = tame();
  Adaptive<> solver(a);
  const VectorXd exact = randomSides(a.rows()), b = a * exact, near = exact * (1 + 1e-11);
  solver.setTolerance(1e-8);
  EXPECT_EQ(VectorXd(solver.solveWithGuess(b, near)), near);
  EXPECT_EQ(solver.iterations(), 0);
  EXPECT_NEAR(solver.error(), 1e-11, 1e-14);
  EXPECT_LT((VectorXd(solver.solveWithGuess(b, VectorXd(2 * exact))) - exact).norm(), 1e-14 * exact.norm());
  EXPECT_EQ(solver.iterations(), 1);
}

// The sizes leave lanes spare, and the rings have a row that is dealt to all lanes.
template <typename Scalar, int Order>
void expectCheckIsTrue(const Eigen::SparseMatrix<Scalar, Order>& a) {
  namespace impl = factors::impl;
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  impl::RowGroups<double, int> groups;
  ASSERT_TRUE(groups.update(impl::arraysOf(a)));
  const Vector x = randomSides(a.rows()).template cast<Scalar>(), b = Vector::Constant(a.rows(), 3),
               expected = b - a * x;
  Vector r(a.rows());
  impl::ResidualCheck<Scalar, Scalar> check(a.rows());
  check.run(groups, a.valuePtr(), b.data(), x.data(), r.data());
  EXPECT_LT((r - expected).norm(), 1e-15 * expected.norm());
  EXPECT_NEAR(check[0].plain.norm / expected.norm(), 1, 1e-14);
  const double slack = Eigen::NumTraits<Scalar>::IsComplex ? 0.2 : 1e-14;  // complex magnitudes are estimates
  const VectorXd terms = a.cwiseAbs() * x.cwiseAbs() + b.cwiseAbs();
  EXPECT_NEAR(check[0].componentwise / (expected.cwiseAbs().array() / terms.array()).maxCoeff(), 1, slack);
  EXPECT_NEAR(check[0].plain.floor / Eigen::NumTraits<double>::epsilon() / terms.norm(), 1, slack);
}

TEST(DirectSolve, ChecksAsAPlainProductWould) {
  for (const Sparse& a : {coupledRings(1), coupledRings(70), matrices::scattered(2051)}) {
    expectCheckIsTrue(a);
    expectCheckIsTrue(turned(a));
    Eigen::SparseMatrix<double, Eigen::RowMajor> loose = a;
    loose.reserve(Eigen::VectorXi::Constant(a.rows(), 2));
    expectCheckIsTrue(loose);
  }
}

TEST(DirectSolve, SeesAResidualThatRoundingHides) {
  namespace impl = factors::impl;
  for (const int size : {3, 100}) {
    Sparse a = MatrixXd::Ones(size, size).sparseView();
    VectorXd x = VectorXd::Zero(size), r(size);
    x.head(3) << 1e20, 0.25, -1e20;
    const VectorXd b = VectorXd::Ones(size);
    impl::RowGroups<double, int> groups;
    ASSERT_TRUE(groups.update(impl::arraysOf(a)));
    impl::ResidualCheck<double, double>(size).run(groups, a.valuePtr(), b.data(), x.data(), r.data());
    EXPECT_EQ(r, 0.75 * b);
  }
}

TEST(DirectSolve, JudgesByTheCallersMatrixAsItIsNow) {
  Sparse a = matrices::radialNetwork(300);
  Eigen::MLnBiCGStabT<Sparse, Eigen::MatchedIncompleteLUT<double>> solver(a);
  const VectorXd b = randomSides(a.rows());
  VectorXd x = solver.setTolerance(1e-7).solve(b);
  ASSERT_EQ(solver.matrixProducts(), 1);
  int* const rows = a.innerIndexPtr();
  rows[a.outerIndexPtr()[1] - 1] = 299;
  x = solver.solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_GT(solver.matrixProducts(), 1);
  EXPECT_LE((b - a * x).norm(), 1e-7 * b.norm());
}

TEST(DirectSolve, ReportsNoSuccessWithoutASolution) {
  const Sparse a = matrices::insulated(12);
  Adaptive<> solver(a);
  ASSERT_TRUE(solver.preconditioner().setLevel(kLu));
  const MatrixXd b = randomSides(a.rows(), 9).array() + 1, x = solver.solve(b);
  EXPECT_EQ(solver.info(), Eigen::NoConvergence);
  EXPECT_LE((b - a * x).norm(), b.norm());
}

template <typename Scalar>
void expectSolvesBlocks(const Eigen::SparseMatrix<Scalar>& a) {
  Adaptive<Scalar> solver(a);
  ASSERT_TRUE(solver.preconditioner().setLevel(kLu));
  for (const Index columns : {2, 3, 8, 21}) {
    Dense<Scalar> b = randomSides(a.rows(), columns).template cast<Scalar>();
    b.col(0) *= 1e-150;
    b.col(1) *= 1e150;
    EXPECT_LT(omega<Scalar>(a, b, solver.solve(b)), 1e-14);
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_EQ(solver.lastShadowDim(), 0);
    EXPECT_LT(omega<Scalar>(a.adjoint(), b, solver.adjoint().solve(b)), 1e-14);
    EXPECT_EQ(solver.lastShadowDim(), 0);
  }
}

TEST(Blocks, AreSolvedByRowsAndByFronts) {
  for (const Sparse& a : {tame(), matrices::waves(25), coupledRings(20)}) {
    SCOPED_TRACE(a.rows());
    expectSolvesBlocks(a);
    expectSolvesBlocks(turned(a));
  }
}

TEST(Blocks, ReportTheWorstColumnAndSolveTheOthers) {
  const Sparse a = tame();
  const Adaptive<> solver(a);
  MatrixXd b = randomSides(a.rows(), 12);
  b.col(2).setZero();
  b(5, 3) = std::numeric_limits<double>::quiet_NaN();
  b = solver.solve(b).eval();
  EXPECT_EQ(solver.info(), Eigen::InvalidInput);
  EXPECT_TRUE(b.middleCols(2, 2).isZero(0));
  EXPECT_LT(omega<double>(a, randomSides(a.rows(), 12).rightCols(8), b.rightCols(8)), 1e-14);
}

TEST(Blocks, MayBeSolvedInPlace) {
  const Sparse a = tame();
  const Adaptive<> solver(a);
  const MatrixXd b = randomSides(a.rows(), 19);
  MatrixXd x = b;
  x = solver.solve(x);
  EXPECT_LT(omega(a, b, x), 1e-14);
}

TEST(Blocks, ShowAMonitorOneColumnAfterAnother) {
  const Sparse a = tame();
  Adaptive<> solver(a);
  std::vector<Index> seen;
  solver.setMonitor([&](Index iteration, double, Index) {
    seen.push_back(iteration);
    return true;
  });
  const MatrixXd b = randomSides(a.rows(), 10);
  const MatrixXd x = solver.solve(b);
  EXPECT_LT(omega(a, b, x), 1e-14);
  EXPECT_EQ(seen, std::vector<Index>(10, 1));
  EXPECT_EQ(x, MatrixXd(Adaptive<>(a).solve(b)));  // so they were bundled all the same
}

TEST(Blocks, EndAtTheColumnWhereTheMonitorStops) {
  const Sparse a = tame();
  Adaptive<> solver(a);
  int calls = 0;
  solver.setMonitor([&](Index, double, Index) { return ++calls < 3; });
  const MatrixXd b = randomSides(a.rows(), 10), x = solver.solve(b);
  EXPECT_EQ(solver.stopReason(), Eigen::MLnBiCGStabTStopReason::StoppedByMonitor);
  EXPECT_LT(omega<double>(a, b.leftCols(3), x.leftCols(3)), 1e-14);
  EXPECT_TRUE(x.rightCols(7).isZero(0));
}

TEST(Blocks, GetCompleteFactorsWhereOneColumnWouldNot) {
  const Sparse a = matrices::shifted(matrices::convection(40, 40, 0.2), 4);
  for (const Index columns : {1, 64}) {
    const Adaptive<> solver(a);
    const MatrixXd b = randomSides(a.rows(), columns);
    EXPECT_LT(omega<double>(a, b, solver.solve(b)), 1e-14);
    EXPECT_EQ(solver.preconditioner().level() == kLu, columns > 1);
  }
}

}  // namespace
}  // namespace sequences
