// SPDX-License-Identifier: MPL-2.0

// What a solve allocates, and what it does when it cannot. The linker routes this program's malloc through here.

#include <cstdlib>
#include <new>

#include "Support.h"

namespace {

struct Ledger {
  std::size_t calls = 0, bytes = 0;
  std::size_t refuseAbove = std::numeric_limits<std::size_t>::max();
};
volatile Ledger ledger;  // the compiler assumes that malloc touches none of the program's variables

}  // namespace

extern "C" void* __real_malloc(std::size_t size);
extern "C" void* __wrap_malloc(std::size_t size) {
  if (size > ledger.refuseAbove) return nullptr;
  ledger.calls = ledger.calls + 1;
  ledger.bytes = ledger.bytes + size;
  return __real_malloc(size);
}

namespace test {
namespace {

class Memory : public ::testing::Test {
 protected:
  ~Memory() override { ledger.refuseAbove = std::numeric_limits<std::size_t>::max(); }

  Sparse A = grid(60, 10);
  VectorXd b = Random(1).vector(3600), x = b;
  JacobiSolver solver{A};
};

TEST_F(Memory, NothingIsAllocatedInsideTheLoopButOnePackedCopy) {
  std::vector<std::size_t> calls;
  calls.reserve(1000);
  solver.setShadowDim(8).setTolerance(1e-6).setMonitor([&](Index, double, Index) {
    calls.push_back(+ledger.calls);
    return true;
  });
  x = solver.solve(b);
  ASSERT_EQ(solver.info(), Eigen::Success);
  ASSERT_GT(calls.size(), 200U);
  calls.erase(std::unique(calls.begin(), calls.end()), calls.end());
  EXPECT_EQ(calls.size(), 2U);
}

TEST_F(Memory, StaysWithinThePapersBound) {
  const double vectorBytes = 3600 * sizeof(double), matrixBytes = 12.0 * double(A.nonZeros());
  for (const int n : {1, 4, 16, 64}) {
    const std::size_t before = ledger.bytes;
    x = solver.setShadowDim(n).setMaxIterations(150).solve(b);
    const double vectors = (double(ledger.bytes - before) - matrixBytes) / vectorBytes;
    EXPECT_GT(vectors, 3 * n);
    EXPECT_LE(vectors, 4 * n + 4 + 8);
  }
}

TEST_F(Memory, WithoutRoomToWidenOrPackTheSolveCarriesOn) {
  solver.setTolerance(1e-6).setMonitor([&](Index, double, Index n) {
    if (n >= 6) ledger.refuseAbove = 20000;
    return true;
  });
  x = solver.solve(b);
  EXPECT_EQ(solver.lastShadowDim(), 6);
  ledger.refuseAbove = std::numeric_limits<std::size_t>::max();
  EXPECT_LE(residual(A, x, b), 1e-6);

  A = grid(60);
  solver.compute(A).setMonitor([&](Index, double, Index) {
    ledger.refuseAbove = 0;
    return true;
  });
  x = solver.solve(b);
  ledger.refuseAbove = std::numeric_limits<std::size_t>::max();
  EXPECT_EQ(solver.lastShadowDim(), 1);
  EXPECT_LE(residual(A, x, b), 1e-6);
}

TEST_F(Memory, WithoutRoomForTheSetNTheSolveThrowsAsEigenDoes) {
  ledger.refuseAbove = 500000;
  EXPECT_THROW(x = solver.setShadowDim(100).solve(b), std::bad_alloc);
}

}  // namespace
}  // namespace test
