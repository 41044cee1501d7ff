// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PETSC_FIXTURE_H
#define MLNBICGSTABT_PETSC_FIXTURE_H

#include <gtest/gtest.h>

#include <functional>
#include <string>
#include <vector>

#include "Problem.h"
#include "unsupported_ext/petsc/mlnbicgstabt.h"

#define OK(call)             \
  do {                       \
    EXPECT_EQ(int(call), 0); \
  } while (false)

constexpr auto kSuccess = PetscErrorCode(0);

inline bool isLastRank() { return PetscGlobalRank == PetscGlobalSize - 1; }

Values gather(Vec v);
void scatter(const Values& values, Vec v);
/** An AIJ matrix. */
Mat assemble(const Problem& problem, PetscInt localRows = PETSC_DECIDE);
/** What \a call returns, without a traceback. */
PetscErrorCode quietly(const std::function<PetscErrorCode()>& call);

/** A KSP of the new type with its system. Callbacks are members, so that a test can give them as lambdas. */
class Session {
 public:
  using Product = std::function<PetscErrorCode(Vec, Vec)>;

  /** \a options come on top of Jacobi and a relative tolerance of 1e-8. */
  explicit Session(Problem system, const std::string& options = "", PetscInt localRows = PETSC_DECIDE);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  /** Replaces A, b and x. */
  void load(Problem system, PetscInt localRows = PETSC_DECIDE);
  /** Makes \a matrix the operator, and gives it away. A goes on serving the preconditioner. */
  void useOperator(Mat matrix) const;
  /** A shell that calls #multiply and, if it has an \a adjoint operation, #multiplyAdjoint. */
  Mat shell(MatOperation adjoint = MATOP_MULT);
  void usePreconditioner(Product apply);
  void useMonitor(std::function<PetscErrorCode(PetscInt, PetscReal)> monitor);
  void useTest(std::function<PetscErrorCode(PetscInt, PetscReal, KSPConvergedReason*)> test);
  void useGuess(const Values& guess) const;

  KSPConvergedReason solve() const;
  /** Solves, and expects a converged reason that the problem's own residual bears out. */
  void expectSolved(double tolerance = 1e-8) const;

  KSPConvergedReason reason() const;
  int iterations() const;
  double reportedNorm() const;
  int shadowDim() const;
  int degree() const;
  bool usesAdjoint() const;
  std::vector<double> history() const;
  Values solution() const { return gather(x); }
  /** From KSPBuildSolution(). */
  Values iterate() const;
  double error() const { return problem.error(solution()); }
  PC pc() const;

  Problem problem;
  Mat A = nullptr;
  Vec b = nullptr;
  Vec x = nullptr;
  KSP ksp = nullptr;
  Product multiply = [this](Vec in, Vec out) { return MatMult(A, in, out); };
  Product multiplyAdjoint = [this](Vec in, Vec out) { return MatMultTranspose(A, in, out); };

 private:
  void unload();

  Product m_precondition;
  std::function<PetscErrorCode(PetscInt, PetscReal)> m_monitor;
  std::function<PetscErrorCode(PetscInt, PetscReal, KSPConvergedReason*)> m_test;
};

#endif  // MLNBICGSTABT_PETSC_FIXTURE_H
