// SPDX-License-Identifier: MPL-2.0

// Solves whose true residual cannot get under the noise of the operator, or of rounding.

#include "Fixture.h"

namespace {

/** Rounds the input of each product to single precision, and counts the \a products. */
void useNoisyOperator(Session& session, int& products) {
  session.multiply = [&session, &products](Vec in, Vec out) {
    ++products;
    Values values = gather(in);
    for (PetscScalar& entry : values) entry = scalar(float(PetscRealPart(entry)), float(PetscImaginaryPart(entry)));
    Vec rounded = nullptr;
    PetscCall(VecDuplicate(in, &rounded));
    scatter(values, rounded);
    PetscCall(MatMult(session.A, rounded, out));
    return VecDestroy(&rounded);
  };
  session.useOperator(session.shell());
}

/** The condition number is 6e6, and no precision holds the solution exactly. */
Problem illConditioned() {
  Problem problem = tridiagonal(4000, -1, 2, -1);
  for (int k = 0; k < problem.size(); ++k) problem.b[k] += std::sin(k);
  return problem;
}

/** The norm of b - A x by the KSP's own operator. */
double recomputedNorm(const Session& session) {
  Vec residual = nullptr;
  OK(KSPBuildResidual(session.ksp, nullptr, nullptr, &residual));
  const double result = norm(gather(residual));
  OK(VecDestroy(&residual));
  return result;
}

TEST(Noise, EndsTheSolvePromptlyWithItsOwnReasonAndTheTrueNorm) {
  int cleanProducts = 0;
  Session clean(grid(), "-ksp_rtol 1e-11");
  clean.multiply = [&](Vec in, Vec out) {
    ++cleanProducts;
    return MatMult(clean.A, in, out);
  };
  clean.useOperator(clean.shell());
  EXPECT_EQ(clean.solve(), KSP_CONVERGED_RTOL);

  for (const std::string side : {"right", "left"}) {
    SCOPED_TRACE(side);
    int products = 0;
    Session session(grid(), "-ksp_rtol 1e-11 -ksp_pc_side " + side);
    useNoisyOperator(session, products);
    EXPECT_EQ(session.solve(), KSP_CONVERGED_HAPPY_BREAKDOWN);
    EXPECT_LE(products, 2 * cleanProducts);
    EXPECT_LE(session.error(), 1e-5);
    if (side == "right") {
      EXPECT_NEAR(session.reportedNorm(), recomputedNorm(session), 1e-6 * session.reportedNorm());
    }
  }
}

TEST(Noise, IsAFailureIfStrict) {
  int products = 0;
  Session session(grid(), "-ksp_rtol 1e-11 -ksp_mlnbicgstabt_strict");
  useNoisyOperator(session, products);
  EXPECT_EQ(session.solve(), KSP_DIVERGED_BREAKDOWN);
  OK(KSPMLnBiCGStabTSetStrict(session.ksp, PETSC_FALSE));
  EXPECT_EQ(session.solve(), KSP_CONVERGED_HAPPY_BREAKDOWN);
}

TEST(Noise, UnderTheToleranceChangesNoReason) {
  int products = 0;
  Session session(grid(), "-ksp_rtol 1e-5");
  useNoisyOperator(session, products);
  EXPECT_EQ(session.solve(), KSP_CONVERGED_RTOL);
  EXPECT_LE(recomputedNorm(session), 1e-5 * norm(session.problem.b));
}

TEST(Noise, ExcusesNoResidualThatHasHardlyFallen) {
  int products = 0;
  Session session(illConditioned(), "-pc_type redundant");
  useNoisyOperator(session, products);
  EXPECT_LT(session.solve(), 0);
  EXPECT_GT(session.reportedNorm(), 1e-2 * norm(session.problem.b));
}

TEST(Noise, CountsUnderACustomTestOnlyIfThatAcceptedAnEstimate) {
  for (const double bound : {1e-10, -1.0}) {
    int products = 0;
    Session session(grid());
    useNoisyOperator(session, products);
    session.useTest([bound](PetscInt /*iteration*/, PetscReal rnorm, KSPConvergedReason* verdict) {
      if (rnorm <= bound) *verdict = KSP_CONVERGED_ATOL;
      return kSuccess;
    });
    EXPECT_EQ(session.solve(), bound > 0 ? KSP_CONVERGED_HAPPY_BREAKDOWN : KSP_DIVERGED_BREAKDOWN);
    EXPECT_LE(session.error(), 1e-5);
    EXPECT_LT(products, 400);
  }
}

TEST(Noise, OfRoundingIsReachedOnAnIllConditionedSystem) {
  const Session session(illConditioned(), "-pc_type redundant -ksp_rtol 1e-12");
  EXPECT_EQ(session.solve(), KSP_CONVERGED_HAPPY_BREAKDOWN);
  EXPECT_LE(session.error(), 1e-9);
  EXPECT_LE(session.iterations(), 3);
}

TEST(Noise, OfAnInflatedSolutionIsNoExcuse) {
  for (const double inconsistency : {1e-1, 1e-3, 1e-5}) {
    for (const std::string pc : {"jacobi", "sor", "redundant -redundant_pc_factor_shift_type nonzero"}) {
      Problem problem = neumann(40);
      for (PetscScalar& entry : problem.b) entry += inconsistency;
      EXPECT_LT(Session(problem, "-ksp_rtol 1e-10 -pc_type " + pc).solve(), 0) << pc << ", " << inconsistency;
    }
  }
}

}  // namespace
