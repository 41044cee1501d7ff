// SPDX-License-Identifier: MPL-2.0
// What the solver's transpose() and adjoint() return.

#ifndef MLNBICGSTABT_MLNBICGSTABT_TRANSPOSE_VIEW_H
#define MLNBICGSTABT_MLNBICGSTABT_TRANSPOSE_VIEW_H

#include <Eigen/IterativeLinearSolvers>

#include "../Operators/Vectors.h"
#include "../Support/CompilerFlags.h"

namespace Eigen {

/** \ingroup MLnBiCGStabT_Module
 * \brief Solves with the transpose or the adjoint of the matrix of an MLnBiCGStabT, which must outlive it
 *
 * A solve is one of the solver's own, whose info(), error() and other results describe it afterwards.
 *
 * \code
 * MLnBiCGStabT<SparseMatrix<double>, AdaptiveILU<double>> solver(A);
 * x = solver.adjoint().solve(b);
 * if (solver.info() != Success) std::cerr << solver.stopReason() << '\n';
 * \endcode
 *
 * \tparam Solver the type of the solver */
template <typename Solver>
class MLnBiCGStabTTransposeView {
  using Flags = internal::mlnbicgstabt::CompilerFlags;
  using Op = internal::mlnbicgstabt::Op;

 public:
  using Scalar = typename Solver::Scalar;              ///< The type of the entries of A.
  using RealScalar = typename Solver::RealScalar;      ///< The type of their magnitudes.
  using StorageIndex = typename Solver::StorageIndex;  ///< The index type of A.
  enum { ColsAtCompileTime = Solver::ColsAtCompileTime, MaxColsAtCompileTime = Solver::MaxColsAtCompileTime };

  /** \returns the columns of A. */
  Index rows() const noexcept { return m_solver.cols(); }
  /** \returns the rows of A. */
  Index cols() const noexcept { return m_solver.rows(); }

  /** \returns an expression of the solution for \a b, which may be sparse and have several columns. */
  template <typename Rhs, typename = Flags>
  Solve<MLnBiCGStabTTransposeView, Rhs> solve(const EigenBase<Rhs>& b) const {
    return {prepared<Rhs>(), b.derived()};
  }

  /** \returns the same, to be found from \a guess. */
  template <typename Rhs, typename Guess, typename = Flags>
  SolveWithGuess<MLnBiCGStabTTransposeView, Rhs, Guess> solveWithGuess(const MatrixBase<Rhs>& b,
                                                                       const Guess& guess) const {
    return {prepared<Rhs>(), b.derived(), guess};
  }

  /** \returns the backward error of \a x as a solution for \a b. \sa MLnBiCGStabT::backwardError() */
  template <typename Rhs, typename Solution, typename = Flags>
  RealScalar backwardError(const MatrixBase<Rhs>& b, const MatrixBase<Solution>& x) const {
    return m_solver.template findError<true>(Solver::ErrorKind::Backward, b, x, m_conjugates);
  }

  /** \returns an estimate of its relative error. \sa MLnBiCGStabT::errorEstimate() */
  template <typename Rhs, typename Solution, typename = Flags>
  RealScalar errorEstimate(const MatrixBase<Rhs>& b, const MatrixBase<Solution>& x) const {
    return m_solver.template findError<true>(Solver::ErrorKind::Forward, b, x, m_conjugates);
  }

  /** \returns that of the solver. */
  ComputationInfo info() const { return m_solver.info(); }
  /** \returns that of the solver. */
  RealScalar error() const { return m_solver.error(); }
  /** \returns those of the solver. */
  Index iterations() const { return m_solver.iterations(); }

#ifndef EIGEN_PARSED_BY_DOXYGEN
  template <typename Rhs, typename Dest>
  void _solve_impl(const Rhs& b, Dest& x) const {
    m_solver.template solveInto<true>(b, x, false, m_conjugates);
  }
  template <typename Rhs, typename Dest>
  void _solve_with_guess_impl(const Rhs& b, Dest& x) const {
    m_solver.template solveInto<true>(b, x, true, m_conjugates);
  }
#endif

 private:
  friend Solver;
  MLnBiCGStabTTransposeView(const Solver& solver, Op op) : m_solver(solver), m_conjugates(op == Op::Adjoint) {}

  template <typename Rhs, typename = Flags>
  const MLnBiCGStabTTransposeView& prepared() const {
    eigen_assert(m_solver.m_isInitialized && "Solver is not initialized.");
    m_solver.m_solveTransposed.set(&Solver::template SolveIn<typename Solver::template ScalarFor<Rhs>, true>::solve);
    return *this;
  }

  const Solver& m_solver;
  bool m_conjugates;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_MLNBICGSTABT_TRANSPOSE_VIEW_H
