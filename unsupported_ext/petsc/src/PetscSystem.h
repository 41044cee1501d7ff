// SPDX-License-Identifier: MPL-2.0

// A KSP's matrix and preconditioner as the solver's LinearSystem.

#ifndef MLNBICGSTABT_PETSC_PETSC_SYSTEM_H
#define MLNBICGSTABT_PETSC_PETSC_SYSTEM_H

#include <algorithm>

#include "Operator.h"
#include "Petsc.h"
#include "Survey.h"
#include "Team.h"
#include "Vectors.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

/** From the right, the system is A x = b with the preconditioner M. From the left, it is M^-1 A x = M^-1 b with none.
 * Either way each correction to x is a sum of results of M^-1, so removing the null space from those keeps it out of x.
 *
 * PETSc sees the solver's arrays through the KSP's work vectors: in place if those are plain, and as copies otherwise.
 */
class PetscSystem final : public LinearSystem<PetscScalar> {
 public:
  /** Input, output and scratch. */
  static constexpr PetscInt kWorkVectors = 3;

  PetscSystem(KSP ksp, const Survey& survey, Team& team)
      : LinearSystem(survey.shape),
        m_op(survey.op),
        m_team(team),
        m_b(ksp->vec_rhs),
        m_in(ksp->work[0]),
        m_out(ksp->work[1]),
        m_scratch(ksp->work[2]),
        m_maps(survey.vectorsArePlain) {}

  void apply(const PetscScalar* x, PetscScalar* y) override {
    call(x, y, [this] {
      multiply(m_op.isLeftPreconditioned() ? m_scratch : m_out);
      if (m_op.isLeftPreconditioned()) preconditionToOutput(m_scratch);
    });
  }
  void applyAdjoint(const PetscScalar* x, PetscScalar* y) override {
    call(x, y, [this] { settle(m_op.applyAdjoint(m_in, m_out, m_scratch)); });
  }
  void precondition(const PetscScalar* x, PetscScalar* y) override {
    if (m_op.isLeftPreconditioned()) {
      std::copy_n(x, shape().rows, y);
    } else {
      applyPreconditioner(x, y);
    }
  }
  void sum(PetscScalar* values, Index count) override { m_team.sum(values, int(count)); }

  /** y = M^-1 x, whatever the side. */
  void applyPreconditioner(const PetscScalar* x, PetscScalar* y) {
    call(x, y, [this] { preconditionToOutput(m_in); });
  }

  /** r = M^-1 (b - A x - A y), where \a y may be null. M^-1 comes last, since it may be inexact or not quite linear. */
  void leftResidual(const PetscScalar* x, const PetscScalar* y, PetscScalar* r) {
    call(x, r, [this, y] {
      multiply(m_scratch);
      m_team.note(VecAYPX(m_scratch, -1, m_b));
      if (y == nullptr) preconditionToOutput(m_scratch);
    });
    if (y == nullptr) return;
    call(y, r, [this] {
      multiply(m_out);
      m_team.note(VecAXPY(m_scratch, -1, m_out));
      preconditionToOutput(m_scratch);
    });
  }

  /** y = x without its share of the null space. */
  void removeNullSpace(const PetscScalar* x, PetscScalar* y) {
    call(x, y, [this] {
      m_team.note(VecCopy(m_in, m_out));
      settle(m_op.removeNullSpace(m_out));
    });
  }

 private:
  /** Lends an array to a vector. */
  class Loan {
   public:
    Loan(Vec v, const PetscScalar* array, Team& team) : m_v(v), m_team(team) { team.note(VecPlaceArray(v, array)); }
    Loan(const Loan&) = delete;
    Loan& operator=(const Loan&) = delete;
    ~Loan() { m_team.note(VecResetArray(m_v)); }

   private:
    Vec m_v;
    Team& m_team;
  };

  /** Lets \a function map the input vector to the output vector. After an error the result is zero, which no later call
   * rejects on the way to the next sum. */
  template <typename Function>
  void call(const PetscScalar* x, PetscScalar* y, const Function& function) {
    if (m_maps) {
      const Loan in(m_in, x, m_team), out(m_out, y, m_team);
      function();
    } else {
      m_team.note(copyToVec(x, m_in));
      function();
      if (m_team.error() == PETSC_SUCCESS) m_team.note(copyToArray(m_out, y));
    }
    if (m_team.error() != PETSC_SUCCESS) std::fill_n(y, shape().rows, PetscScalar(0));
  }

  void multiply(Vec result) { settle(m_op.apply(m_in, result)); }

  void preconditionToOutput(Vec x) {
    settle(m_op.precondition(x, m_out));
    if (m_op.hasNullSpace()) settle(m_op.removeNullSpace(m_out));
  }

  /** Takes the outcome of a call that may run the caller's code. */
  void settle(PetscErrorCode code) {
    m_team.note(code);
    m_team.checkpoint();
  }

  Operator m_op;
  Team& m_team;
  Vec m_b;
  Vec m_in;
  Vec m_out;
  Vec m_scratch;
  bool m_maps;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_PETSC_SYSTEM_H
