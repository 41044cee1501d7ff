// SPDX-License-Identifier: MPL-2.0

// What three inner products tell of the residuals on a line r - omega w.

#ifndef MLNBICGSTABT_RECURRENCE_LINE_SEARCH_H
#define MLNBICGSTABT_RECURRENCE_LINE_SEARCH_H

#include <Eigen/Core>

#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar>
struct LineSearch {
  using Real = typename NumTraits<Scalar>::Real;

  bool isValid() const { return isFinite(ww) && isFinite(rr); }
  bool isDegenerate() const { return ww == Real(0) || rr == Real(0); }

  /** Between r and w. */
  Real cosine() const { return numext::abs(wr) / squareRoot(ww) / squareRoot(rr); }

  /** The omega of the least residual. Where the cosine is under kappa, it is enlarged as if it were kappa (Sleijpen and
   * van der Vorst, 1995). The next cycle divides by omega, so one at or near 0 is enlarged whatever kappa is. */
  Scalar omega(Real kappa) const {
    constexpr double kRescueKappa = 0.7;  // their recommended value
    const Real size = numext::abs(wr), found = cosine();
    if (found <= halfTheDigits<Real>() && kappa <= halfTheDigits<Real>()) kappa = constant<Real>(kRescueKappa);
    if (!(found < kappa)) return wr / ww;
    return (size > Real(0) ? Scalar(wr / size) : Scalar(1)) * Real(kappa * squareRoot(rr) / squareRoot(ww));
  }

  /** ||r - alpha w||^2 */
  Real squareAt(const Scalar& alpha) const {
    const Real length = numext::abs(alpha) * squareRoot(ww);
    return rr - Real(2) * numext::real(Scalar(numext::conj(alpha) * wr)) + length * length;
  }

  Real rr, ww;
  Scalar wr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_LINE_SEARCH_H
