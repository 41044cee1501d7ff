// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_RECURRENCE_LEAST_SQUARES_H
#define MLNBICGSTABT_RECURRENCE_LEAST_SQUARES_H

#include <Eigen/Core>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** min ||r - W y|| over a few long vectors W, by one reduction and the normal equations. These lose half the digits,
 * which is enough for the small gain that is sought. */
template <typename Scalar>
class LeastSquares {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;

 public:
  enum : Index { kMaxColumns = 17 };

  /** \returns the minimum, and writes y. A column that depends on those before it gets the weight 0. */
  static Real solve(VectorSpace<Scalar>& space, const Scalar* const* W, Index count, const Scalar* r, Scalar* y) {
    const Triangle R{space.reduce(position(0, count + 1), [=](Index row, PartialSums<Scalar> sums) {
      for (Index j = 0; j <= count; ++j) {
        const Rows v = Rows::load((j < count ? W[j] : r) + row);
        for (Index i = 0; i < j; ++i) v.dot(W[i] + row, sums[position(i, j)]);
        v.squaredNorm(sums[position(j, j)]);
      }
    })};
    factorize(R, count);
    for (Index i = count - 1; i >= 0; --i) {
      y[i] = R(i, count);
      for (Index j = i + 1; j < count; ++j) y[i] -= R(i, j) * y[j];
      y[i] = R.overPivot(y[i], i);
    }
    return numext::real(R(count, count));
  }

  /** The sums that solve() takes for \a count columns. */
  static Index sumsFor(Index count) { return position(0, numext::mini<Index>(count, kMaxColumns) + 1); }

 private:
  static Index position(Index i, Index j) { return j * (j + 1) / 2 + i; }

  /** An upper triangle, packed by columns. */
  struct Triangle {
    Scalar& operator()(Index i, Index j) const { return entries[position(i, j)]; }
    Scalar overPivot(const Scalar& a, Index i) const {
      const Scalar& pivot = (*this)(i, i);
      return pivot == Scalar(0) ? pivot : Scalar(a / pivot);
    }
    Scalar* entries;
  };

  /** Turns [W r]^H [W r] into its Cholesky factor. The last pivot, the minimum, is never put below the noise. */
  static void factorize(const Triangle& R, Index count) {
    for (Index j = 0; j <= count; ++j) {
      const Real noise = squareRoot(NumTraits<Real>::epsilon()) * numext::real(R(j, j));
      for (Index i = 0; i <= j; ++i) {
        for (Index k = 0; k < i; ++k) R(i, j) -= numext::conj(R(k, i)) * R(k, j);
        if (i < j) R(i, j) = R.overPivot(R(i, j), i);
      }
      const Real rest = numext::real(R(j, j)), ifLost = j < count ? Real(0) : noise;
      R(j, j) = Scalar(squareRoot(rest > noise ? rest : ifLost));
    }
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_LEAST_SQUARES_H
