// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PETSC_PETSC_SYSTEM_H
#define MLNBICGSTABT_PETSC_PETSC_SYSTEM_H

#include <algorithm>
#include <initializer_list>

#include "Operator.h"
#include "Petsc.h"
#include "Team.h"
#include "Vectors.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

/** What a solve finds out about its KSP before it starts. Nothing is kept from one solve to the next. */
class Survey {
 public:
  /** Collective. */
  Survey(KSP ksp, Team& team) {
    PetscReal entries = 0;
    team.note(inspect(ksp, &entries));
    PetscScalar sums[] = {entries, PetscReal(ksp->reason == KSP_DIVERGED_PC_FAILED ? 1 : 0)};
    team.sum(sums, 2);
    shape.entriesPerRow = double(PetscRealPart(sums[0])) / double(std::max<Index>(shape.globalRows, 1));
    preconditionerFailed = PetscRealPart(sums[1]) > 0;
  }

  Operator op;
  SystemShape shape;
  bool vectorsArePlain = false;
  bool preconditionerFailed = false;  // in its set-up, on any process

 private:
  PetscErrorCode inspect(KSP ksp, PetscReal* entries) {
    PetscCall(op.attach(ksp));
    PetscCall(measure(ksp));
    PetscCall(classify(ksp->pc));
    PetscCall(isPlainArray(ksp->work[0], &vectorsArePlain));
    shape.hasAdjoint = op.hasAdjoint();
    return countLocalEntries(op.matrix(), entries);
  }

  PetscErrorCode measure(KSP ksp) {
    PetscInt rows = 0, columns = 0, firstRow = 0, globalRows = 0;
    PetscCall(MatGetLocalSize(op.matrix(), &rows, &columns));
    PetscCheck(rows == columns, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "The matrix must be square on each process, but here it is %" PetscInt_FMT " by %" PetscInt_FMT, rows,
               columns);
    for (Vec v : {ksp->vec_rhs, ksp->vec_sol, ksp->work[0]}) {
      PetscInt size = 0;
      PetscCall(VecGetLocalSize(v, &size));
      PetscCheck(size == rows, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
                 "A vector has %" PetscInt_FMT " local rows, but the matrix has %" PetscInt_FMT, size, rows);
    }
    PetscCall(VecGetOwnershipRange(ksp->vec_rhs, &firstRow, nullptr));
    PetscCall(VecGetSize(ksp->vec_rhs, &globalRows));
    shape.rows = rows;
    shape.firstRow = firstRow;
    shape.globalRows = globalRows;
    return PETSC_SUCCESS;
  }

  PetscErrorCode classify(PC pc) {
    if (op.hasNullSpace()) return PETSC_SUCCESS;
    PetscBool isNone = PETSC_FALSE, isJacobi = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompare(asObject(pc), PCNONE, &isNone));
    PetscCall(PetscObjectTypeCompare(asObject(pc), PCJACOBI, &isJacobi));
    if (isNone) shape.preconditioner = PreconditionerKind::Identity;
    if (isJacobi) shape.preconditioner = PreconditionerKind::Diagonal;
    return PETSC_SUCCESS;
  }
};

/** A KSP's matrix and preconditioner as a LinearSystem. PETSc sees the solver's arrays through the KSP's work vectors:
 * in place if those are plain, and as copies otherwise. */
class PetscSystem final : public LinearSystem<PetscScalar> {
 public:
  /** Input, output and, for complex scalars, scratch. */
  static constexpr PetscInt kWorkVectors = PetscDefined(USE_COMPLEX) ? 3 : 2;

  PetscSystem(KSP ksp, const Survey& survey, Team& team)
      : LinearSystem(survey.shape), m_op(survey.op), m_team(team), m_work(ksp->work), m_maps(survey.vectorsArePlain) {}

  void apply(const PetscScalar* x, PetscScalar* y) override {
    call(x, y, [this](Vec in, Vec out) { return m_op.apply(in, out); });
  }
  void applyAdjoint(const PetscScalar* x, PetscScalar* y) override {
    call(x, y, [this](Vec in, Vec out) { return m_op.applyAdjoint(in, out, m_work[kWorkVectors - 1]); });
  }
  void precondition(const PetscScalar* x, PetscScalar* y) override {
    call(x, y, [this](Vec in, Vec out) { return m_op.precondition(in, out); });
  }
  void sum(PetscScalar* values, Index count) override { m_team.sum(values, int(count)); }

 private:
  /** A failed call gives zeros, which no later call rejects on the way to the next sum. */
  template <typename Function>
  void call(const PetscScalar* x, PetscScalar* y, const Function& function) {
    Vec in = m_work[0], out = m_work[1];
    bool succeeded = false;
    if (m_maps) {
      succeeded =
          m_team.note(VecPlaceArray(in, x)) && m_team.note(VecPlaceArray(out, y)) && m_team.note(function(in, out));
      m_team.note(VecResetArray(in));
      m_team.note(VecResetArray(out));
    } else {
      succeeded = m_team.note(copyToVec(x, in)) && m_team.note(function(in, out)) && m_team.note(copyToArray(out, y));
    }
    if (!succeeded) std::fill_n(y, shape().rows, PetscScalar(0));
  }

  Operator m_op;
  Team& m_team;
  const Vec* m_work;
  bool m_maps;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_PETSC_SYSTEM_H
