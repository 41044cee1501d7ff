// SPDX-License-Identifier: MPL-2.0

// The public headers in use. CI compiles this with each compiler and standard, where the whole suite would cost too
// much. It is never run.

#include <Eigen/Sparse>
#include <algorithm>
#include <atomic>
#include <complex>
#include <functional>
#include <memory>
#include <numeric>
#include <ostream>
#include <random>

// Macros that programs have in force: those of X11, of Windows, and of Eigen's own tests.
#define None 0L
#define Always 2
#define Above 0
#define Below 1
#define Bool int
#define Status int
#define True 1
#define False 0
#define Complex 0
#define Unsorted 0
#define small char
#define near
#define far
#define min(a, b) protect the name with parentheses
#define max(a, b) protect the name with parentheses
#define isfinite(x) protect the name with parentheses
#define isnan(x) protect the name with parentheses
#define isinf(x) protect the name with parentheses

#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/AlgebraicMultigrid>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <unsupported_ext/Eigen/MultifrontalLU>

template <typename Solver>
void useSolver(const typename Solver::MatrixType& A, std::ostream& out) {
  using RealScalar = typename Solver::RealScalar;
  using Vector = Eigen::Matrix<typename Solver::Scalar, Eigen::Dynamic, 1>;
  using Matrix = Eigen::Matrix<typename Solver::Scalar, Eigen::Dynamic, Eigen::Dynamic>;

  Solver solver;
  solver.setShadowDim(0).setMaxShadowDim(16).setKappa(RealScalar(0.7)).setSeed(1).setAbsoluteTolerance(0);
  solver.setShadowSpace(Matrix::Identity(A.rows(), 2));
  solver.setMaxProducts(100).setMonitor(
      [&](Eigen::Index, RealScalar, Eigen::Index) { return solver.currentIterate().size() < solver.maxProducts(); });
  solver.setStabilizerDegree(2).setRowEquilibration(true).setAcceptBackwardStable(true).releaseMemory().compute(A);

  const Vector b = Vector::Ones(A.rows());
  Vector x = solver.solve(b);
  x = solver.solveWithGuess(b, x);
  x = solver.adjoint().solveWithGuess(b, x);
  out << solver.stopReason() << solver.info() << solver.error() << solver.iterations() << solver.maxIterations()
      << solver.matrixProducts() << solver.restarts() << solver.lastShadowDim() << solver.stabilizerDegree()
      << solver.lastStabilizerDegree() << solver.usesAdjoint() << solver.backwardError() << solver.backwardError(b, x);
}

template <typename MatrixType>
void useMethods(const MatrixType& A, std::ostream& out) {
  using Vector = Eigen::Matrix<typename MatrixType::Scalar, Eigen::Dynamic, 1>;
  Eigen::MultifrontalLU<MatrixType> lu;
  lu.setPivotThreshold(1).setMemoryLimit(0).setSetupMonitor({}).analyzePattern(A).factorize(A);
  const Eigen::AlgebraicMultigrid<typename MatrixType::Scalar, int, Eigen::Lower> multigrid(A);
  using Adaptive = Eigen::AdaptiveILU<typename MatrixType::Scalar>;
  Adaptive()
      .setBlockSize(1)
      .setFields(Eigen::RowVector2i(0, 1))
      .setSchurComplement(A)
      .setNearNullSpace(Adaptive::rigidBodyModes(Eigen::Matrix3d::Identity()));
  Vector x = lu.solve(Vector::Ones(A.rows()));
  x = lu.adjoint().solve(x);
  x = multigrid.solve(x);
  out << lu.setupRecord() << lu.lastErrorMessage() << lu.determinant() << lu.logAbsDeterminant() << x[0];
}

using ColumnMajor = Eigen::SparseMatrix<double>;
using ComplexRowMajor = Eigen::SparseMatrix<std::complex<float>, Eigen::RowMajor>;

template void useSolver<Eigen::MLnBiCGStabT<ColumnMajor, Eigen::MatchedIncompleteLUT<double>>>(const ColumnMajor&,
                                                                                               std::ostream&);
template void useMethods(const ComplexRowMajor&, std::ostream&);
template void useSolver<Eigen::MLnBiCGStabT<ComplexRowMajor>>(const ComplexRowMajor&, std::ostream&);
template void useSolver<Eigen::MLnBiCGStabT<ComplexRowMajor, Eigen::AdaptiveILU<std::complex<float>>>>(
    const ComplexRowMajor&, std::ostream&);
template void useSolver<Eigen::MLnBiCGStabT<ColumnMajor, Eigen::IncompleteLUT<double>>>(const ColumnMajor&,
                                                                                        std::ostream&);
