// SPDX-License-Identifier: MPL-2.0

// Least squares on a few long vectors, by the normal equations.

#ifndef MLNBICGSTABT_VECTORS_GRAM_FACTOR_H
#define MLNBICGSTABT_VECTORS_GRAM_FACTOR_H

#include <Eigen/Core>

#include "../Support/Cholesky.h"
#include "VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The upper triangle R with R^H R = [V r]^H [V r], for min ||r - V y||. It takes one reduction, in whose sums it
 * lives. The normal equations lose half the digits. A column that depends on those before it has the pivot 0, and no
 * weight. */
template <typename Scalar>
class GramFactor {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** V has \a count columns. prepare(row) is called for each strip, and may write them. */
  template <typename Prepare>
  GramFactor(VectorSpace<Scalar>& space, const Scalar* const* V, Index count, const Scalar* r, const Prepare& prepare)
      : m_count(count), m_entries(space.reduce(position(0, count + 1), [=](Index row, PartialSums<Scalar> sums) {
          prepare(row);
          for (Index j = 0; j <= count; ++j) {
            const auto v = Strip<Scalar>::load((j < count ? V[j] : r) + row);
            for (Index i = 0; i < j; ++i) v.dot(V[i] + row, sums[position(i, j)]);
            v.squaredNorm(sums[position(j, j)]);
          }
        })) {
    factorize();
  }

  const Scalar& operator()(Index i, Index j) const { return m_entries[position(i, j)]; }

  /** False if a column was not finite. */
  bool isValid() const { return m_isValid; }

  /** min ||r - V y||, but never under the noise. */
  Real minimum() const { return numext::real((*this)(m_count, m_count)); }

  /** Finds the best weights y[:free], given the others. */
  EIGEN_DONT_INLINE void solve(Scalar* y, Index free) const {
    for (Index i = free - 1; i >= 0; --i) {
      Scalar rest = (*this)(i, m_count);
      for (Index j = i + 1; j < m_count; ++j) rest -= (*this)(i, j) * y[j];
      y[i] = overPivot(rest, i);
    }
  }

 private:
  static Index position(Index i, Index j) { return j * (j + 1) / 2 + i; }

  Scalar overPivot(const Scalar& a, Index i) const {
    const Scalar& pivot = (*this)(i, i);
    return pivot == Scalar(0) ? pivot : Scalar(a / pivot);
  }

  EIGEN_DONT_INLINE void factorize() {
    for (Index j = 0; j <= m_count; ++j) m_isValid = m_isValid && isFinite(numext::real((*this)(j, j)));
    const Real least = squareRoot(Real(halfTheDigits<Real>() * numext::real((*this)(m_count, m_count))));
    const auto entry = [this](Index i, Index j) -> Scalar& { return m_entries[position(i, j)]; };
    factorizeGram(entry, m_count + 1, halfTheDigits<Real>());
    if (entry(m_count, m_count) == Scalar(0)) entry(m_count, m_count) = Scalar(least);
  }

  Index m_count;
  Scalar* m_entries;  // by columns
  bool m_isValid = true;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_GRAM_FACTOR_H
