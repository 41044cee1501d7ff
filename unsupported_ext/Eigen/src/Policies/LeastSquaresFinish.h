// SPDX-License-Identifier: MPL-2.0

// Ends a short run a step or two early, by the best combination of the directions that it has stored.

#ifndef MLNBICGSTABT_POLICIES_LEAST_SQUARES_FINISH_H
#define MLNBICGSTABT_POLICIES_LEAST_SQUARES_FINISH_H

#include <Eigen/Core>

#include "../Recurrence/Recurrence.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** min ||r - W y||, which in the first cycle is the residual of GMRES. It takes one reduction and the normal equations.
 * These lose half the digits, which is enough for the small gain that is sought. */
template <typename Scalar>
class LeastSquaresFinish {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;

 public:
  LeastSquaresFinish(VectorSpace<Scalar>& space, Recurrence<Scalar>& recurrence)
      : m_space(space), m_recurrence(recurrence) {}

  /** A saved step repays the attempts only in a short run near its goal; the sooner if the preconditioner is costly. */
  bool pays(Index iterationsDone, const Real& goal) const {
    const Real& norm = m_recurrence.residualNorm();
    if (!(norm > goal && norm < constant<Real>(kReach) * goal)) return false;
    const bool isCostly = m_space.system().preconditionerKind() == PreconditionerKind::General;
    if (!isCostly && !(iterationsDone < kVeryShortRun && norm < constant<Real>(kSureReach) * goal)) return false;
    return iterationsDone < kShortRun && m_recurrence.directions() <= SolveWorkspace<Scalar>::kLeastSquaresColumns;
  }

  /** \returns the least residual within reach. If it is at most \a goal, its iterate is written to \a to. The
   * recurrence itself does not move. */
  EIGEN_DONT_INLINE Real attempt(const Real& goal, Scalar* to) {
    const SolveWorkspace<Scalar>& work = m_space.work();
    const Index count = m_recurrence.directions();
    const Scalar* const r = m_recurrence.iterate().residual();

    // R^H R = [W r]^H [W r]
    const Triangle R{
        m_space.reduce(position(0, count + 1), [=, W = work.W.starts](Index row, PartialSums<Scalar> sums) {
          for (Index j = 0; j <= count; ++j) {
            const Rows v = Rows::load((j < count ? W[j] : r) + row);
            for (Index i = 0; i < j; ++i) v.dot(W[i] + row, sums[position(i, j)]);
            v.squaredNorm(sums[position(j, j)]);
          }
        })};
    factorize(R, count);
    Real least = numext::real(R(count, count));
    if (!(least <= goal)) return least;

    Scalar* const y = work.weightsOfG().data();
    for (Index i = count - 1; i >= 0; --i) {
      y[i] = R(i, count);
      for (Index j = i + 1; j < count; ++j) y[i] -= R(i, j) * y[j];
      y[i] = R.overPivot(y[i], i);
    }
    // d + G y
    m_space.sweep([=, G = work.G.starts, d = m_recurrence.iterate().current()](Index row) {
      d.at(row).add(y, G, 0, count, row).store(to + row);
    });
    return least;
  }

 private:
  static constexpr Index kShortRun = 100;     // beyond this, one step is under one per cent
  static constexpr Index kVeryShortRun = 12;  // up to this, it is several per cent
  static constexpr int kReach = 100;          // the combination seldom gains more
  static constexpr int kSureReach = 10;       // and often gains this much

  static Index position(Index i, Index j) { return j * (j + 1) / 2 + i; }

  /** An upper triangle, packed by columns. A column that depends on those before it has the pivot 0, and no weight. */
  struct Triangle {
    Scalar& operator()(Index i, Index j) const { return entries[position(i, j)]; }
    Scalar overPivot(const Scalar& a, Index i) const {
      const Scalar& pivot = (*this)(i, i);
      return pivot == Scalar(0) ? pivot : Scalar(a / pivot);
    }
    Scalar* entries;
  };

  /** Cholesky's method, in place. The last pivot, the minimum, is never put below the noise. */
  static void factorize(const Triangle& R, Index count) {
    for (Index j = 0; j <= count; ++j) {
      const Real noise = halfTheDigits<Real>() * numext::real(R(j, j));
      for (Index i = 0; i <= j; ++i) {
        for (Index k = 0; k < i; ++k) R(i, j) -= numext::conj(R(k, i)) * R(k, j);
        if (i < j) R(i, j) = R.overPivot(R(i, j), i);
      }
      const Real rest = numext::real(R(j, j)), ifLost = j < count ? Real(0) : noise;
      R(j, j) = Scalar(squareRoot(rest > noise ? rest : ifLost));
    }
  }

  VectorSpace<Scalar>& m_space;
  Recurrence<Scalar>& m_recurrence;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_LEAST_SQUARES_FINISH_H
