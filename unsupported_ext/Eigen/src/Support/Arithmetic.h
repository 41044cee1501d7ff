// SPDX-License-Identifier: MPL-2.0

// The scalar operations that the eliminations and their solves share.

#ifndef MLNBICGSTABT_SUPPORT_ARITHMETIC_H
#define MLNBICGSTABT_SUPPORT_ARITHMETIC_H

#include <complex>
#include <type_traits>

#include "ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A row or column that cancels down to this share of its size depends on earlier ones. Its remains must not choose a
 * pivot. */
template <typename Real>
Real cancellationNoise() {
  return numext::pow(NumTraits<Real>::epsilon(), Real(0.75));
}

/** For a line of this \a norm that has vanished. A pivot that \a perturbs keeps the solutions of a singular system
 * small. The other keeps them backward stable. */
template <typename Real>
Real madeUpPivot(const Real& norm, bool perturbs) {
  return perturbs ? norm : Real(NumTraits<Real>::epsilon() * norm);
}

/** Entries that grow by this factor in an elimination cost half the digits. */
template <typename Real>
Real mostGrowth() {
  return Real(1) / halfTheDigits<Real>();
}

/** \a to may be \a from. */
template <typename Scalar>
void conjugate(const Scalar* from, Scalar* to, Index size) {
  for (Index k = 0; k < size; ++k) to[k] = numext::conj(from[k]);
}

/** x y. For complex numbers it leaves out the costly rescue of infinite products that the standard asks for. */
template <typename Scalar>
EIGEN_ALWAYS_INLINE Scalar times(const Scalar& x, const Scalar& y) {
  return x * y;
}
template <typename Real>
EIGEN_ALWAYS_INLINE std::complex<Real> times(const std::complex<Real>& x, const std::complex<Real>& y) {
  return {x.real() * y.real() - x.imag() * y.imag(), x.real() * y.imag() + x.imag() * y.real()};
}

template <typename Scalar>
bool isSmaller(const Scalar& x, const Scalar& y) {
  return magnitude(x) < magnitude(y);
}

/** Subtracts a sparse row's products with y from \a sum. The last one, which may have just been computed, waits least.
 */
template <typename Scalar, typename StorageIndex, typename Value>
EIGEN_ALWAYS_INLINE Scalar lessProducts(Scalar sum, Index length, const StorageIndex* columns, const Value* values,
                                        const Scalar* y) {
  const StorageIndex* const end = columns + length;
  if (length > 8) {
    Scalar s1(0), s2(0), s3(0);
    for (; end - columns > 4; columns += 4, values += 4) {
      sum -= times(Scalar(values[0]), y[columns[0]]);
      s1 += times(Scalar(values[1]), y[columns[1]]);
      s2 += times(Scalar(values[2]), y[columns[2]]);
      s3 += times(Scalar(values[3]), y[columns[3]]);
    }
    sum = (sum - s1) - (s2 + s3);
  }
  for (; columns != end; ++columns, ++values) sum -= times(Scalar(*values), y[*columns]);
  return sum;
}

/** The type in which the entries of approximate operators are stored. */
template <typename Scalar>
using Narrowed = std::conditional_t<
    std::is_same<Scalar, double>::value, float,
    std::conditional_t<std::is_same<Scalar, std::complex<double>>::value, std::complex<float>, Scalar>>;

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_ARITHMETIC_H
