// SPDX-License-Identifier: MPL-2.0

// Functions of a single scalar that work for custom types and under any compiler flags.

#ifndef MLNBICGSTABT_SUPPORT_SCALAR_MATH_H
#define MLNBICGSTABT_SUPPORT_SCALAR_MATH_H

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

// These ask no more of a custom scalar than BiCGSTAB does: arithmetic, comparisons, abs and sqrt.

/** Takes a named constant by value. C++14 would want a definition of one that a custom scalar takes by reference. */
template <typename Real>
Real constant(double value) {
  return Real(value);
}

/** A value above all finite ones. Some types, such as GMP's, trap on a true infinity, and get the largest double. */
template <typename Real>
Real infinity() {
  using Double = std::numeric_limits<double>;
  return Real(std::numeric_limits<Real>::has_infinity ? Double::infinity() : (Double::max)());
}

template <typename Real>
bool isFinite(const Real& x) {
  return numext::abs(x) < infinity<Real>();
}

#ifdef MLNBICGSTABT_FAST_MATH
// The compiler takes every number for finite, so the exponent is read from memory.
inline bool isFinite(double x) {
  const volatile double stored = x;
  const double loaded = stored;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &loaded, sizeof bits);
  return (bits >> 52 & 0x7FF) != 0x7FF;
}
inline bool isFinite(float x) { return isFinite(double(x)); }
#endif

template <typename Real>
bool isFinite(const std::complex<Real>& z) {
  return isFinite(z.real()) && isFinite(z.imag());
}

template <typename Real>
Real squareRoot(const Real& x) {
  using std::sqrt;
  return sqrt(x);
}

/** A relative size at which half the digits are lost. */
template <typename Real>
Real halfTheDigits() {
  return squareRoot(Real(NumTraits<Real>::epsilon()));
}

/** A relative size that lies in the last three digits: 1000 epsilon. A type with fewer than six, such as half, gets
 * the last half of those it has. */
template <typename Real>
Real lastDigits() {
  return numext::mini(Real(Real(1000) * NumTraits<Real>::epsilon()), halfTheDigits<Real>());
}

/** What a stored 16-bit integer stands for. Hardware converts it as it is; types of a narrow range need it under 1. */
template <typename Real>
constexpr double integerUnit() {
  return std::is_floating_point<Real>::value ? 1 : 1.0 / 32768;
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

/** Of the \a count entries of \a x. */
template <typename Scalar, typename Real = typename NumTraits<Scalar>::Real>
Real largestMagnitude(const Scalar* x, Index count) {
  Real largest(0);
  for (Index k = 0; k < count; ++k) largest = numext::maxi(largest, Real(magnitude(x[k])));
  return largest;
}

/** The power of two at or below a normal \a x > 0. The first call of the C library's ilogb and ldexp would
 * take longer than a small solve, so where the format is known, the fraction is masked out. */
template <typename Real>
Real powerOfTwoBelow(Real x) {
  using Limits = std::numeric_limits<Real>;
  using Bits = std::conditional_t<sizeof(Real) == sizeof(std::uint32_t), std::uint32_t, std::uint64_t>;
  if (!Limits::is_iec559 || sizeof(Real) != sizeof(Bits)) return std::ldexp(Real(1), std::ilogb(x));
  Bits bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  bits &= ~Bits(0) << (Limits::digits - 1) % 64;
  std::memcpy(&x, &bits, sizeof bits);
  return x;
}

/** A scale close to x > 0 with a finite reciprocal. It is a power of two, so scaling by it does not round. */
template <typename Real, std::enable_if_t<std::is_floating_point<Real>::value, int> = 0>
Real scaleNear(Real x) {
  const Real least = (std::numeric_limits<Real>::min)();
  return powerOfTwoBelow(numext::mini(numext::maxi(x, least), Real(1) / least));
}

template <typename Real, std::enable_if_t<!std::is_floating_point<Real>::value, int> = 0>
Real scaleNear(const Real& x) {
  return x;
}

/** For the rules that only weigh costs. A type that cannot be converted gives the power of two at or below \a x > 0. */
template <typename Real, std::enable_if_t<std::is_constructible<double, Real>::value, int> = 0>
double toDouble(const Real& x) {
  return static_cast<double>(x);
}

template <typename Real, std::enable_if_t<!std::is_constructible<double, Real>::value, int> = 0>
double toDouble(const Real& x) {
  double power = std::ldexp(1.0, 64);
  while (power > (std::numeric_limits<double>::min)() && x < Real(power)) power /= 2;
  return power;
}

/** The least multiple of \a unit that is no less than \a size. */
constexpr Index roundUp(Index size, Index unit) { return (size + unit - 1) / unit * unit; }

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_SCALAR_MATH_H
