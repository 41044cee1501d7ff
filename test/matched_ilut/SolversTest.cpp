// SPDX-License-Identifier: MPL-2.0

// MatchedIncompleteLUT under several solvers.

#include <gtest/gtest.h>

#include <string>
#include <unsupported/Eigen/IterativeSolvers>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "Matrices.h"
#include "problems/Collection.h"
#include "problems/Models.h"

namespace matched_ilut_in_solvers {
namespace {

using Eigen::VectorXd;
using matrices::Sparse;
using Preconditioner = Eigen::MatchedIncompleteLUT<double>;

template <typename Solver>
class WithSolver : public testing::Test {};
using Solvers = testing::Types<Eigen::BiCGSTAB<Sparse, Preconditioner>, Eigen::GMRES<Sparse, Preconditioner>,
                               Eigen::MLnBiCGStabT<Sparse, Preconditioner>>;
TYPED_TEST_SUITE(WithSolver, Solvers, );

TYPED_TEST(WithSolver, SolvesSystemsWithAZeroDiagonal) {
  TypeParam solver;
  solver.setTolerance(1e-10);
  solver.setMaxIterations(25);
  for (const Sparse& a : {matrices::scattered(400), matrices::saddlePoint(20)}) {
    ASSERT_EQ(solver.analyzePattern(a).info(), Eigen::Success);
    ASSERT_EQ(solver.factorize(a).info(), Eigen::Success);
    const VectorXd b = matrices::Random().vector(a.rows());
    const VectorXd x = solver.solve(b);
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_LT((b - a * x).norm(), 1e-8 * b.norm());
  }
}

TYPED_TEST(WithSolver, ReportsAStructurallySingularMatrix) {
  const Sparse a = matrices::assemble(2, {{0, 0, 1}, {1, 0, 1}});
  EXPECT_EQ(TypeParam().compute(a).info(), Eigen::NumericalIssue);
}

TEST(MatchedIncompleteLUT, SolvesAnOseenSystemAtTheFirstAttempt) {
  const auto system = problems::generateModel("oseen", 5000);
  Eigen::MLnBiCGStabT<Sparse, Preconditioner> solver(system.A);
  const VectorXd x = solver.setTolerance(1e-8).solve(system.b);
  EXPECT_LT((system.b - system.A * x).norm(), 1e-8 * system.b.norm());
  EXPECT_EQ(solver.preconditioner().attempts(), 1);
  EXPECT_LT(solver.matrixProducts(), 50);
}

TEST(MatchedIncompleteLUT, SolvesTheRealSet) {
  int total = 0;
  int solved = 0;
  std::string unsolved;
  for (const std::string& name : problems::listSystems(MATRIX_DIR)) {
    if (problems::isComplexSystem(MATRIX_DIR, name)) continue;
    const auto system = problems::loadSystem<double>(MATRIX_DIR, name);
    Eigen::MLnBiCGStabT<Sparse, Preconditioner> solver(system.A);
    solver.setTolerance(1e-7);
    solver.setMaxIterations(500);  // only to keep a failure short
    const VectorXd x = solver.solve(system.b);
    ++total;
    if ((system.b - system.A * x).norm() <= 1e-7 * system.b.norm()) {
      ++solved;
    } else {
      unsolved += ' ' + name;
    }
  }
  if (total == 0) GTEST_SKIP() << "no matrices in " << MATRIX_DIR;
  EXPECT_GE(solved, 29) << "unsolved:" << unsolved;
  EXPECT_EQ(unsolved.find("e40r0100"), std::string::npos);
}

}  // namespace
}  // namespace matched_ilut_in_solvers
