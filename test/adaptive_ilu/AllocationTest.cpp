// SPDX-License-Identifier: MPL-2.0

// A refactorization and a solve allocate nothing, and a refusal is not for ever. The linker routes this program's
// malloc through here.

#include <atomic>
#include <cstdint>
#include <cstdlib>

#include "Sequences.h"

namespace {
std::atomic<int> callsOfMalloc{0};
std::atomic<std::size_t> largestGrant{SIZE_MAX};
}  // namespace

extern "C" void* __real_malloc(std::size_t size);
extern "C" void* __wrap_malloc(std::size_t size) {
  ++callsOfMalloc;
  return size <= largestGrant ? __real_malloc(size) : nullptr;
}

namespace sequences {
namespace {

TEST(Refactorization, AllocatesNothingOnceASequenceHasSettled) {
  for (Sparse a : {matrices::convection(2, 300, 0.5), matrices::waves(40)}) {
    const int atStart = callsOfMalloc;
    Adaptive<> solver(a);
    EXPECT_GT(callsOfMalloc, atStart);
    const VectorXd b = randomSides(a.rows());
    VectorXd x = b;
    matrices::Random random;
    for (int step = 0; step < 10; ++step) {
      perturb(a, 1e-4, random);
      const int before = callsOfMalloc;
      x = solver.factorize(a).solve(b);
      const int calls = callsOfMalloc - before;
      EXPECT_EQ(solver.info(), Eigen::Success);
      EXPECT_TRUE(step < 3 || calls == 0) << calls << " calls in step " << step;
    }
  }
}

TEST(LackOfMemory, EndsWhenTheMemoryIsBack) {
  const Sparse a = matrices::waves(120);
  const VectorXd b = randomSides(a.rows());
  Adaptive<> solver(a);
  VectorXd x = solver.setShadowDim(1).setMaxIterations(1).solve(b);  // takes the work space
  largestGrant = 1 << 20;
  x = solver.setMaxIterations(-1).solve(b);
  largestGrant = SIZE_MAX;
  EXPECT_EQ(solver.stopReason(), Eigen::MLnBiCGStabTStopReason::MemoryLimit);
  expectSolved(solver, a);
  EXPECT_EQ(solver.preconditioner().setupRecord().lackOfMemory(), nullptr);
}

}  // namespace
}  // namespace sequences
