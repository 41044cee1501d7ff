// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNSOLVE_SOLVERS_H
#define MLNBICGSTABT_MLNSOLVE_SOLVERS_H

/** \file
 * Runs either solver on a problem, and judges it by its true residual. */

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <sstream>
#include <type_traits>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "mlnsolve/Hints.h"
#include "mlnsolve/Monitor.h"
#include "mlnsolve/Options.h"
#include "mlnsolve/Outcome.h"
#include "mlnsolve/Problem.h"
#include "mlnsolve/Residual.h"

namespace mlnsolve {

/** The seconds that \a action takes. */
template <typename Action>
double timed(Action action) {
  const auto start = std::chrono::steady_clock::now();
  action();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/** The status for the solver's \a reason. */
inline Status toStatus(Eigen::MLnBiCGStabTStopReason reason) {
  using Reason = Eigen::MLnBiCGStabTStopReason;
  switch (reason) {
    case Reason::Converged:
      return Status::Converged;
    case Reason::PrecisionLimit:
      return Status::PrecisionLimit;
    case Reason::IterationLimit:
    case Reason::StoppedByMonitor:
      return Status::IterationLimit;
    case Reason::Stagnation:
      return Status::Stagnation;
    case Reason::IgnoredRows:
      return Status::IgnoredRows;
    case Reason::MemoryLimit:
      return Status::MemoryLimit;
    case Reason::Breakdown:
      return Status::Breakdown;
    case Reason::NonFinite:
      return Status::NonFinite;
    case Reason::PreconditionerFailed:
      return Status::PreconditionerFailed;
    case Reason::InvalidInput:
      break;
  }
  return Status::InvalidInput;
}

/** Whether a \a preconditioner can be applied after its compute(). BiCGSTAB would apply it all the same. */
template <typename M>
bool isUsable(const M& preconditioner) {
  namespace ml = Eigen::internal::mlnbicgstabt;
  return ml::PreconditionerHealth::of(preconditioner) != ml::Health::Unusable;
}

/** Passes on the settings of an incomplete factorization, if \a preconditioner is one. */
template <typename Scalar, typename M>
void configure(M& preconditioner, const Options& options) {
  if constexpr (std::is_same_v<M, Eigen::IncompleteLUT<Scalar>> ||
                std::is_same_v<M, Eigen::MatchedIncompleteLUT<Scalar>>) {
    if (options.dropTolerance) preconditioner.setDroptol(*options.dropTolerance);
    if (options.fillFactor) preconditioner.setFillfactor(*options.fillFactor);
  }
}

/** Solves for each column of B in turn, into \a X, and judges by the tests that the \a options ask for.
 *
 * \param solveOne (column, b, x) -> the Outcome that \a solver claims. Never called with b = 0, for which BiCGSTAB
 * reports its limit as the iteration count. */
template <typename Scalar, typename Solver, typename SolveOne>
Outcome solveColumns(const Problem<Scalar>& problem, Solver& solver, const Options& options, problems::Dense<Scalar>& X,
                     SolveOne solveOne) {
  Outcome total;
  total.setupSeconds = timed([&] { solver.compute(options.transposes ? problem.original : problem.A); });
  const auto scales = options.equilibratesRows ? rowScales(problem.A) : std::vector<long double>();
  const Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Scalar>, Eigen::IdentityPreconditioner> referee(problem.A);
  X.resize(problem.B.rows(), problem.B.cols());
  for (Eigen::Index column = 0; column < X.cols(); ++column) {
    const Vector<Scalar> b = problem.B.col(column);
    Vector<Scalar> x = Vector<Scalar>::Zero(b.size());
    Outcome outcome;
    if (b != x) {
      const double seconds = timed([&] { outcome = solveOne(column, b, x); });
      outcome.solveSeconds = seconds;
    }
    outcome.residual = trueResidual(problem.A, b, x);
    outcome.backwardError = referee.backwardError(b, x);
    const Status claimed = outcome.status;
    outcome.status = judge(claimed, outcome.residual, solver.tolerance());
    if (options.equilibratesRows)
      outcome.status =
          std::max(outcome.status, judge(claimed, trueResidual(problem.A, b, x, scales), solver.tolerance()));
    if (options.acceptsBackwardStable && outcome.status == Status::FalseSuccess && outcome.isBackwardStable())
      outcome.status = Status::PrecisionLimit;
    total.add(outcome);
    X.col(column) = x;
  }
  return total;
}

constexpr double kMiB = 1 << 20;

/** Adds to \a outcome what the \a record of a set-up tells. */
inline void noteSetup(const Eigen::SparseSetupRecord& record, Outcome& outcome) {
  std::ostringstream text;
  for (const Eigen::SparseSetupRecord::Step& step : record.steps) text << step;
  outcome.setupRecord = text.str();
  if (const auto* const step = record.lackOfMemory()) {
    outcome.shortage = {step->name, double(step->memory) / kMiB, double(record.memoryLimit) / kMiB};
  }
}

template <typename Solver>
void applySettings(const Options& options, Solver& solver) {
  solver.setShadowDim(options.shadowDim)
      .setStabilizerDegree(options.stabilizerDegree)
      .setAcceptBackwardStable(options.acceptsBackwardStable);
  if (options.equilibratesRows) solver.setRowEquilibration(true);  // false would ask for the plain residual alone
  if (options.maxIterations) solver.setMaxIterations(*options.maxIterations);
  if (options.kappa) solver.setKappa(*options.kappa);
  if (options.seed) solver.setSeed(*options.seed);
}

/** Solves by the \a view of the \a solver, from x if the \a outcome has iterations, and adds the work to that. */
template <typename Solver, typename View, typename Scalar>
void goOnSolving(const Solver& solver, const View& view, const Vector<Scalar>& b, Vector<Scalar>& x, Outcome& outcome) {
  x = outcome.iterations == 0 ? Vector<Scalar>(view.solve(b)) : Vector<Scalar>(view.solveWithGuess(b, x));
  outcome.status = toStatus(solver.stopReason());
  outcome.iterations += solver.iterations();
  outcome.products += solver.matrixProducts();
  outcome.restarts += solver.restarts();
  outcome.shadowDim = std::max<std::int64_t>(outcome.shadowDim, solver.lastShadowDim());
  outcome.stabilizerDegree = std::max<std::int64_t>(outcome.stabilizerDegree, solver.lastStabilizerDegree());
}

/** Not after a solve that has failed above the floor, where the estimate would only fail as slowly. */
template <typename Solver, typename Scalar>
void estimateError(Solver& solver, const Problem<Scalar>& problem, const Options& options,
                   const problems::Dense<Scalar>& X, Monitor& monitor, Outcome& outcome) {
  if (!isSolved(outcome.status) && !outcome.residual.isNearFloor()) return;
  solver.setMaxIterations(std::min<std::int64_t>(solver.maxIterations(), 1000 + 10 * outcome.iterations));
  monitor.showProgress("estimating the error in x");
  outcome.errorEstimate =
      options.transposes ? solver.transpose().errorEstimate(problem.B, X) : solver.errorEstimate(problem.B, X);
}

/** \returns true, since mlnsolve never cancels a set-up. */
inline bool showStep(const Eigen::SparseSetupRecord::Step& step, Monitor& monitor) {
  if (step.outcome == Eigen::SparseSetupRecord::Outcome::OutOfMemory)
    monitor.warnOfMemory(step.name, double(step.memory) / kMiB);
  monitor.observeSetup(step.name, step.expectedWork > 0 ? step.work / step.expectedWork : 0);
  return true;
}

/** Solves with MLnBiCGStabT and a preconditioner of type M, into \a X. */
template <typename M, typename Scalar>
Outcome runMLnBiCGStabT(const Problem<Scalar>& problem, const Options& options, Monitor& monitor,
                        problems::Dense<Scalar>& X) {
  constexpr bool kIsAdaptive = std::is_same_v<M, Eigen::AdaptiveILU<Scalar>>;
  constexpr bool kKeepsRecord = kIsAdaptive || std::is_same_v<M, Eigen::MatchedIncompleteLUT<Scalar>>;
  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Scalar>, M> solver;
  configure<Scalar>(solver.preconditioner(), options);
  if constexpr (kIsAdaptive) {
    solver.preconditioner().setMemoryLimit(std::size_t(options.memoryLimit.value_or(0) * kMiB));
    solver.preconditioner().setMethod(Eigen::AdaptiveILUMethod(options.method));
    passHints(options, problem.A.rows(), solver.preconditioner());
  }
  if constexpr (kKeepsRecord) {
    solver.preconditioner().setSetupMonitor([&monitor](const auto& step) { return showStep(step, monitor); });
  }
  applySettings(options, solver);

  std::int64_t earlierIterations = 0;
  const auto solveOne = [&](Eigen::Index column, const Vector<Scalar>& b, Vector<Scalar>& x) {
    if (monitor.isActive()) {
      solver.setMonitor([&, column](Eigen::Index iteration, double residual, Eigen::Index shadowDim) {
        Step step{column + 1, earlierIterations + iteration, residual, shadowDim, nullptr};
        if constexpr (kIsAdaptive) step.level = solver.preconditioner().levelName();
        monitor.observe(step);
        return true;
      });
    }
    const auto solveTo = [&](double tolerance, Outcome& outcome) {
      earlierIterations = outcome.iterations;
      solver.setTolerance(tolerance);
      options.transposes ? goOnSolving(solver, solver.transpose(), b, x, outcome)
                         : goOnSolving(solver, solver, b, x, outcome);
    };
    Outcome outcome;
    solveTo(options.tolerance(), outcome);
    // Nobody has asked for a tolerance that rounding does not allow. The solver then says whether x is right.
    if (!options.givenTolerance && outcome.status == Status::Stagnation && trueResidual(problem.A, b, x).isNearFloor())
      solveTo(std::numeric_limits<double>::epsilon(), outcome);
    return outcome;
  };
  Outcome outcome = solveColumns(problem, solver, options, X, solveOne);
  if constexpr (kIsAdaptive) {
    const M& ilu = solver.preconditioner();
    if (options.schurPath && ilu.info() == Eigen::InvalidInput) {
      throw problems::FileError(*options.schurPath, "expected a row for each constraint of A; --fields can name those");
    }
    outcome.level = describeLevel(ilu.level(), ilu.levelName(), ilu.fill());
  }
  if constexpr (kKeepsRecord) noteSetup(solver.preconditioner().setupRecord(), outcome);
  estimateError(solver, problem, options, X, monitor, outcome);  // last, since it may change the level
  return outcome;
}

/** Counts how often the preconditioner is applied: BiCGSTAB does so once for each product, but its iterations() starts
 * again from zero at its first restart. */
template <typename M>
struct Counted : M {
  mutable std::int64_t applications = 0;

  /** M⁻¹b. */
  template <typename Rhs>
  auto solve(const Rhs& b) const -> std::remove_const_t<decltype(M::solve(b))> {
    ++applications;
    return M::solve(b);
  }
};

/** BiCGSTAB's iteration limit, at two products each: as many products as MLnBiCGStabT was allowed.
 *
 * BiCGSTAB does not notice stagnation, so the default limit, which can take days, is cut to 50 times the products that
 * MLnBiCGStabT used, though not below 10000 iterations. */
inline std::int64_t peerIterationLimit(const Options& options, const Outcome& ours, std::int64_t unknowns,
                                       std::int64_t columns) {
  const std::int64_t limit = options.maxIterations.value_or(10 * unknowns);
  const std::int64_t products = limit + limit / std::max<std::int64_t>(ours.shadowDim, 1);
  const std::int64_t iterations = (products + 1) / 2;
  if (options.maxIterations) return iterations;
  return std::min(iterations, std::max<std::int64_t>(10000, 25 * ours.products / columns));
}

/** Solves with Eigen's BiCGSTAB, for comparison with \a ours. */
template <typename M, typename Scalar>
Outcome runBiCGSTAB(const Problem<Scalar>& problem, const Options& options, const Outcome& ours) {
  Eigen::BiCGSTAB<Eigen::SparseMatrix<Scalar>, Counted<M>> solver;
  configure<Scalar, M>(solver.preconditioner(), options);
  solver.setTolerance(options.tolerance());
  solver.setMaxIterations(peerIterationLimit(options, ours, problem.B.rows(), problem.B.cols()));

  problems::Dense<Scalar> X;
  return solveColumns(problem, solver, Options(), X, [&](Eigen::Index, const Vector<Scalar>& b, Vector<Scalar>& x) {
    Outcome outcome;
    if (!isUsable(solver.preconditioner())) {
      outcome.status = Status::PreconditionerFailed;
      return outcome;
    }
    std::int64_t& applications = solver.preconditioner().applications;
    applications = 0;
    x = solver.solve(b);
    outcome.iterations = applications / 2;
    outcome.products = applications + 1;
    if (solver.info() != Eigen::Success) {
      outcome.status = solver.iterations() >= solver.maxIterations() ? Status::IterationLimit : Status::Breakdown;
    }
    return outcome;
  });
}

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_SOLVERS_H
