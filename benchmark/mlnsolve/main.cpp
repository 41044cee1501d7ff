// SPDX-License-Identifier: MPL-2.0

/** \file
 * mlnsolve: tries MLnBiCGStabT on a Matrix Market file. doc/mlnsolve.md is its manual. */

#include <unistd.h>

#include <complex>
#include <csignal>
#include <exception>
#include <iostream>
#include <new>
#include <optional>
#include <type_traits>

#include "mlnsolve/Monitor.h"
#include "mlnsolve/Options.h"
#include "mlnsolve/Problem.h"
#include "mlnsolve/Report.h"
#include "mlnsolve/Solvers.h"
#include "problems/MarketWriter.h"

namespace mlnsolve {
namespace {

enum ExitStatus { kSolved = 0, kNotSolved = 1, kBadInput = 2 };

// A failed solve leaves its best iterate, marked as such, unless that is no better than x = 0.
template <typename Scalar>
void writeSolution(const std::string& path, const problems::Dense<Scalar>& X, const Outcome& outcome) {
  if (!isSolved(outcome.status) && (X.array() == Scalar(0)).all()) {
    printLine(std::cout, "solution", "none, so " + path + " was not written");
    return;
  }
  problems::writeArray(path, X.data(), X.rows(), X.cols(), "mlnsolve: " + summary(outcome));
  printLine(std::cout, "solution", path + (isSolved(outcome.status) ? "" : " (the best iterate; not a solution)"));
}

// BiCGSTAB cannot drive an AdaptiveILU, so it gets what its user would try: Eigen's default, and then Eigen's ILU.
template <typename Scalar>
Outcome runBiCGSTABWithItsOwn(const Problem<Scalar>& problem, const Options& options, const Outcome& ours) {
  Outcome peer = runBiCGSTAB<Eigen::DiagonalPreconditioner<Scalar>>(problem, options, ours);
  // A limit that was set is meant to end the solve early.
  if (isSolved(peer.status) || options.maxIterations) {
    peer.preconditioner = "Eigen's own DiagonalPreconditioner (jacobi)";
    return peer;
  }
  peer = runBiCGSTAB<Eigen::IncompleteLUT<Scalar>>(problem, options, ours);
  peer.preconditioner = "Eigen's own IncompleteLUT (ilut), after failing with jacobi";
  return peer;
}

template <typename M, typename Scalar>
ExitStatus solveWith(const Problem<Scalar>& problem, const Options& options) {
  Monitor monitor(isatty(STDERR_FILENO) != 0 ? &std::cerr : nullptr, options.historyPath.has_value());
  problems::Dense<Scalar> X;
  const Outcome ours = runMLnBiCGStabT<M>(problem, options, monitor, X);
  monitor.eraseProgress();

  // The files come before the comparison, which may be slow enough to be interrupted.
  if (options.solutionPath) writeSolution(*options.solutionPath, X, ours);
  if (options.historyPath) {
    monitor.writeHistory(*options.historyPath);
    printLine(std::cout, "history", *options.historyPath);
  }
  std::optional<Outcome> peer;
  if (options.compare) {
    monitor.showProgress(summary(ours) + "; now BiCGSTAB");
    if constexpr (std::is_same_v<M, Eigen::AdaptiveILU<Scalar>>) {
      peer = runBiCGSTABWithItsOwn(problem, options, ours);
    } else {
      peer = runBiCGSTAB<M>(problem, options, ours);
    }
    monitor.eraseProgress();
  }
  printResults(std::cout, ours, peer ? &*peer : nullptr);
  if (isSolved(ours.status)) return kSolved;
  printFailure(std::cout, ours, options, problem.A.rows());
  return kNotSolved;
}

template <typename Scalar>
ExitStatus solve(const Problem<Scalar>& problem, const Options& options) {
  problem.print(std::cout);
  printSettings(std::cout, options);
  try {
    // Eigen's ILUT divides by the size, and an empty system needs no preconditioner.
    if (options.preconditioner == Preconditioner::None || problem.A.rows() == 0) {
      return solveWith<Eigen::IdentityPreconditioner>(problem, options);
    }
    if (options.preconditioner == Preconditioner::Adaptive)
      return solveWith<Eigen::AdaptiveILU<Scalar>>(problem, options);
    if (options.preconditioner == Preconditioner::Ilut)
      return solveWith<Eigen::IncompleteLUT<Scalar>>(problem, options);
    if (options.preconditioner == Preconditioner::MatchedIlut)
      return solveWith<Eigen::MatchedIncompleteLUT<Scalar>>(problem, options);
    return solveWith<Eigen::DiagonalPreconditioner<Scalar>>(problem, options);
  } catch (const std::bad_alloc&) {
    Outcome outcome;
    outcome.status = Status::OutOfMemory;
    printFailure(std::cout, outcome, options, problem.A.rows());
    return kNotSolved;
  }
}

ExitStatus run(const Options& options) {
  if (!options.matrixPath) return solve(generateProblem(options.transposes), options);
  problems::SystemFiles files(*options.matrixPath, options.rhsPath);
  if (files.isComplex()) return solve(readProblem<std::complex<double>>(files, options.transposes), options);
  return solve(readProblem<double>(files, options.transposes), options);
}

}  // namespace
}  // namespace mlnsolve

int main(int argc, char** argv) {
  // Under a limit on file size, let the write fail, so that its temporary file is removed.
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    const std::optional<mlnsolve::Options> options = mlnsolve::parseOptions(argc, argv);
    return options ? mlnsolve::run(*options) : 0;
  } catch (const std::bad_alloc&) {
    std::cerr << "mlnsolve: the input does not fit in memory\n";
  } catch (const std::exception& error) {
    std::cerr << "mlnsolve: " << error.what() << '\n';
  }
  return mlnsolve::kBadInput;
}
