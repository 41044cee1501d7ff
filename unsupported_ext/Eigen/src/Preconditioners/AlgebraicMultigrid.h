// SPDX-License-Identifier: MPL-2.0

// The public class AlgebraicMultigrid.

#ifndef MLNBICGSTABT_PRECONDITIONERS_ALGEBRAIC_MULTIGRID_H
#define MLNBICGSTABT_PRECONDITIONERS_ALGEBRAIC_MULTIGRID_H

#include <type_traits>

#include "../Adaptive/MultigridState.h"
#include "SparseInverseBase.h"

namespace Eigen {

/** \ingroup AlgebraicMultigrid_Module
 * \brief One cycle of aggregation multigrid, as a preconditioner for diffusion with or without convection
 *
 * It needs nothing but the matrix, whose rows and columns may have been scaled. For a Hermitian matrix the cycle is
 * Hermitian too, and positive definite if the matrix is, so that it serves ConjugateGradient.
 *
 * \code
 * ConjugateGradient<SparseMatrix<double>, Lower | Upper, AlgebraicMultigrid<double>> solver(A);
 * x = solver.solve(b);
 * \endcode
 *
 * info() is \c NumericalIssue if the matrix is not finite or has a zero on its diagonal, if the smoother overflows, or
 * if the set-up was cancelled. releaseMemory() also frees the copy of the matrix.
 *
 * \tparam Scalar_ a real or complex floating-point type
 * \tparam StorageIndex_ the index type of the grids, which need not be that of the matrix
 * \tparam UpLo_ \c Lower or \c Upper if only that triangle of a Hermitian matrix is to be read
 *
 * \implsparsesolverconcept
 *
 * \sa AdaptiveILU, IncompleteCholesky
 */
template <typename Scalar_, typename StorageIndex_ = int, int UpLo_ = Lower | Upper>
class AlgebraicMultigrid : public SparseInverseBase<AlgebraicMultigrid<Scalar_, StorageIndex_, UpLo_>,
                                                    internal::mlnbicgstabt::InverseInterface<Scalar_>> {
  using Base = SparseInverseBase<AlgebraicMultigrid, internal::mlnbicgstabt::InverseInterface<Scalar_>>;

 public:
  using Scalar = Scalar_;                               ///< The type of the entries.
  using StorageIndex = StorageIndex_;                   ///< The index type of the grids.
  using RealScalar = typename NumTraits<Scalar>::Real;  ///< The type of the magnitudes.

  /** Constructs an empty preconditioner, to be set up by compute(). */
  AlgebraicMultigrid() = default;

  /** Constructs the preconditioner of \a matrix. */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  explicit AlgebraicMultigrid(const MatrixType& matrix) {
    compute(matrix);
  }

  /** Checks the shape of \a matrix. The grids depend on the values, so the work is left to factorize(). \returns *this
   */
  template <typename MatrixType>
  AlgebraicMultigrid& analyzePattern(const MatrixType& matrix) {
    Base::m_state->reset();
    Base::accept(matrix);
    return *this;
  }

  /** Builds the grids for the sparse \a matrix, of which no reference is kept. \returns *this \sa info() */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  AlgebraicMultigrid& factorize(const MatrixType& matrix) {
    if (!Base::accept(matrix)) return analyzePattern(matrix);
    return Base::template setUp<State>(whole(matrix, std::integral_constant<bool, UpLo_ == (Lower | Upper)>()), {});
  }

  /** Same as analyzePattern() followed by factorize(). \returns *this */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  AlgebraicMultigrid& compute(const MatrixType& matrix) {
    return analyzePattern(matrix).factorize(matrix);
  }

 private:
  using State = internal::mlnbicgstabt::MultigridState<Scalar, typename Base::template FactorIndex<StorageIndex>>;

  template <typename MatrixType>
  static const MatrixType& whole(const MatrixType& matrix, std::true_type /*is whole*/) {
    return matrix;
  }

  template <typename MatrixType>
  static typename MatrixType::PlainObject whole(const MatrixType& matrix, std::false_type /*is whole*/) {
    return matrix.template selfadjointView<UpLo_>();
  }
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_PRECONDITIONERS_ALGEBRAIC_MULTIGRID_H
