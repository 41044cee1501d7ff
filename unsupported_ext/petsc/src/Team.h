// SPDX-License-Identifier: MPL-2.0

// The reductions of a solve, which also carry an error from one process to all.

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

  explicit Team(MPI_Comm communicator) : m_communicator(communicator) {
    int size = 0;
    m_isAlone = MPI_Comm_size(communicator, &size) == MPI_SUCCESS && size == 1;
  }

  /** Keeps the first error. \returns whether \a code means success. */
  bool note(PetscErrorCode code) {
    if (m_error == PETSC_SUCCESS) m_error = code;
    return code == PETSC_SUCCESS;
  }

  /** The first error on this process. */
  PetscErrorCode error() const { return m_error; }

  /** Call on all processes after a callback. A process on its own has nobody to wait for, and fails here. */
  void checkpoint() {
    if (m_sharesErrorsAtOnce || m_isAlone) throwIfFailed();
  }

  /** Makes every checkpoint fail on any error, at the price of a reduction. Call it on all processes. */
  void shareErrorsAtOnce() { m_sharesErrorsAtOnce = true; }

  /** Replaces each value by its sum over the processes, unless one of them has noted an error. */
  void sum(PetscScalar* values, int count) {
    if (m_error != PETSC_SUCCESS) values[0] = std::numeric_limits<PetscReal>::quiet_NaN();
    reduce(values, count, MPIU_SCALAR, MPIU_SUM);
    if (PetscIsNanReal(PetscRealPart(values[0]))) throwIfFailed();
  }

  /** The least of the values if it is negative, or else the greatest; unless a process has noted an error. */
  int agree(int value) {
    // The greatest complement is that of the least value. Error codes have either sign: petsc4py's is -1.
    int greatest[] = {~int(m_error), int(m_error), ~value, value};
    reduce(greatest, 4, MPI_INT, MPI_MAX);
    const int error = prevailing(~greatest[0], greatest[1]);
    if (error != 0) throw Failure{PetscErrorCode(error)};
    return prevailing(~greatest[2], greatest[3]);
  }

  void throwIfFailed() { agree(0); }

 private:
  static int prevailing(int least, int greatest) { return least < 0 ? least : greatest; }

  void reduce(void* values, int count, MPI_Datatype type, MPI_Op operation) {
    if (m_isAlone) return;
    const auto call = [&]() -> PetscErrorCode {
      PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, m_communicator));
      return PETSC_SUCCESS;
    };
    if (!note(call())) throw Failure{m_error};
  }

  MPI_Comm m_communicator;
  PetscErrorCode m_error = PETSC_SUCCESS;
  bool m_isAlone = false;
  bool m_sharesErrorsAtOnce = false;
};

}  // namespace petsc
}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // MLNBICGSTABT_PETSC_TEAM_H
