// SPDX-License-Identifier: MPL-2.0
// mlnbench_with_petsc: mlnbench with PETSc's bcgs as a further peer, with ILU(0) and with hypre's BoomerAMG. For
// coupled fields it also has GAMG, MUMPS and three kinds of fieldsplit.

#include <petscksp.h>

#include <algorithm>
#include <array>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "suite/Benchmarks.h"
#include "suite/Entrants.h"

namespace {

using suite::Attempt;
using Problem = suite::Problem<double>;

struct Peer {
  std::string name;
  std::string options;  // without its prefix, which is its name and an underscore; PETSC_OPTIONS overrides them
};

// These keep the coarse levels sparse and the cycle cheap, and were the fastest of those tried on the models.
std::string boomerAmg(const std::string& prefix) {
  std::string options = " -" + prefix + "pc_type hypre";
  for (const char* option : {"coarsen_type HMIS", "interp_type ext+i", "P_max 4", "agg_nl 1", "no_CF true",
                             "relax_type_down SOR/Jacobi", "relax_type_up backward-SOR/Jacobi"}) {
    options += " -" + prefix + "pc_hypre_boomeramg_" + option;
  }
  return options;
}

std::vector<Peer> peersFor(const problems::CoupledSystem* hints) {
  const std::string ilu = "-pc_type ilu -pc_factor_shift_type nonzero";
  std::vector<Peer> peers{{"ilu", ilu}, {"hypre", boomerAmg("")}};
  if (hints == nullptr) return peers;
  peers.push_back({"ilu-rcm", ilu + " -pc_factor_mat_ordering_type rcm"});
  peers.push_back({"gamg", "-pc_type gamg"});
  peers.push_back({"mumps", "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 100"});
  if (hints->constraintField < 0) return peers;
  const std::string split =
      "-ksp_type gmres -ksp_gmres_restart 60 -pc_type fieldsplit -pc_fieldsplit_type schur "
      "-pc_fieldsplit_schur_fact_type upper -fieldsplit_0_ksp_type preonly -fieldsplit_1_ksp_type preonly";
  const bool isFlow = hints->pressureMass.size() > 0;
  const std::string primal = isFlow ? boomerAmg("fieldsplit_0_") : " -fieldsplit_0_pc_type jacobi";
  peers.push_back(
      {"fieldsplit-selfp", split + primal + " -pc_fieldsplit_schur_precondition selfp" + boomerAmg("fieldsplit_1_")});
  if (!isFlow) return peers;
  peers.push_back({"fieldsplit-mass", split + primal + " -fieldsplit_1_pc_type ilu"});
  peers.push_back({"fieldsplit-lsc", split + primal +
                                         " -pc_fieldsplit_schur_precondition self -fieldsplit_1_pc_type lsc "
                                         "-fieldsplit_1_pc_lsc_scale_diag true -fieldsplit_1_lsc_ksp_type preonly" +
                                         boomerAmg("fieldsplit_1_lsc_")});
  return peers;
}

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
void convert(const Problem::ByRows& source, Mat* A, PetscInt blockSize = 1) {
  const auto size = PetscInt(source.rows());
  std::vector<PetscInt> lengths(size);
  for (PetscInt row = 0; row < size; ++row) {
    lengths[row] = std::min(size, PetscInt(source.innerVector(row).nonZeros() + 1));
  }
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, 0, lengths.data(), A));
  check(MatSetBlockSize(*A, blockSize));
  for (PetscInt row = 0; row < size; ++row) {
    for (Problem::ByRows::InnerIterator a(source, row); a; ++a) {
      check(MatSetValue(*A, row, a.index(), a.value(), ADD_VALUES));
    }
    check(MatSetValue(*A, row, row, 0, ADD_VALUES));
  }
  check(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
}

/** The number of fields, if they go node by node and all nodes have them all; else 1. */
PetscInt blockSizeOf(const std::vector<int>& fields) {
  const int count = *std::max_element(fields.begin(), fields.end()) + 1;
  for (std::size_t i = 0; i < fields.size(); ++i) {
    if (fields[i] != int(i % count)) return 1;
  }
  return count;
}

void setNearNullSpace(const Eigen::MatrixXd& modes, Mat A) {
  Eigen::MatrixXd basis = modes;
  std::vector<Owned<Vec, VecDestroy>> owners(modes.cols());
  std::vector<Vec> vectors;
  for (Eigen::Index k = 0; k < modes.cols(); ++k) {
    for (Eigen::Index l = 0; l < k; ++l) basis.col(k) -= basis.col(l).dot(basis.col(k)) * basis.col(l);
    basis.col(k).normalize();
    check(VecCreateSeq(PETSC_COMM_SELF, PetscInt(modes.rows()), &owners[k].object));
    for (PetscInt i = 0; i < modes.rows(); ++i) check(VecSetValue(owners[k].object, i, basis(i, k), INSERT_VALUES));
    vectors.push_back(owners[k].object);
  }
  Owned<MatNullSpace, MatNullSpaceDestroy> space;
  check(MatNullSpaceCreate(PETSC_COMM_SELF, PETSC_FALSE, PetscInt(vectors.size()), vectors.data(), &space.object));
  check(MatSetNearNullSpace(A, space.object));
}

/** Of a fieldsplit. If it \a usesMass, its Schur complement is C less the mass matrix of the pressure. */
void setSplits(const problems::CoupledSystem& hints, Mat A, PC pc, bool usesMass) {
  std::array<std::vector<PetscInt>, 2> members;
  for (std::size_t i = 0; i < hints.fields.size(); ++i)
    members[hints.fields[i] == hints.constraintField].push_back(PetscInt(i));
  std::array<Owned<IS, ISDestroy>, 2> sets;
  for (std::size_t k = 0; k < 2; ++k) {
    check(ISCreateGeneral(PETSC_COMM_SELF, PetscInt(members[k].size()), members[k].data(), PETSC_COPY_VALUES,
                          &sets[k].object));
    check(PCFieldSplitSetIS(pc, k == 0 ? "0" : "1", sets[k].object));
  }
  if (!usesMass) return;
  Matrix schur, c;
  convert(-hints.pressureMass, &schur.object);
  check(MatCreateSubMatrix(A, sets[1].object, sets[1].object, MAT_INITIAL_MATRIX, &c.object));
  check(MatAXPY(schur.object, 1, c.object, SUBSET_NONZERO_PATTERN));
  check(PCFieldSplitSetSchurPre(pc, PC_FIELDSPLIT_SCHUR_PRE_USER, schur.object));
}

/** Preconditioned from the right, so that it stops on the residual that it is judged by, and never at a peak. */
Attempt solve(const Problem& problem, Mat A, const std::string& prefix, double tolerance) {
  const auto size = PetscInt(problem.b.size());
  Eigen::VectorXd solution = Eigen::VectorXd::Zero(size);
  Owned<Vec, VecDestroy> b, x;
  Owned<KSP, KSPDestroy> solver;
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, problem.b.data(), &b.object));
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, solution.data(), &x.object));
  check(KSPCreate(PETSC_COMM_SELF, &solver.object));
  KSP ksp = solver.object;
  check(KSPSetOptionsPrefix(ksp, prefix.c_str()));
  check(KSPSetOperators(ksp, A, A));
  check(KSPSetType(ksp, KSPBCGS));
  check(KSPSetPCSide(ksp, PC_RIGHT));
  check(KSPSetTolerances(ksp, tolerance, 0, 1e30, PetscInt(problem.iterationLimit())));
  check(KSPSetFromOptions(ksp));
  if (prefix.find("fieldsplit") == 0) {
    PC pc = nullptr;
    check(KSPGetPC(ksp, &pc));
    setSplits(*problem.hints, A, pc, prefix == "fieldsplit-mass_");
  }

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
}

void setOptions(const Peer& peer) {
  std::istringstream words(peer.options);
  for (std::string name, value; words >> name >> value;) {
    name.insert(1, peer.name + "_");
    PetscBool isSet = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, name.c_str(), &isSet));
    if (!isSet) check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
  }
}

std::vector<suite::Entrant> petscEntrants(const Problem& problem) {
  startPetsc();
  const auto A = std::make_shared<Matrix>();
  convert(problem.byRows, &A->object, problem.hints != nullptr ? blockSizeOf(problem.hints->fields) : 1);
  if (problem.hints != nullptr && problem.hints->rigidBodyModes.size() > 0)
    setNearNullSpace(problem.hints->rigidBodyModes, A->object);
  std::vector<suite::Entrant> entrants;
  for (const Peer& peer : peersFor(problem.hints)) {
#ifndef PETSC_HAVE_HYPRE
    if (peer.options.find("hypre") != std::string::npos) continue;
#endif
    entrants.push_back({"petsc-" + peer.name, [&problem, A, peer](double tolerance) {
                          setOptions(peer);  // in the entrant's own process
                          return solve(problem, A->object, peer.name + "_", tolerance);
                        }});
  }
  return entrants;
}

}  // namespace

int main(int argc, char** argv) {
  const int status = suite::run(argc, argv, petscEntrants);
  return PetscInitializeCalled && PetscFinalize() != 0 ? 1 : status;
}
