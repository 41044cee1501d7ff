// SPDX-License-Identifier: MPL-2.0

#include <numeric>
#include <utility>

#include "Fixture.h"

namespace {
int reductions = 0;
}  // namespace

// MPI's profiling interface lets the program stand in for the function, in the plug-in and in PETSc alike.
#undef MPI_Allreduce
int MPI_Allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm) {
  ++reductions;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

namespace {

constexpr int kSteps = 32;

/** The work up to iteration 0, and then that of each step. Products are seen only through a shell. */
struct Work {
  std::vector<int> reductions, products;
};

Work countWork(Session& session) {
  Work work;
  int products = 0;
  session.multiply = [&](Vec in, Vec out) {
    ++products;
    return MatMult(session.A, in, out);
  };
  session.useMonitor([&](PetscInt /*iteration*/, PetscReal /*rnorm*/) {
    work.reductions.push_back(std::exchange(reductions, 0));
    work.products.push_back(std::exchange(products, 0));
    return kSuccess;
  });
  OK(KSPSetUp(session.ksp));
  reductions = 0;
  EXPECT_EQ(session.solve(), KSP_DIVERGED_ITS);
  EXPECT_EQ(int(work.reductions.size()), kSteps + 1);
  return work;
}

std::string options(int n, const std::string& preconditioner) {
  return "-ksp_rtol 1e-12 -ksp_max_it " + std::to_string(kSteps) + " -ksp_mlnbicgstabt_n " + std::to_string(n) +
         " -pc_type " + preconditioner;
}

class Reductions : public testing::Test {
  void SetUp() override {
    if (PetscDefined(USE_DEBUG)) GTEST_SKIP() << "A debug build of PETSc checks arguments with further reductions";
  }
};

// A cycle has one reduction for its first step, two for each other, and one for the minimal-residual step. After a peak
// the residual is recomputed, which shows as a further product. It takes one reduction to compare and one to replace.
TEST_F(Reductions, AreTwoAStepWhateverN) {
  for (const bool hasAdjoint : {true, false}) {
    for (const int n : {1, 2, 4, 16}) {
      SCOPED_TRACE("n = " + std::to_string(n) + (hasAdjoint ? "" : ", transpose-free"));
      Session session(grid(40), options(n, n == 4 ? "pbjacobi" : "jacobi"));
      session.useOperator(session.shell(hasAdjoint ? MATOP_MULT_TRANSPOSE : MATOP_MULT));
      const Work work = countWork(session);
      int recomputations = 0;
      for (size_t step = 2; step < work.reductions.size(); ++step) {
        const int position = int(step - 1) % n;
        const int minimizations = position == n - 1 ? 1 : 0;
        const int recomputed = work.products[step] - 1 - minimizations;
        EXPECT_EQ(work.reductions[step], (position == 0 ? 1 : 2) + minimizations + 2 * recomputed) << "step " << step;
        recomputations += recomputed;
      }
      EXPECT_LE(recomputations, 1);
      EXPECT_LE(work.reductions.at(0) + work.reductions.at(1) + reductions, 20) << "to start and to finish";
      EXPECT_EQ(session.usesAdjoint(), hasAdjoint);
    }
  }
}

// This takes in the start, the recomputed residuals and the search for a shortcut near the goal.
TEST_F(Reductions, AreAtMostThreeAStepOverAWholeSolve) {
  for (const int n : {0, 1, 4, 16}) {
    const Session session(grid(40), "-ksp_mlnbicgstabt_n " + std::to_string(n));
    OK(KSPSetUp(session.ksp));
    reductions = 0;
    EXPECT_EQ(session.solve(), KSP_CONVERGED_RTOL);
    EXPECT_LE(reductions, 3 * session.iterations()) << "n = " << n;
  }
}

TEST_F(Reductions, AreOneMoreWithACustomTest) {
  Session session(grid(40), options(4, "jacobi"));
  session.useTest(
      [](PetscInt /*iteration*/, PetscReal /*rnorm*/, KSPConvergedReason* /*verdict*/) { return kSuccess; });
  const std::vector<int> counts = countWork(session).reductions;
  EXPECT_EQ(std::accumulate(counts.end() - 16, counts.end(), 0), 3 * 16);
}

}  // namespace
