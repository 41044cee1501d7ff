// SPDX-License-Identifier: MPL-2.0

// A refactorization and a solve allocate nothing. The linker routes this program's malloc through here.

#include <atomic>
#include <cstdlib>

#include "Sequences.h"

namespace {
std::atomic<int> callsOfMalloc{0};
}  // namespace

extern "C" void* __real_malloc(std::size_t size);
extern "C" void* __wrap_malloc(std::size_t size) {
  ++callsOfMalloc;
  return __real_malloc(size);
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

}  // namespace
}  // namespace sequences
