// SPDX-License-Identifier: MPL-2.0

// The public class MatchedIncompleteLUT.

#ifndef MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H
#define MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H

#include "../Adaptive/StableIlutSearch.h"
#include "SparseInverseBase.h"

namespace Eigen {

/** \ingroup IterativeLinearSolvers_Module
 * \brief Threshold incomplete LU factors, after permuting large entries onto the diagonal and scaling
 *
 * IncompleteLUT does not pivot by size, so zero or small diagonal entries ruin its factors. This preconditioner
 * permutes the rows by a maximum-product matching and applies the scalings that come with it. A diagonal that is
 * already strong is tried as it stands first. The factors are checked on a probe vector, and unstable ones are
 * recomputed with safer settings, a bounded number of times.
 *
 * \code
 * BiCGSTAB<SparseMatrix<double>, MatchedIncompleteLUT<double>> solver(A);
 * if (solver.info() == Success) x = solver.solve(b);
 * \endcode
 *
 * info() is \c NumericalIssue if the matrix is structurally singular or not finite, if no attempt gave stable factors,
 * or if the set-up was cancelled. releaseMemory() also frees the copy of the matrix.
 *
 * Reference: I. S. Duff and J. Koster, On algorithms for permuting large entries to the diagonal of a sparse matrix,
 * SIAM J. Matrix Anal. Appl. 22(4), 2001.
 *
 * \tparam Scalar_ a real or complex floating-point type
 * \tparam StorageIndex_ the index type of the factors, which need not be that of the matrix
 *
 * \implsparsesolverconcept
 *
 * \sa IncompleteLUT
 */
template <typename Scalar_, typename StorageIndex_ = int>
class MatchedIncompleteLUT : public SparseInverseBase<MatchedIncompleteLUT<Scalar_, StorageIndex_>,
                                                      internal::mlnbicgstabt::InverseInterface<Scalar_>> {
  using Base = SparseInverseBase<MatchedIncompleteLUT, internal::mlnbicgstabt::InverseInterface<Scalar_>>;

 public:
  using Scalar = Scalar_;                               ///< The type of the entries.
  using StorageIndex = StorageIndex_;                   ///< The index type of the factors.
  using RealScalar = typename NumTraits<Scalar>::Real;  ///< The type of the magnitudes.

  /** Constructs an empty preconditioner, to be set up by compute(). */
  MatchedIncompleteLUT() = default;

  /** Constructs the preconditioner of \a matrix with the default settings. */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  explicit MatchedIncompleteLUT(const MatrixType& matrix) {
    compute(matrix);
  }

  /** Constructs the preconditioner of \a matrix. \sa setDroptol(), setFillfactor() */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  MatchedIncompleteLUT(const MatrixType& matrix, const RealScalar& droptol, int fillfactor = kDefaultFillfactor)
      : m_droptol(droptol), m_fillfactor(fillfactor) {
    compute(matrix);
  }

  /** Sets the drop tolerance (at least 0, default 1e-2) for the scaled matrix. A retry may lower it. */
  void setDroptol(const RealScalar& droptol) { m_droptol = droptol; }

  /** Sets the fill factor (at least 1, default 40). The factors hold at most about this many times the
   * nonzeros of the matrix. */
  void setFillfactor(int fillfactor) { m_fillfactor = fillfactor; }

  /** Checks the shape of \a matrix. The matching depends on the values, so all the work is left to factorize(). */
  template <typename MatrixType>
  MatchedIncompleteLUT& analyzePattern(const MatrixType& matrix) {
    Base::m_state->reset();
    Base::accept(matrix);
    m_attempts = 0;
    return *this;
  }

  /** Matches, scales and factorizes the sparse \a matrix, of which no reference is kept. \sa info() */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  MatchedIncompleteLUT& factorize(const MatrixType& matrix) {
    analyzePattern(matrix);
    if (!(internal::mlnbicgstabt::isFinite(m_droptol) && m_droptol >= 0 && m_fillfactor >= 1)) {
      return Base::refuse(matrix);
    }
    return Base::template setUp<State>(matrix, {double(m_droptol), m_fillfactor, m_attempts});
  }

  /** Same as analyzePattern() followed by factorize(). */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  MatchedIncompleteLUT& compute(const MatrixType& matrix) {
    return factorize(matrix);
  }

  /** \returns the number of settings that the last factorize() tried: 1 if it needed no retry, and at most 7. */
  int attempts() const { return m_attempts; }

 private:
  using State = internal::mlnbicgstabt::StableIlutSearch<Scalar, typename Base::template FactorIndex<StorageIndex>>;

  static constexpr int kDefaultFillfactor = 40;

  RealScalar m_droptol = RealScalar(1e-2);
  int m_fillfactor = kDefaultFillfactor;
  int m_attempts = 0;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H
