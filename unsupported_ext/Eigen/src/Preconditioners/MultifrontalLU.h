// SPDX-License-Identifier: MPL-2.0

// The public class MultifrontalLU.

#ifndef MLNBICGSTABT_PRECONDITIONERS_MULTIFRONTAL_LU_H
#define MLNBICGSTABT_PRECONDITIONERS_MULTIFRONTAL_LU_H

#include <cmath>
#include <cstddef>
#include <string>

#include "../Adaptive/DirectSolver.h"
#include "SparseInverseBase.h"

namespace Eigen {

/** \ingroup MultifrontalLU_Module
 * \brief A sparse direct solver with the interface of SparseLU
 *
 * It scales the matrix, matches a weak diagonal, orders by minimum degree or nested dissection, and factorizes by dense
 * fronts with threshold pivoting, or by rows where there is little fill. If the entries grow too much, it starts again
 * with stricter pivoting or in another order. It keeps a copy of the matrix, and refines each solution until that is
 * backward stable or ceases to improve.
 *
 * \code
 * MultifrontalLU<SparseMatrix<double>> lu(A);
 * if (lu.info() == Success) {
 *   x = lu.solve(b);
 *   x = lu.adjoint().solve(b);
 * }
 * \endcode
 *
 * info() is \c NumericalIssue if the matrix is not finite, if a column has no pivot but zero, if the memory limit is
 * too low, or if the set-up was cancelled. As with SparseLU, a matrix that is singular only up to rounding errors
 * passes. It is also \c NumericalIssue after a solve whose refinement has failed, as it does if there is no solution.
 *
 * \tparam MatrixType_ a SparseMatrix of real or complex floating-point numbers. The members take any sparse matrix.
 *
 * \implsparsesolverconcept
 *
 * \sa SparseLU, AdaptiveILU
 */
template <typename MatrixType_>
class MultifrontalLU
    : public SparseInverseBase<MultifrontalLU<MatrixType_>,
                               internal::mlnbicgstabt::DirectSolverInterface<typename MatrixType_::Scalar>> {
  using Base =
      SparseInverseBase<MultifrontalLU, internal::mlnbicgstabt::DirectSolverInterface<typename MatrixType_::Scalar>>;
  using Base::m_state;

 public:
  using MatrixType = MatrixType_;                          ///< The type of the matrix.
  using Scalar = typename MatrixType::Scalar;              ///< The type of the entries.
  using RealScalar = typename NumTraits<Scalar>::Real;     ///< The type of the magnitudes.
  using StorageIndex = typename MatrixType::StorageIndex;  ///< The index type of the factors.

  /** Constructs an empty solver, to be set up by compute(). */
  MultifrontalLU() = default;

  /** Constructs the factors of \a matrix. */
  template <typename InputType, typename = internal::mlnbicgstabt::CompilerFlags>
  explicit MultifrontalLU(const InputType& matrix) {
    compute(matrix);
  }

  /** Sets the least size of a pivot, as a share of the largest entry in its column: above 0 and up to 1, by default
   * 0.01. \returns *this */
  MultifrontalLU& setPivotThreshold(const RealScalar& threshold) {
    m_pivotThreshold = threshold;
    return *this;
  }

  /** Bounds by \a bytes, from the next call on, the memory for the copy of the matrix, the factors and all work space.
   * With 0, the default, there is no bound, and memory that the system refuses throws std::bad_alloc. \returns *this */
  MultifrontalLU& setMemoryLimit(std::size_t bytes) {
    m_memoryLimit = bytes;
    return *this;
  }

  /** Scales and orders \a matrix, and finds the assembly tree. Its values are a hint: factorize() does again what
   * other values call for. \returns *this */
  template <typename InputType, typename = internal::mlnbicgstabt::CompilerFlags>
  MultifrontalLU& analyzePattern(const InputType& matrix) {
    m_state->reset();
    return Base::template setUp<State>(matrix, {m_memoryLimit, 0, true});
  }

  /** Factorizes \a matrix, with as much of the last analysis as serves it. \returns *this \sa info() */
  template <typename InputType, typename = internal::mlnbicgstabt::CompilerFlags>
  MultifrontalLU& factorize(const InputType& matrix) {
    if (!(internal::mlnbicgstabt::isFinite(m_pivotThreshold) && m_pivotThreshold > 0 && m_pivotThreshold <= 1)) {
      return Base::refuse(matrix);
    }
    return Base::template setUp<State>(matrix, {m_memoryLimit, double(m_pivotThreshold), false});
  }

  /** Analyzes and factorizes \a matrix. \returns *this */
  template <typename InputType, typename = internal::mlnbicgstabt::CompilerFlags>
  MultifrontalLU& compute(const InputType& matrix) {
    m_state->reset();
    return factorize(matrix);
  }

  /** \returns the outcome of the last set-up; or \c NumericalIssue after a solve whose refinement has failed, until the
   * next solve. The factors stay usable then. */
  ComputationInfo info() const { return m_state->hasFailed() ? NumericalIssue : Base::info(); }

  /** \returns why info() is not \c Success; empty if it is. setupRecord() tells more. */
  std::string lastErrorMessage() const {
    if (m_state->hasFailed()) return "refinement has failed: A is singular to working precision, or b is not finite";
    if (Base::info() == Success) return {};
    const SparseSetupRecord& record = Base::setupRecord();
    if (Base::info() == InvalidInput || record.steps.empty()) return "no valid square matrix, or a bad pivot threshold";
    return std::string(record.steps.back().name) + ": " + SparseSetupRecord::describe(record.steps.back().outcome);
  }

  /** \returns the determinant, which may well overflow or underflow; 0 if there are no factors. */
  Scalar determinant() const { return signDeterminant() * absDeterminant(); }

  /** \returns the magnitude of the determinant. \sa logAbsDeterminant() */
  RealScalar absDeterminant() const {
    constexpr double kBeyondAnyRange = 1e9;
    const auto parts = determinantInParts();
    using std::ldexp;
    const double exponent = numext::maxi(-kBeyondAnyRange, numext::mini(parts.exponent, kBeyondAnyRange));
    return ldexp(numext::abs(parts.mantissa), int(exponent));
  }

  /** \returns the natural logarithm of the magnitude of the determinant. */
  RealScalar logAbsDeterminant() const {
    const auto parts = determinantInParts();
    return numext::log(numext::abs(parts.mantissa)) + RealScalar(parts.exponent) * numext::log(RealScalar(2));
  }

  /** \returns the determinant over its magnitude: a sign, or a complex phase; 0 if there are no factors. */
  Scalar signDeterminant() const {
    const Scalar mantissa = determinantInParts().mantissa;
    return mantissa == Scalar(0) ? mantissa : Scalar(mantissa / numext::abs(mantissa));
  }

 private:
  using State = internal::mlnbicgstabt::DirectSolver<Scalar, typename Base::template FactorIndex<StorageIndex>>;

  auto determinantInParts() const {
    auto parts = m_state->determinant();
    if (Base::info() == Success && Base::rows() == 0) parts.mantissa = Scalar(1);
    return parts;
  }

  RealScalar m_pivotThreshold = RealScalar(1e-2);
  std::size_t m_memoryLimit = 0;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_PRECONDITIONERS_MULTIFRONTAL_LU_H
