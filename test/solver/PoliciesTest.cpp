// SPDX-License-Identifier: MPL-2.0

// Each policy that needs no vectors, on its own.

#include "Support.h"

namespace test {
namespace {

using Choice = ml::CycleChoice;
constexpr Choice::Limits kFree{1, 64, 1, 2, 65}, kLinear{1, 64, 1, 1, 65};

Choice choiceWithin(const Choice::Limits& limits, double productWork = 5, bool productIsCheap = true) {
  return {limits, 10000, productWork, productIsCheap, 1e-16};
}

/** The steps until n grows, if every period shows the same cosines. */
Index stepsUntilWider(Choice& choice, double linearCosine, double cosine, double shadowCosine) {
  choice.expectLongSolve();
  const Index n = choice.shadowDim();
  Index steps = 0;
  while (choice.shadowDim() == n && steps < 100000) {
    choice.observe({steps += choice.degree() * n, linearCosine, cosine, shadowCosine});
  }
  return steps;
}

TEST(CycleChoice, StartsAtOneOnlyIfProductsAreCheap) {
  EXPECT_EQ(choiceWithin(kFree).shadowDim(), 1);
  EXPECT_EQ(choiceWithin(kFree, 44, false).shadowDim(), 6);
  EXPECT_EQ(choiceWithin({1, 2, 1, 2, 3}, 44, false).shadowDim(), 2);
  EXPECT_EQ(choiceWithin({9, 9, 1, 1, 0}).shadowDim(), 9);
}

TEST(CycleChoice, WidensALongSolveSoonerWhereProductsAreCostly) {
  const auto steps = [](Choice choice) { return stepsUntilWider(choice, 0.5, 0.5, 1); };
  const Index cheap = steps(choiceWithin(kFree));
  EXPECT_GT(cheap, 500);
  EXPECT_LT(steps(choiceWithin(kFree, 60)), cheap);
  EXPECT_LT(steps(choiceWithin(kFree, 20, false)), cheap);
}

TEST(CycleChoice, AnswersLostDigitsWithTheDegreeAlone) {
  Choice choice = choiceWithin(kFree);
  EXPECT_GT(stepsUntilWider(choice, 0.5, 0.5, 1e-7), 500);
  EXPECT_EQ(choice.degree(), 2);
}

TEST(CycleChoice, RaisesTheDegreeOnlyInALongSolveAndThenTakesFewerShadowVectors) {
  Choice waves = choiceWithin(kFree), diffusion = waves;
  for (Index k = 1; k < 12; ++k) {
    waves.observe({k, 0.01, 0.01, 1e-7});
    diffusion.observe({k, 0.6, 0.6, 1});
  }
  EXPECT_EQ(waves.degree() * waves.shadowDim(), 1);
  waves.expectLongSolve();
  diffusion.expectLongSolve();
  EXPECT_EQ(waves.degree(), 2);
  EXPECT_EQ(diffusion.degree(), 1);
  EXPECT_LT(waves.shadowDim(), diffusion.shadowDim());
}

TEST(CycleChoice, KeepsTheSecondDegreeWhileItGainsOrTheFirstHasBeenFarWorse) {
  const auto degreeAfter = [](double linearCosine, double cosine) {
    Choice choice = choiceWithin(kFree);
    stepsUntilWider(choice, 0.6, 0.6, 1e-7);
    EXPECT_EQ(choice.degree(), 2);
    stepsUntilWider(choice, linearCosine, 0.6, 1e-7);
    stepsUntilWider(choice, 0.3, cosine, 1e-7);
    return choice.degree();
  };
  EXPECT_EQ(degreeAfter(0.6, 0.4), 2);
  EXPECT_EQ(degreeAfter(0.02, 0.1), 2);
  EXPECT_EQ(degreeAfter(0.1, 0.1), 1);
}

TEST(CycleChoice, MakesUselessLinearFactorsRarer) {
  Choice useless = choiceWithin(kLinear), useful = useless;
  EXPECT_LT(4 * stepsUntilWider(useless, 0.05, 0.05, 1), stepsUntilWider(useful, 0.5, 0.5, 1));
}

TEST(CycleChoice, StaysAtItsCap) {
  Choice choice = choiceWithin(kFree);
  choice.expectLongSolve();
  choice.capAt(2, 1);
  choice.observe({100000, 0, 0, 0});
  EXPECT_EQ(choice.shadowDim(), 2);
  EXPECT_EQ(choice.degree(), 1);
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
