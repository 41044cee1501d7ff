// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SOLVER_SUPPORT_H
#define MLNBICGSTABT_SOLVER_SUPPORT_H

#include <gtest/gtest.h>

#include <Eigen/SparseCore>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <random>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <vector>

namespace test {

namespace ml = Eigen::internal::mlnbicgstabt;
using Eigen::Index;
using Eigen::VectorXd;
using Reason = Eigen::MLnBiCGStabTStopReason;
using Complex = std::complex<double>;

template <typename Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
template <typename Scalar>
using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
template <typename Scalar>
using RealOf = typename Eigen::NumTraits<Scalar>::Real;
using Sparse = Eigen::SparseMatrix<double>;
using JacobiSolver = Eigen::MLnBiCGStabT<Sparse>;
using PlainSolver = Eigen::MLnBiCGStabT<Sparse, Eigen::IdentityPreconditioner>;
using AllScalars = ::testing::Types<float, double, std::complex<float>, Complex>;

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

/** Seeded data that is the same with every standard library. */
class Random {
 public:
  explicit Random(std::uint64_t seed) : m_engine(seed) {}

  /** Uniform on [-1, 1). */
  double real() { return double(m_engine() >> 11) / double(1ULL << 52) - 1; }
  Index below(Index bound) { return Index(m_engine() % std::uint64_t(bound)); }
  template <typename T>
  T oneOf(std::initializer_list<T> values) {
    return values.begin()[below(Index(values.size()))];
  }

  template <typename Scalar>
  Scalar scalar() {
    return draw(static_cast<Scalar*>(nullptr));
  }
  template <typename Scalar = double>
  Dense<Scalar> matrix(Index rows, Index columns) {
    Dense<Scalar> result(rows, columns);
    for (Index k = 0; k < result.size(); ++k) result.data()[k] = scalar<Scalar>();
    return result;
  }
  template <typename Scalar = double>
  Vector<Scalar> vector(Index size) {
    return matrix<Scalar>(size, 1);
  }

 private:
  template <typename Real>
  Real draw(Real* /*type*/) {
    return Real(real());
  }
  template <typename Real>
  std::complex<Real> draw(std::complex<Real>* /*type*/) {
    return {Real(real()), Real(real())};
  }

  std::mt19937_64 m_engine;
};

template <typename Scalar>
Eigen::SparseMatrix<Scalar> fromEntries(Index size, const std::vector<Eigen::Triplet<Scalar, Index>>& entries) {
  Eigen::SparseMatrix<Scalar> A(size, size);
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

inline Sparse tridiagonal(Index size, double below, double diagonal, double above) {
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (Index k = 0; k < size; ++k) {
    entries.emplace_back(k, k, diagonal);
    if (k > 0) entries.emplace_back(k, k - 1, below);
    if (k > 0) entries.emplace_back(k - 1, k, above);
  }
  return fromEntries(size, entries);
}

/** Convection-diffusion on a square grid with constant flow; the Laplacian if \a peclet is 0. */
inline Sparse grid(Index side, double peclet = 0.3) {
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (Index k = 0; k < side * side; ++k) {
    entries.emplace_back(k, k, 4);
    for (const Index step : {Index(1), side}) {
      if (k / step % side == 0) continue;
      entries.emplace_back(k, k - step, -1 - peclet);
      entries.emplace_back(k - step, k, -1 + peclet);
    }
  }
  return fromEntries(side * side, entries);
}

/** The same with insulated walls: its rows sum to zero. */
inline Sparse insulatedGrid(Index side, double peclet = 0) {
  Sparse A = grid(side, peclet);
  A.diagonal() -= A * VectorXd::Ones(A.cols());
  return A;
}

/** A unit source in the first cell, and a sink in the last that takes all but \a leak of it. */
inline VectorXd sourceAndSink(Index size, double leak) {
  return VectorXd::Unit(size, 0) - (1 - leak) * VectorXd::Unit(size, size - 1);
}

/** About five random entries a row beside a diagonal near \a diagonal; strictly dominant from 8 up. */
template <typename Scalar>
Eigen::SparseMatrix<Scalar> randomSparse(Random& random, Index size, double diagonal) {
  std::vector<Eigen::Triplet<Scalar, Index>> entries;
  for (Index row = 0; row < size; ++row) {
    entries.emplace_back(row, row, Scalar(RealOf<Scalar>(diagonal * (1.25 + random.real() / 4))));
    for (int k = 0; k < 5; ++k) {
      const Index column = random.below(size);
      entries.emplace_back(row, column, random.scalar<Scalar>());
    }
  }
  return fromEntries(size, entries);
}

/** The norms that the status contract speaks of, in long double and without the solver's code. */
struct Residual {
  template <typename Scalar, int Options, typename StorageIndex>
  Residual(const Eigen::SparseMatrix<Scalar, Options, StorageIndex>& A, const Scalar* x, const Scalar* b) {
    using Wide = std::complex<long double>;
    const auto wide = [](const Scalar& z) { return Wide(Eigen::numext::real(z), Eigen::numext::imag(z)); };
    std::vector<Wide> r(std::size_t(A.rows()));
    std::vector<long double> magnitudes(r.size());
    for (Index outer = 0; outer < A.outerSize(); ++outer) {
      for (typename Eigen::SparseMatrix<Scalar, Options, StorageIndex>::InnerIterator a(A, outer); a; ++a) {
        const Wide term = wide(a.value()) * wide(x[a.col()]);
        r[std::size_t(a.row())] -= term;
        magnitudes[std::size_t(a.row())] += std::abs(term);
      }
    }
    long double norm = 0, size = 0;
    for (std::size_t k = 0; k < r.size(); ++k) {
      norm = std::hypot(norm, std::abs(r[k] + wide(b[k])));
      bNorm = std::hypot(bNorm, std::abs(wide(b[k])));
      size = std::hypot(size, magnitudes[k]);
    }
    relative = double(norm / bNorm);
    floor = double(Eigen::NumTraits<Scalar>::epsilon() * (size + bNorm) / bNorm);
  }

  double relative;  // ||b - A x|| / ||b||
  double floor;     // epsilon (|| |A| |x| || + ||b||) / ||b||
  long double bNorm = 0;
};

template <typename SparseType>
double residual(const SparseType& A, const Vector<typename SparseType::Scalar>& x,
                const Vector<typename SparseType::Scalar>& b) {
  return Residual(A, x.data(), b.data()).relative;
}

/** Solves with a solver that has its matrix, and checks the result against \a A. */
template <typename Solver, typename SparseType>
::testing::AssertionResult solves(Solver& solver, const SparseType& A, const Vector<typename SparseType::Scalar>& b,
                                  double tolerance = 1e-10) {
  using Scalar = typename SparseType::Scalar;
  solver.setTolerance(typename Solver::RealScalar(tolerance));
  const Vector<typename Solver::Scalar> solution = solver.solve(b.template cast<typename Solver::Scalar>());
  const double error = residual(A, solution.template cast<Scalar>(), b);
  if (solver.info() == Eigen::Success && error <= tolerance) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << solver.stopReason() << " after " << solver.iterations()
                                       << " iterations, residual " << error;
}

/** A preconditioner that has nothing but what IterativeSolverBase calls, and solves by a function. */
template <typename Scalar>
struct FunctionPreconditioner {
  template <typename MatrixType>
  void compute(const MatrixType& /*A*/) {}
  Eigen::ComputationInfo info() const { return status; }
  Vector<Scalar> solve(const Vector<Scalar>& b) const { return function(b); }

  std::function<Vector<Scalar>(const Vector<Scalar>&)> function = [](const Vector<Scalar>& b) { return b; };
  Eigen::ComputationInfo status = Eigen::Success;
};
using FunctionSolver = Eigen::MLnBiCGStabT<Sparse, FunctionPreconditioner<double>>;

}  // namespace test

#endif  // MLNBICGSTABT_SOLVER_SUPPORT_H
