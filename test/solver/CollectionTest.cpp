// SPDX-License-Identifier: MPL-2.0

// The matrices of the SuiteSparse Matrix Collection in MATRIX_DIR, where there are any.

#include <algorithm>
#include <string>
#include <vector>

#include "Support.h"
#include "problems/Collection.h"
#include "problems/PublishedCounts.h"

namespace test {
namespace {

constexpr double kTolerance = 1e-7;

template <typename Matrix>
void askForPlainResidual(Eigen::MLnBiCGStabT<Matrix>& solver) {
  solver.setRowEquilibration(false);
}
template <typename Matrix>
void askForPlainResidual(Eigen::BiCGSTAB<Matrix>& /*solver*/) {}

/** Solves within the budget of the benchmark. A Success must be true. */
template <typename Solver, typename Scalar>
bool isSolvedBy(const problems::System<Scalar>& system, bool trustsStatus) {
  const auto size = double(system.b.size());
  Solver solver(system.A);
  askForPlainResidual(solver);
  solver.setTolerance(kTolerance)
      .setMaxIterations(Index(std::min(10 * size, 2e9 / (double(system.A.nonZeros()) + 10 * size))));
  const double error = residual(system.A, solver.solve(system.b), system.b);
  if (trustsStatus) {
    EXPECT_EQ(solver.info() == Eigen::Success, error <= kTolerance);
    EXPECT_LE(error, 1);
    EXPECT_NEAR(solver.error(), error, 0.05 * std::max(error, kTolerance));
  }
  return error <= kTolerance;
}

TEST(Collection, NeedsNoMoreIterationsThanThePaper) {
  const auto rows = problems::readPublishedCounts(MATRIX_DIR);
  if (rows.empty()) GTEST_SKIP() << "no paper-results.tsv in " MATRIX_DIR;
  double logRatio = 0;
  for (const problems::PublishedCount& row : rows) {
    const auto system = problems::loadSystem<double>(MATRIX_DIR, row.name);
    PlainSolver solver(system.A);
    EXPECT_TRUE(
        solves(solver.setRowEquilibration(false).setShadowDim(row.n).setKappa(0), system.A, system.b, kTolerance))
        << row.name << ' ' << row.n;
    logRatio += std::log(double(solver.iterations()) / double(row.iterations));
  }
  EXPECT_LE(std::exp(logRatio / double(rows.size())), 1.15);
}

TEST(Collection, JacobiSolvesAllThatBiCGSTABDoesAndMore) {
  const auto names = problems::listSystems(MATRIX_DIR);
  if (names.empty()) GTEST_SKIP() << "no matrices in " MATRIX_DIR;
  std::vector<std::string> realFailures;
  for (const std::string& name : names) {
    SCOPED_TRACE(name);
    if (problems::isComplexSystem(MATRIX_DIR, name)) {
      const auto system = problems::loadSystem<Complex>(MATRIX_DIR, name);
      using Matrix = Eigen::SparseMatrix<Complex>;
      EXPECT_TRUE(isSolvedBy<Eigen::MLnBiCGStabT<Matrix>>(system, true) ||
                  !isSolvedBy<Eigen::BiCGSTAB<Matrix>>(system, false));
      continue;
    }
    const auto system = problems::loadSystem<double>(MATRIX_DIR, name);
    if (isSolvedBy<JacobiSolver>(system, true)) continue;
    realFailures.push_back(name);
    EXPECT_FALSE(isSolvedBy<Eigen::BiCGSTAB<Sparse>>(system, false));
  }
  EXPECT_LE(realFailures.size(), 3U) << ::testing::PrintToString(realFailures);
}

// Many of its unknowns are zero, so their rows hold nothing but rounding errors, and never look solved.
TEST(Collection, JacobiKeepsARightXWhoseRowsLookIgnored) {
  const std::string folder = MATRIX_DIR "-wide";
  if (problems::listSystems(folder).empty()) GTEST_SKIP() << "no matrices in " << folder;
  const auto system = problems::loadSystem<double>(folder, "jan99jac040");
  JacobiSolver solver(system.A);
  EXPECT_LT(residual(system.A, solver.setMaxIterations(20000).solve(system.b), system.b), 1e-11);
  EXPECT_EQ(solver.info(), Eigen::Success) << solver.stopReason();
}

}  // namespace
}  // namespace test
