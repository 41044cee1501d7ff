// SPDX-License-Identifier: MPL-2.0

// Carries out a request of the public solver.

#ifndef MLNBICGSTABT_MLNBICGSTABT_EIGEN_SOLVE_H
#define MLNBICGSTABT_MLNBICGSTABT_EIGEN_SOLVE_H

#include <Eigen/Core>
#include <algorithm>
#include <type_traits>
#include <utility>

#include "../Control/RestartLoop.h"
#include "EigenSystem.h"
#include "Instances.h"
#include "PreconditionerHealth.h"
#include "Request.h"
#include "SolutionErrors.h"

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
    Steering* const steering = obstacle == StopReason::Converged && settings.isValid() ? system.steering() : nullptr;
    if (steering != nullptr) steering->beginCall(valuesOf(task.A, 0));
    for (Index k = 0; k < columns.count; ++k) {
      if (steering != nullptr && obstacle == StopReason::Converged) {
        obstacle = obstacleAfter(steering->begin({double(task.A.rows()), columns.count - k, !columns.hasGuess,
                                                  settings.maxIterations > 0, settings.insists}));
      }
      Report<Real> column;
      Scalar* x = nullptr;
      if (obstacle == StopReason::Converged) {
        x = solveColumn(direct, loop, steering, columns, k, column);
      } else {
        columns.load(k, loop.b(), loop.x());
        column = loop.decline(columns.hasGuess, obstacle);
      }
      if (column.reason == StopReason::StoppedByMonitor || direct.wasStopped()) obstacle = StopReason::StoppedByMonitor;
      report.merge(column);
      columns.store(k, x != nullptr ? x : loop.x());
    }
    kept->rowsOfSolution = columns.count == 1 ? system.shape().rows : -1;
    task.storage.keep(std::move(kept));
    task.lastError = &lastError;
    return report;
  }

  /** The largest over the \a columns, whose guesses are the solutions to be judged. It keeps no storage. */
  static Real error(const Task& task, const ColumnAccess<Scalar>& columns, ErrorKind kind) {
    Kept own;
    SolveWorkspace<Scalar>& work = own.work;
    System system(task.A, task.M, own);
    if (!work.prepare(system.shape())) throw_std_bad_alloc();
    VectorSpace<Scalar> space(system, work);
    Real largest(0);
    for (Index k = 0; k < columns.count; ++k) {
      columns.load(k, work.b, work.x);
      SolutionErrors<Scalar> errors(space);
      if (!errors.areFinite()) return infinity<Real>();
      largest =
          numext::maxi(largest, kind == ErrorKind::Backward ? errors.backwardError() : estimateError(task, errors));
    }
    return largest;
  }

  /** Of the system and the solution that solve() has left in the storage; infinite if there are none. */
  static Real lastError(const Task& task, ErrorKind kind) {
    auto kept = task.storage.template take<Kept>();
    const SolveWorkspace<Scalar>& work = kept->work;
    const Index rows = kept->rowsOfSolution;
    task.storage.keep(std::move(kept));
    if (rows != task.A.rows() || rows != task.A.cols()) return infinity<Real>();
    const auto load = [&](Index /*k*/, Scalar* b, Scalar* x) {
      std::copy_n(work.b, rows, b);
      std::copy_n(work.x, rows, x);
    };
    return error(task, {1, true, load, {}}, kind);
  }

 private:
  /** Converged if there is none. */
  static StopReason obstacleAfter(Change change) {
    if (change <= Change::Made) return StopReason::Converged;
    if (change == Change::Cancelled) return StopReason::StoppedByMonitor;
    return change == Change::LacksMemory ? StopReason::MemoryLimit : StopReason::PreconditionerFailed;
  }

  /** Directly if that succeeds, and else by the \a loop; and once more if the \a steering, which may be null, asks for
   * that. \returns the solution, or null if it is the loop's. */
  static Scalar* solveColumn(typename System::Direct& direct, RestartLoop<Scalar>& loop, Steering* steering,
                             const ColumnAccess<Scalar>& columns, Index k, Report<Real>& report) {
    Report<Real> ofLoop;  // whose counts go on in the second start
    for (bool isFirst = true;; isFirst = false) {
      Scalar* const x = direct.solve(k, report);
      if (x != nullptr) {
        report.iterations += ofLoop.iterations;
        report.products += ofLoop.products;
        if (steering != nullptr) steering->end({true, false, false});
        return x;
      }
      columns.load(k, loop.b(), loop.x());
      ofLoop = isFirst ? loop.solve(columns.hasGuess) : loop.solveAgain(columns.hasGuess);
      const Change change = steering != nullptr ? steering->end(loop.ending()) : Change::NotMade;
      if (change == Change::Made && isFirst) continue;
      if (change > Change::Hopeless) ofLoop.reason = obstacleAfter(change);
      report.merge(ofLoop);
      return nullptr;
    }
  }

  /** Solves A d = r for the residual that the \a errors hold, to a few digits. A huge d is as welcome as any. */
  static Real estimateError(const Task& task, const SolutionErrors<Scalar>& errors) {
    constexpr double kMostResidual = 0.01;  // of a solve that has failed, for its d to say anything
    Options<Real> options = task.options;
    options.tolerance = quarterOfTheDigits<Real>();
    options.absoluteTolerance = Real(0);
    options.rowTest = RowTest::WithinSlack;
    options.acceptsBackwardStable = true;
    options.monitor = nullptr;
    KeptStorage storage;
    typename Task::LastError unused = nullptr;
    const Index rows = task.A.rows();
    Real estimate(0);
    const auto load = [&](Index /*k*/, Scalar* b, Scalar* /*x*/) { std::copy_n(errors.residual(), rows, b); };
    const auto store = [&](Index /*k*/, Scalar* d) { estimate = errors.forwardError(d); };
    const Report<Real> report =
        solve({task.A, task.M, options, task.shadowSpace, storage, unused}, {1, false, load, store});
    const bool isRough = report.reason <= StopReason::PrecisionLimit ||
                         (report.reason != StopReason::IgnoredRows && report.error <= constant<Real>(kMostResidual));
    return isRough ? estimate : infinity<Real>();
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
