// SPDX-License-Identifier: MPL-2.0

// Sums of products that carry their own rounding errors along, as in Ogita, Rump and Oishi's Dot2 (2005).

#ifndef MLNBICGSTABT_KERNELS_COMPENSATED_H
#define MLNBICGSTABT_KERNELS_COMPENSATED_H

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <type_traits>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Those of the built-in types that round as IEEE 754 says, which a long double made of two doubles does not. */
template <typename Real>
using HasCompensation =
    std::integral_constant<bool, std::is_floating_point<Real>::value && std::numeric_limits<Real>::digits != 106>;

/** \a x, rounded to its type and hidden from the optimizer. Otherwise a compiler may fuse the operations around it,
 * keep them in wider registers, or under fast math cancel the very errors that are wanted. */
template <typename Real>
Real rounded(Real x) {
  const volatile Real stored = x;
  return stored;
}

/** The same for what lives in a vector register. */
template <typename Packet>
Packet roundedPacket(Packet x, std::false_type /*is scalar*/) {
#if defined(__GNUC__) && defined(__aarch64__)
  __asm__("" : "+w"(x));
#elif defined(__GNUC__) && defined(__SSE2__)
  __asm__("" : "+v"(x));
#elif defined(__GNUC__)
  __asm__("" : "+m"(x));
#endif
  return x;
}

#if defined(__GNUC__) && (defined(__SSE2_MATH__) || defined(__aarch64__))
inline double rounded(double x) { return roundedPacket(x, std::false_type()); }
inline float rounded(float x) { return roundedPacket(x, std::false_type()); }
#endif

template <typename Real>
Real roundedPacket(Real x, std::true_type /*is scalar*/) {
  return rounded(x);
}

template <typename Real>
constexpr Real splittingShift() {
  return Real(std::uint64_t(1) << (std::numeric_limits<Real>::digits + 1) / 2);
}

/** Veltkamp's splitting: the leading half of the digits of \a x. */
template <typename Real>
Real leadingHalf(Real x) {
  using Limits = std::numeric_limits<Real>;
  constexpr Real kShift = splittingShift<Real>();
  const bool isHuge = std::abs(x) > (Limits::max)() / (2 * kShift);
  const Real safe = isHuge ? rounded(x / (2 * kShift)) : x;
  const Real shifted = rounded(safe * (kShift + 1));
  const Real half = rounded(shifted - rounded(shifted - safe));
  return isHuge ? rounded(half * (2 * kShift)) : half;
}

/** a b - product, for the rounded product of a and b. In Dekker's way (1971), each partial product is exact. */
template <typename Real>
Real productError(const Real& a, const Real& b, const Real& product) {
  const Real aHigh = leadingHalf(a), aLow = rounded(a - aHigh);
  const Real bHigh = leadingHalf(b), bLow = rounded(b - bHigh);
  return rounded(rounded(rounded(aHigh * bHigh - product) + aHigh * bLow) + aLow * bHigh) + aLow * bLow;
}

inline float productError(float a, float b, float product) {
  return float(rounded(double(a)) * double(b) - double(product));
}

#ifdef MLNBICGSTABT_HAS_FMA
inline double productError(double a, double b, double product) { return std::fma(a, b, -product); }
#endif

/** sum -= a b. What rounding loses is added to \a error. */
template <typename Real>
void subtractProduct(const Real& a, const Real& b, Real& sum, Real& error) {
  const Real product = rounded(a * b);
  const Real result = rounded(sum - product);
  const Real taken = rounded(sum - result);
  const Real sumError = rounded(sum - rounded(result + taken)) + rounded(taken - product);
  error += sumError - rounded(productError(a, b, product));
  sum = result;
}

template <typename Real>
void subtractProduct(const std::complex<Real>& a, const std::complex<Real>& b, std::complex<Real>& sum,
                     std::complex<Real>& error) {
  Real* const sums = reinterpret_cast<Real*>(&sum);
  Real* const errors = reinterpret_cast<Real*>(&error);
  subtractProduct(a.real(), b.real(), sums[0], errors[0]);
  subtractProduct(-a.imag(), b.imag(), sums[0], errors[0]);
  subtractProduct(a.real(), b.imag(), sums[1], errors[1]);
  subtractProduct(a.imag(), b.real(), sums[1], errors[1]);
}

/** r = b - A x for so many \a rows, where forEachEntry(visit) calls visit(row, column, value). \a errors is work space.
 * \returns false, and writes nothing, for a Scalar without compensation. */
template <typename Entries, typename Scalar,
          std::enable_if_t<HasCompensation<typename NumTraits<Scalar>::Real>::value, int> = 0>
bool compensatedResidual(Index rows, const Entries& forEachEntry, const Scalar* b, const Scalar* x, Scalar* r,
                         Scalar* errors) {
  std::fill_n(errors, rows, Scalar(0));
  std::copy_n(b, rows, r);
  forEachEntry(
      [=](Index row, Index column, const auto& a) { subtractProduct(Scalar(a), x[column], r[row], errors[row]); });
  for (Index row = 0; row < rows; ++row) r[row] += errors[row];
  return true;
}

template <typename Entries, typename Scalar,
          std::enable_if_t<!HasCompensation<typename NumTraits<Scalar>::Real>::value, int> = 0>
bool compensatedResidual(Index /*rows*/, const Entries& /*forEachEntry*/, const Scalar* /*b*/, const Scalar* /*x*/,
                         Scalar* /*r*/, Scalar* /*errors*/) {
  return false;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_COMPENSATED_H
