// SPDX-License-Identifier: MPL-2.0

// Sums of products that carry their own rounding errors along, as in Ogita, Rump and Oishi's Dot2 (2005).

#ifndef MLNBICGSTABT_KERNELS_COMPENSATED_H
#define MLNBICGSTABT_KERNELS_COMPENSATED_H

#include <cmath>
#include <complex>
#include <type_traits>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** a b - product, for the rounded product of a and b. */
inline float productError(float a, float b, float product) { return float(double(a) * double(b) - double(product)); }

inline double productError(double a, double b, double product) {
#ifdef FP_FAST_FMA
  return std::fma(a, b, -product);
#else
  using Wide = long double;
  return double(Wide(a) * Wide(b) - Wide(product));
#endif
}

template <typename Real>
using HasCompensation =
    std::integral_constant<bool, std::is_same<Real, float>::value || std::is_same<Real, double>::value>;

/** sum -= a b. What rounding loses is added to \a error. */
template <typename Real>
void subtractProduct(Real a, Real b, Real& sum, Real& error) {
  const Real product = a * b;
  const Real result = sum - product;
  const Real taken = sum - result;
  error += ((sum - (result + taken)) + (taken - product)) - productError(a, b, product);
  sum = result;
}

template <typename Real>
void subtractProduct(std::complex<Real> a, std::complex<Real> b, std::complex<Real>& sum, std::complex<Real>& error) {
  Real* const sums = reinterpret_cast<Real*>(&sum);
  Real* const errors = reinterpret_cast<Real*>(&error);
  subtractProduct(a.real(), b.real(), sums[0], errors[0]);
  subtractProduct(-a.imag(), b.imag(), sums[0], errors[0]);
  subtractProduct(a.real(), b.imag(), sums[1], errors[1]);
  subtractProduct(a.imag(), b.real(), sums[1], errors[1]);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_COMPENSATED_H
