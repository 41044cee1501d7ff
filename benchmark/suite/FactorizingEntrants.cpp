// SPDX-License-Identifier: MPL-2.0
// The direct solvers, and the set-ups of MLnBiCGStabT that compete with them. They share a unit, and with it SparseLU.

#include <Eigen/SparseLU>
#include <memory>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <unsupported_ext/Eigen/MultifrontalLU>

#ifdef MLNBENCH_HAS_SUITESPARSE
#include <Eigen/KLUSupport>
#include <Eigen/UmfPackSupport>
#endif

#include "suite/Entrants.h"

namespace suite {
namespace {

constexpr int kMaxRefinements = 3;

/** A direct solver gets iterative refinement only while it misses the tolerance, and is not charged for finding out.
 * Its iterations are the steps of refinement. */
template <typename Solver, typename Scalar>
Attempt solveDirectly(const Problem<Scalar>& problem, const typename Solver::MatrixType& A, double tolerance) {
  using Vector = typename Problem<Scalar>::Vector;
  Solver solver;
  Attempt attempt;
  attempt.setUpSeconds = secondsFor([&] { solver.compute(A); });
  if (solver.info() != Eigen::Success) return attempt;
  Vector x;
  attempt.solveSeconds = secondsFor([&] { x = solver.solve(problem.b); });
  attempt.residual = problem.residual(x);
  for (; attempt.residual > tolerance && attempt.iterations < kMaxRefinements; ++attempt.iterations) {
    attempt.solveSeconds += secondsFor([&] {
      const Vector r = problem.b - problem.byRows * x;
      x += Vector(solver.solve(r));
    });
    attempt.residual = problem.residual(x);
  }
  return attempt;
}

template <typename Solver, typename Scalar>
Entrant enterDirect(const std::string& name, const Problem<Scalar>& problem) {
  return {name, [&problem](double tolerance) { return solveDirectly<Solver>(problem, problem.byColumns, tolerance); }};
}

#ifdef MLNBENCH_HAS_SUITESPARSE
/** Without its own refinement, which would go on to the last digit. */
template <typename Matrix, int Ordering = UMFPACK_ORDERING_AMD>
struct Umfpack : Eigen::UmfPackLU<Matrix> {
  Umfpack() {
    this->umfpackControl()[UMFPACK_IRSTEP] = 0;
    this->umfpackControl()[UMFPACK_ORDERING] = Ordering;
  }
};
#endif

}  // namespace

template <typename Scalar>
std::vector<Entrant> factorizingEntrants(const Problem<Scalar>& problem) {
  using Matrix = typename Problem<Scalar>::ByColumns;
  using Adaptive = Eigen::MLnBiCGStabT<Matrix, Eigen::AdaptiveILU<Scalar>>;
  using Matched = Eigen::MLnBiCGStabT<Matrix, Eigen::MatchedIncompleteLUT<Scalar>>;
  return {enter<Adaptive>("mln-adaptive", problem, problem.byColumns),
          enter<Matched>("mln-matched", problem, problem.byColumns)};
}

Entrant multifrontalEntrant(const Problem<double>& problem) {
  return enterDirect<Eigen::MultifrontalLU<Problem<double>::ByColumns>>("mln-lu", problem);
}

template <typename Scalar>
std::vector<Entrant> directEntrants(const Problem<Scalar>& problem) {
  using Matrix = typename Problem<Scalar>::ByColumns;
  return {
      enterDirect<Eigen::SparseLU<Matrix>>("sparselu", problem),
#ifdef MLNBENCH_HAS_SUITESPARSE
      enterDirect<Umfpack<Matrix>>("umfpack", problem),
      enterDirect<Eigen::KLU<Matrix>>("klu", problem),
#endif
  };
}

std::vector<Entrant> umfpackEntrants([[maybe_unused]] const Problem<double>& problem) {
#ifdef MLNBENCH_HAS_SUITESPARSE
  // Nested dissection suits large meshes, and int indices would limit the factors to 2 GB.
  using Wide = Eigen::SparseMatrix<double, Eigen::ColMajor, SuiteSparse_long>;
  const auto dissected = [&problem, A = std::make_shared<Wide>(problem.byRows)](double tolerance) {
    return solveDirectly<Umfpack<Wide, UMFPACK_ORDERING_METIS>>(problem, *A, tolerance);
  };
  return {pick(directEntrants(problem), "umfpack"), {"umfpack-metis", dissected}};
#else
  return {};
#endif
}

Solution solveAdaptively(const Problem<double>& problem, double tolerance, bool testsAccuracy) {
  Eigen::MLnBiCGStabT<Problem<double>::ByColumns, Eigen::AdaptiveILU<double>> solver;
  solver.setTolerance(tolerance).setMaxIterations(problem.iterationLimit());
  if (!testsAccuracy) solver.setRowEquilibration(false);
  Eigen::VectorXd x;
  const double seconds = secondsFor([&] { x = solver.compute(problem.byColumns).solve(problem.b); });
  return {x, solver.info() == Eigen::Success, seconds};
}

std::optional<Eigen::VectorXd> solveByUmfpack([[maybe_unused]] const Problem<double>& problem) {
#ifdef MLNBENCH_HAS_SUITESPARSE
  return Eigen::UmfPackLU<Problem<double>::ByColumns>(problem.byColumns).solve(problem.b);
#else
  return std::nullopt;
#endif
}

template std::vector<Entrant> factorizingEntrants(const Problem<double>&);
template std::vector<Entrant> factorizingEntrants(const Problem<std::complex<double>>&);
template std::vector<Entrant> directEntrants(const Problem<double>&);
template std::vector<Entrant> directEntrants(const Problem<std::complex<double>>&);

}  // namespace suite
