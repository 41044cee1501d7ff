// SPDX-License-Identifier: MPL-2.0

// Preconditioning from the left, where every norm is that of M^-1 (b - A x).

#include "Fixture.h"

namespace {

/** For Jacobi, the system M^-1 A x = M^-1 b. */
Problem dividedByDiagonal(Problem problem) {
  Values diagonal(problem.size());
  for (const Problem::Entry& entry : problem.entries) {
    if (entry.row == entry.column) diagonal[entry.row] = entry.value;
  }
  for (Problem::Entry& entry : problem.entries) entry.value /= diagonal[entry.row];
  for (int k = 0; k < problem.size(); ++k) problem.b[k] /= diagonal[k];
  return problem;
}

/** The two norms differ by orders of magnitude on this one. */
Problem badlyScaled() {
  Problem problem = grid();
  for (Problem::Entry& entry : problem.entries) entry.value *= std::pow(10.0, entry.row % 5);
  return problem;
}

TEST(LeftSide, IsJudgedByTheRecomputedPreconditionedResidual) {
  const Problem divided = dividedByDiagonal(badlyScaled());
  for (const char* option : {"-ksp_pc_side left", "-ksp_norm_type preconditioned"}) {
    const Session session(badlyScaled(), option);
    for (const bool hasGuess : {false, true}) {
      const Values guess = scaled(divided.b, hasGuess ? 3 : 0);
      if (hasGuess) session.useGuess(guess);
      EXPECT_EQ(session.solve(), KSP_CONVERGED_RTOL);
      EXPECT_NEAR(session.history().at(0), divided.residualNorm(guess), 1e-12);
      EXPECT_NEAR(session.reportedNorm(), divided.residualNorm(session.solution()), 1e-13);
      EXPECT_LE(divided.error(session.solution()), 1e-8);
      EXPECT_GT(divided.error(session.solution()), 1e-11);
    }
  }
}

TEST(LeftSide, TakesTheStepsOfThePreconditionedSystem) {
  const Session left(badlyScaled(), "-ksp_pc_side left -ksp_mlnbicgstabt_n 4");
  const Session plain(dividedByDiagonal(badlyScaled()), "-pc_type none -ksp_mlnbicgstabt_n 4");
  left.solve();
  plain.solve();
  for (size_t k = 0; k < 10; ++k)
    EXPECT_NEAR(left.history().at(k), plain.history().at(k), 1e-7 * plain.history().at(k));
}

TEST(LeftSide, NeedsNoTransposeOfThePreconditioner) {
  Session session(grid(), "-ksp_pc_side left -ksp_mlnbicgstabt_n 4");
  session.usePreconditioner(VecCopy);
  session.expectSolved();
}

TEST(LeftSide, RefinesPastTheErrorsOfAnInexactPreconditioner) {
  const Session session(grid(),
                        "-ksp_pc_side left -pc_type ksp -ksp_ksp_type gmres -ksp_ksp_rtol 1e-2 -ksp_pc_type jacobi");
  EXPECT_EQ(session.solve(), KSP_CONVERGED_RTOL);
  EXPECT_LE(session.error(), 1e-6);
}

TEST(LeftSide, SolvesTheTransposedSystem) {
  const Session session(badlyScaled(), "-ksp_pc_side left");
  OK(KSPSolveTranspose(session.ksp, session.b, session.x));
  EXPECT_EQ(session.reason(), KSP_CONVERGED_RTOL);
  EXPECT_LE(dividedByDiagonal(badlyScaled().transposed()).error(session.solution()), 1e-8);
}

}  // namespace
