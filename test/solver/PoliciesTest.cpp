// SPDX-License-Identifier: MPL-2.0

// Each policy that needs no vectors, on its own.

#include "Support.h"

namespace test {
namespace {

using Choice = ml::ShadowDimChoice<double>;

/** The steps until n grows, if every cycle shows the same cosines. */
Index stepsUntilWider(Choice choice, double cosine, double shadowCosine) {
  choice.expectLongSolve();
  const Index n = choice.value();
  Index steps = 0;
  while (choice.value() == n && steps < 10000) choice.observe({steps += n, cosine, shadowCosine});
  return steps;
}

TEST(ShadowDimChoice, StartsAtOneOnlyIfProductsAreCheap) {
  EXPECT_EQ(Choice(1, 64, 1000, 5, true).value(), 1);
  EXPECT_EQ(Choice(1, 64, 1000, 44, false).value(), 6);
  EXPECT_EQ(Choice(1, 2, 1000, 44, false).value(), 2);
  EXPECT_EQ(Choice(9, 9, 1000, 5, true).value(), 9);
}

TEST(ShadowDimChoice, WidensALongSolveSoonerWhereProductsAreCostly) {
  const Index cheap = stepsUntilWider(Choice(1, 64, 10000, 5, true), 0.5, 1);
  EXPECT_GT(cheap, 500);
  EXPECT_LT(stepsUntilWider(Choice(1, 64, 10000, 60, true), 0.5, 1), cheap);
  EXPECT_LT(stepsUntilWider(Choice(1, 64, 10000, 20, false), 0.5, 1), cheap);
}

TEST(ShadowDimChoice, WidensSoonWhenTheCoefficientsLoseDigits) {
  EXPECT_LT(stepsUntilWider(Choice(1, 64, 10000, 5, true), 0.5, 1e-8), 20);
}

TEST(ShadowDimChoice, StaysAtItsCap) {
  Choice choice(1, 64, 1000, 5, true);
  choice.expectLongSolve();
  choice.capAt(2);
  choice.observe({100000, 0, 0});
  EXPECT_EQ(choice.value(), 2);
  EXPECT_TRUE(choice.isWidest());
}

TEST(KappaChoice, AlternatesAfterFailuresUnlessItWasSet) {
  ml::KappaChoice<double> adapting(0.7, true), fixed(0.7, false);
  for (const double expected : {0.0, 0.7, 0.0}) {
    adapting.observeFailure();
    fixed.observeFailure();
    EXPECT_EQ(adapting.value(), expected);
    EXPECT_EQ(fixed.value(), 0.7);
  }
}

TEST(LongSolveTest, FiresOnceAndWaitsWhileTheEndIsNear) {
  const auto firingSteps = [](double toFall) {
    ml::LongSolveTest test;
    std::vector<int> steps;
    for (int step = 1; step < 50; ++step) {
      if (test.fires(1e-6, toFall)) steps.push_back(step);
    }
    return steps;
  };
  EXPECT_EQ(firingSteps(1e-6), std::vector<int>{6});
  EXPECT_EQ(firingSteps(1e-1), std::vector<int>{12});
}

TEST(PackingChoice, FiresOnceAndOnlyIfManyProductsLieAhead) {
  const auto firingSteps = [](double rate, Index n, Index limit) {
    ml::PackingChoice choice;
    std::vector<int> steps;
    double fallen = rate;
    for (int step = 1; step < limit && fallen > 1e-7; ++step, fallen *= rate) {
      if (choice.isDue(fallen, 1e-7 / fallen, n, limit - step)) steps.push_back(step);
    }
    return steps;
  };
  EXPECT_EQ(firingSteps(0.7, 1, 1000), std::vector<int>{3});
  EXPECT_EQ(firingSteps(0.7, 5, 1000), std::vector<int>{5});
  EXPECT_TRUE(firingSteps(0.2, 1, 1000).empty());
  EXPECT_TRUE(firingSteps(0.7, 1, 10).empty());
}

TEST(StallWatch, LooksRarelyOnAPlateauAndNeverDuringADescent) {
  ml::StallWatch<double> watch(1);
  double least = 1;
  for (int step = 0; step < 100; ++step) EXPECT_FALSE(watch.isDue(least *= 0.8));
  int looks = 0;
  for (int step = 0; step < 10000; ++step) looks += int(watch.isDue(least));
  EXPECT_GT(looks, 10);
  EXPECT_LT(looks, 30);
  EXPECT_NEAR(double(watch.plateau()), 10000, 4);
}

TEST(BiCGStabFallback, ServesOnceAndOnlyInLowPrecision) {
  ml::BiCGStabFallback<float> single(true, 90000);
  EXPECT_FALSE(single.begins(50));
  EXPECT_TRUE(single.begins(200));
  EXPECT_FALSE(single.begins(500));
  EXPECT_TRUE(single.isActive());
  EXPECT_FALSE(single.begins(2000));
  EXPECT_FALSE(single.isActive());
  EXPECT_FALSE(single.begins(200));
  EXPECT_FALSE(ml::BiCGStabFallback<float>(false, 90000).begins(200));
  EXPECT_FALSE(ml::BiCGStabFallback<double>(true, 90000).begins(1000000));
}

TEST(RestartBudget, IsRenewedByProgress) {
  ml::RestartBudget<double> budget(1);
  for (int run = 0; run < 3; ++run) EXPECT_FALSE(budget.record(0.9, false));
  EXPECT_TRUE(budget.record(0.4, false));
  for (int run = 0; run < 4; ++run) {
    EXPECT_FALSE(budget.isSpent());
    EXPECT_FALSE(budget.record(0.3, false));
  }
  EXPECT_TRUE(budget.isSpent());
}

}  // namespace
}  // namespace test
