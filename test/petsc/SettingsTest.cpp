// SPDX-License-Identifier: MPL-2.0

#include <limits>

#include "Fixture.h"

namespace {

double divergenceTolerance(KSP ksp) {
  PetscReal tolerance = 0;
  OK(KSPGetTolerances(ksp, nullptr, nullptr, &tolerance, nullptr));
  return tolerance;
}

TEST(Settings, FunctionsAndPrefixedOptionsAgree) {
  const Session byOptions(grid(),
                          "-ksp_mlnbicgstabt_n 2 -flow_ksp_mlnbicgstabt_n 5 -flow_ksp_mlnbicgstabt_kappa 0 "
                          "-flow_ksp_mlnbicgstabt_seed 3");
  OK(KSPSetOptionsPrefix(byOptions.ksp, "flow_"));
  OK(KSPSetFromOptions(byOptions.ksp));
  byOptions.expectSolved();
  EXPECT_EQ(byOptions.shadowDim(), 5);

  const Session byFunctions(grid());
  OK(KSPMLnBiCGStabTSetShadowDim(byFunctions.ksp, 5));
  OK(KSPMLnBiCGStabTSetKappa(byFunctions.ksp, 0));
  OK(KSPMLnBiCGStabTSetSeed(byFunctions.ksp, 3));
  OK(KSPSetFromOptions(byFunctions.ksp));  // absent options change nothing
  byFunctions.solve();
  EXPECT_EQ(byFunctions.history(), byOptions.history());
}

TEST(Settings, CanGoBackToAutomatic) {
  const Session automatic(grid()),
      session(grid(), "-ksp_mlnbicgstabt_n 9 -ksp_mlnbicgstabt_ell 3 -ksp_mlnbicgstabt_kappa 0");
  OK(KSPMLnBiCGStabTSetStabilizerDegree(session.ksp, PETSC_DECIDE));
  OK(KSPMLnBiCGStabTSetShadowDim(session.ksp, PETSC_DECIDE));
  OK(KSPMLnBiCGStabTSetKappa(session.ksp, PETSC_DECIDE));
  automatic.solve();
  session.solve();
  EXPECT_EQ(session.history(), automatic.history());
}

TEST(Settings, BoundTheAutomaticChoice) {
  const Session free(grid(14, 8)), bounded(grid(14, 8), "-ksp_mlnbicgstabt_max_n 2");
  free.solve();
  bounded.solve();
  EXPECT_GT(free.degree() * (free.shadowDim() + 1), 3);
  EXPECT_EQ(bounded.shadowDim(), 2);
  EXPECT_EQ(bounded.degree(), 1);
}

TEST(Settings, ACostlyPreconditionerStartsWithOneShadowVector) {
  const Session shortSolve(grid(), "-pc_type sor"), longSolve(grid(60, 0), "-pc_type pbjacobi");
  shortSolve.expectSolved();
  EXPECT_LE(shortSolve.iterations(), 20);
  EXPECT_EQ(shortSolve.shadowDim(), 1);
  longSolve.expectSolved();
  EXPECT_GT(longSolve.shadowDim(), 1);
}

TEST(Settings, BadOnesAreErrors) {
  const Session session(grid(3));
  KSP ksp = session.ksp;
  EXPECT_EQ(quietly([=] { return KSPMLnBiCGStabTSetShadowDim(ksp, -3); }), PETSC_ERR_ARG_OUTOFRANGE);
  EXPECT_EQ(quietly([=] { return KSPMLnBiCGStabTSetMaxShadowDim(ksp, 0); }), PETSC_ERR_ARG_OUTOFRANGE);
  EXPECT_EQ(quietly([=] { return KSPMLnBiCGStabTSetSeed(ksp, -1); }), PETSC_ERR_ARG_OUTOFRANGE);
  for (const PetscInt degree : {-3, 9}) {
    EXPECT_EQ(quietly([=] { return KSPMLnBiCGStabTSetStabilizerDegree(ksp, degree); }), PETSC_ERR_ARG_OUTOFRANGE);
  }
  EXPECT_EQ(quietly([=] { return KSPMLnBiCGStabTGetLastStabilizerDegree(ksp, nullptr); }), PETSC_ERR_ORDER);
  for (const double kappa : {-0.5, 1.5, std::numeric_limits<double>::quiet_NaN()}) {
    EXPECT_EQ(quietly([=] { return KSPMLnBiCGStabTSetKappa(ksp, kappa); }), PETSC_ERR_ARG_OUTOFRANGE);
  }
  EXPECT_EQ(quietly([] { return KSPMLnBiCGStabTSetSeed(nullptr, 1); }), PETSC_ERR_ARG_NULL);
  EXPECT_EQ(quietly([=] { return KSPMLnBiCGStabTGetLastSolve(ksp, nullptr, nullptr, nullptr); }), PETSC_ERR_ORDER);
  session.expectSolved();

  OK(KSPSetPCSide(ksp, PC_SYMMETRIC));
  EXPECT_EQ(quietly([=] { return KSPSetUp(ksp); }), PETSC_ERR_SUP);
}

TEST(Settings, LeaveOtherTypesAlone) {
  const Session session(grid());
  session.expectSolved();
  OK(KSPSetType(session.ksp, KSPGMRES));
  EXPECT_EQ(divergenceTolerance(session.ksp), 1e4);
  OK(KSPMLnBiCGStabTSetShadowDim(session.ksp, 3));
  EXPECT_EQ(quietly([&] { return KSPMLnBiCGStabTGetLastSolve(session.ksp, nullptr, nullptr, nullptr); }),
            PETSC_ERR_ARG_WRONG);
  session.expectSolved(1e-7);

  OK(KSPSetTolerances(session.ksp, PETSC_DEFAULT, PETSC_DEFAULT, 500, PETSC_DEFAULT));
  OK(KSPSetType(session.ksp, KSPMLNBICGSTABT));
  EXPECT_EQ(divergenceTolerance(session.ksp), 500);
  session.expectSolved();
}

}  // namespace
