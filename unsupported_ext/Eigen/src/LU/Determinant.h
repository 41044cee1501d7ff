// SPDX-License-Identifier: MPL-2.0

// The determinant of a matrix, from its complete factors.

#ifndef MLNBICGSTABT_LU_DETERMINANT_H
#define MLNBICGSTABT_LU_DETERMINANT_H

#include <cmath>
#include <vector>

#include "../Ordering/LogScaling.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** As a \a mantissa of about one, times two to the \a exponent, so that it cannot overflow. */
template <typename Factors, typename Scalar>
void findDeterminant(const Factors& factors, Scalar& mantissa, double& exponent) {
  using Real = typename NumTraits<Scalar>::Real;
  std::vector<Index> columnOf(std::size_t(factors.rows()));
  Log log = 0;
  mantissa = Scalar(1);
  factors.forEachPivot(
      [&](Index row, const Real& rowScale, Index column, const Real& columnScale, const Scalar& inversePivot) {
        columnOf[std::size_t(row)] = column;
        const Log size = logOf(magnitude(mantissa /= inversePivot));
        mantissa *= scaleOf<Real>(-size);
        log -= logOf(scaleOf<Real>(-size)) + logOf(rowScale) + logOf(columnScale);
      });
  exponent = double(log);
  // Each exchange that sorts the pivots onto the diagonal changes the sign.
  for (std::size_t i = 0; i < columnOf.size(); ++i) {
    for (; std::size_t(columnOf[i]) != i; mantissa = -mantissa) {
      std::swap(columnOf[i], columnOf[std::size_t(columnOf[i])]);
    }
  }
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_DETERMINANT_H
