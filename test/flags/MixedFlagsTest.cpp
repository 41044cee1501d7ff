// SPDX-License-Identifier: MPL-2.0

// A program whose units were compiled with different flags. It is linked in both orders.

#include <gtest/gtest.h>

#include <limits>

#include "Units.h"

namespace {

units::Matrix chain(int size) {
  units::Matrix A(size, size);
  A.reserve(Eigen::VectorXi::Constant(size, 3));
  for (int k = 0; k < size; ++k) {
    A.insert(k, k) = 2.2;
    if (k > 0) A.insert(k, k - 1) = -1.3;
    if (k > 0) A.insert(k - 1, k) = -0.7;
  }
  A.makeCompressed();
  return A;
}

TEST(MixedFlags, EveryUnitSolves) {
  Eigen::setNbThreads(2);
  const units::Matrix A = chain(30003);
  const Eigen::VectorXd b = Eigen::VectorXd::LinSpaced(A.rows(), 0, 1e4).array().sin();
  for (const auto solve : {units::plain, units::threaded, units::tuned}) {
    for (const bool hasOwnType : {true, false}) {
      const units::Result result = solve(A, b, hasOwnType);
      EXPECT_EQ(result.info, Eigen::Success);
      EXPECT_LE((b - A * result.x).norm(), 1e-9 * b.norm());
    }
  }
}

TEST(MixedFlags, EveryUnitRefusesNaN) {
  units::Matrix A = chain(100);
  Eigen::VectorXd b = Eigen::VectorXd::Ones(100);
  for (double* entry : {&b[7], &A.coeffRef(7, 8)}) {
    *entry = std::numeric_limits<double>::quiet_NaN();
    for (const auto solve : {units::plain, units::threaded, units::tuned}) {
      EXPECT_EQ(solve(A, b, true).info, Eigen::InvalidInput);
    }
    *entry = 1;
  }
}

}  // namespace
