// SPDX-License-Identifier: MPL-2.0

// Residual replacement after a peak (van der Vorst and Ye, 2000).

#ifndef MLNBICGSTABT_POLICIES_RESIDUAL_REPLACEMENT_H
#define MLNBICGSTABT_POLICIES_RESIDUAL_REPLACEMENT_H

#include <Eigen/Core>

#include "../Recurrence/Recurrence.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A peak leaves rounding errors of its own size in r: the residual gap, between r and the true residual of d. On the
 * way down the gap is still tiny beside r, and closing it then does not disturb the convergence. */
template <typename Scalar>
class ResidualReplacement {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** The run started from \a scale times \a startResidual. */
  ResidualReplacement(VectorSpace<Scalar>& space, Recurrence<Scalar>& recurrence, const Scalar* startResidual,
                      const Real& scale)
      : m_space(space), m_recurrence(recurrence), m_startResidual(startResidual), m_scale(scale) {}

  /** Call after each step, with its estimate \a norm and the \a least so far. */
  bool isDue(const Real& norm, const Real& least) {
    const bool isHigh = norm > constant<Real>(kPeak) * least;
    if (isHigh) m_peak = numext::maxi(m_peak, norm);
    if (constant<Real>(kDescent) * norm >= m_peak) return false;
    m_peak = isHigh ? norm : Real(0);
    return true;
  }

  /** Replaces r by the true residual if the gap would keep the run from its \a goal, yet is small beside r. */
  EIGEN_DONT_INLINE void closeGap(const Real& goal) {
    SolveWorkspace<Scalar>& work = m_space.work();
    DeferredIterate<Scalar>& iterate = m_recurrence.iterate();
    Scalar* const trueResidual = work.scratch;
    iterate.write(iterate.current(), work.trial);
    m_space.apply(work.trial, trueResidual);
    m_space.scale(Scalar(m_scale), m_startResidual, work.trial);
    m_space.add(work.trial, Scalar(-1), trueResidual, trueResidual);

    const Real gap = m_space.addAndMeasure(iterate.residual(), Scalar(-1), trueResidual, work.trial);
    if (!(constant<Real>(kHarmlessShare) * gap > goal && constant<Real>(kDescent) * gap < m_recurrence.residualNorm()))
      return;
    m_space.copy(trueResidual, iterate.residual());
    m_recurrence.residualWasReplaced();
  }

 private:
  static constexpr int kPeak = 1000;        // lower ones are everyday, and cost few digits
  static constexpr int kDescent = 100;      // the steps from here on add little to the gap
  static constexpr int kHarmlessShare = 4;  // a gap under a quarter of the goal adds 3 % to the final residual

  VectorSpace<Scalar>& m_space;
  Recurrence<Scalar>& m_recurrence;
  const Scalar* m_startResidual;
  Real m_scale;
  Real m_peak = Real(0);  // the highest estimate since the gap was last measured; 0 if none was high
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_RESIDUAL_REPLACEMENT_H
