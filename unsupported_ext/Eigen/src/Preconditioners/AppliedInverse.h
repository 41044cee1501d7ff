// SPDX-License-Identifier: MPL-2.0

// Applies a preconditioner that works on plain arrays to whatever Eigen's solve() is given.

#ifndef MLNBICGSTABT_PRECONDITIONERS_APPLIED_INVERSE_H
#define MLNBICGSTABT_PRECONDITIONERS_APPLIED_INVERSE_H

#include <Eigen/Core>
#include <complex>
#include <cstddef>
#include <type_traits>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** What a public preconditioner sees of its OpaqueState. The defaults are those of one without a matrix. */
template <typename Scalar>
class AppliedInverse {
 public:
  AppliedInverse() = default;
  AppliedInverse(const AppliedInverse&) = delete;
  AppliedInverse& operator=(const AppliedInverse&) = delete;
  virtual ~AppliedInverse() = default;

  /** Forgets the matrix, and all that was learnt. */
  virtual void reset() {}
  virtual std::size_t memoryUsed() const { return 0; }
  virtual void releaseMemory() {}

  /** Takes each column of \a b, which may be \a x itself, and may be complex beside a real Scalar. */
  template <typename Rhs, typename Dest>
  void solve(const MatrixBase<Rhs>& b, Dest& x) const {
    if (!canApply()) {
      x = b;
      return;
    }
    // An expression is evaluated once; plain storage is read where it lies.
    constexpr bool kIsStored = (int(Rhs::Flags) & DirectAccessBit) != 0;
    const std::conditional_t<kIsStored, const Rhs&, typename Rhs::PlainObject> stored(b.derived());
    using HasTwoParts = std::is_same<typename Rhs::Scalar, std::complex<Scalar>>;
    for (Index c = 0; c < stored.cols(); ++c) solveColumn(stored.col(c), x.col(c), HasTwoParts());
  }

 private:
  using Vector = Matrix<Scalar, Dynamic, 1>;

  /** If not, M is the identity. */
  virtual bool canApply() const { return false; }
  /** x = M^-1 b, where \a x may be \a b. Calls may overlap in time. */
  virtual void apply(const Scalar* /*b*/, Scalar* /*x*/) const {}

  template <typename Column>
  using IsContiguous = std::integral_constant<bool, (int(Column::Flags) & DirectAccessBit) != 0 &&
                                                        int(Column::InnerStrideAtCompileTime) == 1 &&
                                                        std::is_same<typename Column::Scalar, Scalar>::value>;

  template <typename In, typename Out>
  void solveColumn(const In& b, Out x, std::false_type /*two parts*/) const {
    const Ref<const Vector> column(b.template cast<Scalar>());
    applyInto(column.data(), x, IsContiguous<Out>());
  }

  template <typename In, typename Out>
  void solveColumn(const In& b, Out x, std::true_type /*two parts*/) const {
    Vector real = b.real(), imaginary = b.imag();
    apply(real.data(), real.data());
    apply(imaginary.data(), imaginary.data());
    x.real() = real;
    x.imag() = imaginary;
  }

  template <typename Out>
  void applyInto(const Scalar* b, Out& x, std::true_type /*contiguous*/) const {
    apply(b, x.data());
  }

  template <typename Out>
  void applyInto(const Scalar* b, Out& x, std::false_type /*contiguous*/) const {
    Vector result(x.size());
    apply(b, result.data());
    x = result;
  }
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_APPLIED_INVERSE_H
