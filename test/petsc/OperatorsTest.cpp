// SPDX-License-Identifier: MPL-2.0

#include <numeric>

#include "Fixture.h"

namespace {

/** The adjoint form converges with a wrong adjoint too, only more slowly. So the estimates are compared. */
void expectSameStart(const Session& session, const Session& expected) {
  const std::vector<double> history = session.history(), expectedHistory = expected.history();
  for (size_t k = 0; k < 10; ++k) EXPECT_NEAR(history.at(k), expectedHistory.at(k), 1e-7 * expectedHistory.at(k));
}

const char* const kFourVectors = "-ksp_mlnbicgstabt_n 4";

TEST(Operators, ShellUsesTheAdjointThatItOffers) {
  const Session stored(grid(), kFourVectors);
  stored.expectSolved();
  EXPECT_TRUE(stored.usesAdjoint());

  for (const MatOperation operation : {MATOP_MULT_TRANSPOSE, MATOP_MULT_HERMITIAN_TRANSPOSE}) {
    const bool isTranspose = operation == MATOP_MULT_TRANSPOSE;
    Session session(grid(), kFourVectors);
    int calls = 0;
    session.multiplyAdjoint = [&](Vec in, Vec out) {
      ++calls;
      return (isTranspose ? MatMultTranspose : MatMultHermitianTranspose)(session.A, in, out);
    };
    session.useOperator(session.shell(operation));
    session.expectSolved();
    EXPECT_EQ(calls > 0, isTranspose || PetscDefined(USE_COMPLEX));
    expectSameStart(session, stored);
  }
}

TEST(Operators, WrappersOfAShellNeedNoTranspose) {
  Session session(grid(), kFourVectors);
  Mat shell = session.shell(), wrapper = nullptr;
  OK(MatCreateComposite(PETSC_COMM_WORLD, 1, &shell, &wrapper));
  session.useOperator(wrapper);
  session.expectSolved();
  EXPECT_FALSE(session.usesAdjoint());

  for (Mat block : {shell, session.A}) {
    OK(MatCreateNest(PETSC_COMM_WORLD, 1, nullptr, 1, nullptr, &block, &wrapper));
    session.useOperator(wrapper);
    session.expectSolved();
    EXPECT_EQ(session.usesAdjoint(), block == session.A);
  }
  OK(MatDestroy(&shell));
}

TEST(Operators, OtherStorageFormats) {
  for (MatType type : {MATBAIJ, MATSELL, MATDENSE}) {
    SCOPED_TRACE(type);
    const Session session(grid(8), kFourVectors);
    Mat converted = nullptr;
    OK(MatConvert(session.A, type, MAT_INITIAL_MATRIX, &converted));
    session.useOperator(converted);
    session.expectSolved();
  }
}

TEST(Operators, GhostedVectorsKeepTheirGhosts) {
  Session session(grid());
  PetscInt rows = 0;
  OK(VecGetLocalSize(session.x, &rows));
  OK(VecDestroy(&session.x));
  std::vector<PetscInt> ghosts(session.problem.size());
  std::iota(ghosts.begin(), ghosts.end(), 0);
  OK(VecCreateGhost(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PetscInt(ghosts.size()), ghosts.data(), &session.x));
  session.multiply = [&](Vec in, Vec out) {
    PetscCall(MatMult(session.A, in, out));
    PetscCall(VecGhostUpdateBegin(out, INSERT_VALUES, SCATTER_FORWARD));
    return VecGhostUpdateEnd(out, INSERT_VALUES, SCATTER_FORWARD);
  };
  session.useOperator(session.shell());
  session.expectSolved();
}

TEST(Operators, NestedVectors) {
  const Session session(grid(), "-pc_type none");
  Mat block = session.A, nest = nullptr;
  Vec parts[] = {session.b, session.x}, b = nullptr, x = nullptr;
  OK(MatCreateNest(PETSC_COMM_WORLD, 1, nullptr, 1, nullptr, &block, &nest));
  OK(VecCreateNest(PETSC_COMM_WORLD, 1, nullptr, &parts[0], &b));
  OK(VecCreateNest(PETSC_COMM_WORLD, 1, nullptr, &parts[1], &x));
  session.useOperator(nest);
  OK(KSPSolve(session.ksp, b, x));
  EXPECT_LE(session.error(), 1e-8);
  OK(VecDestroy(&b));
  OK(VecDestroy(&x));
}

TEST(Operators, TransposedSolve) {
  const Session session(grid(), kFourVectors), expected(grid().transposed(), kFourVectors);
  expected.expectSolved();
  OK(KSPSolveTranspose(session.ksp, session.b, session.x));
  EXPECT_EQ(session.reason(), KSP_CONVERGED_RTOL);
  EXPECT_LE(expected.problem.error(session.solution()), 1e-8);
  expectSameStart(session, expected);
  session.expectSolved();
}

void declareConstants(Mat A, PetscErrorCode (*setNullSpace)(Mat, MatNullSpace) = MatSetNullSpace) {
  MatNullSpace constants = nullptr;
  OK(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, &constants));
  OK(setNullSpace(A, constants));
  OK(MatNullSpaceDestroy(&constants));
}

PetscScalar mean(const Values& x) { return std::accumulate(x.begin(), x.end(), PetscScalar(0)) / double(x.size()); }

TEST(NullSpace, StaysOutOfTheSolution) {
  Problem inconsistent = neumann(40);
  for (PetscScalar& entry : inconsistent.b) entry += 0.5;
  Session session(inconsistent, "-ksp_max_it 300");
  declareConstants(session.A);
  EXPECT_LT(session.solve(), 0) << "b is outside the range";
  EXPECT_LE(session.error(), 1);

  declareConstants(session.A, MatSetTransposeNullSpace);  // PETSc now projects b
  session.problem = neumann(40);
  session.expectSolved();
  EXPECT_LE(std::abs(mean(session.solution())), 1e-12 * norm(session.solution()));
}

TEST(NullSpace, KeepsItsShareOfTheGuess) {
  Values guess = grid(6).b;
  guess.back() *= 100.1;
  for (const std::string side : {"right", "left"}) {
    for (const double load : {1.0, 0.0}) {
      SCOPED_TRACE(side + (load == 0 ? ", b = 0" : ""));
      Problem problem = neumann(36);
      problem.b = scaled(problem.b, load);
      const Session session(problem, "-ksp_pc_side " + side);
      declareConstants(session.A);
      session.useGuess(guess);
      const KSPConvergedReason reason = session.solve();
      EXPECT_TRUE(reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL) << reason;
      EXPECT_LE(problem.residualNorm(session.solution()), 1e-7);
      EXPECT_LE(std::abs(mean(session.solution()) - mean(guess)), 1e-10);
    }
  }
}

TEST(NullSpace, ThatIsFalseSpoilsNoZeroSolution) {
  Problem problem = grid(6);
  problem.b = scaled(problem.b, 0);
  const Session session(problem);
  declareConstants(session.A);
  session.useGuess(grid(6).b);
  EXPECT_EQ(session.solve(), KSP_CONVERGED_ATOL);
  EXPECT_EQ(norm(session.solution()), 0);
}

TEST(Operators, PreconditionersThatChangeTheSystemOrVary) {
  // In parallel, PETSc 3.18 lacks a product that this one needs.
  if (PetscGlobalSize == 1) Session(grid(), "-pc_type eisenstat -ksp_rtol 1e-10").expectSolved();
  Session(grid(), "-ksp_diagonal_scale -ksp_rtol 1e-10").expectSolved();
  Session(grid(), "-pc_type ksp -ksp_ksp_type mlnbicgstabt -ksp_ksp_rtol 1e-2 -ksp_pc_type jacobi").expectSolved();
  Session(grid(), "-pc_type redundant").expectSolved(1e-14);
}

TEST(Operators, FewerRowsThanRanksOrShadowVectors) {
  for (const int size : {1, 2, 3}) Session(tridiagonal(size, -1.5, 3, 1), "-ksp_mlnbicgstabt_n 8").expectSolved();
}

TEST(Operators, RecoversFromBreakdown) { Session(tridiagonal(20, -3, 0, 3), "-pc_type none").expectSolved(); }

TEST(Operators, MayChangeBetweenSolves) {
  Session session(grid());
  session.expectSolved();

  OK(MatScale(session.A, -2));
  for (Problem::Entry& entry : session.problem.entries) entry.value *= -2;
  session.expectSolved();

  session.load(grid(14, -0.7));
  session.expectSolved();

  OK(KSPReset(session.ksp));
  session.load(grid(19));
  session.expectSolved();

  OK(KSPSolve(session.ksp, session.b, session.b));
  EXPECT_EQ(gather(session.b), session.solution());
}

}  // namespace
