// SPDX-License-Identifier: MPL-2.0

#include "Fixture.h"

#include <utility>

namespace {

template <Session::Product Session::*product>
PetscErrorCode callShell(Mat shell, Vec in, Vec out) {
  Session* session = nullptr;
  PetscCall(MatShellGetContext(shell, &session));
  return (session->*product)(in, out);
}

template <Session::Product Session::*product>
void setOperation(Mat shell, MatOperation operation) {
  OK(MatShellSetOperation(shell, operation, reinterpret_cast<void (*)()>(callShell<product>)));
}

}  // namespace

Values gather(Vec v) {
  VecScatter toAll = nullptr;
  Vec whole = nullptr;
  PetscInt size = 0;
  const PetscScalar* entries = nullptr;
  OK(VecScatterCreateToAll(v, &toAll, &whole));
  OK(VecScatterBegin(toAll, v, whole, INSERT_VALUES, SCATTER_FORWARD));
  OK(VecScatterEnd(toAll, v, whole, INSERT_VALUES, SCATTER_FORWARD));
  OK(VecGetSize(whole, &size));
  OK(VecGetArrayRead(whole, &entries));
  Values values(entries, entries + size);
  OK(VecRestoreArrayRead(whole, &entries));
  OK(VecScatterDestroy(&toAll));
  OK(VecDestroy(&whole));
  return values;
}

void scatter(const Values& values, Vec v) {
  PetscInt begin = 0, end = 0;
  PetscScalar* entries = nullptr;
  OK(VecGetOwnershipRange(v, &begin, &end));
  OK(VecGetArray(v, &entries));
  std::copy(values.begin() + begin, values.begin() + end, entries);
  OK(VecRestoreArray(v, &entries));
}

Mat assemble(const Problem& problem, PetscInt localRows) {
  Mat A = nullptr;
  PetscInt begin = 0, end = 0;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, localRows, localRows, problem.size(), problem.size(), 5, nullptr, 5, nullptr, &A));
  OK(MatGetOwnershipRange(A, &begin, &end));
  for (const Problem::Entry& entry : problem.entries) {
    if (entry.row >= begin && entry.row < end) OK(MatSetValue(A, entry.row, entry.column, entry.value, INSERT_VALUES));
  }
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  return A;
}

PetscErrorCode quietly(const std::function<PetscErrorCode()>& call) {
  OK(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  const PetscErrorCode error = call();
  OK(PetscPopErrorHandler());
  return error;
}

Session::Session(Problem system, const std::string& options, PetscInt localRows) {
  OK(PetscOptionsClear(nullptr));
  OK(PetscOptionsInsertString(nullptr, ("-ksp_type mlnbicgstabt -pc_type jacobi -ksp_rtol 1e-8 " + options).c_str()));
  OK(KSPCreate(PETSC_COMM_WORLD, &ksp));
  load(std::move(system), localRows);
  OK(KSPSetFromOptions(ksp));
  OK(KSPSetResidualHistory(ksp, nullptr, 2000, PETSC_TRUE));
}

Session::~Session() {
  OK(KSPDestroy(&ksp));
  unload();
}

void Session::load(Problem system, PetscInt localRows) {
  unload();
  problem = std::move(system);
  A = assemble(problem, localRows);
  OK(MatCreateVecs(A, &x, &b));
  scatter(problem.b, b);
  OK(KSPSetOperators(ksp, A, A));
}

void Session::unload() {
  OK(MatDestroy(&A));
  OK(VecDestroy(&b));
  OK(VecDestroy(&x));
}

void Session::useOperator(Mat matrix) const {
  OK(KSPSetOperators(ksp, matrix, A));
  OK(MatDestroy(&matrix));
}

Mat Session::shell(MatOperation adjoint) {
  Mat matrix = nullptr;
  PetscInt rows = 0;
  OK(VecGetLocalSize(b, &rows));
  OK(MatCreateShell(PETSC_COMM_WORLD, rows, rows, problem.size(), problem.size(), this, &matrix));
  setOperation<&Session::multiply>(matrix, MATOP_MULT);
  if (adjoint != MATOP_MULT) setOperation<&Session::multiplyAdjoint>(matrix, adjoint);
  return matrix;
}

void Session::usePreconditioner(Product apply) {
  m_precondition = std::move(apply);
  OK(PCSetType(pc(), PCSHELL));
  OK(PCShellSetContext(pc(), this));
  const auto callback = [](PC shellPc, Vec in, Vec out) -> PetscErrorCode {
    Session* session = nullptr;
    PetscCall(PCShellGetContext(shellPc, &session));
    return session->m_precondition(in, out);
  };
  OK(PCShellSetApply(pc(), callback));
}

void Session::useMonitor(std::function<PetscErrorCode(PetscInt, PetscReal)> monitor) {
  m_monitor = std::move(monitor);
  const auto callback = [](KSP /*ksp*/, PetscInt iteration, PetscReal rnorm, void* session) {
    return static_cast<Session*>(session)->m_monitor(iteration, rnorm);
  };
  OK(KSPMonitorSet(ksp, callback, this, nullptr));
}

void Session::useTest(std::function<PetscErrorCode(PetscInt, PetscReal, KSPConvergedReason*)> test) {
  m_test = std::move(test);
  const auto callback = [](KSP /*ksp*/, PetscInt iteration, PetscReal rnorm, KSPConvergedReason* verdict,
                           void* session) { return static_cast<Session*>(session)->m_test(iteration, rnorm, verdict); };
  OK(KSPSetConvergenceTest(ksp, callback, this, nullptr));
}

void Session::useGuess(const Values& guess) const {
  scatter(guess, x);
  OK(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
}

KSPConvergedReason Session::solve() const {
  OK(KSPSolve(ksp, b, x));
  return reason();
}

void Session::expectSolved(double tolerance) const {
  EXPECT_GT(solve(), 0);
  EXPECT_LE(error(), tolerance);
}

KSPConvergedReason Session::reason() const {
  KSPConvergedReason result = KSP_CONVERGED_ITERATING;
  OK(KSPGetConvergedReason(ksp, &result));
  return result;
}

int Session::iterations() const {
  PetscInt result = 0;
  OK(KSPGetIterationNumber(ksp, &result));
  return int(result);
}

double Session::reportedNorm() const {
  PetscReal result = 0;
  OK(KSPGetResidualNorm(ksp, &result));
  return result;
}

int Session::shadowDim() const {
  PetscInt result = 0;
  OK(KSPMLnBiCGStabTGetLastSolve(ksp, &result, nullptr, nullptr));
  return int(result);
}

int Session::degree() const {
  PetscInt result = 0;
  OK(KSPMLnBiCGStabTGetLastStabilizerDegree(ksp, &result));
  return int(result);
}

bool Session::usesAdjoint() const {
  PetscBool result = PETSC_FALSE;
  OK(KSPMLnBiCGStabTGetLastSolve(ksp, nullptr, nullptr, &result));
  return result;
}

std::vector<double> Session::history() const {
  const PetscReal* norms = nullptr;
  PetscInt count = 0;
  OK(KSPGetResidualHistory(ksp, &norms, &count));
  return {norms, norms + count};
}

Values Session::iterate() const {
  Vec current = nullptr;
  OK(KSPBuildSolution(ksp, nullptr, &current));
  return gather(current);
}

PC Session::pc() const {
  PC result = nullptr;
  OK(KSPGetPC(ksp, &result));
  return result;
}
