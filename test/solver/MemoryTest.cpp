// SPDX-License-Identifier: MPL-2.0

// What a solve allocates, and what it does when it cannot. The linker routes this program's malloc through here.

#define EIGEN_RUNTIME_NO_MALLOC

#include <cstdlib>
#include <new>

#include "Support.h"

namespace {

struct Ledger {
  std::size_t calls = 0;
  std::size_t refuseAbove = std::numeric_limits<std::size_t>::max();
};
volatile Ledger ledger;  // the compiler assumes that malloc touches none of the program's variables

}  // namespace

extern "C" void* __real_malloc(std::size_t size);
extern "C" void* __wrap_malloc(std::size_t size) {
  if (size > ledger.refuseAbove) return nullptr;
  ledger.calls = ledger.calls + 1;
  return __real_malloc(size);
}

namespace test {
namespace {

class Memory : public ::testing::Test {
 protected:
  ~Memory() override { allowAll(); }

  static void allowAll() { ledger.refuseAbove = std::numeric_limits<std::size_t>::max(); }

  void use(const Sparse& matrix) {
    A = matrix;
    x = b = Random(1).vector(A.rows());
    solver.compute(A).setTolerance(1e-6);
  }

  template <typename Solver>
  std::size_t allocationsOfASolve(const Solver& some) {
    const std::size_t before = ledger.calls;
    x = some.solve(b);
    const std::size_t count = ledger.calls - before;
    EXPECT_EQ(some.info(), Eigen::Success);
    return count;
  }

  Sparse A;
  VectorXd b, x;
  JacobiSolver solver;
};

TEST_F(Memory, AFirstSolveTakesAFewBlocksAndTheNextNone) {
  for (const Index side : {5, 60, 200}) {
    use(grid(side, 3));
    const std::size_t first = allocationsOfASolve(solver.releaseMemory());
    EXPECT_GT(first, 0U);
    EXPECT_LE(first, 8U) << side;
    A.coeffs() *= 2;
    EXPECT_EQ(allocationsOfASolve(solver), 0U) << side;
  }
}

// None of them is long enough to pack A on its own.
TEST_F(Memory, ASeriesOfShortSolvesAllocatesOnce) {
  use(grid(100));
  A.diagonal().array() += 20;
  allocationsOfASolve(solver.compute(A));
  ASSERT_LT(solver.iterations(), 6);
  for (int call = 0; call < 10; ++call) EXPECT_EQ(allocationsOfASolve(solver), 0U) << call;
}

TEST_F(Memory, ASmallSystemAndItsPackedCopyShareOneHugePage) {
  use(grid(40));
  allocationsOfASolve(solver);
  ASSERT_GT(solver.matrixProducts(), 48);
  EXPECT_EQ(solver.retainedBytes(), std::size_t(ml::Block::kHugePage));
}

TEST_F(Memory, StaysWithinTheDocumentedBound) {
  use(grid(300));
  const double vectorBytes = double(A.rows()) * sizeof(double),
               matrixBytes = 15.0 * double(A.nonZeros()) + 2 * vectorBytes;
  for (const int n : {1, 4, 16}) {
    x = solver.releaseMemory().setShadowDim(n).setMaxIterations(20).solve(b);
    const auto bytes = double(solver.retainedBytes());
    EXPECT_GT(bytes, 3 * n * vectorBytes);
    EXPECT_LE(bytes, (3.25 * n + 17) * vectorBytes + matrixBytes + 6e6) << n;
  }
  for (const int degree : {2, 4}) {
    x = solver.releaseMemory().setShadowDim(8).setStabilizerDegree(degree).solve(b);
    const auto bytes = double(solver.retainedBytes());
    EXPECT_GT(bytes, 2 * degree * 9 * vectorBytes);
    EXPECT_LE(bytes, (2 * degree * 9 + 1.25 * 8 + 15) * vectorBytes + matrixBytes + 6e6) << degree;
  }
}

TEST_F(Memory, WithoutRoomToWidenTheSolveCarriesOn) {
  use(grid(120, 3));
  x = solver.setStabilizerDegree(1).solve(b);
  const Index wanted = solver.lastShadowDim();
  solver.releaseMemory().setMonitor([&](Index, double, Index n) {
    if (n >= 3) ledger.refuseAbove = 20000;
    return true;
  });
  x = solver.solve(b);
  allowAll();
  EXPECT_LT(solver.lastShadowDim(), wanted);
  EXPECT_LE(residual(A, x, b), 1e-6);
}

TEST_F(Memory, WithoutRoomForAHigherDegreeTheSolveCarriesOn) {
  use(grid(200, 1.5));
  x = solver.solve(b);
  ASSERT_EQ(solver.lastStabilizerDegree(), 2);
  solver.releaseMemory().setMonitor([&](Index, double, Index n) {
    if (n >= 3) ledger.refuseAbove = 20000;
    return true;
  });
  x = solver.solve(b);
  allowAll();
  EXPECT_EQ(solver.lastStabilizerDegree(), 1);
  EXPECT_LE(residual(A, x, b), 1e-6);
}

TEST_F(Memory, WithoutRoomToPackTheSolveGivesTheSameBits) {
  use(Sparse(grid(60) * grid(60) * grid(60)) + 1000 * grid(60));
  const VectorXd expected = solver.setShadowDim(1).solve(b);
  const std::size_t withCopy = 17 * sizeof(double) * 3600 + sizeof(double) * std::size_t(A.nonZeros());
  ASSERT_GT(solver.retainedBytes(), withCopy);
  ledger.refuseAbove = 540000;  // 18 vectors
  x = solver.releaseMemory().solve(b);
  allowAll();
  EXPECT_LT(solver.retainedBytes(), withCopy);
  EXPECT_EQ(x, expected);
}

TEST_F(Memory, WithoutRoomForTheSetNTheSolveThrowsAsEigenDoes) {
  use(grid(60));
  ledger.refuseAbove = 1000000;
  EXPECT_THROW(x = solver.setShadowDim(100).solve(b), std::bad_alloc);
  allowAll();
  EXPECT_TRUE(solves(solver, A, b));
}

#ifndef NDEBUG
TEST_F(Memory, EigensCheckForAllocationsCoversOurs) {
  use(grid(100));
  x = solver.solve(b);
  Eigen::internal::set_is_malloc_allowed(false);
  x = solver.solve(b);
  EXPECT_DEATH(x = solver.setShadowDim(60).solve(b), "heap allocation is forbidden");
  EXPECT_DEATH(x = solver.releaseMemory().solve(b), "heap allocation is forbidden");
  Eigen::internal::set_is_malloc_allowed(true);
}
#endif

}  // namespace
}  // namespace test
