// SPDX-License-Identifier: MPL-2.0

// The rule that moves between levels, on a ladder whose rates and costs are made up.

#include <gtest/gtest.h>
#include <unsupported_ext/Eigen/src/MLnBiCGStabT/LadderOf.h>
#include <unsupported_ext/Eigen/src/Policies/LevelChoice.h>

#include <algorithm>
#include <vector>

namespace {

namespace impl = Eigen::internal::mlnbicgstabt;

struct Rung {
  double setUpWork;
  double factor;  // on the residual, in an iteration whose work is 1; 0 stands for a breakdown
};

struct MadeUp {
  int level() const { return visited.back(); }
  static double applicationWork() { return 1; }
  double raiseWork() const { return level() + 1 < int(rungs.size()) ? rungs[level() + 1].setUpWork : -1; }
  bool raiseLevel(double workLimit) const { return raiseWork() <= workLimit && setLevel(level() + 1); }
  bool setLevel(int level) const {
    visited.push_back(level);
    work += rungs[level].setUpWork;
    return true;
  }
  impl::LevelHistory& _history() const { return history; }
  impl::LadderCondition& _condition() const { return condition; }

  /** \returns whether it reaches 1e-8. */
  bool solve() {
    impl::LadderOf<MadeUp> ladder(*this);
    impl::LevelChoice choice(*ladder.get(), 1, 1e-8);
    if (!insists) choice.limitPatience(1e4);
    double norm = 1;
    for (int step = 0; step < 1000000 && norm > 1e-8 && !choice.isHopeless(); ++step) {
      const double factor = rungs[level()].factor;
      ++work;
      if (factor > 0) norm = std::max(norm * factor, floor);
      if (choice.isDue(iterationWork, norm) || factor == 0) {
        if (!choice.change(norm, factor == 0) && factor == 0) break;
      }
    }
    choice.finish(norm <= 1e-8);
    return norm <= 1e-8;
  }

  std::vector<Rung> rungs;
  double floor = 0;  // of the residual, as in a system without a solution
  double iterationWork = 1;
  bool insists = false;
  mutable impl::LadderCondition condition{};
  mutable std::vector<int> visited{0};
  mutable double work = 0;
  mutable impl::LevelHistory history{};
};

using Levels = std::vector<int>;

TEST(LevelChoice, StaysWhereTheSolveEndsSoonerThanASetUp) {
  MadeUp m{{{0, 0.5}, {100, 0.01}}};
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.visited, Levels{0});
}

TEST(LevelChoice, CostsLittleMoreThanTheBestLevelWithHindsight) {
  for (const double factor : {0.9, 0.97, 0.99, 0.999, 1.0}) {
    MadeUp m{{{0, factor}, {200, 0.3}, {2000, 1e-9}}};
    EXPECT_TRUE(m.solve());
    const double staying = factor < 1 ? std::log(1e-8) / std::log(factor) : 1e9;
    EXPECT_LT(m.work, 2 * std::min(staying, 216.0)) << factor;
    EXPECT_LT(m.level(), 2);
  }
}

TEST(LevelChoice, ClimbsAtOnceAfterABreakdown) {
  MadeUp m{{{0, 0}, {1e3, 0}, {1e4, 0.1}}};
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.visited, (Levels{0, 1, 2}));
}

TEST(LevelChoice, RefusesASetUpOutOfAllProportion) {
  MadeUp m{{{0, 0}, {1e12, 0.1}}};
  EXPECT_FALSE(m.solve());
  EXPECT_EQ(m.visited, Levels{0});
}

TEST(LevelChoice, ReturnsToALevelThatDidBetter) {
  for (const double worse : {1.0, 0.0}) {
    MadeUp m{{{0, 0.99}, {100, worse}}};
    EXPECT_TRUE(m.solve());
    EXPECT_EQ(m.visited, (Levels{0, 1, 0}));
    EXPECT_LT(m.work, 2 * 1833);  // what level 0 takes alone
  }
}

TEST(LevelChoice, GivesUpOnceEveryLevelHasStalled) {
  MadeUp m{{{0, 1}, {100, 1}, {300, 1}}};
  EXPECT_FALSE(m.solve());
  EXPECT_EQ(m.visited, (Levels{0, 1, 2}));
  EXPECT_LT(m.work, 5000);
}

TEST(LevelChoice, SpendsLittleOnceTwoLevelsHaveFailedAtOneResidual) {
  MadeUp m{{{0, 0.5}, {30, 0}, {1e9, 0}, {5e9, 0}}, 1e-2};  // ten times the work so far would allow level 3
  EXPECT_FALSE(m.solve());
  EXPECT_LT(*std::max_element(m.visited.begin(), m.visited.end()), 3);
  EXPECT_EQ(m.visited.at(2), 2);
}

TEST(LevelChoice, GivesUpSoonOnALevelThatBreaksItsPromise) {
  MadeUp m{{{0, 0.9}, {40, 0}}, 1e-2};
  EXPECT_FALSE(m.solve());
  EXPECT_EQ(m.visited, (Levels{0, 1, 0}));
  EXPECT_LT(m.work, 1000);
}

TEST(LevelChoice, GivesUpOnALongSolveOnlyIfMemoryIsLackingAndTheCallerDoesNotInsist) {
  const auto solves = [](double factor, bool lacksMemory, bool insists) {
    MadeUp m{{{0, factor}}};
    m.iterationWork = 1e8;
    m.insists = insists;
    m.condition.lacksMemory = lacksMemory;
    return m.solve();
  };
  EXPECT_FALSE(solves(0.999, true, false));
  EXPECT_TRUE(solves(0.999, true, true));
  EXPECT_TRUE(solves(0.9999, true, true));  // which takes thousands of iterations to halve the residual
  EXPECT_TRUE(solves(0.999, false, false));
  EXPECT_TRUE(solves(0.99, true, false));
}

TEST(LevelChoice, ClimbsForTheSakeOfManySolves) {
  MadeUp m{{{0, 0.5}, {100, 0.01}}};
  for (int solve = 0; solve < 100; ++solve) ASSERT_TRUE(m.solve());
  EXPECT_EQ(m.visited, (Levels{0, 1}));
  EXPECT_LT(m.work, 100 * 27 / 3);
}

TEST(LevelChoice, UndoesSuchAClimbForGoodIfItHasNotPaid) {
  MadeUp m{{{0, 0.5}, {100, 0.7}}};
  for (int solve = 0; solve < 100; ++solve) ASSERT_TRUE(m.solve());
  EXPECT_EQ(m.visited, (Levels{0, 1, 0}));
}

TEST(LadderOf, IsNullWithoutTheHook) {
  const int plain = 0;
  EXPECT_EQ(impl::LadderOf<int>(plain).get(), nullptr);
}

}  // namespace
