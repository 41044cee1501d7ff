// SPDX-License-Identifier: MPL-2.0

// What a solve costs in reductions, products and flops.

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

constexpr int kSteps = 20;

/** Converges without a plateau or a peak, either of which the solver would look into at some cost. */
Problem steady() {
  Problem problem = grid(40, 0.1);
  for (Problem::Entry& entry : problem.entries) entry.value += entry.row == entry.column ? 0.6 : 0;
  return problem;
}

/** Some matrices and preconditioners finish their set-up when they are first applied. */
void startCounting(const Session& session) {
  OK(KSPSetUp(session.ksp));
  Mat matrix = nullptr;
  OK(KSPGetOperators(session.ksp, &matrix, nullptr));
  OK(MatMult(matrix, session.b, session.x));
  OK(PCApply(session.pc(), session.b, session.x));
  reductions = 0;
}

/** The work up to iteration 0, and then that of each of the first steps. Products are seen only through a shell. */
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
  startCounting(session);
  EXPECT_GT(session.solve(), 0);
  EXPECT_GT(session.iterations(), kSteps);
  work.reductions.resize(kSteps + 1);
  return work;
}

std::string options(int n, const std::string& preconditioner) {
  return "-ksp_rtol 1e-12 -ksp_mlnbicgstabt_n " + std::to_string(n) + " -pc_type " + preconditioner;
}

class Reductions : public testing::Test {
  void SetUp() override {
    if (PetscDefined(USE_DEBUG)) GTEST_SKIP() << "A debug build of PETSc checks arguments with further reductions";
    if (PetscGlobalSize == 1) GTEST_SKIP() << "A single process takes none";
  }
};

// A cycle has one reduction for its first step, two for each other, and one for the minimal-residual step.
TEST_F(Reductions, AreTwoAStepWhateverN) {
  for (const bool hasAdjoint : {true, false}) {
    for (const int n : {1, 2, 4, 16}) {
      SCOPED_TRACE("n = " + std::to_string(n) + (hasAdjoint ? "" : ", transpose-free"));
      Session session(steady(), options(n, n == 4 ? "pbjacobi" : "jacobi"));
      session.useOperator(session.shell(hasAdjoint ? MATOP_MULT_TRANSPOSE : MATOP_MULT));
      const Work work = countWork(session);
      for (size_t step = 2; step < work.reductions.size(); ++step) {
        const int position = int(step - 1) % n;
        const int minimizations = position == n - 1 ? 1 : 0;
        EXPECT_EQ(work.products[step], 1 + minimizations) << "step " << step;
        EXPECT_EQ(work.reductions[step], (position == 0 ? 1 : 2) + minimizations) << "step " << step;
      }
      EXPECT_EQ(work.reductions.at(0) + work.reductions.at(1) + reductions, 7 + (n == 1 ? 2 : 1))
          << "the first step, and 7 to start and to finish";
      EXPECT_EQ(session.usesAdjoint(), hasAdjoint);
    }
  }
}

// This takes in the start, the recomputed residuals and the search for a shortcut near the goal.
TEST_F(Reductions, AreAtMostThreeAStepOverAWholeSolve) {
  for (const int n : {0, 1, 4, 16}) {
    const Session session(grid(40), "-ksp_mlnbicgstabt_n " + std::to_string(n));
    startCounting(session);
    EXPECT_EQ(session.solve(), KSP_CONVERGED_RTOL);
    EXPECT_LE(reductions, 3 * session.iterations()) << "n = " << n;
  }
}

// Smoothing takes two after each step and each minimal-residual step, the verdict one, and a monitor before it one.
TEST_F(Reductions, AreMoreWithACustomTest) {
  Session plain(steady(), options(4, "jacobi")), custom(steady(), options(4, "jacobi"));
  custom.useTest([](PetscInt /*iteration*/, PetscReal rnorm, KSPConvergedReason* verdict) {
    if (rnorm < 1e-10) *verdict = KSP_CONVERGED_ATOL;
    return kSuccess;
  });
  const auto lastSixteen = [](const Work& work) {
    return std::accumulate(work.reductions.end() - 16, work.reductions.end(), 0);
  };
  EXPECT_EQ(lastSixteen(countWork(custom)) - lastSixteen(countWork(plain)), 2 * (16 + 4) + 2 * 16);
}

TEST_F(Reductions, AreSevenToStartAndFinishASmoother) {
  const Session session(grid(), "-ksp_norm_type none -ksp_max_it 2");
  session.useGuess(session.problem.b);
  startCounting(session);
  EXPECT_EQ(session.solve(), KSP_CONVERGED_ITS);
  EXPECT_EQ(reductions, 2 * 2 + 7);
}

TEST(Products, OfAnExactPreconditionerAreOneStepAndOneResidual) {
  Session session(grid(), "-pc_type redundant");
  int products = 0;
  session.multiply = [&](Vec in, Vec out) {
    ++products;
    return MatMult(session.A, in, out);
  };
  session.useOperator(session.shell(MATOP_MULT_TRANSPOSE));
  session.expectSolved();
  EXPECT_EQ(products, 2);
  session.useGuess(session.problem.b);
  session.expectSolved();
  EXPECT_EQ(products, 2 + 3) << "with the residual of the guess";
}

// With n = 1 a step is one of BiCGStab, whose vector operations come to 24 flops a row.
TEST(Flops, AreLoggedForTheSolversOwnWork) {
  if (!PetscDefined(USE_LOG)) GTEST_SKIP() << "This PETSc keeps no log";
  std::vector<double> perRowAndStep;
  for (const int n : {1, 8}) {
    Session session(grid(), "-pc_type none -ksp_mlnbicgstabt_n " + std::to_string(n));
    PetscLogDouble before = 0, after = 0, inProducts = 0;
    session.multiply = [&](Vec in, Vec out) {
      PetscLogDouble start = 0, stop = 0;
      PetscCall(PetscGetFlops(&start));
      PetscCall(MatMult(session.A, in, out));
      PetscCall(PetscGetFlops(&stop));
      inProducts += stop - start;
      return kSuccess;
    };
    session.useOperator(session.shell());
    PetscInt rows = 0;
    OK(VecGetLocalSize(session.b, &rows));
    OK(PetscGetFlops(&before));
    session.solve();
    OK(PetscGetFlops(&after));
    perRowAndStep.push_back((after - before - inProducts) / PETSC_FLOPS_PER_OP / double(rows) / session.iterations());
  }
  EXPECT_GE(perRowAndStep[0], 24);
  EXPECT_LE(perRowAndStep[0], 32);
  EXPECT_GE(perRowAndStep[1], 6 * 8) << "G, W and Q are each read once a step";
}

}  // namespace
