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

#include "mlnsolve/Factors.h"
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

template <typename Scalar, typename M>
Outcome compare(const Problem<Scalar>& problem, const M& preconditioner, const Options& options, const Outcome& ours) {
  return runBiCGSTAB(problem, preconditioner, options, ours);
}

// BiCGSTAB cannot drive an AdaptiveILU, so it gets what its user would try: Eigen's default, and then Eigen's ILU.
template <typename Scalar>
Outcome compare(const Problem<Scalar>& problem, const Eigen::AdaptiveILU<Scalar>& /*ilu*/, const Options& options,
                const Outcome& ours) {
  Outcome peer = runBiCGSTAB(problem, Eigen::DiagonalPreconditioner<Scalar>(), options, ours);
  // A limit that was set is meant to end the solve early.
  if (isSolved(peer.status) || options.maxIterations) {
    peer.preconditioner = "Eigen's own DiagonalPreconditioner (jacobi)";
    return peer;
  }
  Options withIlut;
  withIlut.preconditioner = Preconditioner::Ilut;
  Factors<Scalar> factors;
  const double seconds = timed([&] { factors = Factors<Scalar>(problem.A, withIlut); });
  peer = runBiCGSTAB(problem, factors, options, ours);
  peer.setupSeconds += seconds;
  peer.preconditioner = "Eigen's own IncompleteLUT (ilut), after failing with jacobi";
  return peer;
}

template <typename Scalar, typename M>
ExitStatus solveWith(const Problem<Scalar>& problem, const M& preconditioner, double factorSeconds,
                     const Options& options) {
  Monitor monitor(isatty(STDERR_FILENO) != 0 ? &std::cerr : nullptr, options.historyPath.has_value());
  problems::Dense<Scalar> X;
  Outcome ours = runMLnBiCGStabT(problem, preconditioner, options, monitor, X);
  ours.setupSeconds += factorSeconds;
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
    peer = compare(problem, preconditioner, options, ours);
    peer->setupSeconds += factorSeconds;
    monitor.eraseProgress();
  }
  printResults(std::cout, ours, peer ? &*peer : nullptr);
  if (isSolved(ours.status)) {
    warnOfHiddenRows(std::cerr, ours, options);
    return kSolved;
  }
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
      return solveWith(problem, Eigen::IdentityPreconditioner(), 0, options);
    }
    if (options.preconditioner == Preconditioner::Adaptive)
      return solveWith(problem, Eigen::AdaptiveILU<Scalar>(), 0, options);
    if (!options.usesIlut()) return solveWith(problem, Eigen::DiagonalPreconditioner<Scalar>(), 0, options);
    Factors<Scalar> factors;
    const double seconds = timed([&] { factors = Factors<Scalar>(problem.A, options); });
    return solveWith(problem, factors, seconds, options);
  } catch (const std::bad_alloc&) {
    Outcome outcome;
    outcome.status = Status::OutOfMemory;
    printFailure(std::cout, outcome, options, problem.A.rows());
    return kNotSolved;
  }
}

ExitStatus run(const Options& options) {
  if (!options.matrixPath) return solve(generateProblem(), options);
  problems::SystemFiles files(*options.matrixPath, options.rhsPath);
  if (files.isComplex()) return solve(readProblem<std::complex<double>>(files), options);
  return solve(readProblem<double>(files), options);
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
