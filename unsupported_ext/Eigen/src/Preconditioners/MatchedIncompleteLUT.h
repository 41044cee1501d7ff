// SPDX-License-Identifier: MPL-2.0

// The public class MatchedIncompleteLUT.

#ifndef MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H
#define MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H

#include <cstddef>
#include <type_traits>

#include "../Support/CompilerFlags.h"
#include "Attempts.h"
#include "FixedFactors.h"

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
class MatchedIncompleteLUT : public SparseSolverBase<MatchedIncompleteLUT<Scalar_, StorageIndex_>> {
  using Base = SparseSolverBase<MatchedIncompleteLUT>;

 public:
  using Scalar = Scalar_;                               ///< The type of the entries.
  using StorageIndex = StorageIndex_;                   ///< The index type of the factors.
  using RealScalar = typename NumTraits<Scalar>::Real;  ///< The type of the magnitudes.
  enum { ColsAtCompileTime = Dynamic, MaxColsAtCompileTime = Dynamic };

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

  /** \returns the number of rows of the last matrix. */
  Index rows() const noexcept { return m_size; }

  /** \returns rows(): the preconditioner is square. */
  Index cols() const noexcept { return m_size; }

  /** Sets the drop tolerance (at least 0, default 1e-2) for the scaled matrix. A retry may lower it. */
  void setDroptol(const RealScalar& droptol) { m_droptol = droptol; }

  /** Sets the fill factor (at least 1, default 40). The factors hold at most about this many times the
   * nonzeros of the matrix. */
  void setFillfactor(int fillfactor) { m_fillfactor = fillfactor; }

  /** Checks the shape of \a matrix. The matching depends on the values, so all the work is left to factorize(). */
  template <typename MatrixType>
  MatchedIncompleteLUT& analyzePattern(const MatrixType& matrix) {
    m_size = matrix.rows();
    m_info = matrix.rows() == matrix.cols() ? Success : InvalidInput;
    m_attempts = 0;
    m_factors->reset();
    Base::m_isInitialized = true;
    return *this;
  }

  /** Matches, scales and factorizes the sparse \a matrix, of which no reference is kept. \sa info() */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  MatchedIncompleteLUT& factorize(const MatrixType& matrix) {
    analyzePattern(matrix);
    const bool hasValidSettings = internal::mlnbicgstabt::isFinite(m_droptol) && m_droptol >= 0 && m_fillfactor >= 1;
    if (!hasValidSettings || m_size >= NumTraits<FactorIndex>::highest()) m_info = InvalidInput;
    if (m_info != Success || m_size == 0) return *this;

    m_info = InvalidInput;  // also if an allocation throws
    namespace ml = internal::mlnbicgstabt;
    auto& factors = m_factors.template as<ml::FixedFactors<Scalar, FactorIndex>>();
    ml::Attempts<Scalar, FactorIndex> attempts(factors.factorizer(), double(m_droptol), m_fillfactor);
    ml::withInputArrays<Scalar>(matrix, [&](const auto& arrays) { m_info = attempts.run(arrays); });
    m_attempts = attempts.count();
    return *this;
  }

  /** Same as analyzePattern() followed by factorize(). */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  MatchedIncompleteLUT& compute(const MatrixType& matrix) {
    return factorize(matrix);
  }

  /** \returns
   * - \c Success if the last call to analyzePattern(), factorize() or compute() succeeded;
   * - \c NumericalIssue if the matrix is structurally singular or not finite, or no attempt gave stable factors;
   * - \c InvalidInput if the matrix is not square, is too large for StorageIndex or has an index out of range, if a
   *   setting is out of range, or if no matrix has been given.
   *
   * While there are no factors, solve() returns its argument. */
  ComputationInfo info() const { return m_info; }

  /** \returns the number of settings that the last factorize() tried: 1 if it needed no retry, and at most 7. */
  int attempts() const { return m_attempts; }

  /** \returns the bytes held. \sa releaseMemory() */
  std::size_t memoryUsed() const { return m_factors->memoryUsed(); }

  /** Returns to the system the copy of the matrix and the work space, which are otherwise kept for the next
   * factorize(). The factors stay. */
  void releaseMemory() { m_factors->releaseMemory(); }

#ifndef EIGEN_PARSED_BY_DOXYGEN
  using Base::_solve_impl;

  template <typename Rhs, typename Dest>
  void _solve_impl(const MatrixBase<Rhs>& b, Dest& x) const {
    m_factors->solve(b, x);
  }
#endif

 private:
  using FactorIndex = std::common_type_t<StorageIndex, int>;

  static constexpr int kDefaultFillfactor = 40;

  RealScalar m_droptol = RealScalar(1e-2);
  int m_fillfactor = kDefaultFillfactor;
  internal::mlnbicgstabt::OpaqueState<internal::mlnbicgstabt::AppliedInverse<Scalar>> m_factors;
  Index m_size = 0;
  int m_attempts = 0;
  ComputationInfo m_info = InvalidInput;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H
