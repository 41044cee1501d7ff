// SPDX-License-Identifier: MPL-2.0

// The public class AdaptiveILU.

#ifndef MLNBICGSTABT_PRECONDITIONERS_ADAPTIVE_ILU_H
#define MLNBICGSTABT_PRECONDITIONERS_ADAPTIVE_ILU_H

#include <cstddef>
#include <limits>

#include "../Adaptive/AdaptiveState.h"
#include "SparseInverseBase.h"

namespace Eigen {

/** \ingroup AdaptiveILU_Module
 * \brief A preconditioner that starts cheap and grows stronger while the solve runs
 *
 * Its levels reach from Jacobi through incomplete factors to complete ones. MLnBiCGStabT moves it to a higher level
 * when that promises to end the solve sooner, so there is no setting to choose. setMethod() overrides that.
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
 * info() is \c NumericalIssue if the matrix is structurally singular, and the factors then get the pivots that it
 * lacks; if it is not finite, and solve() returns its argument; or if a method that was named cannot be built. A set-up
 * that is cancelled or lacks memory leaves a lower level, and shows in setupRecord().
 *
 * \tparam Scalar_ a real or complex floating-point type
 * \tparam StorageIndex_ the index type of the factors, which need not be that of the matrix
 *
 * \implsparsesolverconcept
 *
 * \sa MLnBiCGStabT, MatchedIncompleteLUT
 */
template <typename Scalar_, typename StorageIndex_ = int>
class AdaptiveILU : public SparseInverseBase<AdaptiveILU<Scalar_, StorageIndex_>,
                                             internal::mlnbicgstabt::AdaptiveInterface<Scalar_>> {
  using Base = SparseInverseBase<AdaptiveILU, internal::mlnbicgstabt::AdaptiveInterface<Scalar_>>;
  using Base::m_state;

 public:
  using Scalar = Scalar_;                               ///< The type of the entries.
  using StorageIndex = StorageIndex_;                   ///< The index type of the factors.
  using RealScalar = typename NumTraits<Scalar>::Real;  ///< The type of the magnitudes.
  using Method = AdaptiveILUMethod;                     ///< The type of method().

  /** Constructs an empty preconditioner, to be set up by compute(). */
  AdaptiveILU() = default;

  /** Constructs the preconditioner of \a matrix. */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  explicit AdaptiveILU(const MatrixType& matrix) {
    compute(matrix);
  }

  /** Names the \a method that the next factorize() builds, and that all solves then keep to. If it cannot be built,
   * info() is \c NumericalIssue and a solve fails. The default is Method::Automatic. \returns *this */
  AdaptiveILU& setMethod(Method method) {
    m_method = method;
    return *this;
  }

  /** \returns the method as it was set. \sa presentMethod() */
  Method method() const { return m_method; }

  /** \returns the method that it has now; after a solve, the one that has ended it. \sa levelName() */
  Method presentMethod() const { return m_state->family(); }

  /** Bounds by \a bytes, from the next factorize() on, the memory for the copy of A, the factors and all work space.
   * A level that needs more is not used. With 0, the default, the bound is half of the physical memory, or of the
   * limit on the container or the process if that is less. \returns *this \sa memoryUsed() */
  AdaptiveILU& setMemoryLimit(std::size_t bytes) {
    m_memoryLimit = bytes;
    return *this;
  }

  /** \returns the bound on the memory as it was set; 0 if it is the default. */
  std::size_t memoryLimit() const { return m_memoryLimit; }

  /** \name Hints for coupled fields
   * None is needed. Each is copied, and holds from the next factorize() on, until an empty one or a block size of 0
   * replaces it. One that is not finite or does not fit the matrix makes info() \c InvalidInput. One that is merely
   * wrong costs time.
   * @{ */

  /** Says that each run of \a size unknowns shares a node. \returns *this */
  AdaptiveILU& setBlockSize(Index size) {
    changeHints().blockSize = size;
    return *this;
  }

  /** Gives the field of each unknown, in a vector of integer \a labels. It overrides the block size. Fields of one size
   * must list their nodes in one order. \returns *this */
  template <typename Labels>
  AdaptiveILU& setFields(const DenseBase<Labels>& labels) {
    EIGEN_STATIC_ASSERT_VECTOR_ONLY(Labels)
    static_assert(NumTraits<typename Labels::Scalar>::IsInteger, "the labels must be integers");
    std::vector<Index>& fields = changeHints().fields;
    fields.resize(std::size_t(labels.size()));
    Map<Matrix<Index, Dynamic, 1>>(fields.data(), labels.size()) = labels.derived().matrix().template cast<Index>();
    return *this;
  }

  /** Gives as the columns of \a modes the vectors that A nearly annihilates away from its supports, with a row for each
   * unknown. \returns *this \sa rigidBodyModes() */
  template <typename Modes>
  AdaptiveILU& setNearNullSpace(const MatrixBase<Modes>& modes) {
    auto& hints = changeHints();
    hints.modes.resize(std::size_t(modes.size()));
    hints.modeCount = modes.cols();
    Map<Matrix<Scalar, Dynamic, Dynamic, RowMajor>>(hints.modes.data(), modes.rows(), modes.cols()) =
        modes.template cast<Scalar>();
    return *this;
  }

  /** Gives an approximation of the Schur complement of a saddle point, such as the mass matrix of the pressure, with a
   * row for each constraint in their order in A. Its sign and scale do not matter. \returns *this */
  template <typename Schur>
  AdaptiveILU& setSchurComplement(const SparseMatrixBase<Schur>& schur) {
    const SparseMatrix<Scalar, RowMajor, typename Schur::StorageIndex>& rows = schur.template cast<Scalar>();
    auto& hints = changeHints();
    hints.schurCols = rows.cols();
    hints.schurStart.assign(rows.outerIndexPtr(), rows.outerIndexPtr() + rows.rows() + 1);
    hints.schurEntries.clear();
    for (Index k = 0; k < rows.nonZeros(); ++k)
      hints.schurEntries.push_back({rows.innerIndexPtr()[k], rows.valuePtr()[k]});
    return *this;
  }

  /** \returns the translations and rotations of a solid, for setNearNullSpace(). \a coordinates has a row for each
   * node, and two or three columns. The unknowns go node by node, or else \a byField. With other columns, the result
   * has one row of NaN, which no matrix accepts. */
  template <typename Coordinates>
  static Matrix<Scalar, Dynamic, Dynamic> rigidBodyModes(const MatrixBase<Coordinates>& coordinates,
                                                         bool byField = false) {
    using Modes = Matrix<Scalar, Dynamic, Dynamic>;
    const Index nodes = coordinates.rows(), axes = coordinates.cols();
    if (axes != 2 && axes != 3) return Modes::Constant(1, 1, NumTraits<RealScalar>::quiet_NaN());
    Matrix<RealScalar, Dynamic, Dynamic> offsets = coordinates.template cast<RealScalar>();
    for (Index axis = 0; axis < axes && nodes > 0; ++axis) offsets.col(axis).array() -= offsets.col(axis).mean();
    Modes modes = Modes::Zero(nodes * axes, axes * (axes + 1) / 2);
    for (Index node = 0; node < nodes; ++node) {
      const auto row = [&](Index axis) { return byField ? axis * nodes + node : node * axes + axis; };
      for (Index axis = 0; axis < axes; ++axis) modes(row(axis), axis) = Scalar(1);
      for (Index axis = 0; axes + axis < modes.cols(); ++axis) {
        modes(row(axis), axes + axis) = -offsets(node, (axis + 1) % axes);
        modes(row((axis + 1) % axes), axes + axis) = offsets(node, axis);
      }
    }
    return modes;
  }

  /** @} */

  /** Checks the shape of \a matrix, and forgets all about earlier ones. \returns *this */
  template <typename MatrixType>
  AdaptiveILU& analyzePattern(const MatrixType& matrix) {
    m_state->reset();
    Base::accept(matrix);
    return *this;
  }

  /** Copies the sparse \a matrix and sets up a level. If it has the pattern of the last one, then the level, the
   * pivots and the storage are used again while they serve. \returns *this \sa info() */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  AdaptiveILU& factorize(const MatrixType& matrix) {
    return Base::template setUp<State>(matrix, {m_memoryLimit, m_method, m_isSteered, m_hints});
  }

  /** Same as analyzePattern() followed by factorize(). \returns *this */
  template <typename MatrixType, typename = internal::mlnbicgstabt::CompilerFlags>
  AdaptiveILU& compute(const MatrixType& matrix) {
    return analyzePattern(matrix).factorize(matrix);
  }

  /** \returns the present level: 0 for Jacobi or no preconditioner, 1 for ILU(0), multigrid or a method for coupled
   * fields, 2 to 4 for threshold factors of rising accuracy (4 may be complete ones in single precision), and 5 for
   * complete factors. */
  int level() const { return m_state->level(); }

  /** \returns the highest level. */
  static constexpr int maxLevel() { return internal::mlnbicgstabt::kLevelCount - 1; }

  /** \returns a short name for \a level, such as "ILU(0)". */
  static const char* levelName(int level) { return traitsOf(internal::mlnbicgstabt::plainMethodAt(level)).name; }

  /** \returns a short name for the present level. */
  const char* levelName() const { return m_state->levelName(); }

  /** \returns nonZeros() over the stored entries of the matrix. */
  double fill() const { return double(Base::nonZeros()) / double(numext::maxi(m_state->matrixEntries(), Index(1))); }

  /** Sets up \a level for the last matrix, whatever the work. It fails if the memory limit does not allow it, if the
   * factors overflow, if ILU(0) meets a zero on the diagonal, if another method was named, or if it is cancelled.
   * \returns whether level() is now \a level. */
  bool setLevel(int level) const { return m_state->setLevel(level); }

  /** Moves to the next level that is worth having, unless that takes more than \a workLimit. Work is counted in
   * multiply-adds of a sparse product. \returns whether the level has changed. */
  bool raiseLevel(double workLimit = (std::numeric_limits<double>::max)()) const {
    return m_state->raiseLevel(workLimit);
  }

  /** \returns the work that raiseLevel() is expected to take; negative if there is no higher level. */
  double raiseWork() const { return m_state->raiseWork(); }

  /** \returns the work of one solve(). */
  double applicationWork() const { return isDiagonal() ? double(Base::rows()) : m_state->applicationWork(); }

  /** \returns whether the present level is a diagonal scaling. */
  bool isDiagonal() const { return level() == internal::mlnbicgstabt::kDiagonal; }

#ifndef EIGEN_PARSED_BY_DOXYGEN
  void _expectSteering() { m_isSteered = true; }
#endif

 private:
  using State = internal::mlnbicgstabt::AdaptiveState<Scalar, typename Base::template FactorIndex<StorageIndex>>;

  internal::mlnbicgstabt::StoredHints<Scalar>& changeHints() {
    ++m_hints.revision;
    return m_hints;
  }

  Method m_method = Method::Automatic;
  bool m_isSteered = false;  // it belongs to an MLnBiCGStabT
  std::size_t m_memoryLimit = 0;
  internal::mlnbicgstabt::StoredHints<Scalar> m_hints;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_PRECONDITIONERS_ADAPTIVE_ILU_H
