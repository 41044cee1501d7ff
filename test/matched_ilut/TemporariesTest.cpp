// SPDX-License-Identifier: MPL-2.0

// Eigen's own tests count allocations through this hook.
namespace {
int denseAllocations = 0;
}
#define EIGEN_DENSE_STORAGE_CTOR_PLUGIN \
  { denseAllocations += size > 0; }

#include <gtest/gtest.h>

#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "Matrices.h"

namespace {

using Eigen::VectorXd;
using matrices::Sparse;
using Preconditioner = Eigen::MatchedIncompleteLUT<double>;

TEST(MatchedIncompleteLUT, AllocatesNothingInASolve) {
  const Sparse a = matrices::convection(10, 10, 0.5);
  const VectorXd b = VectorXd::Ones(100);
  VectorXd x(100);
  const auto allocations = [&](const Preconditioner& preconditioner) {
    denseAllocations = 0;
    x = preconditioner.solve(b);
    return denseAllocations;
  };
  EXPECT_EQ(allocations(Preconditioner(a)), 0);
  x.resize(0);
  EXPECT_GT(allocations(Preconditioner(a)), 0) << "the hook misses the allocation of x";
}

}  // namespace
