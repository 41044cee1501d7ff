// SPDX-License-Identifier: MPL-2.0

// Runs every public class, and looks for false successes. It needs nothing but Eigen, so that it can be built for any
// platform. The exit status is 0 if all is well.

#include <Eigen/Sparse>
#include <cmath>
#include <complex>
#include <cstdio>
#include <random>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/AlgebraicMultigrid>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <unsupported_ext/Eigen/MultifrontalLU>

#include "../matched_ilut/Matrices.h"

namespace {

using Eigen::VectorXd;
using matrices::Sparse;

// It holds the product of two doubles exactly.
#ifdef __SIZEOF_FLOAT128__
__extension__ using Quad = __float128;
#else
using Quad = long double;
static_assert(std::numeric_limits<Quad>::digits >= 106, "this program needs quadruple precision");
#endif

bool report(const char* what, bool holds) {
  std::printf("%-6s %s\n", holds ? "ok" : "FAILED", what);
  return holds;
}

template <typename Solver, typename Vector>
bool finds(const Solver& solver, const Sparse& A, const Vector& expected) {
  const Vector b = A * expected, x = solver.solve(b);
  return solver.info() == Eigen::Success && (x - expected).norm() < 1e-10 * expected.norm() &&
         solver.backwardError() < 1e-10;
}

bool meetsTolerance(const Sparse& A, const VectorXd& x, const VectorXd& b, double tolerance) {
  Quad square = 0;
  for (Eigen::Index i = 0; i < A.rows(); ++i) {
    Quad r = b[i];
    for (Eigen::Index j = 0; j < A.cols(); ++j) r -= Quad(A.coeff(i, j)) * Quad(x[j]);
    square += r * r;
  }
  return double(square) <= (1 + 1e-12) * tolerance * tolerance * b.squaredNorm();
}

/** On these nearly singular systems the tolerance lies at the rounding floor, where a residual is small by luck. */
template <typename Preconditioner>
bool claimsNoFalseSuccess() {
  constexpr double kTolerance = 3e-10;
  matrices::Random random;
  int successes = 0, falseOnes = 0;
  for (int trial = 0; trial < 4000; ++trial) {
    const int n = 2 + trial % 4;
    Eigen::MatrixXd dense = random.vector(Eigen::Index(n) * n).reshaped(n, n);
    dense.col(n - 1) = 0.7 * dense.col(0) + 1e-7 * random.vector(n);
    const Sparse A = dense.sparseView();
    const VectorXd b = random.vector(n);
    Eigen::MLnBiCGStabT<Sparse, Preconditioner> solver(A);
    const VectorXd x = solver.setTolerance(kTolerance).solve(b);
    if (solver.info() != Eigen::Success) continue;
    ++successes;
    falseOnes += int(!meetsTolerance(A, x, b, kTolerance));
  }
  std::printf("       %d of %d successes are false\n", falseOnes, successes);
  return falseOnes == 0 && successes > 500;
}

}  // namespace

int main() {
  const Sparse A = matrices::convection(30, 30, 0.3), shuffled = matrices::shuffleRows(A);
  const VectorXd x = matrices::Random().vector(A.rows());
  const Eigen::VectorXcd z = x + std::complex<double>(0, 1) * x.reverse();
  using Eigen::MLnBiCGStabT;

  bool isWell = report("Jacobi", finds(MLnBiCGStabT<Sparse>(A), A, x));
  isWell &= report("complex vectors", finds(MLnBiCGStabT<Sparse>(A), A, z));
  isWell &= report("IncompleteLUT", finds(MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>>(A), A, x));
  isWell &= report("MatchedIncompleteLUT",
                   finds(MLnBiCGStabT<Sparse, Eigen::MatchedIncompleteLUT<double>>(shuffled), shuffled, x));
  isWell &= report("AlgebraicMultigrid", finds(MLnBiCGStabT<Sparse, Eigen::AlgebraicMultigrid<double>>(A), A, x));
  const VectorXd direct = Eigen::MultifrontalLU<Sparse>(shuffled).solve(shuffled * x);
  isWell &= report("MultifrontalLU", direct.isApprox(x, 1e-12));
  const MLnBiCGStabT<Sparse, Eigen::AdaptiveILU<double>> adaptive(A);
  for (int level = 0; level <= Eigen::AdaptiveILU<double>::maxLevel(); ++level) {
    const bool isSet = adaptive.preconditioner().setLevel(level);
    isWell &= report(Eigen::AdaptiveILU<double>::levelName(level), isSet && finds(adaptive, A, x));
  }

  const Eigen::MatrixXd block = x * Eigen::RowVectorXd::LinSpaced(10, 1, 2);
  isWell &= report("a block",
                   Eigen::MatrixXd(adaptive.solve(A * block)).isApprox(block, 1e-13) && adaptive.lastShadowDim() == 0);

  MLnBiCGStabT<Sparse> solver(A);
  const VectorXd refused = solver.solve(VectorXd::Constant(A.rows(), std::numeric_limits<double>::quiet_NaN()));
  isWell &= report("NaN", solver.stopReason() == Eigen::MLnBiCGStabTStopReason::InvalidInput && refused.isZero());
  isWell &= report("residuals at the floor", claimsNoFalseSuccess<Eigen::DiagonalPreconditioner<double>>());
  isWell &= report("the same with complete factors", claimsNoFalseSuccess<Eigen::AdaptiveILU<double>>());
  return isWell ? 0 : 1;
}
