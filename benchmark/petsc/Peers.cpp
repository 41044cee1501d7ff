// SPDX-License-Identifier: MPL-2.0
// mlnbench_with_petsc: mlnbench with PETSc's bcgs as a further peer, with ILU(0) and with hypre's BoomerAMG.

#include <petscksp.h>

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "suite/Benchmarks.h"
#include "suite/Entrants.h"

namespace {

using suite::Attempt;
using Problem = suite::Problem<double>;

// By the prefix of each peer; PETSC_OPTIONS overrides them. Those of BoomerAMG keep its coarse levels sparse and its
// cycle cheap, and were the fastest of those tried on the models.
constexpr const char* kSettings[][2] = {
    {"-ilu_pc_type", "ilu"},
    {"-ilu_pc_factor_shift_type", "nonzero"},
    {"-hypre_pc_type", "hypre"},
    {"-hypre_pc_hypre_boomeramg_coarsen_type", "HMIS"},
    {"-hypre_pc_hypre_boomeramg_interp_type", "ext+i"},
    {"-hypre_pc_hypre_boomeramg_P_max", "4"},
    {"-hypre_pc_hypre_boomeramg_agg_nl", "1"},
    {"-hypre_pc_hypre_boomeramg_no_CF", "true"},
    {"-hypre_pc_hypre_boomeramg_relax_type_down", "SOR/Jacobi"},
    {"-hypre_pc_hypre_boomeramg_relax_type_up", "backward-SOR/Jacobi"},
};

void check(PetscErrorCode code) {
  if (code != 0) throw std::runtime_error("PETSc's error " + std::to_string(int(code)));
}

/** Owns a PETSc object. */
template <typename Object, PetscErrorCode (*Destroy)(Object*)>
struct Owned {
  Owned() = default;
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() { (void)Destroy(&object); }

  Object object = nullptr;
};
using Matrix = Owned<Mat, MatDestroy>;

/** With every diagonal entry stored, as PETSc's ILU demands. */
void convert(const Problem::ByRows& source, Mat* A) {
  const auto size = PetscInt(source.rows());
  std::vector<PetscInt> lengths(size);
  for (PetscInt row = 0; row < size; ++row) {
    lengths[row] = std::min(size, PetscInt(source.innerVector(row).nonZeros() + 1));
  }
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, 0, lengths.data(), A));
  for (PetscInt row = 0; row < size; ++row) {
    for (Problem::ByRows::InnerIterator a(source, row); a; ++a) {
      check(MatSetValue(*A, row, a.index(), a.value(), ADD_VALUES));
    }
    check(MatSetValue(*A, row, row, 0, ADD_VALUES));
  }
  check(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
}

/** Preconditioned from the right, so that it stops on the residual that it is judged by, and never at a peak. */
Attempt solve(const Problem& problem, Mat A, const char* prefix, double tolerance) {
  const auto size = PetscInt(problem.b.size());
  Eigen::VectorXd solution = Eigen::VectorXd::Zero(size);
  Owned<Vec, VecDestroy> b, x;
  Owned<KSP, KSPDestroy> solver;
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, problem.b.data(), &b.object));
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, solution.data(), &x.object));
  check(KSPCreate(PETSC_COMM_SELF, &solver.object));
  KSP ksp = solver.object;
  check(KSPSetOptionsPrefix(ksp, prefix));
  check(KSPSetOperators(ksp, A, A));
  check(KSPSetType(ksp, KSPBCGS));
  check(KSPSetPCSide(ksp, PC_RIGHT));
  check(KSPSetTolerances(ksp, tolerance, 0, 1e30, PetscInt(problem.iterationLimit())));
  check(KSPSetFromOptions(ksp));

  Attempt attempt;
  PetscErrorCode error{};
  attempt.setUpSeconds = suite::secondsFor([&] { error = KSPSetUp(ksp); });
  if (error == 0) attempt.solveSeconds = suite::secondsFor([&] { error = KSPSolve(ksp, b.object, x.object); });
  if (error != 0) return attempt;
  PetscInt iterations = 0;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  check(KSPGetIterationNumber(ksp, &iterations));
  check(KSPGetConvergedReason(ksp, &reason));
  attempt.iterations = iterations;
  attempt.residual = problem.residual(solution);
  attempt.claimsSuccess = reason > 0;
  return attempt;
}

/** Starts PETSc on first need, since some groups start this program hundreds of times. */
void startPetsc() {
  if (PetscInitializeCalled) return;
  check(PetscInitializeNoArguments());
  check(PetscPopSignalHandler());  // a crash of one solver's process must not abort MPI
  check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  for (const auto& [name, value] : kSettings) {
    PetscBool isSet = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, name, &isSet));
    if (!isSet) check(PetscOptionsSetValue(nullptr, name, value));
  }
}

std::vector<suite::Entrant> petscEntrants(const Problem& problem) {
  startPetsc();
  const auto A = std::make_shared<Matrix>();
  convert(problem.byRows, &A->object);
  const auto enter = [&](const std::string& kind) -> suite::Entrant {
    return {"petsc-" + kind, [&problem, A, prefix = kind + "_"](double tolerance) {
              return solve(problem, A->object, prefix.c_str(), tolerance);
            }};
  };
  return {
      enter("ilu"),
#ifdef PETSC_HAVE_HYPRE
      enter("hypre"),
#endif
  };
}

}  // namespace

int main(int argc, char** argv) {
  const int status = suite::run(argc, argv, petscEntrants);
  return PetscInitializeCalled && PetscFinalize() != 0 ? 1 : status;
}
