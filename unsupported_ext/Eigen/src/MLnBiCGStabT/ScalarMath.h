// SPDX-License-Identifier: MPL-2.0

#ifndef EIGEN_MLNBICGSTABT_SCALAR_MATH_H
#define EIGEN_MLNBICGSTABT_SCALAR_MATH_H

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <limits>
#include <type_traits>

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {

// These ask no more of a custom scalar than BiCGSTAB does: arithmetic, comparisons, abs and sqrt.

template <typename Real>
Real infinity() {
  return Real(std::numeric_limits<double>::infinity());
}

template <typename Real>
bool isFinite(const Real& x) {
  return numext::abs(x) < infinity<Real>();
}

template <typename Real>
Real squareRoot(const Real& x) {
  using std::sqrt;
  return sqrt(x);
}

/** Whether a sum of squares is clear of overflow, and of underflow in any term that counts. */
template <typename Real>
bool isSafeSquare(const Real& square) {
  const Real epsilon = NumTraits<Real>::epsilon();
  return isFinite(square) && square > epsilon * epsilon * epsilon * epsilon;
}

/** |z|, or up to 8 % less for a complex z, whose modulus would take a slow hypot. */
template <typename Real>
Real magnitude(const Real& x) {
  return numext::abs(x);
}

template <typename Real>
Real magnitude(const std::complex<Real>& z) {
  const Real a = numext::abs(z.real()), b = numext::abs(z.imag());
  return numext::maxi(numext::maxi(a, b), Real(0.707) * (a + b));
}

/** A scale close to x > 0 with a finite reciprocal. It is a power of two, so scaling by it does not round. */
template <typename Real, std::enable_if_t<std::is_floating_point<Real>::value, int> = 0>
Real scaleNear(Real x) {
  const int bound = std::numeric_limits<Real>::max_exponent - 2;
  return std::ldexp(Real(1), numext::maxi(-bound, numext::mini(bound, std::ilogb(x))));
}

template <typename Real, std::enable_if_t<!std::is_floating_point<Real>::value, int> = 0>
Real scaleNear(const Real& x) {
  return x;
}

/** The least multiple of \a unit that is no less than \a size. */
constexpr Index roundUp(Index size, Index unit) { return (size + unit - 1) / unit * unit; }

}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // EIGEN_MLNBICGSTABT_SCALAR_MATH_H
