// SPDX-License-Identifier: MPL-2.0

// The determinant of a matrix, from its complete factors.

#ifndef MLNBICGSTABT_LU_DETERMINANT_H
#define MLNBICGSTABT_LU_DETERMINANT_H

#include <cmath>
#include <vector>

#include "PanelFactors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** As a \a mantissa of about one, times two to the \a exponent, so that it cannot overflow. */
template <typename Scalar, typename StorageIndex>
void findDeterminant(const PanelFactors<Scalar, StorageIndex>& factors, Scalar& mantissa, double& exponent) {
  using Real = typename NumTraits<Scalar>::Real;
  std::vector<StorageIndex> columnOf(std::size_t(factors.rows()));
  Log log = 0;
  mantissa = Scalar(1);
  factors.forEachPivot([&](const auto& row, const auto& column, const Scalar& inversePivot) {
    columnOf[std::size_t(row.index)] = column.index;
    const Log size = logOf(magnitude(mantissa /= inversePivot));
    mantissa *= scaleOf<Real>(-size);
    log -= logOf(scaleOf<Real>(-size)) + logOf(row.scale) + logOf(column.scale);
  });
  exponent = double(log);
  // Each exchange that sorts the pivots onto the diagonal changes the sign.
  for (std::size_t i = 0; i < columnOf.size(); ++i) {
    for (; std::size_t(columnOf[i]) != i; mantissa = -mantissa)
      std::swap(columnOf[i], columnOf[std::size_t(columnOf[i])]);
  }
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_DETERMINANT_H
