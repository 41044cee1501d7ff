// SPDX-License-Identifier: MPL-2.0

// By how little A and b would have to change for an x to be exact, whatever the units of the rows.

#ifndef MLNBICGSTABT_VECTORS_BACKWARD_ERROR_H
#define MLNBICGSTABT_VECTORS_BACKWARD_ERROR_H

#include <Eigen/Core>
#include <limits>
#include <type_traits>

#include "../Kernels/Bundle.h"
#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Norms of one vector differ by about this factor, and long rows round by as many epsilons. */
constexpr int kSlack = 32;

/** Holds the residual of each row against its *terms*, (|A| |x| + |b|)_i, and against its *weight*. That adds the
 * row's *reach*, which is what its terms would be if its unknowns were among the largest. So a row counts for little
 * where x has decayed. Size is a real number, or Lanes of them. */
template <typename Size>
struct BackwardError {
  /** A residual of up to \a allowance times its terms is put down to rounding. */
  explicit BackwardError(const Size& allowance) : rounding(allowance) {}

  /** Takes in the magnitudes of one row. Its \a terms are above zero. */
  void add(const Size& r, const Size& b, const Size& terms, const Size& reach) {
    const Size scale = Size(1) / (terms + reach);
    componentwise = larger(componentwise, Size(r / terms));
    excess = larger(excess, Size(scale * (r - rounding * terms)));
    residualSquare += (scale * r) * (scale * r);
    bSquare += (scale * b) * (scale * b);
    termsSquare += (scale * terms) * (scale * terms);
  }

  Size rounding;
  Size componentwise = Size(0);  // Oettli and Prager's max |r_i| / terms_i
  Size excess = Size(0);         // the largest residual beyond rounding, over its row's weight
  // Of the 2-norms, with each row divided by its weight.
  Size residualSquare = Size(0), bSquare = Size(0), termsSquare = Size(0);
};

/** Added to the terms of each row, so that the errors of underflow pass for those of rounding. */
template <typename Real>
Real leastTerms() {
  return std::is_floating_point<Real>::value ? Real((std::numeric_limits<Real>::min)() / NumTraits<Real>::epsilon())
                                             : Real(0);
}

/** Wide enough for a long sum of squares. */
template <typename Real>
using SumOf =
    std::conditional_t<(sizeof(Real) < sizeof(double) && std::is_constructible<double, Real>::value), double, Real>;

/** One x with its rows. It compares rows, and so serves one process. */
template <typename Scalar>
struct MeasuredRows {
  using Real = typename NumTraits<Scalar>::Real;

  /** Finds the reach from the \a diagonal, which it overwrites, and the \a sums of the rows' magnitudes. It is
   * |a_ii| max |x| as long as the unknowns have like units. A row without a diagonal entry takes its sum. */
  EIGEN_DONT_INLINE static MeasuredRows byDiagonal(Index count, const Scalar* b, const Scalar* products,
                                                   Scalar* diagonal, const Scalar* sums, const Real& largest) {
    MeasuredRows rows{count, b, products, diagonal, largest};
    // An error that passes in the row of an unknown must not swamp another row.
    Real share(1);
    for (Index k = 0; k < count; ++k) {
      if (diagonal[k] == Scalar(0)) diagonal[k] = sums[k];
      const Real whole = numext::real(sums[k]) * largest, seen = Real(kSlack) * (rows.terms(k) + rows.reach(k));
      if (seen < share * whole) share = seen / whole;
    }
    rows.unknown *= share;
    return rows;
  }

  Real terms(Index k) const { return numext::real(products[k]) + magnitude(b[k]) + leastTerms<Real>(); }
  Real reach(Index k) const { return numext::real(entries[k]) * unknown; }

  /** For the residual \a r, of which so many \a epsilons in each row are put down to rounding. */
  EIGEN_DONT_INLINE BackwardError<SumOf<Real>> backwardError(const Scalar* r, int epsilons = kSlack) const {
    using Sum = SumOf<Real>;
    BackwardError<Sum> error(Sum(Real(epsilons) * NumTraits<Real>::epsilon()));
    for (Index k = 0; k < count; ++k) {
      const Real size = terms(k);
      if (size > Real(0)) error.add(Sum(magnitude(r[k])), Sum(magnitude(b[k])), Sum(size), Sum(reach(k)));
    }
    return error;
  }

  Index count;
  const Scalar* b;
  const Scalar* products;  // |A| |x|
  const Scalar* entries;   // the two factors of the reach
  Real unknown;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_BACKWARD_ERROR_H
