// SPDX-License-Identifier: MPL-2.0

// Cholesky's method for the small Gram matrix of vectors that may depend on each other.

#ifndef MLNBICGSTABT_SUPPORT_CHOLESKY_H
#define MLNBICGSTABT_SUPPORT_CHOLESKY_H

#include <Eigen/Core>

#include "ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Replaces the upper triangle entry(i, j) of a matrix G of this \a size by R, with R^H R = G. A vector that adds no
 * more than the \a share of its square to those before it gets a row of zeros. */
template <typename Entry, typename Real>
void factorizeGram(const Entry& entry, Index size, const Real& share) {
  for (Index j = 0; j < size; ++j) {
    const Real noise = share * numext::real(entry(j, j));
    for (Index i = 0; i <= j; ++i) {
      for (Index k = 0; k < i; ++k) entry(i, j) -= numext::conj(entry(k, i)) * entry(k, j);
      if (i < j) entry(i, j) = numext::real(entry(i, i)) == Real(0) ? entry(i, i) : entry(i, j) / entry(i, i);
    }
    const Real rest = numext::real(entry(j, j));
    entry(j, j) = squareRoot(rest > noise ? rest : Real(0));
  }
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_CHOLESKY_H
