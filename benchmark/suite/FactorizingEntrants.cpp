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
#include "suite/Sequences.h"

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

class AdaptiveSequence final : public SequenceSolver {
 public:
  AdaptiveSequence(Refresh refresh, bool isTransposed, Method method)
      : m_refresh(refresh), m_isTransposed(isTransposed) {
    m_solver.preconditioner().setMethod(method);
  }

  bool compute(const Matrix& A) override {
    m_solver.compute(A);
    if (m_refresh == Refresh::Never) m_solver.preconditioner().compute(Matrix(A));
    return m_solver.info() == Eigen::Success;
  }

  bool refactorize(const Matrix& A) override {
    return m_refresh != Refresh::Always || m_solver.factorize(A).info() == Eigen::Success;
  }

  void solve(const Eigen::MatrixXd& B, Eigen::MatrixXd& X) override {
    if (m_isTransposed) {
      X = m_solver.transpose().solve(B);
    } else {
      X = m_solver.solve(B);
    }
  }

 private:
  Eigen::MLnBiCGStabT<Matrix, Eigen::AdaptiveILU<double>> m_solver;
  Refresh m_refresh;
  bool m_isTransposed;
};

template <typename Solver>
class DirectSequence final : public SequenceSolver {
 public:
  bool compute(const Matrix& A) override {
    m_solver.analyzePattern(A);
    return refactorize(A);
  }

  bool refactorize(const Matrix& A) override {
    m_solver.factorize(A);
    return m_solver.info() == Eigen::Success;
  }

  void solve(const Eigen::MatrixXd& B, Eigen::MatrixXd& X) override { X = m_solver.solve(B); }

 private:
  Solver m_solver;
};

#ifdef MLNBENCH_HAS_SUITESPARSE
/** Eigen's wrapper does not offer klu_refactor(). */
class KluSequence final : public SequenceSolver {
 public:
  KluSequence() { klu_defaults(&m_common); }
  KluSequence(const KluSequence&) = delete;
  KluSequence& operator=(const KluSequence&) = delete;
  ~KluSequence() override {
    klu_free_numeric(&m_numeric, &m_common);
    klu_free_symbolic(&m_symbolic, &m_common);
  }

  bool compute(const Matrix& A) override {
    auto& a = const_cast<Matrix&>(A);
    m_symbolic = klu_analyze(int(a.rows()), a.outerIndexPtr(), a.innerIndexPtr(), &m_common);
    m_numeric = klu_factor(a.outerIndexPtr(), a.innerIndexPtr(), a.valuePtr(), m_symbolic, &m_common);
    return m_numeric != nullptr;
  }

  bool refactorize(const Matrix& A) override {
    auto& a = const_cast<Matrix&>(A);
    return klu_refactor(a.outerIndexPtr(), a.innerIndexPtr(), a.valuePtr(), m_symbolic, m_numeric, &m_common) != 0;
  }

  void solve(const Eigen::MatrixXd& B, Eigen::MatrixXd& X) override {
    X = B;
    klu_solve(m_symbolic, m_numeric, int(X.rows()), int(X.cols()), X.data(), &m_common);
  }

 private:
  klu_common m_common{};
  klu_symbolic* m_symbolic = nullptr;
  klu_numeric* m_numeric = nullptr;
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

Entrant hintedEntrant(const Problem<double>& problem) {
  using Adaptive = Eigen::MLnBiCGStabT<Problem<double>::ByColumns, Eigen::AdaptiveILU<double>>;
  return enter<Adaptive>("mln-hinted", problem, problem.byColumns, [&problem](Adaptive& solver) {
    solver.preconditioner().setNearNullSpace(problem.hints->rigidBodyModes);
  });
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

std::unique_ptr<SequenceSolver> makeAdaptive(Refresh refresh, bool isTransposed, Method method) {
  return std::make_unique<AdaptiveSequence>(refresh, isTransposed, method);
}

std::vector<SequenceEntry> directSequenceSolvers() {
  using Matrix = SequenceSolver::Matrix;
  return {
#ifdef MLNBENCH_HAS_SUITESPARSE
      {"umfpack", [] { return std::make_unique<DirectSequence<Eigen::UmfPackLU<Matrix>>>(); }},
      {kUnrefinedUmfpack, [] { return std::make_unique<DirectSequence<Umfpack<Matrix>>>(); }},
      {"klu", [] { return std::make_unique<KluSequence>(); }},
#endif
      {"sparselu", [] { return std::make_unique<DirectSequence<Eigen::SparseLU<Matrix>>>(); }},
  };
}

template std::vector<Entrant> factorizingEntrants(const Problem<double>&);
template std::vector<Entrant> factorizingEntrants(const Problem<std::complex<double>>&);
template std::vector<Entrant> directEntrants(const Problem<double>&);
template std::vector<Entrant> directEntrants(const Problem<std::complex<double>>&);

}  // namespace suite
