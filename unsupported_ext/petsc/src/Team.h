// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PETSC_TEAM_H
#define MLNBICGSTABT_PETSC_TEAM_H

#include <limits>

#include "Petsc.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {
namespace petsc {

/** The processes of a solve, which decide together and fail together.
 *
 * A process that left at its own error would strand the others in their next collective call. So it notes the error
 * and keeps in step until the next sum, which tells all of them at no cost to a solve that goes well. */
class Team {
 public:
  /** Thrown on all processes at the same point. */
  struct Failure {
    PetscErrorCode code;
  };

  explicit Team(MPI_Comm communicator) : m_communicator(communicator) {}

  /** Keeps the first error. \returns whether \a code means success. */
  bool note(PetscErrorCode code) {
    if (m_error == PETSC_SUCCESS) m_error = code;
    return code == PETSC_SUCCESS;
  }

  /** The first error on this process. */
  PetscErrorCode error() const { return m_error; }

  /** Replaces each value by its sum over the processes, unless one of them has noted an error. */
  void sum(PetscScalar* values, int count) {
    if (m_error != PETSC_SUCCESS) values[0] = std::numeric_limits<PetscReal>::quiet_NaN();
    reduce(values, count, MPIU_SCALAR, MPIU_SUM);
    if (PetscIsNanReal(PetscRealPart(values[0]))) throwIfFailed();
  }

  /** The least of the values if it is negative, or else the greatest; unless a process has noted an error. */
  int agree(int value) {
    int greatest[] = {int(m_error), -value, value};
    reduce(greatest, 3, MPI_INT, MPI_MAX);
    if (greatest[0] != 0) throw Failure{PetscErrorCode(greatest[0])};
    return greatest[1] > 0 ? -greatest[1] : greatest[2];
  }

  void throwIfFailed() { agree(0); }

 private:
  void reduce(void* values, int count, MPI_Datatype type, MPI_Op operation) {
    const auto call = [&]() -> PetscErrorCode {
      PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, m_communicator));
      return PETSC_SUCCESS;
    };
    if (!note(call())) throw Failure{m_error};
  }

  MPI_Comm m_communicator;
  PetscErrorCode m_error = PETSC_SUCCESS;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_TEAM_H
