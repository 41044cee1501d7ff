// SPDX-License-Identifier: MPL-2.0

#include "Fixture.h"

namespace {

/** On this one a recurrence's residual peaks far above its start, and drifts far from the true one. */
Problem treacherous() { return tridiagonal(100, -1.5, 2, -0.5); }

std::function<PetscErrorCode(PetscInt, PetscReal, KSPConvergedReason*)> below(double bound) {
  return [bound](PetscInt /*iteration*/, PetscReal rnorm, KSPConvergedReason* verdict) {
    *verdict = rnorm <= bound ? KSP_CONVERGED_ATOL : KSP_CONVERGED_ITERATING;
    return kSuccess;
  };
}

TEST(DefaultTest, StopsAtTheRelativeOrAbsoluteTolerance) {
  const Session relative(grid(), "-ksp_rtol 1e-4");
  EXPECT_EQ(relative.solve(), KSP_CONVERGED_RTOL);
  EXPECT_LE(relative.error(), 1e-4);
  EXPECT_GT(relative.error(), 1e-7);

  const Session absolute(grid(), "-ksp_rtol 0 -ksp_atol 1e-3");
  EXPECT_EQ(absolute.solve(), KSP_CONVERGED_ATOL);
  const double residual = absolute.problem.residualNorm(absolute.solution());
  EXPECT_LE(residual, 1e-3);
  EXPECT_GT(residual, 1e-6);
  EXPECT_NEAR(absolute.reportedNorm(), residual, 1e-12);
}

TEST(DefaultTest, MeasuresAGuessAgainstBOrItsOwnResidual) {
  const Session first(grid(), "-ksp_rtol 1e-5");
  first.expectSolved(1e-5);
  const Values guess = first.solution();

  const Session againstB(grid(), "-ksp_rtol 1e-4");
  againstB.useGuess(guess);
  EXPECT_EQ(againstB.solve(), KSP_CONVERGED_RTOL);
  EXPECT_EQ(againstB.iterations(), 0);
  EXPECT_EQ(againstB.solution(), guess);

  const Session againstItself(grid(), "-ksp_rtol 1e-4 -ksp_converged_use_initial_residual_norm");
  againstItself.useGuess(guess);
  againstItself.expectSolved(1e-4 * first.error());
  EXPECT_NEAR(againstItself.history()[0], first.reportedNorm(), 1e-12);

  const Values farGuess = scaled(guess, 1e6);
  againstItself.useGuess(farGuess);
  againstItself.expectSolved(1e-4 * first.problem.error(farGuess));
  EXPECT_GT(againstItself.error(), 1e-2);
  againstB.useGuess(farGuess);
  againstB.expectSolved(1e-4);

  const Session againstLesser(grid(), "-ksp_rtol 1e-4 -ksp_converged_use_min_initial_residual_norm");
  againstLesser.useGuess(guess);
  againstLesser.expectSolved(1e-4 * first.error());
  againstLesser.useGuess(farGuess);
  againstLesser.expectSolved(1e-4);

  const Session bounded(grid(), "-ksp_divtol 1e4");
  bounded.useGuess(farGuess);
  EXPECT_EQ(bounded.solve(), KSP_DIVERGED_DTOL);
  EXPECT_EQ(bounded.iterations(), 0);
}

TEST(DefaultTest, GivesZeroForAZeroRightHandSide) {
  Problem problem = grid();
  problem.b = scaled(problem.b, 0);
  const Session session(problem);
  for (const bool hasGuess : {false, true}) {
    if (hasGuess) session.useGuess(grid().b);
    EXPECT_EQ(session.solve(), KSP_CONVERGED_ATOL);
    EXPECT_EQ(session.iterations(), 0);
    EXPECT_EQ(norm(session.solution()), 0);
  }
}

TEST(DefaultTest, HoldsAtExtremeScales) {
  for (const double scale : {1e-200, 1e200}) {
    Problem problem = grid();
    problem.b = scaled(problem.b, scale);
    const Session session(problem, "-ksp_atol 0");
    session.expectSolved();
    session.useGuess(scaled(problem.b, 1000));
    session.expectSolved();
  }
}

TEST(DefaultTest, KeepsToTheIterationLimitAndReturnsNothingWorseThanTheGuess) {
  for (const int limit : {0, 1, 2, 7, 30}) {
    const Session session(treacherous(), "-ksp_max_it " + std::to_string(limit));
    EXPECT_EQ(session.solve(), KSP_DIVERGED_ITS);
    EXPECT_EQ(session.iterations(), limit);
    EXPECT_LE(session.error(), 1);
    EXPECT_NEAR(session.reportedNorm(), session.problem.residualNorm(session.solution()), 1e-10);
  }
  EXPECT_EQ(Session(grid(), "-ksp_max_it 3 -ksp_converged_maxits").solve(), KSP_CONVERGED_ITS);
}

TEST(DefaultTest, WaitsForTheIterationThatItIsToldTo) {
  const Session session(grid(), "-ksp_rtol 0.5 -ksp_check_norm_iteration 20");
  session.expectSolved(0.5);
  EXPECT_EQ(session.iterations(), 21);
  Session(tridiagonal(10, 0, 3, 0), "-ksp_check_norm_iteration 20").expectSolved();
}

TEST(DefaultTest, EndsPromptlyAtTheRoundingFloor) {
  for (const bool isStrict : {false, true}) {
    const Session session(grid(), "-ksp_rtol 1e-30 -ksp_mlnbicgstabt_strict " + std::to_string(int(isStrict)));
    EXPECT_EQ(session.solve(), isStrict ? KSP_DIVERGED_BREAKDOWN : KSP_CONVERGED_HAPPY_BREAKDOWN);
    EXPECT_LE(session.error(), 1e-13);
    EXPECT_LT(session.iterations(), 300);
  }
}

TEST(DefaultTest, AppliesADivergenceToleranceOnlyIfOneIsSet) {
  const std::string options = "-ksp_rtol 1e-10 -ksp_mlnbicgstabt_n 1";
  const Session free(treacherous(), options);
  free.expectSolved(1e-10);
  const std::vector<double> history = free.history();
  EXPECT_GT(*std::max_element(history.begin(), history.end()), 1e4 * history[0]);

  const Session bounded(treacherous(), options + " -ksp_divtol 1e4");
  EXPECT_EQ(bounded.solve(), KSP_DIVERGED_DTOL);
  EXPECT_LE(bounded.error(), 1);
}

TEST(CustomTest, OverridesTheTolerances) {
  for (const double bound : {1e-2, 1e-11}) {
    Session session(grid(), "-ksp_rtol 1e-6");
    session.useTest(below(bound));
    EXPECT_EQ(session.solve(), KSP_CONVERGED_ATOL);
    const double residual = session.problem.residualNorm(session.solution());
    EXPECT_LE(residual, bound);
    EXPECT_GT(residual, bound / 1000);
  }
}

TEST(CustomTest, MustAlsoAcceptTheRecomputedNorm) {
  // The operator changes under the recurrence, whose estimate then falls while the true residual does not.
  Session session(grid());
  int claims = 0;
  session.useTest([&](PetscInt iteration, PetscReal rnorm, KSPConvergedReason* verdict) {
    if (iteration == 5) PetscCall(MatScale(session.A, 1.01));
    claims += rnorm <= 1e-2;
    return below(1e-2)(iteration, rnorm, verdict);
  });
  for (Problem::Entry& entry : session.problem.entries) entry.value *= 1.01;
  session.expectSolved(1e-2 / norm(session.problem.b));
  EXPECT_GT(claims, 2);
}

TEST(CustomTest, GetsTheIterateThatItAccepted) {
  Session session(treacherous());
  Values seen;
  session.useTest([&](PetscInt iteration, PetscReal /*rnorm*/, KSPConvergedReason* verdict) {
    seen = session.iterate();
    if (iteration == 9) *verdict = KSP_CONVERGED_RTOL;
    return kSuccess;
  });
  EXPECT_EQ(session.solve(), KSP_CONVERGED_RTOL);
  EXPECT_EQ(session.iterations(), 9);
  EXPECT_EQ(session.solution(), seen);
}

TEST(CustomTest, SeesNoIterateWorseThanTheGuess) {
  for (const std::string n : {"1", "4"}) {
    Session session(treacherous(), "-ksp_mlnbicgstabt_n " + n);
    session.useGuess(session.problem.b);
    double previous = session.problem.residualNorm(session.problem.b);
    session.useTest([&](PetscInt iteration, PetscReal rnorm, KSPConvergedReason* verdict) {
      const double residual = session.problem.residualNorm(session.iterate());
      EXPECT_NEAR(rnorm, residual, 1e-6 * residual);
      EXPECT_LE(residual, (1 + 1e-6) * previous) << "iteration " << iteration;
      previous = residual;
      if (iteration == 30) *verdict = KSP_CONVERGED_STEP_LENGTH;
      return kSuccess;
    });
    EXPECT_EQ(session.solve(), KSP_CONVERGED_STEP_LENGTH);
    EXPECT_LT(session.problem.residualNorm(session.solution()), 0.99 * session.history().front());
  }
}

TEST(CustomTest, StopsAllRanksFromOne) {
  Session session(grid());
  session.useTest([](PetscInt iteration, PetscReal /*rnorm*/, KSPConvergedReason* verdict) {
    if (iteration == 4 && isLastRank()) *verdict = KSP_DIVERGED_NULL;
    return kSuccess;
  });
  EXPECT_EQ(session.solve(), KSP_DIVERGED_NULL);
  EXPECT_EQ(session.iterations(), 4);
}

TEST(Smoother, TakesExactlyItsStepsAndReturnsTheLastIterate) {
  for (const std::string option : {"-ksp_norm_type none", "-ksp_convergence_test skip"}) {
    Session session(treacherous(), option + " -ksp_max_it 6 -ksp_rtol 0.99");
    EXPECT_EQ(session.solve(), KSP_CONVERGED_ITS);
    EXPECT_EQ(session.iterations(), 6);
    EXPECT_NEAR(session.error(), session.history().back() / session.history().front(), 1e-8);

    const Session exact(tridiagonal(10, 0, 3, 0), option + " -ksp_max_it 6");
    EXPECT_EQ(exact.solve(), KSP_CONVERGED_ITS);
    EXPECT_LE(exact.error(), 1e-15);
  }
}

TEST(Smoother, TakesNoProductBeyondThoseOfItsSteps) {
  for (const std::string side : {"right", "left"}) {
    Session session(grid(), "-ksp_norm_type none -ksp_max_it 2 -ksp_pc_side " + side);
    int products = 0;
    session.multiply = [&](Vec in, Vec out) {
      ++products;
      return MatMult(session.A, in, out);
    };
    session.useOperator(session.shell(MATOP_MULT_TRANSPOSE));
    EXPECT_EQ(session.solve(), KSP_CONVERGED_ITS);
    EXPECT_EQ(products, 4);
    session.useGuess(session.solution());
    EXPECT_EQ(session.solve(), KSP_CONVERGED_ITS);
    EXPECT_EQ(products, 4 + 5) << "with the residual of the guess";
  }
}

TEST(Smoother, ServesMultigrid) {
  const Session session(grid(20),
                        "-ksp_type fgmres -pc_type gamg -mg_levels_ksp_type mlnbicgstabt -mg_levels_pc_type jacobi "
                        "-mg_levels_ksp_mlnbicgstabt_n 2");
  session.expectSolved(1.01e-8);
  EXPECT_LT(session.iterations(), 15);

  KSP smoother = nullptr;
  PetscInt n = 0;
  OK(PCMGGetSmoother(session.pc(), 1, &smoother));
  OK(KSPMLnBiCGStabTGetLastSolve(smoother, &n, nullptr, nullptr));
  EXPECT_EQ(n, 2);
}

TEST(Monitor, SeesEveryIterationWithItsIterateAndResidual) {
  Session session(grid(), "-pc_type sor");
  session.useGuess(session.problem.b);
  std::vector<double> seen;
  session.useMonitor([&](PetscInt iteration, PetscReal rnorm) {
    EXPECT_EQ(size_t(iteration), seen.size());
    EXPECT_EQ(iteration, session.iterations());
    seen.push_back(rnorm);
    EXPECT_NEAR(session.problem.residualNorm(session.iterate()), rnorm, 1e-6 * rnorm + 1e-11);
    Vec residual = nullptr;
    OK(KSPBuildResidual(session.ksp, nullptr, nullptr, &residual));
    EXPECT_NEAR(norm(gather(residual)), rnorm, 1e-6 * rnorm + 1e-11);
    return VecDestroy(&residual);
  });
  session.expectSolved();
  EXPECT_EQ(int(seen.size()), session.iterations() + 1);
  EXPECT_EQ(seen, session.history());
  EXPECT_EQ(session.iterate(), session.solution());

  const Session unwatched(grid(), "-pc_type sor");
  unwatched.useGuess(session.problem.b);
  unwatched.solve();
  EXPECT_EQ(unwatched.solution(), session.solution());
}

}  // namespace
