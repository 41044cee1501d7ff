// SPDX-License-Identifier: MPL-2.0

// A program whose units were compiled with different flags. It is linked in both orders.

#include <gtest/gtest.h>

#include <limits>

#include "../matched_ilut/Matrices.h"
#include "Units.h"

namespace {

const std::initializer_list<const units::Unit*> kUnits{&units::plain, &units::threaded, &units::wide, &units::fast};

units::Matrix chain(int size) { return matrices::shifted(matrices::convection(size, 1, 0.3), 0.2); }

// The units round differently, so another unit's code would show in the last bits.
TEST(MixedFlags, EveryUnitSolvesWithItsOwnCode) {
  Eigen::setNbThreads(2);
  const units::Matrix A = chain(20003);
  const Eigen::VectorXd b = matrices::Random().vector(A.rows());
  for (const units::Unit* unit : kUnits) {
    const units::Result own = unit->solve(A, b, true), shared = unit->solve(A, b, false);
    EXPECT_EQ(own.info, Eigen::Success);
    EXPECT_EQ(shared.info, Eigen::Success);
    EXPECT_LE((b - A * shared.x).norm(), 1e-9 * b.norm());
    EXPECT_TRUE(shared.x == own.x);
  }
  EXPECT_FALSE(units::plain.solve(A, b, false).x == units::threaded.solve(A, b, false).x);
}

TEST(MixedFlags, EveryUnitRefusesNaN) {
  units::Matrix A = chain(100);
  Eigen::VectorXd b = Eigen::VectorXd::Ones(100);
  for (double* entry : {&b[7], &A.coeffRef(7, 8)}) {
    *entry = std::numeric_limits<double>::quiet_NaN();
    for (const units::Unit* unit : kUnits) {
      for (const bool hasOwnType : {true, false}) EXPECT_EQ(unit->solve(A, b, hasOwnType).info, Eigen::InvalidInput);
    }
    *entry = 1;
  }
}

TEST(MixedFlags, OneSolverPassesFromUnitToUnit) {
  const units::Matrix A = matrices::convection(40, 40, 0.3);
  const Eigen::VectorXd expected = matrices::Random().vector(A.rows()), b = A * expected;
  units::SharedSolver solver;
  for (const units::Unit* maker : kUnits) {
    maker->factorize(solver, A);
    ASSERT_EQ(solver.preconditioner().level(), 5);
    EXPECT_TRUE(Eigen::VectorXd(solver.preconditioner().solve(b)).isApprox(expected, 1e-12));
    for (const units::Unit* user : kUnits) {
      const units::Result result = user->solveWith(solver, b);
      EXPECT_EQ(result.info, Eigen::Success);
      EXPECT_TRUE(result.x.isApprox(expected, 1e-12));
      EXPECT_LT(solver.backwardError(), 1e-13);
    }
  }
}

}  // namespace
