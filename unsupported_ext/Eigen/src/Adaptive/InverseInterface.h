// SPDX-License-Identifier: MPL-2.0

// What a public class sees of its OpaqueState, and how that is applied to whatever Eigen's solve() is given.

#ifndef MLNBICGSTABT_ADAPTIVE_INVERSE_INTERFACE_H
#define MLNBICGSTABT_ADAPTIVE_INVERSE_INTERFACE_H

#include <Eigen/Core>
#include <atomic>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "../Operators/Vectors.h"
#include "../Support/SparseSetupRecord.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** The defaults are those of a class without a matrix. */
template <typename Scalar>
class InverseInterface {
 public:
  InverseInterface() = default;
  InverseInterface(const InverseInterface&) = delete;
  InverseInterface& operator=(const InverseInterface&) = delete;
  virtual ~InverseInterface() = default;

  /** Forgets the matrix, and all that was learnt. */
  virtual void reset() {}
  virtual std::size_t memoryUsed() const { return 0; }
  virtual void releaseMemory() {}
  virtual Index nonZeros() const { return 0; }

  virtual const SparseSetupRecord& record() const {
    static const SparseSetupRecord empty;
    return empty;
  }

  /** \a b may be \a x itself, and may be complex beside a real Scalar. */
  template <typename Rhs, typename Dest>
  void solve(Op op, const MatrixBase<Rhs>& b, Dest& x) const {
    if (!canApply()) {
      x = b;
      return;
    }
    constexpr bool kIsInColumns = (int(Dest::Flags) & (DirectAccessBit | RowMajorBit)) == DirectAccessBit &&
                                  int(Dest::InnerStrideAtCompileTime) == 1 &&
                                  std::is_same<typename Dest::Scalar, Scalar>::value;
    using HasTwoParts = std::is_same<typename Rhs::Scalar, std::complex<Scalar>>;
    solve(op, b.derived(), x, HasTwoParts(), std::integral_constant<bool, kIsInColumns>());
  }

  /** Calls \a solves, which count as one. */
  template <typename Solves>
  static void asOneSolve(const Solves& solves) {
    solves();
  }

  /** Whether M is the matrix that it was built for, up to rounding errors and perturbed pivots. Only then may the next
   * four be called. */
  virtual bool isComplete() const { return false; }
  /** Whether it has perturbed pivots that may have been sound. */
  virtual bool hasDoubtfulPivots() const { return false; }
  /** As in InverseOperator. The arrays are of Bundle<Scalar>, which has another name under other flags. */
  virtual void solveBundle(bool /*isTransposed*/, const void* /*b*/, void* /*x*/, void* /*work*/) const {}
  virtual std::int64_t workSize() const { return 0; }
  /** A relative residual at the rounding floor that has been found to come from no null vector. */
  std::atomic<double>& vouchedError() { return m_vouchedError; }

 private:
  template <typename Rhs>
  using Columns = Matrix<Scalar, Dynamic, Rhs::ColsAtCompileTime == 1 ? 1 : Dynamic>;

  /** If not, M is the identity. */
  virtual bool canApply() const { return false; }
  /** As InverseOperator::apply(). */
  virtual void apply(Op /*op*/, Vectors<const Scalar> /*b*/, Vectors<Scalar> /*x*/) const {}

  /** An expression is evaluated once; plain storage is read where it lies. */
  template <typename Rhs, typename Dest>
  void solve(Op op, const Rhs& b, Dest& x, std::false_type /*two parts*/, std::true_type /*in columns*/) const {
    const Ref<const Columns<Rhs>> stored(b.template cast<Scalar>());
    apply(op, {stored.data(), stored.outerStride(), b.cols()}, {x.data(), x.outerStride(), b.cols()});
  }

  template <typename Rhs, typename Dest>
  void solve(Op op, const Rhs& b, Dest& x, std::false_type /*two parts*/, std::false_type /*in columns*/) const {
    Columns<Rhs> result = b.template cast<Scalar>();
    solveInPlace(op, result);
    x = result;
  }

  template <typename Rhs, typename Dest>
  void solve(Op op, const Rhs& b, Dest& x, std::true_type /*two parts*/, std::false_type /*in columns*/) const {
    const auto& evaluated = b.eval();
    Columns<Rhs> real = evaluated.real(), imaginary = evaluated.imag();
    solveInPlace(op, real);
    solveInPlace(op, imaginary);
    x.real() = real;
    x.imag() = imaginary;
  }

  template <typename Plain>
  void solveInPlace(Op op, Plain& x) const {
    apply(op, {x.data(), x.rows(), x.cols()}, {x.data(), x.rows(), x.cols()});
  }

  std::atomic<double> m_vouchedError{0};
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_INVERSE_INTERFACE_H
