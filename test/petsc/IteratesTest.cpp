// SPDX-License-Identifier: MPL-2.0

// The Eigen solver works on whole vectors, so agreeing with it also means agreeing for any number of ranks.

#include "EigenReference.h"
#include "Fixture.h"

namespace {

// Rounding differences grow from step to step, so only this many are compared.
constexpr int kComparedSteps = 12;

/** The session's PC, applied to whole vectors. */
std::function<Values(const Values&)> preconditionerOf(const Session& session) {
  return [&session](const Values& values) {
    Vec in = nullptr, out = nullptr;
    OK(MatCreateVecs(session.A, &out, &in));
    scatter(values, in);
    OK(PCApply(session.pc(), in, out));
    Values result = gather(out);
    OK(VecDestroy(&in));
    OK(VecDestroy(&out));
    return result;
  };
}

void expectSameEstimates(const Session& session, const EigenReference::Result& expected) {
  const std::vector<double> history = session.history();
  EXPECT_GT(history.size(), 2U);
  for (size_t k = 1; k < history.size() && k <= std::min<size_t>(kComparedSteps, expected.estimates.size()); ++k) {
    const double estimate = expected.estimates[k - 1];
    EXPECT_NEAR(history[k] / history[0], estimate, 1e-6 * estimate + 1e-12) << "iteration " << k;
  }
}

void expectSameSolve(const Session& session, EigenReference reference) {
  session.expectSolved();
  const EigenReference::Result whole = reference.solve(session.problem);
  expectSameEstimates(session, whole);
  EXPECT_NEAR(session.iterations(), double(whole.estimates.size()), 0.1 * session.iterations() + 1);
  EXPECT_EQ(session.shadowDim(), whole.shadowDim);
  EXPECT_EQ(session.degree(), whole.degree);

  for (const int limit : {2, 5, kComparedSteps}) {
    OK(KSPSetTolerances(session.ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, limit));
    session.solve();
    reference.maxIterations = limit;
    const Values expected = reference.solve(session.problem).x;
    EXPECT_LE(distance(session.solution(), expected), 1e-8 * norm(expected)) << limit << " iterations";
  }
}

class Iterates : public testing::TestWithParam<std::string> {};

TEST_P(Iterates, MatchTheEigenSolver) {
  for (const int n : {0, 1, 4}) {
    SCOPED_TRACE(n);
    const Session session(grid(), "-pc_type " + GetParam() + " -ksp_mlnbicgstabt_n " + std::to_string(n));
    EigenReference reference;
    reference.shadowDim = n;
    if (GetParam() != "jacobi") {
      reference.preconditioner = preconditionerOf(session);
      reference.shadowDim = std::max(n, 1);  // these solves are too short for the automatic n to leave 1
    }
    expectSameSolve(session, reference);
  }
}

INSTANTIATE_TEST_SUITE_P(Preconditioners, Iterates, testing::Values("jacobi", "bjacobi", "sor", "gamg"),
                         [](const auto& test) { return test.param; });

TEST(IteratesWithSettings, FollowKappaAndSeed) {
  const Session session(grid(), "-ksp_mlnbicgstabt_n 3 -ksp_mlnbicgstabt_kappa 0.95 -ksp_mlnbicgstabt_seed 7");
  EigenReference reference;
  reference.shadowDim = 3;
  reference.kappa = 0.95;
  reference.seed = 7;
  expectSameSolve(session, reference);
}

TEST(IteratesWithSettings, FollowTheDegree) {
  for (const int degree : {2, 3}) {
    const Session session(grid(), "-ksp_mlnbicgstabt_n 2 -ksp_mlnbicgstabt_ell " + std::to_string(degree));
    EigenReference reference;
    reference.shadowDim = 2;
    reference.degree = degree;
    expectSameSolve(session, reference);
  }
}

TEST(IteratesWithSettings, MatchWithoutPreconditioner) {
  const Session session(grid(), "-pc_type none -ksp_mlnbicgstabt_n 4");
  EigenReference reference;
  reference.shadowDim = 4;
  reference.preconditioner = [](const Values& values) { return values; };
  expectSameSolve(session, reference);
}

TEST(IteratesWithSettings, MatchInTheTransposeFreeForm) {
  Session session(grid(), "-ksp_mlnbicgstabt_n 4");
  session.useOperator(session.shell());
  EigenReference reference;
  reference.shadowDim = 4;
  expectSameSolve(session, reference);
  EXPECT_FALSE(session.usesAdjoint());
}

TEST(IteratesWithSettings, MatchWhenRanksHaveNoRows) {
  const Problem problem = grid();
  for (int owner = 0; owner < PetscGlobalSize; ++owner) {
    expectSameSolve(Session(problem, "", PetscGlobalRank == owner ? problem.size() : 0), EigenReference());
  }
}

}  // namespace
