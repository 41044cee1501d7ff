// SPDX-License-Identifier: MPL-2.0

// The vectors from which a stabilizing factor of degree l > 1 is made. doc/method.md derives the recurrences.

#ifndef MLNBICGSTABT_RECURRENCE_POWER_BASIS_H
#define MLNBICGSTABT_RECURRENCE_POWER_BASIS_H

#include <Eigen/Core>
#include <algorithm>
#include <array>

#include "../Vectors/GramFactor.h"
#include "../Vectors/VectorSpace.h"
#include "DeferredIterate.h"
#include "ShadowSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Let B = A M^-1, and let r_0 and g_0s be the latest residual and directions of ML(n)BiCG, times the stabilizing
 * polynomial so far. Their powers are r_m+1 = sigma_m B r_m, and likewise g_ms. Cycle j of a period works on power j
 * alone. The lower powers have to take the same steps, but those only combine the columns of G. So they are kept as
 * coordinates in G, which are also the coordinates of their images in W:
 *
 *     G u(m, s) = M^-1 g_ms,      W v(m) = r_m+1,      and the iterate lags behind r_0 by -G lag(). */
template <typename Scalar>
class PowerBasis {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  using Sums = PartialSums<Scalar>;

 public:
  explicit PowerBasis(VectorSpace<Scalar>& space) : m_space(space), m_work(space.work()) {}

  /** At the end of a period's first cycle. Each cycle has the directions of its own power in its own columns. */
  EIGEN_DONT_INLINE void begin(Index n, Index degree) {
    m_n = n;
    m_last = degree - 1;
    m_coordinates = m_work.coordinates;
    std::fill(m_coordinates, lag() + columns(), Scalar(0));
    for (Index m = 0; m <= m_last; ++m) {
      for (Index s = 0; s < m_n; ++s) u(m, s)[column(m, s)] = Scalar(1);
    }
  }

  /** At the end of cycle j: r_j+1 is \a sigma times the last column of W. */
  void raise(Index j, const Scalar& sigma) { v(j)[column(j, m_n)] = m_work.sigma()[j] = sigma; }

  /** Repeats step i of cycle j on the lower powers: g_i = r + sum c_s g_s, and r -= alpha B g_i. */
  EIGEN_DONT_INLINE void follow(Index j, Index i, const Scalar* c, const Scalar& alpha) {
    for (Index m = 0; m < j; ++m) {
      const Scalar overSigma = Scalar(1) / m_work.sigma()[m];
      for (Index k = column(m, 0); k < column(j, i); ++k) {
        Scalar sum = overSigma * v(m)[k];
        for (Index s = 0; s < m_n; ++s) sum += c[s] * u(m, s)[k];
        u(m, i)[k] = sum;
      }
    }
    add(-alpha, u(0, i), lag());
    for (Index m = 0; m < j; ++m) add(-alpha, u(m + 1, i), v(m));
  }

  /** Moves the \a iterate to r_0, by the first \a steps columns. \returns ||r_0||. */
  EIGEN_DONT_INLINE Real catchUp(DeferredIterate<Scalar>& iterate, Index steps) {
    const auto body = [=, r = iterate.residual(), W = m_work.W.starts, weights = lag()](Index row, Sums sums) {
      const Rows sum = Rows::load(r + row).add(weights, W, 0, steps, row);
      sum.store(r + row);
      sum.squaredNorm(sums[0]);
    };
    const Real square = numext::real(*m_space.reduce(1, body));
    iterate.jump(Scalar(-1), lag(), steps);
    std::fill_n(lag(), steps, Scalar(0));
    return squareRoot(square);
  }

  /** After the last cycle, for min ||r_0 - sum y_m r_m+1||. r_l is the last column of W, and the cycle has left r_l-1.
   * The others are written over the last column of their own cycle. */
  GramFactor<Scalar> measure() {
    for (Index m = 0; m <= m_last; ++m) m_r[std::size_t(m)] = m + 1 == m_last ? m_work.power : m_work.W[column(m, m_n)];
    const auto formPowers = [self = *this, W = m_work.W.starts](Index row) {
      for (Index m = 0; m + 1 < self.m_last; ++m) {
        const Index first = self.column(m, self.m_n);
        Rows::zero().add(self.v(m), W, first, self.columns() - 1, row).store(W[first] + row);
      }
    };
    return {m_space, m_r.data(), m_last + 1, m_work.r, formPowers};
  }

  /** Applies the factor with the weights \a y, which it negates, to the \a iterate and to the directions. They are left
   * in the last cycle's columns of G, without the term in W that the next cycle adds. Sets e, and \returns ||r||. */
  Real apply(Scalar* y, DeferredIterate<Scalar>& iterate, const ShadowSpace<Scalar>& shadow) {
    v(m_last)[columns() - 1] = Scalar(1);
    for (Index m = 0; m <= m_last; ++m) {
      iterate.jump(y[m], v(m), columns());
      y[m] = -y[m];
    }
    for (Index s = 0; s < m_n; ++s) {
      for (Index m = 0; m < m_last; ++m) add(y[m], u(m + 1, s), u(0, s));
    }
    const auto body = [y, self = *this, G = m_work.G.starts, due = iterate.takeUpdates(true), Q = &shadow](Index row,
                                                                                                           Sums sums) {
      const Rows r = due.residualAt(row).add(y, self.m_r.data(), 0, self.m_last + 1, row);
      r.store(due.to + row);
      r.squaredNorm(sums[0]);
      Q->project(r, row, 0, self.m_n, sums, 1);
      // A direction takes no column beyond the one that it overwrites.
      for (Index s = self.m_n - 1; s >= 0; --s) {
        const Index k = self.column(self.m_last, s);
        Rows::zero().add(self.u(0, s), G, 0, k + 1, row).store(G[k] + row);
      }
    };
    const Scalar* sums = m_space.reduce(1 + m_n, body);
    std::copy_n(sums + 1, m_n, m_work.e().data());
    return squareRoot(Real(numext::real(sums[0])));
  }

 private:
  Index column(Index m, Index s) const { return m * (m_n + 1) + s; }
  Index columns() const { return column(m_last + 1, 0); }
  Scalar* u(Index m, Index s) const { return m_coordinates + Count(column(m, s)) * columns(); }
  Scalar* v(Index m) const { return u(m, m_n); }
  Scalar* lag() const { return u(m_last + 1, 0); }

  /** y += a x */
  void add(const Scalar& a, const Scalar* x, Scalar* y) const {
    for (Index k = 0; k < columns(); ++k) y[k] += a * x[k];
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  Scalar* m_coordinates = nullptr;
  std::array<const Scalar*, kMaxStabilizerDegree> m_r{};  // r_1 to r_l
  Index m_n = 0;
  Index m_last = 0;  // l - 1
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_POWER_BASIS_H
