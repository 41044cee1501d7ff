// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_ENTRANTS_H
#define MLNBICGSTABT_SUITE_ENTRANTS_H

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <complex>
#include <string>
#include <vector>

#include "problems/Collection.h"
#include "suite/Race.h"
#include "suite/Stopwatch.h"

namespace suite {

/** A system in both storage orders, so that no solver pays for a conversion. */
template <typename Scalar>
struct Problem {
  using ByColumns = Eigen::SparseMatrix<Scalar, Eigen::ColMajor>;
  using ByRows = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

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
};

/** \a Solver at its defaults on \a A, which is one of the problem's two matrices. */
template <typename Solver, typename Scalar>
Entrant enter(const std::string& name, const Problem<Scalar>& problem, const typename Solver::MatrixType& A) {
  return {
      name, [&problem, &A](double tolerance) {
        Solver solver;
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

// Each family is compiled in a file of its own. All are defined for double and complex<double>.

/** MLnBiCGStabT and BiCGSTAB with Jacobi, in both storage orders. Defined for float too. */
template <typename Scalar>
std::vector<Entrant> jacobiEntrants(const Problem<Scalar>& problem);

/** Eigen's other solvers with Jacobi, in the row-major order that is fastest for them. */
template <typename Scalar>
std::vector<Entrant> peerEntrants(const Problem<Scalar>& problem);

/** MLnBiCGStabT and BiCGSTAB with IncompleteLUT and with MatchedIncompleteLUT. For double only. */
std::vector<Entrant> iluEntrants(const Problem<double>& problem);

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_ENTRANTS_H
