// SPDX-License-Identifier: MPL-2.0

// Carries out a request of the public solver.

#ifndef MLNBICGSTABT_MLNBICGSTABT_EIGEN_SOLVE_H
#define MLNBICGSTABT_MLNBICGSTABT_EIGEN_SOLVE_H

#include <Eigen/Core>
#include <algorithm>
#include <type_traits>
#include <utility>

#include "../Control/BackwardError.h"
#include "../Control/RestartLoop.h"
#include "EigenSystem.h"
#include "Instances.h"
#include "PreconditionerHealth.h"
#include "Request.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** As in BiCGSTAB, the vectors have the Scalar of x, which may be complex beside a real A. */
template <typename MatrixType, typename Preconditioner, typename Scalar, bool IsTransposed = false>
class EigenSolve {
  using Real = typename NumTraits<Scalar>::Real;
  using System = EigenSystem<MatrixType, Preconditioner, Scalar, IsTransposed>;
  using Kept = typename System::Kept;
  using Task = Request<MatrixType, Preconditioner>;
  using ShadowVectors = typename Settings<Scalar>::ShadowVectors;

 public:
  static Report<Real> solve(const Task& task, const ColumnAccess<Scalar>& columns) {
    ShadowVectors copy;
    const Settings<Scalar> settings(task.options, inScalarOfVectors(task.shadowSpace, copy));
    auto kept = task.storage.template take<Kept>();
    System system(task.A, task.M, *kept);
    kept->prepare(task.A, system.shape(), IsTransposed);
    RestartLoop<Scalar> loop(system, settings, kept->work);

    Report<Real> report;
    StopReason obstacle = findObstacle(task, settings.shadowSpace, system, loop.x());
    typename System::Direct direct(system, settings, columns, kept->work, kept->direct);
    Sequence* const sequence =
        obstacle == StopReason::Converged && settings.isValid() ? sequenceOf(task.M, 0) : nullptr;
    if (sequence != nullptr) sequence->beginCall(valuesOf(task.A, 0));
    const bool maySetUp = sequence != nullptr && settings.maxIterations > 0;
    for (Index k = 0; k < columns.count; ++k) {
      if (maySetUp && obstacle == StopReason::Converged &&
          !sequence->beginSolve(columns.count - k, !columns.hasGuess)) {
        obstacle = StopReason::StoppedByMonitor;
      }
      Report<Real> column;
      Scalar* const x = obstacle == StopReason::Converged ? direct.solve(k, column) : nullptr;
      if (x == nullptr) {
        columns.load(k, loop.b(), loop.x());
        column.merge(obstacle == StopReason::Converged ? loop.solve(columns.hasGuess)
                                                       : loop.decline(columns.hasGuess, obstacle));
      }
      if (column.reason == StopReason::StoppedByMonitor || direct.wasStopped()) obstacle = StopReason::StoppedByMonitor;
      report.merge(column);
      columns.store(k, x != nullptr ? x : loop.x());
    }
    kept->rowsOfSolution = columns.count == 1 ? system.shape().rows : -1;
    task.storage.keep(std::move(kept));
    task.lastBackwardError = &lastBackwardError;
    return report;
  }

  /** The largest over the \a columns, whose guesses are the solutions to be judged. It keeps no storage. */
  static Real backwardError(const Task& task, const ColumnAccess<Scalar>& columns) {
    Kept own;
    SolveWorkspace<Scalar>& work = own.work;
    System system(task.A, task.M, own);
    if (!work.prepare(system.shape())) throw_std_bad_alloc();
    VectorSpace<Scalar> space(system, work);
    Real largest(0);
    for (Index k = 0; k < columns.count; ++k) {
      columns.load(k, work.b, work.x);
      largest = numext::maxi(largest, findBackwardError(space));
    }
    return largest;
  }

  /** Of the system and the solution that solve() has left in the storage; infinite if there are none. */
  static Real lastBackwardError(const Task& task) {
    auto kept = task.storage.template take<Kept>();
    const SolveWorkspace<Scalar>& work = kept->work;
    const Index rows = kept->rowsOfSolution;
    task.storage.keep(std::move(kept));
    if (rows != task.A.rows() || rows != task.A.cols()) return infinity<Real>();
    const auto load = [&](Index /*k*/, Scalar* b, Scalar* x) {
      std::copy_n(work.b, rows, b);
      std::copy_n(work.x, rows, x);
    };
    return backwardError(task, {1, true, load, {}});
  }

 private:
  static Real findBackwardError(VectorSpace<Scalar>& space) {
    const SolveWorkspace<Scalar>& work = space.work();
    space.clearPadding(work.b);
    space.clearPadding(work.x);
    if (!isFinite(space.norm(work.x))) return infinity<Real>();
    if (!space.system().hasEntries() || !space.system().accurateResidual(work.b, work.x, work.residual, work.scratch)) {
      space.apply(work.x, work.residual);
      space.add(work.b, Scalar(-1), work.residual, work.residual);
    }
    return BackwardError<Scalar>(space, work.x, work.residual).value();
  }

  static const ShadowVectors* inScalarOfVectors(const ShadowVectors* Q, ShadowVectors& /*copy*/) { return Q; }

  template <typename Other>
  static const ShadowVectors* inScalarOfVectors(const Other* Q, ShadowVectors& copy) {
    return Q != nullptr ? &(copy = Q->template cast<Scalar>()) : nullptr;
  }

  /** What keeps a solve from starting; Converged if nothing does. */
  static StopReason findObstacle(const Task& task, const ShadowVectors* Q, const System& system, Scalar* scratch) {
    const auto isFiniteEntry = [](const Scalar& q) { return isFinite(q); };
    if (Q != nullptr && (Q->rows() != task.A.rows() || Q->cols() == 0 ||
                         !std::all_of(Q->data(), Q->data() + Q->size(), isFiniteEntry))) {
      return StopReason::InvalidInput;
    }
    // At a zero row IncompleteLUT gives up, and must not be applied, also inside a class of the caller's.
    const Health health = PreconditionerHealth::of(task.M);
    const bool isUsable = health == Health::Sound || (health == Health::Doubtful && !system.hasZeroRow(scratch));
    return isUsable ? StopReason::Converged : StopReason::PreconditionerFailed;
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_EIGEN_SOLVE_H
