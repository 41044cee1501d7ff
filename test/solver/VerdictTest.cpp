// SPDX-License-Identifier: MPL-2.0

// The verdict as a function of numbers.

#include "Support.h"

namespace test {
namespace {

class VerdictOn : public ::testing::Test {
 protected:
  /** The residuals are relative, and each has this \a floor. */
  void measure(double plain, double weighted, double floor) {
    x.plain = {plain, floor, 1};
    x.weighted = {weighted, floor, 1};
    x.hasRows = true;
  }

  ml::Goal<double> goal;
  ml::Assessment<double> x;
  const ml::Verdict<double> verdict{goal, x};
};

TEST_F(VerdictOn, ASmallResidualThatIgnoresRows) {
  goal.tolerance = 1e-7;
  measure(1e-20, 1e-2, 1e-16);
  EXPECT_EQ(verdict.need(), ml::Need::Rows);
  EXPECT_EQ(verdict.reason(Reason::IterationLimit), Reason::IgnoredRows);
  x.weighted.norm = 1e-6;
  EXPECT_EQ(verdict.need(), ml::Need::Nothing);
  goal.rowTest = ml::RowTest::Strict;
  EXPECT_EQ(verdict.reason(Reason::IterationLimit), Reason::IgnoredRows);
  goal.rowTest = ml::RowTest::Off;
  x.weighted.norm = 1;
  EXPECT_EQ(verdict.reason(Reason::IterationLimit), Reason::Converged);
}

TEST_F(VerdictOn, ALargeResidualAtTheFloor) {
  measure(0.1, 0.1, 0.2);
  for (const double step : {kInfinity, 1.0, 1e-3}) {
    x.step = step;
    EXPECT_EQ(verdict.need(), ml::Need::Convergence);
    EXPECT_FALSE(verdict.isRight());
  }
  x.step = 1e-13;
  EXPECT_EQ(verdict.reason(Reason::Stagnation), Reason::PrecisionLimit);
  goal.tolerance = 1e-8;
  EXPECT_EQ(verdict.reason(Reason::Stagnation), Reason::Stagnation);
  EXPECT_TRUE(verdict.isRight());
}

TEST_F(VerdictOn, WhichOfTwoIsBetter) {
  const ml::Assessment<double> zero{{1, 0, 1}, false, {}};
  measure(0.5, 0.5, 0.5);
  EXPECT_TRUE(verdict.isWorseThan({goal, zero}));
  x.step = 1e-14;
  measure(3, 3, 3);
  EXPECT_TRUE(ml::Verdict<double>(goal, zero).isWorseThan(verdict));
}

TEST_F(VerdictOn, OneRowThatDoesNotHold) {
  measure(1e-16, 1e-16, 1e-16);
  x.excess = 1e-100;
  EXPECT_EQ(verdict.need(), ml::Need::Nothing);
  goal.checksAccuracy = true;
  EXPECT_EQ(verdict.need(), ml::Need::Accuracy);
  EXPECT_TRUE(verdict.isAcceptable());
}

}  // namespace
}  // namespace test
