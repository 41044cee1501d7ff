// SPDX-License-Identifier: MPL-2.0

// The operations of the KSP type, and the library's C interface. No exception leaves this file.

#include <cstdint>
#include <exception>
#include <new>
#include <sstream>
#include <string>

#include "Petsc.h"
#include "Solve.h"
#include "unsupported_ext/petsc/mlnbicgstabt.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {
namespace {

// The residual of a solve that converges can peak far above PETSc's default, and the solver restarts a run that
// diverges. So this type has a default of its own, which is out of reach.
constexpr PetscReal kPetscDivergenceTolerance = 1e4;
constexpr PetscReal kOwnDivergenceTolerance = 1 / (PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON);

State& stateOf(KSP ksp) { return *static_cast<State*>(ksp->data); }

MPI_Comm communicatorOf(KSP ksp) { return PetscObjectComm(asObject(ksp)); }

/** Gives null for a KSP of another type. */
PetscErrorCode findState(KSP ksp, State** state) {
  PetscCheck(ksp != nullptr, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The KSP is null");
  PetscBool matches = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(asObject(ksp), KSPMLNBICGSTABT, &matches));
  *state = matches ? &stateOf(ksp) : nullptr;
  return PETSC_SUCCESS;
}

PetscErrorCode findSolvedState(KSP ksp, State** state) {
  PetscCall(findState(ksp, state));
  PetscCheck(*state != nullptr, communicatorOf(ksp), PETSC_ERR_ARG_WRONG, "The KSP is not of type " KSPMLNBICGSTABT);
  PetscCheck((*state)->hasSolved, communicatorOf(ksp), PETSC_ERR_ORDER, "Call KSPSolve() first");
  return PETSC_SUCCESS;
}

template <typename Change>
PetscErrorCode changeSettings(KSP ksp, bool isValid, const char* requirement, const Change& change) {
  State* state = nullptr;
  PetscCall(findState(ksp, &state));
  if (state == nullptr) return PETSC_SUCCESS;
  PetscCheck(isValid, communicatorOf(ksp), PETSC_ERR_ARG_OUTOFRANGE, "%s", requirement);
  change(*state);
  return PETSC_SUCCESS;
}

template <typename Body>
PetscErrorCode withoutExceptions(const Body& body) {
  try {
    return body();
  } catch (const std::bad_alloc&) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory for the work space of " KSPMLNBICGSTABT);
  } catch (const std::exception& exception) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", exception.what());
  } catch (...) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "A callback threw an exception");
  }
}

PetscErrorCode setUp(KSP ksp) { return KSPSetWorkVecs(ksp, PetscSystem::kWorkVectors); }

PetscErrorCode solveAsTeam(KSP ksp) {
  Team team(communicatorOf(ksp));
  try {
    Solve(ksp, stateOf(ksp), team).run();
  } catch (const Team::Failure& failure) {
    PetscCall(team.error());
    SETERRQ(PETSC_COMM_SELF, failure.code, "The solve met an error on another process");
  }
  return PETSC_SUCCESS;
}

PetscErrorCode solve(KSP ksp) {
  PetscFunctionBegin;
  if (ksp->nwork == 0) PetscCall(setUp(ksp));
  ksp->its = 0;
  stateOf(ksp).hasSolved = false;
  const PetscErrorCode error = withoutExceptions([ksp] { return solveAsTeam(ksp); });
  if (error != PETSC_SUCCESS) {  // the call that failed may have left them locked
    PetscCall(VecDestroyVecs(ksp->nwork, &ksp->work));
    ksp->nwork = 0;
  }
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

// PETSc's default would apply the preconditioner, which the iterates here already include.
PetscErrorCode buildSolution(KSP ksp, Vec given, Vec* result) {
  PetscFunctionBegin;
  if (stateOf(ksp).running != nullptr) PetscCall(stateOf(ksp).running->publishIterate());
  if (given != nullptr) PetscCall(VecCopy(ksp->vec_sol, given));
  if (result != nullptr) *result = given != nullptr ? given : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

// PETSc's macros fix the name of the second parameter.
PetscErrorCode setFromOptions(KSP ksp, OptionItems PetscOptionsObject) {
  const Settings<PetscScalar>& settings = stateOf(ksp).settings;
  auto n = PetscInt(settings.shadowDim), maxN = PetscInt(settings.maxShadowDim), seed = PetscInt(settings.seed);
  auto degree = PetscInt(settings.stabilizerDegree);
  PetscReal kappa = settings.adaptsKappa ? PetscReal(PETSC_DECIDE) : settings.kappa;
  PetscBool isStrict = stateOf(ksp).isStrict ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "KSP ML(n)BiCGStabt options");
  PetscCall(PetscOptionsInt("-ksp_mlnbicgstabt_n", "Number of shadow vectors; 0 lets the solver choose",
                            "KSPMLnBiCGStabTSetShadowDim", n, &n, nullptr));
  PetscCall(PetscOptionsInt("-ksp_mlnbicgstabt_max_n", "Bound on the automatic n", "KSPMLnBiCGStabTSetMaxShadowDim",
                            maxN, &maxN, nullptr));
  PetscCall(PetscOptionsInt("-ksp_mlnbicgstabt_ell", "Degree of the stabilizer's factors; 0 lets the solver choose",
                            "KSPMLnBiCGStabTSetStabilizerDegree", degree, &degree, nullptr));
  PetscCall(PetscOptionsReal("-ksp_mlnbicgstabt_kappa", "Safeguard of the minimal-residual step, 0 to 1; -1 adapts",
                             "KSPMLnBiCGStabTSetKappa", kappa, &kappa, nullptr));
  PetscCall(PetscOptionsInt("-ksp_mlnbicgstabt_seed", "Seed of the random shadow vectors", "KSPMLnBiCGStabTSetSeed",
                            seed, &seed, nullptr));
  PetscCall(PetscOptionsBool("-ksp_mlnbicgstabt_strict",
                             "Fail if the operator's noise holds the residual over the tolerance",
                             "KSPMLnBiCGStabTSetStrict", isStrict, &isStrict, nullptr));
  PetscCall(KSPMLnBiCGStabTSetShadowDim(ksp, n));
  PetscCall(KSPMLnBiCGStabTSetMaxShadowDim(ksp, maxN));
  PetscCall(KSPMLnBiCGStabTSetStabilizerDegree(ksp, degree));
  PetscCall(KSPMLnBiCGStabTSetKappa(ksp, kappa));
  PetscCall(KSPMLnBiCGStabTSetSeed(ksp, seed));
  PetscCall(KSPMLnBiCGStabTSetStrict(ksp, isStrict));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

std::string describeSettings(const State& state) {
  const Settings<PetscScalar>& settings = state.settings;
  std::ostringstream text;
  if (settings.shadowDim > 0) {
    text << "n=" << settings.shadowDim;
  } else {
    text << "n=automatic (at most " << settings.maxShadowDim << ")";
  }
  if (settings.adaptsKappa) {
    text << ", kappa=adaptive";
  } else {
    text << ", kappa=" << double(settings.kappa);
  }
  text << ", seed=" << settings.seed << (state.isStrict ? ", strict" : "");
  if (settings.stabilizerDegree > 0) text << ", ell=" << settings.stabilizerDegree;
  return text.str();
}

std::string describeLastSolve(const State& state) {
  std::ostringstream text;
  if (state.report.reason == StopReason::StoppedByMonitor) {
    text << "ended by the convergence test";
  } else {
    text << state.report.reason;
  }
  text << ", n=" << state.report.shadowDim << ", restarts=" << state.report.restarts
       << (state.usesAdjoint ? ", with the adjoint" : ", transpose-free");
  if (state.report.stabilizerDegree > 1) text << ", ell=" << state.report.stabilizerDegree;
  return text.str();
}

PetscErrorCode view(KSP ksp, PetscViewer viewer) {
  return withoutExceptions([&state = stateOf(ksp), viewer]() -> PetscErrorCode {
    PetscBool isText = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompare(asObject(viewer), PETSCVIEWERASCII, &isText));
    if (!isText) return PETSC_SUCCESS;
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", describeSettings(state).c_str()));
    if (!state.hasSolved) return PETSC_SUCCESS;
    return PetscViewerASCIIPrintf(viewer, "  last solve: %s\n", describeLastSolve(state).c_str());
  });
}

PetscErrorCode reset(KSP ksp) {
  stateOf(ksp).work = SolveWorkspace<PetscScalar>();
  stateOf(ksp).hasSolved = false;
  return PETSC_SUCCESS;
}

// Also called when the KSP changes its type.
PetscErrorCode destroy(KSP ksp) {
  PetscFunctionBegin;
  replaceDivergenceTolerance(ksp, kOwnDivergenceTolerance, kPetscDivergenceTolerance);
  stateOf(ksp).~State();
  PetscCall(PetscFree(ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode create(KSP ksp) {
  PetscFunctionBegin;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  PetscCall(PetscMalloc(sizeof(State), &ksp->data));
  ::new (ksp->data) State();
  replaceDivergenceTolerance(ksp, kPetscDivergenceTolerance, kOwnDivergenceTolerance);
  ksp->ops->setup = setUp;
  ksp->ops->solve = solve;
  ksp->ops->buildsolution = buildSolution;
  ksp->ops->setfromoptions = setFromOptions;
  ksp->ops->view = view;
  ksp->ops->reset = reset;
  ksp->ops->destroy = destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/** The loader accepts a library that was built for another PETSc, whose structures and scalars it would misread. */
PetscErrorCode checkSamePetsc() {
  PetscInt major = 0, minor = 0;
  PetscDataType scalar = PETSC_DATATYPE_UNKNOWN;
  PetscBool found = PETSC_FALSE;
  size_t integerSize = 0;
  PetscCall(PetscDataTypeFromString("scalar", &scalar, &found));
  PetscCall(PetscDataTypeGetSize(PETSC_INT, &integerSize));
  if (integerSize == sizeof(PetscInt)) PetscCall(PetscGetVersionNumber(&major, &minor, nullptr, nullptr));
  PetscCheck(scalar == PETSC_SCALAR && major == PETSC_VERSION_MAJOR && minor == PETSC_VERSION_MINOR, PETSC_COMM_SELF,
             PETSC_ERR_LIB,
             "This libmlnbicgstabt was built for another PETSc than the program's: %d.%d with %s scalars and %d-bit "
             "indices",
             PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PetscDefined(USE_COMPLEX) ? "complex" : "real",
             int(8 * sizeof(PetscInt)));
  return PETSC_SUCCESS;
}

}  // namespace
}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

namespace plugin = Eigen::internal::mlnbicgstabt::petsc;

PetscErrorCode KSPMLnBiCGStabTRegister() {
  PetscCall(plugin::checkSamePetsc());
  return KSPRegister(KSPMLNBICGSTABT, plugin::create);
}

/** What -dll_append looks for in a library of this name. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_mlnbicgstabt() { return KSPMLnBiCGStabTRegister(); }

PetscErrorCode KSPMLnBiCGStabTSetShadowDim(KSP ksp, PetscInt n) {
  return plugin::changeSettings(ksp, n >= 0 || n == PETSC_DECIDE, "n must be positive, or 0 for the automatic choice",
                                [n](auto& state) { state.settings.shadowDim = n == PETSC_DECIDE ? 0 : n; });
}

PetscErrorCode KSPMLnBiCGStabTSetMaxShadowDim(KSP ksp, PetscInt n) {
  return plugin::changeSettings(ksp, n >= 1, "The bound on n must be positive",
                                [n](auto& state) { state.settings.maxShadowDim = n; });
}

PetscErrorCode KSPMLnBiCGStabTSetStabilizerDegree(KSP ksp, PetscInt degree) {
  const PetscInt wanted = degree == PETSC_DECIDE ? 0 : degree;
  return plugin::changeSettings(ksp, wanted >= 0 && wanted <= Eigen::internal::mlnbicgstabt::kMaxStabilizerDegree,
                                "ell must lie between 1 and 8, or be 0 for the automatic choice",
                                [wanted](auto& state) { state.settings.stabilizerDegree = wanted; });
}

PetscErrorCode KSPMLnBiCGStabTSetKappa(KSP ksp, PetscReal kappa) {
  const bool adapts = kappa == PetscReal(PETSC_DECIDE);
  return plugin::changeSettings(ksp, adapts || (kappa >= 0 && kappa <= 1), "kappa must lie between 0 and 1",
                                [=](auto& state) {
                                  state.settings.adaptsKappa = adapts;
                                  state.settings.kappa = adapts ? decltype(state.settings)().kappa : kappa;
                                });
}

PetscErrorCode KSPMLnBiCGStabTSetSeed(KSP ksp, PetscInt seed) {
  return plugin::changeSettings(ksp, seed >= 0, "The seed must not be negative",
                                [seed](auto& state) { state.settings.seed = std::uint64_t(seed); });
}

PetscErrorCode KSPMLnBiCGStabTSetStrict(KSP ksp, PetscBool strict) {
  return plugin::changeSettings(ksp, true, "", [strict](auto& state) { state.isStrict = strict; });
}

PetscErrorCode KSPMLnBiCGStabTGetLastSolve(KSP ksp, PetscInt* n, PetscInt* restarts, PetscBool* usesAdjoint) {
  plugin::State* state = nullptr;
  PetscCall(plugin::findSolvedState(ksp, &state));
  if (n != nullptr) *n = PetscInt(state->report.shadowDim);
  if (restarts != nullptr) *restarts = PetscInt(state->report.restarts);
  if (usesAdjoint != nullptr) *usesAdjoint = state->usesAdjoint ? PETSC_TRUE : PETSC_FALSE;
  return PETSC_SUCCESS;
}

PetscErrorCode KSPMLnBiCGStabTGetLastStabilizerDegree(KSP ksp, PetscInt* degree) {
  plugin::State* state = nullptr;
  PetscCall(plugin::findSolvedState(ksp, &state));
  if (degree != nullptr) *degree = PetscInt(state->report.stabilizerDegree);
  return PETSC_SUCCESS;
}
