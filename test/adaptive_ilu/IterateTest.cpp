// SPDX-License-Identifier: MPL-2.0

// The iterate that a monitor can ask for, on each way that a solve can take.

#include <stdexcept>

#include "Sequences.h"

namespace sequences {
namespace {

/** The iterates of one call of \a solve, which must give the same x as when nobody looks. */
template <typename VectorScalar, typename Scalar, typename Solve>
std::vector<Dense<VectorScalar>> iteratesOf(const Eigen::SparseMatrix<Scalar>& a, const Solve& solve,
                                            std::vector<double>& estimates) {
  Adaptive<Scalar> watched(a), unwatched(a);
  std::vector<Dense<VectorScalar>> iterates;
  estimates.clear();
  watched.setMonitor([&](Index, double estimate, Index) {
    iterates.emplace_back(watched.template currentIterate<VectorScalar>());
    estimates.push_back(estimate);
    return true;
  });
  const Dense<VectorScalar> x = solve(watched);
  EXPECT_EQ(x, solve(unwatched));
  EXPECT_EQ(watched.template currentIterate<VectorScalar>().size(), 0);
  EXPECT_LT((iterates.back() - x.rightCols(1)).norm(), 1e-14 * x.norm());
  return iterates;
}

TEST(CurrentIterate, HasTheResidualThatTheMonitorIsGiven) {
  const auto a = turned(matrices::convection(20, 20, 0.9));
  const Dense<Complex> b = a * randomSides(a.rows()).cast<Complex>();
  for (const Index degree : {1, 2}) {
    const auto solve = [&](Adaptive<Complex>& solver) -> Dense<Complex> {
      solver.setRowEquilibration(false).setShadowDim(3).setStabilizerDegree(degree).setTolerance(1e-8);
      solver.preconditioner().setMemoryLimit(1).compute(a);
      return solver.adjoint().solveWithGuess(b, b);
    };
    std::vector<double> estimates;
    const auto iterates = iteratesOf<Complex>(a, solve, estimates);
    ASSERT_GT(iterates.size(), 20U);
    for (std::size_t k = 0; k < iterates.size(); ++k) {
      EXPECT_NEAR((b - a.adjoint() * iterates[k]).norm() / b.norm(), estimates[k], 1e-3 * estimates[k]) << k;
    }
  }
}

TEST(CurrentIterate, FollowsTheWeightedRuns) {
  Sparse a = matrices::convection(30, 30, 0.2);
  a.diagonal().head(30).array() += 1e16;
  const MatrixXd expected = randomSides(a.rows()), b = a * expected;
  std::vector<double> estimates;
  const auto iterates = iteratesOf<double>(
      a, [&](Adaptive<>& solver) -> MatrixXd { return solver.setTolerance(1e-8).solve(b); }, estimates);
  EXPECT_LT(estimates.front(), 1e-8);
  EXPECT_GT((iterates.front() - expected).norm(), 1e-3 * expected.norm());
  EXPECT_LT((iterates.back() - expected).norm(), 1e-6 * expected.norm());
}

TEST(CurrentIterate, IsEachColumnOfADirectSolve) {
  const Sparse a = tame();
  const MatrixXd b = randomSides(a.rows(), 9);
  std::vector<double> estimates;
  const auto iterates = iteratesOf<double>(
      a, [&](Adaptive<>& solver) -> MatrixXd { return solver.solve(b); }, estimates);
  ASSERT_EQ(iterates.size(), 9U);
  for (Index k = 0; k < 9; ++k) EXPECT_LT(omega<double>(a, b.col(k), iterates[std::size_t(k)]), 1e-14);
}

TEST(CurrentIterate, IsEmptyUnderAnotherScalarAndAfterAnException) {
  const Sparse a = tame();
  const MatrixXd b = randomSides(a.rows());
  Adaptive<> solver(a);
  solver.setMonitor([&](Index, double, Index) -> bool {
    EXPECT_EQ(solver.currentIterate().size(), a.rows());
    EXPECT_EQ(solver.currentIterate<Complex>().size(), 0);
    throw std::runtime_error("enough");
  });
  EXPECT_THROW(MatrixXd(solver.solve(b)), std::runtime_error);
  EXPECT_EQ(solver.currentIterate().size(), 0);
}

TEST(CurrentIterate, OutlastsASolveOfTheMonitorsOwn) {
  const Sparse a = tame();
  const MatrixXd b = randomSides(a.rows());
  Adaptive<> solver(a);
  int calls = 0;
  solver.setMonitor([&](Index, double, Index) {
    if (++calls > 1) return true;
    const MatrixXd inner = solver.solve(MatrixXd(2 * b));
    EXPECT_LT((2 * solver.currentIterate() - inner).norm(), 1e-12 * inner.norm());
    return true;
  });
  EXPECT_LT(omega<double>(a, b, solver.solve(b)), 1e-14);
  EXPECT_EQ(calls, 2);
}

}  // namespace
}  // namespace sequences
