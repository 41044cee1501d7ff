// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H
#define MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H

#include <array>
#include <type_traits>

#include "../Arrangement/Arrangement.h"
#include "../Factorization/ArrangedFactors.h"

namespace Eigen {

/** \ingroup IterativeLinearSolvers_Module
 * \brief IncompleteLUT after permuting large entries onto the diagonal and scaling
 *
 * IncompleteLUT does not pivot, so zero or small diagonal entries ruin its factors. This preconditioner permutes the
 * rows by a maximum-product matching and applies the scalings that come with it. A diagonal that is already strong is
 * tried as it stands first. The factors are checked on a probe vector, and unstable ones are recomputed with safer
 * settings, a bounded number of times.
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
  template <typename MatrixType>
  explicit MatchedIncompleteLUT(const MatrixType& matrix) {
    compute(matrix);
  }

  /** Constructs the preconditioner of \a matrix. \sa setDroptol(), setFillfactor() */
  template <typename MatrixType>
  MatchedIncompleteLUT(const MatrixType& matrix, const RealScalar& droptol, int fillfactor = kDefaultFillfactor)
      : m_droptol(droptol), m_fillfactor(fillfactor) {
    compute(matrix);
  }

  /** \returns the number of rows of the last matrix. */
  Index rows() const noexcept { return m_size; }

  /** \returns rows(): the preconditioner is square. */
  Index cols() const noexcept { return m_size; }

  /** Sets IncompleteLUT's drop tolerance (at least 0, default 1e-2) for the scaled matrix. A retry may lower it. */
  void setDroptol(const RealScalar& droptol) { m_droptol = droptol; }

  /** Sets IncompleteLUT's fill factor (at least 1, default 40). The factors hold at most about this many times the
   * nonzeros of the matrix. */
  void setFillfactor(int fillfactor) { m_fillfactor = fillfactor; }

  /** Checks the shape of \a matrix. The matching depends on the values, so all the work is left to factorize(). */
  template <typename MatrixType>
  MatchedIncompleteLUT& analyzePattern(const MatrixType& matrix) {
    m_size = matrix.rows();
    m_info = matrix.rows() == matrix.cols() ? Success : InvalidInput;
    m_attempts = 0;
    m_hasFactors = false;
    Base::m_isInitialized = true;
    return *this;
  }

  /** Matches, scales and factorizes the sparse \a matrix, of which no reference is kept. \sa info() */
  template <typename MatrixType>
  MatchedIncompleteLUT& factorize(const MatrixType& matrix) {
    using Input = SparseMatrix<Scalar, MatrixType::IsRowMajor ? RowMajor : ColMajor, typename MatrixType::StorageIndex>;
    analyzePattern(matrix);
    if (!(m_droptol >= 0 && (numext::isfinite)(m_droptol) && m_fillfactor >= 1)) m_info = InvalidInput;
    if (m_info != Success || m_size == 0) return *this;

    const Ref<const Input>& input = matrix;
    m_info = InvalidInput;  // also if an allocation throws
    if (!fitsIndex(input.nonZeros())) return *this;
    RowMatrix a(input);
    a.prune([](Index, Index, const Scalar& value) { return value != Scalar(0); });
    m_hasFactors = findStableFactors(a);
    m_info = m_hasFactors ? Success : NumericalIssue;
    return *this;
  }

  /** Same as analyzePattern() followed by factorize(). */
  template <typename MatrixType>
  MatchedIncompleteLUT& compute(const MatrixType& matrix) {
    return factorize(matrix);
  }

  /** \returns
   * - \c Success if the last call to analyzePattern(), factorize() or compute() succeeded;
   * - \c NumericalIssue if the matrix is structurally singular or not finite, or no attempt gave stable factors;
   * - \c InvalidInput if the matrix is not square or too large for StorageIndex, a setting is out of range, or no
   *   matrix has been given.
   *
   * While there are no factors, solve() returns its argument. */
  ComputationInfo info() const { return m_info; }

  /** \returns the number of settings that the last factorize() tried: 1 if it needed no retry, and at most 7. */
  int attempts() const { return m_attempts; }

#ifndef EIGEN_PARSED_BY_DOXYGEN
  using Base::_solve_impl;

  template <typename Rhs, typename Dest>
  void _solve_impl(const MatrixBase<Rhs>& b, Dest& x) const {
    if (m_hasFactors) {
      // An expression is evaluated once; plain storage is read where it lies.
      constexpr bool kIsStored = (int(Rhs::Flags) & DirectAccessBit) != 0;
      const std::conditional_t<kIsStored, const Rhs&, typename Rhs::PlainObject> stored(b.derived());
      m_factors.solve(stored, x);
    } else {
      x = b;
    }
  }
#endif

 private:
  // Eigen's ordering overflows an index narrower than int even on small matrices.
  using FactorIndex = std::common_type_t<StorageIndex, int>;
  using Factors = internal::mlnbicgstabt::ArrangedFactors<Scalar, FactorIndex>;
  using Arrangements = internal::mlnbicgstabt::Arrangements<RealScalar, FactorIndex>;
  using RowMatrix = typename Factors::RowMatrix;

  static constexpr int kDefaultFillfactor = 40;
  // A probe defect up to the first ends the search. If none does, the least is used, unless it exceeds the second.
  static constexpr double kGoodDefect = 3;
  static constexpr double kUsableDefect = 1e4;

  struct Attempt {
    bool applies;
    bool isMatched;
    internal::mlnbicgstabt::FactorSettings settings;
  };

  // The minimum-degree ordering indexes 1.2 times the entries of B + B^T, plus 2 per row.
  bool fitsIndex(Index nonZeros) const {
    return internal::mlnbicgstabt::largestFillfactor<FactorIndex>(m_size, numext::maxi(nonZeros, m_size)) >= 3;
  }

  std::array<Attempt, 7> plan(const Arrangements& arrangements) const {
    const double droptol = double(m_droptol);
    const double fill = m_fillfactor;
    return {{
        // Where convection dominates, the largest entries lie off the diagonal but make far worse pivots than it does.
        {arrangements.hasStrongDiagonal(), false, {droptol, fill, 0, false}},
        {!arrangements.hasLargestDiagonal(), true, {droptol, fill, 0, false}},
        {arrangements.hasFullDiagonal(), false, {droptol / 10, fill, 0, false}},
        // Another order meets other pivots, and this one loses the least to the limit on fill.
        {true, true, {droptol / 100, fill, 1e-4, true}},
        {true, true, {droptol, fill, 1e-2, false}},
        {arrangements.hasFullDiagonal(), false, {droptol, fill, 1e-1, false}},
        {true, !arrangements.hasStrongDiagonal(), {droptol, fill, 5e-1, false}},
    }};
  }

  bool findStableFactors(const RowMatrix& a) {
    Arrangements arrangements(a);
    if (!arrangements.exist()) return false;
    const auto run = [&](const Attempt& attempt) {
      const auto& arrangement = attempt.isMatched ? arrangements.matched() : arrangements.unmatched();
      return m_factors.factorize(a, arrangement, attempt.settings);
    };

    const auto attempts = plan(arrangements);
    const Attempt* best = nullptr;
    double leastDefect = kUsableDefect;
    for (const Attempt& attempt : attempts) {
      if (!attempt.applies) continue;
      ++m_attempts;
      const double defect = run(attempt);
      if (defect <= kGoodDefect) return true;
      if (defect < leastDefect) {
        leastDefect = defect;
        best = &attempt;
      }
    }
    // Factorizing again is rare, and spares holding two sets of factors.
    if (best != nullptr && best != &attempts.back()) run(*best);
    return best != nullptr;
  }

  RealScalar m_droptol = RealScalar(1e-2);
  int m_fillfactor = kDefaultFillfactor;
  Factors m_factors;
  Index m_size = 0;
  int m_attempts = 0;
  bool m_hasFactors = false;
  ComputationInfo m_info = InvalidInput;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_PRECONDITIONERS_MATCHED_INCOMPLETE_LUT_H
