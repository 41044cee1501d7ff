// SPDX-License-Identifier: MPL-2.0

// Tells whether a preconditioner can be applied now, whatever it reported to compute().

#ifndef MLNBICGSTABT_MLNBICGSTABT_PRECONDITIONER_HEALTH_H
#define MLNBICGSTABT_MLNBICGSTABT_PRECONDITIONER_HEALTH_H

#include <Eigen/Core>
#include <Eigen/IterativeLinearSolvers>

#include "PreconditionerOperator.h"

namespace Eigen {
template <typename MatrixType>
class MultifrontalLU;
}  // namespace Eigen

MLNBICGSTABT_BEGIN_NAMESPACE

/** NumericalIssue does not always mean that there are no factors: IncompleteLUT reports it after shifting a zero pivot.
 * So a Doubtful preconditioner is applied, and judged by what it returns. */
enum class Health { Sound, Doubtful, Unusable };

class PreconditionerHealth {
 public:
  template <typename Preconditioner>
  static Health of(const Preconditioner& M) {
    return check(M, &M);
  }

 private:
  template <typename Preconditioner>
  static Health fromInfo(const Preconditioner& M, Health ifNumericalIssue) {
    const ComputationInfo info = const_cast<Preconditioner&>(M).info();  // not const in Eigen's basic preconditioners
    if (info == NumericalIssue) return ifNumericalIssue;
    return info == InvalidInput ? Health::Unusable : Health::Sound;
  }

  // The overload for the nearest base class wins.

  // The info() of a nested solver is about its last solve, which says nothing of the next.
  template <typename Preconditioner, typename Solver>
  static Health check(const Preconditioner& /*M*/, const IterativeSolverBase<Solver>* solver) {
    return of(solver->preconditioner());
  }

  template <typename Preconditioner, typename Scalar, typename StorageIndex>
  static Health check(const Preconditioner& M, const IncompleteLUT<Scalar, StorageIndex>* ilu) {
    const auto* factors = IncompleteLutView<Scalar, StorageIndex>::factors(*ilu);
    return fromInfo(M, factors == nullptr || factors->nonZeros() > 0 ? Health::Doubtful : Health::Unusable);
  }

  // It falls back on Jacobi by itself.
  template <typename Preconditioner, typename Scalar, typename StorageIndex>
  static Health check(const Preconditioner& M, const AdaptiveILU<Scalar, StorageIndex>* /*ilu*/) {
    return fromInfo(M, Health::Sound);
  }

  // Its info() is about its last solve too.
  template <typename Preconditioner, typename MatrixType>
  static Health check(const Preconditioner& M, const MultifrontalLU<MatrixType>* lu) {
    return fromInfo(M, lu->nonZeros() > 0 ? Health::Sound : Health::Unusable);
  }

  // Other factorizations have nothing to apply after a failure.
  template <typename Preconditioner, typename Solver>
  static Health check(const Preconditioner& M, const SparseSolverBase<Solver>* /*factorization*/) {
    return fromInfo(M, Health::Unusable);
  }

  template <typename Preconditioner>
  static Health check(const Preconditioner& M, const void* /*other*/) {
    return fromInfo(M, Health::Doubtful);
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_PRECONDITIONER_HEALTH_H
