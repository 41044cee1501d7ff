// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_ENTRANTS_H
#define MLNBICGSTABT_SUITE_ENTRANTS_H

/** \file
 * Eigen's solvers and ours, bound to a problem so that they can be raced. */

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <vector>

#include "problems/Collection.h"
#include "problems/CoupledModels.h"
#include "suite/Attempt.h"
#include "suite/Stopwatch.h"

namespace suite {

/** A system in both storage orders, so that no solver pays for a conversion. */
template <typename Scalar>
struct Problem {
  using ByColumns = Eigen::SparseMatrix<Scalar, Eigen::ColMajor>;
  using ByRows = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

  Problem() = default;

  template <typename Source>
  explicit Problem(const problems::System<Source>& system)
      : byColumns(system.A.template cast<Scalar>()), byRows(byColumns), b(system.b.template cast<Scalar>()) {}

  /** The same for every solver, though an iteration of most peers has twice our products or more. The second term
   * bounds the time that a failure takes; the third lets large grids finish. */
  Eigen::Index iterationLimit() const {
    const auto size = double(b.size());
    return Eigen::Index(std::min(10 * size, std::max(2e9 / (double(byColumns.nonZeros()) + 10 * size), leastLimit)));
  }

  /** ||b - A x|| / ||b||, in double precision whatever the scalar. */
  double residual(const Vector& x) const {
    using Wide = std::conditional_t<Eigen::NumTraits<Scalar>::IsComplex, std::complex<double>, double>;
    double square = 0, bSquare = 0;
    for (Eigen::Index row = 0; row < b.size(); ++row) {
      Wide entry = b[row];
      bSquare += std::norm(entry);
      for (typename ByRows::InnerIterator a(byRows, row); a; ++a) entry -= Wide(a.value()) * Wide(x[a.col()]);
      square += std::norm(entry);
    }
    return square == 0 ? 0 : std::sqrt(square / bSquare);
  }

  ByColumns byColumns;
  ByRows byRows;
  Vector b;
  double leastLimit = 0;
  const problems::CoupledSystem* hints = nullptr;  // of its fields, if it has several
};

/** A race with BiCGSTAB is for the plain residual. AdaptiveILU races with direct solvers, and keeps its defaults. */
template <typename Matrix, typename Preconditioner>
void raceFairly(Eigen::MLnBiCGStabT<Matrix, Preconditioner>* solver) {
  if (!Eigen::internal::mlnbicgstabt::isAdaptiveIlu(&solver->preconditioner())) solver->setRowEquilibration(false);
}
inline void raceFairly(const void* /*peer*/) {}

/** \a Solver on \a A, which is one of the problem's two matrices: at its defaults, or as \a configure leaves it. */
template <typename Solver, typename Scalar>
Entrant enter(const std::string& name, const Problem<Scalar>& problem, const typename Solver::MatrixType& A,
              const std::function<void(Solver&)>& configure = {}) {
  return {
      name, [&problem, &A, configure](double tolerance) {
        Solver solver;
        raceFairly(&solver);
        if (configure) configure(solver);
        solver.setTolerance(typename Solver::RealScalar(tolerance));
        solver.setMaxIterations(problem.iterationLimit());
        const double setUp = secondsFor([&] { solver.compute(A); });
        if (solver.info() != Eigen::Success) return Attempt{setUp, 0, 0, 1, false};
        typename Problem<Scalar>::Vector x;
        const double solve = secondsFor([&] { x = solver.solve(problem.b); });
        return Attempt{setUp, solve, double(solver.iterations()), problem.residual(x), solver.info() == Eigen::Success};
      }};
}

/** Adds \a Solver with Jacobi twice, as NAME-col and NAME-row. */
template <template <typename, typename> class Solver, typename Scalar>
void enterInBothOrders(std::vector<Entrant>& entrants, const std::string& name, const Problem<Scalar>& problem) {
  using Jacobi = Eigen::DiagonalPreconditioner<Scalar>;
  entrants.push_back(
      enter<Solver<typename Problem<Scalar>::ByColumns, Jacobi>>(name + "-col", problem, problem.byColumns));
  entrants.push_back(enter<Solver<typename Problem<Scalar>::ByRows, Jacobi>>(name + "-row", problem, problem.byRows));
}

/** Solves on one solver object, after one compute(). */
struct Series {
  /** Changes b, and perhaps the values of the row-major A, before a solve. \a x is the last solution, or zero. */
  std::function<void(int solve, const Eigen::VectorXd& x, Problem<double>& problem)> prepare;
  int solves;
  int untimedSolves;  // of those, at the start; if any, compute() is not timed either
  bool startsWarm;
};

/** \a Solver at its defaults on the row-major matrix. It reports the mean iterations and the worst residual. */
template <typename Solver>
Entrant enterSeries(const std::string& name, Problem<double>& problem, const Series& series) {
  const auto attempt = [&problem, series](double tolerance) {
    Eigen::VectorXd x = Eigen::VectorXd::Zero(problem.b.size());
    series.prepare(0, x, problem);
    Solver solver;
    raceFairly(&solver);
    solver.setTolerance(tolerance);
    solver.setMaxIterations(problem.iterationLimit());
    const double setUp = secondsFor([&] { solver.compute(problem.byRows); });
    if (solver.info() != Eigen::Success) return Attempt{};
    Attempt total{series.untimedSolves > 0 ? 0 : setUp, 0, 0, 0, true};
    for (int k = 0; k < series.solves; ++k) {
      if (k > 0) series.prepare(k, x, problem);
      const double seconds = series.startsWarm ? secondsFor([&] { x = solver.solveWithGuess(problem.b, x); })
                                               : secondsFor([&] { x = solver.solve(problem.b); });
      const double residual = problem.residual(x);
      if (solver.info() != Eigen::Success && !(residual <= kTargetResidual)) return Attempt{0, 0, 0, residual};
      total.residual = std::isnan(residual) ? INFINITY : std::max(total.residual, residual);
      if (k < series.untimedSolves) continue;
      total.solveSeconds += seconds;
      total.iterations += double(solver.iterations()) / (series.solves - series.untimedSolves);
    }
    return total;
  };
  return {name, attempt};
}

inline void append(std::vector<Entrant>& entrants, const std::vector<Entrant>& more) {
  entrants.insert(entrants.end(), more.begin(), more.end());
}

/** \a solver on one thread and, with OpenMP, on two. Each needs a process of its own. */
inline std::vector<Entrant> onOneAndTwoThreads(const Entrant& solver) {
  const auto on = [&solver](int threads) {
    return [attempt = solver.attempt, threads](double tolerance) {
      Eigen::setNbThreads(threads);
      return attempt(tolerance);
    };
  };
  std::vector<Entrant> entrants{{solver.name, on(1)}};
#ifdef EIGEN_HAS_OPENMP
  entrants.push_back({solver.name + "-2threads", on(2)});
#endif
  return entrants;
}

/** The entrant called \a name. */
inline Entrant pick(const std::vector<Entrant>& entrants, const std::string& name) {
  for (const Entrant& entrant : entrants) {
    if (entrant.name == name) return entrant;
  }
  throw std::logic_error("there is no solver " + name);
}

// Each family is compiled in a file of its own. The templates are defined for double and complex<double>.

/** MLnBiCGStabT and BiCGSTAB with Jacobi, in both storage orders. Defined for float too. */
template <typename Scalar>
std::vector<Entrant> jacobiEntrants(const Problem<Scalar>& problem);

/** Eigen's other solvers with Jacobi, in the row-major order that is fastest for them. */
template <typename Scalar>
std::vector<Entrant> peerEntrants(const Problem<Scalar>& problem);

/** MLnBiCGStabT and BiCGSTAB with IncompleteLUT and with MatchedIncompleteLUT. For double only. */
std::vector<Entrant> iluEntrants(const Problem<double>& problem);

/** MLnBiCGStabT with the preconditioners that compete with a direct solver. */
template <typename Scalar>
std::vector<Entrant> factorizingEntrants(const Problem<Scalar>& problem);

/** AdaptiveILU with the rigid-body modes among the hints of the problem. */
Entrant hintedEntrant(const Problem<double>& problem);

/** MultifrontalLU, with its own refinement. */
Entrant multifrontalEntrant(const Problem<double>& problem);

/** SparseLU, and UMFPACK and KLU if they were found. */
template <typename Scalar>
std::vector<Entrant> directEntrants(const Problem<Scalar>& problem);

/** UMFPACK, if it was found, at its defaults and as it is set up for large systems. */
std::vector<Entrant> umfpackEntrants(const Problem<double>& problem);

/** What one compute() and solve() of a problem have given. */
struct Solution {
  Eigen::VectorXd x;
  bool claimsSuccess;
  double seconds;
};

/** MLnBiCGStabT with AdaptiveILU, at its defaults or for the plain residual alone. */
Solution solveAdaptively(const Problem<double>& problem, double tolerance, bool testsAccuracy);

/** UMFPACK at its defaults, which include iterative refinement; nothing if it was not found. */
std::optional<Eigen::VectorXd> solveByUmfpack(const Problem<double>& problem);

/** MLnBiCGStabT and BiCGSTAB on a series, with Jacobi and with IncompleteLUT. */
std::vector<Entrant> jacobiSeriesEntrants(Problem<double>& problem, const Series& series);
std::vector<Entrant> iluSeriesEntrants(Problem<double>& problem, const Series& series);

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_ENTRANTS_H
