// SPDX-License-Identifier: MPL-2.0

// Minimal residual smoothing (Zhou and Walker, 1994), for the stretches of a run where it decides the result.

#ifndef MLNBICGSTABT_POLICIES_RESIDUAL_SMOOTHING_H
#define MLNBICGSTABT_POLICIES_RESIDUAL_SMOOTHING_H

#include <Eigen/Core>

#include "../Recurrence/Recurrence.h"
#include "BestIterate.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** After each step, moves the best iterate y, with residual s, to the best point on the line through it and the current
 * iterate. So ||s|| never rises, and falls even while ||r|| is on a hump or wanders on a plateau. */
template <typename Scalar>
class ResidualSmoothing {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  using Sums = PartialSums<Scalar>;

 public:
  /** The run started from \a scale times \a startResidual, which has the norm \a startNorm. */
  ResidualSmoothing(VectorSpace<Scalar>& space, Recurrence<Scalar>& recurrence, BestIterate<Scalar>& best,
                    const Scalar* startResidual, const Real& scale, const Real& startNorm)
      : m_space(space),
        m_work(space.work()),
        m_recurrence(recurrence),
        m_best(best),
        m_startResidual(startResidual),
        m_scale(scale),
        m_startNorm(startNorm) {}

  /** Smoothing makes a step about a third dearer. It pays where the limit would otherwise end a run that has nothing to
   * show, and where a long run wanders just above its goal. */
  bool pays(Index iterationsDone, Index iterationsLeft, const Real& goal) const {
    const Real& least = m_best.leastNorm();
    if (iterationsLeft < kLastSteps && constant<Real>(kClearProgress) * least > m_startNorm) return true;
    return iterationsDone >= kLongRun && least < constant<Real>(kNearGoal) * goal;
  }

  /** Call after each step that is not smoothed. */
  void pause() { m_isActive = false; }

  /** Call after a step, before BestIterate sees it. */
  EIGEN_DONT_INLINE void update() {
    if (!m_isActive) begin();
    Scalar *const y = m_work.best, *const s = m_work.smoothedResidual;
    const Scalar* const r = m_recurrence.iterate().residual();

    // eta = (s - r)^H s / ||s - r||^2
    const Scalar* sums = m_space.reduce(2, [=](Index row, Sums partial) {
      const Rows difference = Rows::load(s + row).add(Scalar(-1), r + row);
      difference.dot(s + row, partial[0]);
      difference.squaredNorm(partial[1]);
    });
    if (!(numext::real(sums[1]) > Real(0))) return;
    const Scalar eta = numext::conj(sums[0]) / numext::real(sums[1]);
    if (!isFinite(eta)) return;

    // y += eta (d - y);  s += eta (r - s)
    sums = m_space.reduce(1, [=, d = m_recurrence.iterate().current()](Index row, Sums partial) {
      Rows::load(y + row).moveToward(eta, d.at(row)).store(y + row);
      const Rows smoothed = Rows::load(s + row).moveToward(eta, Rows::load(r + row));
      smoothed.store(s + row);
      smoothed.squaredNorm(partial[0]);
    });
    m_best.adopt(squareRoot(Real(numext::real(sums[0]))));
  }

  /** For a run that the limit has cut short. On a hump the current iterate is much nearer to the solution than y is,
   * whatever their residuals say. So y moves toward it for as long as the residual stays well under that of the start.
   */
  void leanTowardCurrent() {
    if (!m_isActive) return;
    const Real smoothed = m_best.norm(), current = m_recurrence.residualNorm();
    const Real bound =
        numext::mini(Real(constant<Real>(kLeanSlack) * smoothed), Real((smoothed + m_startNorm) / Real(2)));
    if (!(smoothed < bound && smoothed < current)) return;
    // s is orthogonal to r - s, so at the share t of the way the residual is sqrt(s^2 + t^2 (r^2 - s^2)).
    const Real share =
        squareRoot(Real((bound - smoothed) / (current - smoothed) * (bound + smoothed) / (current + smoothed)));
    const Scalar t(numext::mini(share, Real(1)));
    m_space.sweep([t, y = m_work.best, d = m_recurrence.iterate().current()](Index row) {
      Rows::load(y + row).moveToward(t, d.at(row)).store(y + row);
    });
  }

 private:
  static constexpr Index kLastSteps = 128;    // enough to gain something on any hump that a limit is likely to cut
  static constexpr int kClearProgress = 4;    // a run that has fallen this far has a plain iterate to show
  static constexpr Index kLongRun = 100;      // beside this many steps, a few smoothed ones cost little
  static constexpr int kNearGoal = 10;        // smoothing gains about one digit
  static constexpr double kLeanSlack = 1.99;  // the result stays within a factor of two of the best

  /** y is the best iterate so far, and s = r_0 - A y. */
  void begin() {
    m_isActive = true;
    const bool hasMoved = m_best.beatsStart();
    m_best.save();
    Scalar* const s = m_work.smoothedResidual;
    m_space.scale(Scalar(m_scale), m_startResidual, s);
    if (!hasMoved) return;
    m_space.apply(m_work.best, m_work.scratch);
    m_space.add(s, Scalar(-1), m_work.scratch, s);
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  Recurrence<Scalar>& m_recurrence;
  BestIterate<Scalar>& m_best;
  const Scalar* m_startResidual;
  Real m_scale;
  Real m_startNorm;
  bool m_isActive = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_RESIDUAL_SMOOTHING_H
