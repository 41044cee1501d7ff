// SPDX-License-Identifier: MPL-2.0

// The base of the public preconditioners and of the public direct solver.

#ifndef MLNBICGSTABT_PRECONDITIONERS_SPARSE_INVERSE_BASE_H
#define MLNBICGSTABT_PRECONDITIONERS_SPARSE_INVERSE_BASE_H

#include <Eigen/SparseCore>
#include <cstddef>
#include <type_traits>
#include <utility>

#include "../Adaptive/InverseInterface.h"
#include "../Adaptive/SetUpState.h"
#include "../Sparse/SparseArrays.h"
#include "../Support/CompilerFlags.h"

namespace Eigen {

/** \ingroup AdaptiveILU_Module
 * \brief The members that AdaptiveILU, MatchedIncompleteLUT, AlgebraicMultigrid and MultifrontalLU have in common
 *
 * Calls of solve() may overlap with each other, but with no other call. While there are no factors, solve() returns its
 * argument.
 *
 * \tparam Derived the class
 * \tparam Interface what it sees of its state */
template <typename Derived, typename Interface>
class SparseInverseBase : public SparseSolverBase<Derived> {
  using Base = SparseSolverBase<Derived>;
  using Op = internal::mlnbicgstabt::Op;

 public:
  enum { ColsAtCompileTime = Dynamic, MaxColsAtCompileTime = Dynamic };

  /** \brief Solves with the transpose or the adjoint of an object, which must outlive it */
  class TransposeView : public SparseSolverBase<TransposeView> {
   public:
    using Scalar = typename Derived::Scalar;              ///< The type of the entries.
    using StorageIndex = typename Derived::StorageIndex;  ///< The index type of the factors.
    enum { ColsAtCompileTime = Dynamic, MaxColsAtCompileTime = Dynamic };

    /** Another view of the same factors as \a other. */
    TransposeView(const TransposeView& other) : TransposeView(other.m_owner, other.m_op) {}
    TransposeView& operator=(const TransposeView&) = delete;

    /** \returns the size of the matrix. */
    Index rows() const noexcept { return m_owner.rows(); }
    /** \returns the size of the matrix. */
    Index cols() const noexcept { return m_owner.cols(); }

#ifndef EIGEN_PARSED_BY_DOXYGEN
    template <typename Rhs, typename Dest>
    void _solve_impl(const SparseMatrixBase<Rhs>& b, SparseMatrixBase<Dest>& x) const {
      m_owner.m_state->asOneSolve([&] { SparseSolverBase<TransposeView>::_solve_impl(b, x); });
    }
    template <typename Rhs, typename Dest>
    void _solve_impl(const MatrixBase<Rhs>& b, Dest& x) const {
      m_owner.m_state->solve(m_op, b, x);
    }
#endif

   private:
    friend SparseInverseBase;
    TransposeView(const SparseInverseBase& owner, Op op) : m_owner(owner), m_op(op) {
      this->m_isInitialized = owner.m_isInitialized;
    }

    const SparseInverseBase& m_owner;
    Op m_op;
  };

  /** \returns an object whose solve() is for the transpose of the matrix. */
  TransposeView transpose() const { return {*this, Op::Transposed}; }
  /** \returns an object whose solve() is for the adjoint of the matrix. */
  TransposeView adjoint() const { return {*this, Op::Adjoint}; }

  /** \returns the number of rows of the last matrix. */
  Index rows() const noexcept { return m_size; }

  /** \returns rows(): the matrix is square. */
  Index cols() const noexcept { return m_size; }

  /** \returns the outcome of the last call to analyzePattern(), factorize() or compute():
   * - \c Success;
   * - \c NumericalIssue, in the cases that each class describes;
   * - \c InvalidInput if the matrix is not square, is too large for StorageIndex or has an index out of range, if a
   *   setting is out of range, or if no matrix has been given. */
  ComputationInfo info() const { return m_info; }

  /** \returns the entries of the factors, with the diagonal counted once. */
  Index nonZeros() const { return m_state->nonZeros(); }

  /** \returns the bytes held, in use or kept for the next set-up. */
  std::size_t memoryUsed() const { return m_state->memoryUsed(); }

  /** Returns to the system what is only kept to speed up the next set-up. The factors stay. */
  void releaseMemory() { m_state->releaseMemory(); }

  /** \returns what has been tried or skipped for the last matrix, and at what cost. It can be printed with <<. */
  const SparseSetupRecord& setupRecord() const { return m_state->record(); }

  /** Has \a monitor called about ten times a second while a set-up runs, from the thread that has started it. It gets
   * the step in progress, and cancels the set-up by returning false or by throwing. It must not call this object's
   * solve(), nor change the object. An empty function removes it. \returns *this */
  Derived& setSetupMonitor(SparseSetupRecord::Monitor monitor) {
    m_monitor = std::move(monitor);
    return this->derived();
  }

#ifndef EIGEN_PARSED_BY_DOXYGEN
  template <typename Rhs, typename Dest>
  void _solve_impl(const SparseMatrixBase<Rhs>& b, SparseMatrixBase<Dest>& x) const {
    m_state->asOneSolve([&] { Base::_solve_impl(b, x); });
  }
  template <typename Rhs, typename Dest>
  void _solve_impl(const MatrixBase<Rhs>& b, Dest& x) const {
    m_state->solve(Op::Plain, b, x);
  }
  Interface& _state() const { return *m_state.operator->(); }

 protected:
  /** The index type of the factors is at least as wide as int. */
  template <typename StorageIndex>
  using FactorIndex = std::common_type_t<StorageIndex, int>;

  /** Notes the shape of \a matrix. */
  template <typename MatrixType>
  bool accept(const MatrixType& matrix) {
    m_size = matrix.rows();
    m_info = m_size == matrix.cols() && m_size < NumTraits<FactorIndex<typename Derived::StorageIndex>>::highest()
                 ? Success
                 : InvalidInput;
    Base::m_isInitialized = true;
    return m_info == Success;
  }

  /** For a setting that is out of range. */
  template <typename MatrixType>
  Derived& refuse(const MatrixType& matrix) {
    m_state->reset();
    accept(matrix);
    m_info = InvalidInput;
    return this->derived();
  }

  /** Sets a State up for \a matrix, unless that is empty or of the wrong shape. */
  template <typename State, typename MatrixType>
  Derived& setUp(const MatrixType& matrix, const typename State::Parameters& parameters) {
    if (!accept(matrix) || m_size == 0) {
      m_state->reset();
      return this->derived();
    }
    m_info = InvalidInput;  // also if something throws
    internal::mlnbicgstabt::withArraysOf<typename Derived::Scalar>(matrix, [&](const auto& arrays) {
      m_info = internal::mlnbicgstabt::setUpState<State>(m_state, arrays, parameters, m_monitor);
    });
    return this->derived();
  }

  internal::mlnbicgstabt::OpaqueState<Interface> m_state;
  ComputationInfo m_info = InvalidInput;

 private:
  SparseSetupRecord::Monitor m_monitor;
  Index m_size = 0;
#endif
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_PRECONDITIONERS_SPARSE_INVERSE_BASE_H
