// SPDX-License-Identifier: MPL-2.0

// What the user sees of a set-up: its record, its monitor, and the memory limit.

#include <gtest/gtest.h>

#include <sstream>
#include <stdexcept>
#include <string>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/AlgebraicMultigrid>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <unsupported_ext/Eigen/MultifrontalLU>

#include "../matched_ilut/Matrices.h"

namespace setup {
namespace {

using Eigen::VectorXd;
using matrices::Sparse;
using matrices::waves;
using Record = Eigen::SparseSetupRecord;
using Adaptive = Eigen::AdaptiveILU<double>;
using Solver = Eigen::MLnBiCGStabT<Sparse, Adaptive>;

/** Its factors are nearly dense, so that a small matrix takes much work. */
Sparse laborious() { return matrices::scattered(7000, 0.1); }

TEST(SetupRecord, TellsWhatWasTriedAndSkippedAndWhy) {
  const Sparse a = waves(60);
  Solver solver(a);
  const VectorXd x = solver.solve(matrices::Random().vector(3600));
  const Record& record = solver.preconditioner().setupRecord();
  std::ostringstream text;
  text << record;
  std::vector<int> levels;
  for (const Record::Step& step : record.steps) {
    EXPECT_STRNE(step.reason, "");
    EXPECT_NE(text.str().find(step.reason), std::string::npos);
    EXPECT_EQ(step.work > 0, step.outcome != Record::Outcome::Skipped && step.level != 0) << step.name;
    EXPECT_TRUE(step.memory > 0 || step.level == 0) << step.name;
    if (step.level >= 0) levels.push_back(step.level);
  }
  EXPECT_EQ(levels, (std::vector<int>{0, 1, 2, 3, 4, 5})) << record;
  EXPECT_STREQ(record.steps.back().name, solver.preconditioner().levelName());
  EXPECT_EQ(record.lackOfMemory(), nullptr);
  EXPECT_EQ(solver.compute(a).preconditioner().setupRecord().steps.size(), 1U);
}

TEST(SetupRecord, StaysShortHoweverOftenTheLevelChanges) {
  const Adaptive m(waves(10));
  for (int k = 0; k < 500; ++k) ASSERT_TRUE(m.setLevel(k % 6));
  EXPECT_LT(m.setupRecord().steps.size(), 100U);
}

TEST(SetupRecord, EstimatesTheMemoryThatALevelLacks) {
  const Sparse a = matrices::convection(100, 100, 0.1);
  Adaptive m;
  for (const int level : {1, 2, 3, 4, 5}) {
    ASSERT_TRUE(m.setMemoryLimit(0).compute(a).setLevel(level));
    const std::size_t needed = m.setupRecord().steps.back().memory;
    ASSERT_FALSE(m.setMemoryLimit(needed * 6 / 10).compute(a).setLevel(level)) << m.setupRecord();
    const Record::Step* const lack = m.setupRecord().lackOfMemory();
    ASSERT_NE(lack, nullptr);
    EXPECT_EQ(lack->level, level);
    EXPECT_NEAR(std::log2(double(lack->memory) / double(needed)), 0, 1) << m.setupRecord();
    EXPECT_GT(lack->memory, m.memoryLimit());
  }
}

TEST(SetupRecord, EstimatesTheMemoryOfTheLevelsThatItSkips) {
  const Sparse a = matrices::convection(100, 100, 0);
  Solver solver(a);
  const VectorXd x = solver.solve(matrices::Random().vector(a.rows()));
  int skipped = 0;
  for (const Record::Step& step : solver.preconditioner().setupRecord().steps) {
    if (step.outcome != Record::Outcome::Skipped) continue;
    const Adaptive m(a);
    ASSERT_TRUE(m.setLevel(step.level));
    EXPECT_NEAR(std::log2(double(step.memory) / double(m.setupRecord().steps.back().memory)), 0, 2) << step.name;
    ++skipped;
  }
  EXPECT_GE(skipped, 3);
}

TEST(MemoryLimit, EndsAHopelessSolveSoonAndIsNamed) {
  const Sparse a = waves(150);
  const VectorXd b = matrices::Random().vector(a.rows());
  for (const std::size_t limit : {1000, 2000000, 8000000}) {
    Solver solver;
    solver.preconditioner().setMemoryLimit(limit);
    const VectorXd x = solver.compute(a).solve(b);
    EXPECT_EQ(solver.info(), Eigen::NoConvergence);
    EXPECT_EQ(solver.stopReason(), Eigen::MLnBiCGStabTStopReason::MemoryLimit);
    EXPECT_LT(solver.iterations(), a.rows() / 4) << limit;
    EXPECT_LE((b - a * x).norm(), b.norm());
    std::ostringstream text;
    text << solver.preconditioner().setupRecord();
    EXPECT_LT(text.str().find("The memory limit is"), text.str().find('\n'));
    EXPECT_LT(text.str().find("setMemoryLimit"), text.str().find('\n'));
  }
}

TEST(MemoryLimit, LetsASlowSolveFinish) {
  const Sparse a = matrices::convection(1500, 1, 0);
  Solver solver;
  solver.setTolerance(1e-8).preconditioner().setMemoryLimit(1000);
  const VectorXd b = VectorXd::Ones(1500), x = solver.compute(a).solve(b);
  EXPECT_EQ(solver.preconditioner().level(), 0);
  EXPECT_LE((b - a * x).norm(), 1e-8 * b.norm());
}

TEST(SetupMonitor, IsCalledAtAnEvenPaceOfWork) {
  Eigen::MultifrontalLU<Sparse> lu;
  std::vector<double> work;
  lu.setSetupMonitor([&](const Record::Step& step) {
    if (std::string(step.name) == "LU") work.push_back(step.work);
    return work.size() < 4;
  });
  lu.compute(laborious());
  ASSERT_EQ(work.size(), 4U);
  for (std::size_t k = 2; k < work.size(); ++k) EXPECT_NEAR((work[k] - work[k - 1]) / (work[1] - work[0]), 1, 0.3);
}

TEST(SetupMonitor, CancelsALevelAndLeavesTheFormerOne) {
  const Sparse a = laborious();
  const VectorXd b = matrices::Random().vector(a.rows());
  Adaptive m;
  int calls = 0;
  m.setSetupMonitor([&](const Record::Step&) { return ++calls < 0; }).compute(a);
  const int level = m.level();
  const VectorXd before = m.solve(b);
  for (const int other : {4, 5}) {
    calls = 0;
    EXPECT_FALSE(m.setLevel(other));
    EXPECT_EQ(calls, 1);
    EXPECT_EQ(m.setupRecord().steps.back().outcome, Record::Outcome::Cancelled);
  }
  m.setSetupMonitor([](const Record::Step&) -> bool { throw std::runtime_error("enough"); });
  EXPECT_THROW(m.setLevel(5), std::runtime_error);
  EXPECT_EQ(m.level(), level);
  EXPECT_EQ(VectorXd(m.solve(b)), before);
  const Sparse other = waves(10);
  ASSERT_TRUE(m.factorize(other).setLevel(5));
  EXPECT_TRUE(m.solve(other * b.head(100)).isApprox(b.head(100), 1e-10));
}

TEST(SetupMonitor, StopsTheSolveThatHasAskedForTheLevel) {
  const Sparse a = laborious();
  const VectorXd b = matrices::Random().vector(a.rows());
  Solver solver;
  int calls = 0;
  solver.preconditioner().setSetupMonitor([&](const Record::Step&) { return ++calls < 0; });
  solver.setTolerance(1e-8).compute(a);
  calls = 0;
  VectorXd x = solver.solve(b);
  EXPECT_EQ(solver.stopReason(), Eigen::MLnBiCGStabTStopReason::StoppedByMonitor);
  EXPECT_EQ(calls, 1);
  EXPECT_NEAR(solver.error(), (b - a * x).norm() / b.norm(), 1e-10);
  solver.preconditioner().setSetupMonitor({});
  x = solver.setMaxIterations(2).solve(b);
  EXPECT_EQ(solver.stopReason(), Eigen::MLnBiCGStabTStopReason::IterationLimit);
}

TEST(SetupMonitor, CancelsTheClassesWithOneMethod) {
  const auto expectCancels = [](auto&& m, const Sparse& a) {
    EXPECT_EQ(m.setSetupMonitor([](const Record::Step&) { return false; }).compute(a).info(), Eigen::NumericalIssue);
    EXPECT_EQ(m.setupRecord().steps.back().outcome, Record::Outcome::Cancelled);
    EXPECT_EQ(m.compute(matrices::convection(10, 10, 0)).info(), Eigen::Success);
  };
  expectCancels(Eigen::MultifrontalLU<Sparse>(), laborious());
  expectCancels(Eigen::MatchedIncompleteLUT<double>(Sparse(), 1e-8, 1000), laborious());
  expectCancels(Eigen::AlgebraicMultigrid<double>(), matrices::convection(900, 900, 0));
}

}  // namespace
}  // namespace setup
