// SPDX-License-Identifier: MPL-2.0

#include "mlnsolve/Outcome.h"

#include <gtest/gtest.h>

#include <cmath>
#include <limits>

#include "Expectations.h"
#include "mlnsolve/Report.h"

namespace mlnsolve {
namespace {

const double kNaN = std::numeric_limits<double>::quiet_NaN();

TEST(MlnsolveOutcome, TheResidualOverrulesTheSolver) {
  EXPECT_EQ(judge(Status::Converged, {2e-8, 1e-16}, 1e-8), Status::FalseSuccess);
  EXPECT_EQ(judge(Status::Converged, {kNaN, 0}, 1e-8), Status::NonFinite);
  EXPECT_EQ(judge(Status::IterationLimit, {1e-8, 1e-16}, 1e-8), Status::Converged);
  EXPECT_EQ(judge(Status::Stagnation, {1e-3, 1e-16}, 1e-8), Status::Stagnation);
  EXPECT_EQ(judge(Status::IgnoredRows, {1e-20, 1e-16}, 1e-8), Status::IgnoredRows);
}

TEST(MlnsolveOutcome, OnlyATinyToleranceIsMetAtTheRoundingFloor) {
  EXPECT_EQ(judge(Status::PrecisionLimit, {1e-11, 1e-11}, 1e-16), Status::PrecisionLimit);
  EXPECT_EQ(judge(Status::PrecisionLimit, {1e-11, 1e-11}, 1e-12), Status::FalseSuccess);
  EXPECT_EQ(judge(Status::PrecisionLimit, {1e-11, 1e-16}, 1e-16), Status::FalseSuccess);
  EXPECT_EQ(judge(Status::PrecisionLimit, {1e-2, 1e-2}, 1e-16), Status::PrecisionLimit);
  EXPECT_EQ(judge(Status::Stagnation, {1e-2, 1e-2}, 1e-16), Status::Stagnation);
}

TEST(MlnsolveOutcome, KeepsTheWorstColumnAndAddsCosts) {
  Outcome total;
  total.add({Status::NonFinite, {kNaN, 0}, 7, 9});
  total.add({Status::Converged, {1e-9, 0}, 5, 6});
  EXPECT_EQ(total.status, Status::NonFinite);
  EXPECT_TRUE(std::isnan(total.residual.norm));
  EXPECT_EQ(total.iterations, 7);
  EXPECT_EQ(total.products, 15);
}

TEST(MlnsolveOutcome, AdvisesAToleranceThatRoundingAllows) {
  Options strict;
  strict.givenTolerance = 1e-8;
  EXPECT_TRUE(contains(advice({Status::Stagnation, {1.4e-7, 1e-7}}, strict, 100).front(), "--tol 3e-07"));
  EXPECT_TRUE(contains(advice({Status::Stagnation, {1.4e-7, 1e-15}}, {}, 100).front(), "in the range of A"));
  Options jacobi;
  jacobi.preconditioner = Preconditioner::Jacobi;
  EXPECT_TRUE(
      contains(advice({Status::IterationLimit, {1.4e-7, 1e-15}}, jacobi, 100).front(), "--precond matched-ilut"));
}

}  // namespace
}  // namespace mlnsolve
