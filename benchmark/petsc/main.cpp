// SPDX-License-Identifier: MPL-2.0
// mlnbench_petsc: the plug-in against bcgs and gmres, on any number of ranks.

#include <petsctime.h>

#include <algorithm>
#include <array>
#include <exception>
#include <string>
#include <vector>

#include "problems/Stencil.h"
#include "unsupported_ext/petsc/mlnbicgstabt.h"

namespace {

constexpr char kHelp[] =
    "Times KSPSolve() on a 3-D convection-diffusion grid, with mlnbicgstabt, bcgs and gmres taking turns.\n"
    "  -side N     points on each side (64)\n"
    "  -peclet P   cell Peclet number (2)\n"
    "  -rounds R   solves with each type (5)\n"
    "PETSc's options, such as -pc_type (jacobi) and -ksp_rtol (1e-8), apply to all three.\n";

constexpr auto kSuccess = PetscErrorCode(0);

struct Contender {
  KSPType type;
  KSP ksp = nullptr;
  std::vector<double> seconds{};

  double median() {
    std::sort(seconds.begin(), seconds.end());
    return seconds[seconds.size() / 2];
  }
};

/** Each process generates the whole matrix, and keeps its own rows. */
PetscErrorCode assemble(PetscInt side, PetscReal peclet, Mat* A) {
  const problems::internal::Grid grid(3, side);
  std::vector<int> starts(grid.points + 1), rows(grid.nonZeros);
  std::vector<double> values(grid.nonZeros);
  problems::internal::fillConvectionDiffusion(grid, peclet, {starts.data(), rows.data(), values.data()});

  PetscInt begin = 0, end = 0;
  PetscCall(
      MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, grid.points, grid.points, 7, nullptr, 6, nullptr, A));
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (int column = 0; column < grid.points; ++column) {
    for (int k = starts[column]; k < starts[column + 1]; ++k) {
      if (rows[k] >= begin && rows[k] < end) PetscCall(MatSetValue(*A, rows[k], column, values[k], INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY);
}

/** All types stop on the same norm, and none gives up at a peak of the residual. */
PetscErrorCode setUp(Contender& contender, Mat A) {
  PC pc = nullptr;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &contender.ksp));
  KSP ksp = contender.ksp;
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, contender.type));
  PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, 1e30, 2000));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetUp(ksp));
  return KSPSetUpOnBlocks(ksp);
}

PetscErrorCode timeSolve(Contender& contender, Vec b, Vec x) {
  PetscLogDouble start = 0, stop = 0;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscTime(&start));
  PetscCall(KSPSolve(contender.ksp, b, x));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscTime(&stop));
  contender.seconds.push_back(stop - start);
  return kSuccess;
}

/** Prints a line on the solve that has just left \a x, and overwrites \a scratch. */
PetscErrorCode report(Contender& contender, double ownSeconds, Mat A, Vec b, Vec x, Vec scratch) {
  PetscReal residual = 0, bNorm = 0, tolerance = 0;
  PetscInt iterations = 0;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscCall(MatResidual(A, b, x, scratch));
  PetscCall(VecNorm(scratch, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &bNorm));
  PetscCall(KSPGetTolerances(contender.ksp, &tolerance, nullptr, nullptr, nullptr));
  PetscCall(KSPGetIterationNumber(contender.ksp, &iterations));
  PetscCall(KSPGetConvergedReason(contender.ksp, &reason));

  std::string outcome = KSPConvergedReasons[reason];
  if (reason > 0) outcome = residual <= tolerance * bNorm ? "solved" : "false convergence";
  if (std::string(contender.type) == KSPMLNBICGSTABT) {
    PetscInt n = 0, degree = 0;
    PetscCall(KSPMLnBiCGStabTGetLastSolve(contender.ksp, &n, nullptr, nullptr));
    PetscCall(KSPMLnBiCGStabTGetLastStabilizerDegree(contender.ksp, &degree));
    outcome += ", n = " + std::to_string(n) + ", ell = " + std::to_string(degree);
  }
  return PetscPrintf(PETSC_COMM_WORLD, "%-13s %9.4f %7.2f %10d %13.1e  %s\n", contender.type, contender.median(),
                     contender.median() / ownSeconds, int(iterations), double(residual / bNorm), outcome.c_str());
}

PetscErrorCode compare(Mat A, PetscInt rounds) {
  Vec b = nullptr, x = nullptr, scratch = nullptr;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &scratch));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(A, x, b));

  std::array<Contender, 3> contenders{{{KSPMLNBICGSTABT}, {KSPBCGS}, {KSPGMRES}}};
  for (Contender& contender : contenders) PetscCall(setUp(contender, A));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "type           median s   ratio iterations true residual  outcome\n"));
  for (PetscInt round = 1; round <= rounds; ++round) {
    for (Contender& contender : contenders) {
      PetscCall(timeSolve(contender, b, x));
      if (round == rounds) PetscCall(report(contender, contenders[0].median(), A, b, x, scratch));
    }
  }

  for (Contender& contender : contenders) PetscCall(KSPDestroy(&contender.ksp));
  for (Vec* v : {&b, &x, &scratch}) PetscCall(VecDestroy(v));
  return kSuccess;
}

}  // namespace

int main(int argc, char** argv) {
  PetscInt side = 64, rounds = 5;
  PetscReal peclet = 2;
  Mat A = nullptr;
  PetscCall(PetscInitialize(&argc, &argv, nullptr, kHelp));
  PetscCall(KSPMLnBiCGStabTRegister());
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-side", &side, nullptr));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-peclet", &peclet, nullptr));
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-rounds", &rounds, nullptr));
  PetscCheck(rounds > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-rounds must be positive");
  try {
    PetscCall(assemble(side, peclet, &A));
  } catch (const std::exception& exception) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "%s", exception.what());
  }
  PetscCall(compare(A, rounds));
  PetscCall(MatDestroy(&A));
  return PetscFinalize();
}
