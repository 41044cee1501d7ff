// SPDX-License-Identifier: MPL-2.0

// The public class AdaptiveILU.

#ifndef MLNBICGSTABT_PRECONDITIONERS_ADAPTIVE_ILU_H
#define MLNBICGSTABT_PRECONDITIONERS_ADAPTIVE_ILU_H

#include <cstddef>
#include <limits>
#include <type_traits>

#include "../Support/CompilerFlags.h"
#include "Levels.h"

namespace Eigen {

/** \ingroup AdaptiveILU_Module
 * \brief A preconditioner that starts cheap and grows stronger while the solve runs
 *
 * Its levels reach from Jacobi through incomplete factors to complete ones. MLnBiCGStabT moves it to a higher level
 * when that promises to end the solve sooner, so there is no setting to choose.
 *
 * \code
 * MLnBiCGStabT<SparseMatrix<double>, AdaptiveILU<double>> solver(A);
 * x = solver.solve(b);
 * std::cout << solver.preconditioner().levelName() << '\n';
 * \endcode
 *
 * With any other solver it is an ordinary preconditioner at its present level, which setLevel() changes.
 *
 * The members that change the level are const, since a solver calls them from its const solve(). They must not overlap
 * in time with any other call. Calls of solve() may overlap with each other.
 *
 * \tparam Scalar_ a real or complex floating-point type
 * \tparam StorageIndex_ the index type of the factors, which need not be that of the matrix
 *
 * \implsparsesolverconcept
 *
 * \sa MLnBiCGStabT, MatchedIncompleteLUT
 */
template <typename Scalar_, typename StorageIndex_ = int>
class AdaptiveILU : public SparseSolverBase<AdaptiveILU<Scalar_, StorageIndex_>> {
  using Base = SparseSolverBase<AdaptiveILU>;

 public:
  using Scalar = Scalar_;                               ///< The type of the entries.
  using StorageIndex = StorageIndex_;                   ///< The index type of the factors.
  using RealScalar = typename NumTraits<Scalar>::Real;  ///< The type of the magnitudes.
  enum { ColsAtCompileTime = Dynamic, MaxColsAtCompileTime = Dynamic };

  /** Constructs an empty preconditioner, to be set up by compute(). */
  AdaptiveILU() = default;

  /** Constructs the preconditioner of \a matrix. */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  explicit AdaptiveILU(const MatrixType& matrix) {
    compute(matrix);
  }

  /** \returns the number of rows of the last matrix. */
  Index rows() const noexcept { return m_size; }

  /** \returns rows(): the preconditioner is square. */
  Index cols() const noexcept { return m_size; }

  /** Bounds by \a bytes, from the next factorize() on, the memory for the copy of A, the factors and all work space.
   * A level that needs more is not used. With 0, the default, the bound is 32 times the size of A, or 1 GiB if that is
   * more. \returns *this \sa memoryUsed() */
  AdaptiveILU& setMemoryLimit(std::size_t bytes) {
    m_memoryLimit = bytes;
    return *this;
  }

  /** \returns the bound on the memory as it was set; 0 if it is the default. */
  std::size_t memoryLimit() const { return m_memoryLimit; }

  /** \returns the bytes held, apart from the inverse diagonal. Whole huge pages can exceed the bound by 4 MiB. */
  std::size_t memoryUsed() const { return m_levels->memoryUsed(); }

  /** Returns to the system the work space of the set-up, which is otherwise kept for the next one. The factors and the
   * copy of A stay. */
  void releaseMemory() { m_levels->releaseMemory(); }

  /** Checks the shape of \a matrix, and forgets all about earlier ones. \returns *this */
  template <typename MatrixType>
  AdaptiveILU& analyzePattern(const MatrixType& matrix) {
    m_levels->reset();
    accept(matrix);
    return *this;
  }

  /** Copies the sparse \a matrix and sets up a level. If it has the pattern of the last one, then the level and the
   * order that were reached are used again while they serve. \returns *this \sa info() */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  AdaptiveILU& factorize(const MatrixType& matrix) {
    if (!accept(matrix) || m_size == 0) {
      m_levels->reset();
      return *this;
    }
    m_info = InvalidInput;  // also if an allocation throws
    auto& levels = m_levels.template as<internal::mlnbicgstabt::Levels<Scalar, FactorIndex>>();
    internal::mlnbicgstabt::withInputArrays<Scalar>(
        matrix, [&](const auto& arrays) { m_info = levels.load(arrays, m_memoryLimit); });
    return *this;
  }

  /** Same as analyzePattern() followed by factorize(). \returns *this */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  AdaptiveILU& compute(const MatrixType& matrix) {
    return analyzePattern(matrix).factorize(matrix);
  }

  /** \returns
   * - \c Success if the last call to analyzePattern(), factorize() or compute() succeeded;
   * - \c NumericalIssue if the matrix is structurally singular, and solve() divides by what diagonal there is; or if it
   *   is not finite, and solve() returns its argument;
   * - \c InvalidInput if the matrix is not square, is too large for StorageIndex or has an index out of range, or if no
   *   matrix has been given. */
  ComputationInfo info() const { return m_info; }

  /** \returns the present level: 0 for Jacobi, 1 for ILU(0) on one grid or several, 2 to 4 for threshold factors of
   * rising accuracy, 5 for complete factors, and 6 for complete factors under another scaling. */
  int level() const { return m_levels->level(); }

  /** \returns the highest level. */
  static constexpr int maxLevel() { return internal::mlnbicgstabt::kLevelCount - 1; }

  /** \returns a short name for \a level, such as "ILU(0)". */
  static const char* levelName(int level) { return internal::mlnbicgstabt::nameOfLevel(level); }

  /** \returns a short name for the present level. */
  const char* levelName() const { return m_levels->hasGrids() ? "multilevel ILU(0)" : levelName(level()); }

  /** \returns the entries of the factors, with the diagonal counted once. */
  Index nonZeros() const { return m_levels->nonZeros(); }

  /** \returns nonZeros() over the stored entries of the matrix. */
  double fill() const { return double(nonZeros()) / double(numext::maxi(m_levels->matrixEntries(), Index(1))); }

  /** Sets up \a level for the last matrix, whatever the work. It fails if the memory limit does not allow it, if the
   * factors overflow, or if ILU(0) meets a zero on the diagonal. \returns whether level() is now \a level. */
  bool setLevel(int level) const { return m_levels->set(level); }

  /** Moves to the next level that is worth having, unless that takes more than \a workLimit. Work is counted in
   * multiply-adds of a sparse product. \returns whether the level has changed. */
  bool raiseLevel(double workLimit = (std::numeric_limits<double>::max)()) const { return m_levels->raise(workLimit); }

  /** \returns the work that raiseLevel() is expected to take; negative if there is no higher level. */
  double raiseWork() const { return m_levels->raiseWork(); }

  /** \returns the work of one solve(). */
  double applicationWork() const { return isDiagonal() ? double(m_size) : m_levels->applicationWork(); }

  /** \returns whether the present level is a diagonal scaling. */
  bool isDiagonal() const { return level() == internal::mlnbicgstabt::kJacobi; }

#ifndef EIGEN_PARSED_BY_DOXYGEN
  internal::mlnbicgstabt::LevelHistory& _history() const { return m_levels->history(); }

  using Base::_solve_impl;

  template <typename Rhs, typename Dest>
  void _solve_impl(const MatrixBase<Rhs>& b, Dest& x) const {
    m_levels->solve(b, x);
  }
#endif

 private:
  using FactorIndex = std::common_type_t<StorageIndex, int>;

  template <typename MatrixType>
  bool accept(const MatrixType& matrix) {
    m_size = matrix.rows();
    m_info = m_size == matrix.cols() && m_size < NumTraits<FactorIndex>::highest() ? Success : InvalidInput;
    Base::m_isInitialized = true;
    return m_info == Success;
  }

  internal::mlnbicgstabt::OpaqueState<internal::mlnbicgstabt::LevelsInterface<Scalar>> m_levels;
  std::size_t m_memoryLimit = 0;
  Index m_size = 0;
  ComputationInfo m_info = InvalidInput;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_PRECONDITIONERS_ADAPTIVE_ILU_H
