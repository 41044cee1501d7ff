// SPDX-License-Identifier: MPL-2.0

// Tells when noise in the products with A, from finite differences or from rounding, is all that holds the residual up.

#ifndef MLNBICGSTABT_CONTROL_NOISE_TEST_H
#define MLNBICGSTABT_CONTROL_NOISE_TEST_H

#include <utility>

#include "RunTask.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A run may reach its goal while the true residual does not. Drift of the recurrence is removed by a restart; noise is
 * not. Two more products tell them apart. */
template <typename Scalar>
class NoiseTest {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  explicit NoiseTest(VerifiedSolution<Scalar>& solution) : m_solution(solution) {}

  /** Call after such a run. \returns whether to end the solve. */
  EIGEN_DONT_INLINE bool fires(bool madeProgress) {
    m_nextGoal = Real(0);
    const Real norm = m_solution.residualNorm();
    if (!(constant<Real>(kLeastFall) * norm <= numext::maxi(m_solution.bNorm(), m_solution.guessResidual())))
      return false;
    const Real noise = m_solution.checker().findNoise(m_solution.x(), m_solution.residual());
    if (!isFinite(noise)) return false;
    const bool hidesGoal = noise > m_solution.goal();
    if (hidesGoal) m_nextGoal = noise / Real(2);
    const bool isAtNoise = madeProgress ? hidesGoal && norm <= constant<Real>(kAtNoise) * noise
                                        : norm <= constant<Real>(kNearNoise) * noise;
    if (!isAtNoise || restsOnExcessiveFloor()) return false;
    // An inflated x makes its own noise. A refinement that falls far enough shows whether x is one.
    const bool isSuspect = !m_solution.assessment().isModest && m_solution.verdict().restsOnHighFloor();
    if (isSuspect) m_nextGoal = norm / constant<Real>(kTellingFall);
    return !isSuspect;
  }

  /** The goal of the next run, which has no need to go far under the noise. */
  Real takeGoal(const RunTask<Scalar>& task) {
    const Real goal = std::exchange(m_nextGoal, Real(0));
    return goal > Real(0) ? numext::mini(goal, Real(task.norm / Real(2))) : task.goal;
  }

 private:
  static constexpr int kLeastFall = 100;    // two digits are enough for a Newton step, and fewer are no solution
  static constexpr int kAtNoise = 2;        // times the noise: a restart could not halve this residual
  static constexpr int kNearNoise = 32;     // allowed once a restart has failed to, since one sample may be low
  static constexpr int kTellingFall = 128;  // more than Deflation asks for

  /** Whether the residual could be put down to rounding, but is too high to be taken on trust. */
  bool restsOnExcessiveFloor() {
    return !(m_solution.error() < quarterOfTheDigits<Real>()) &&
           m_solution.residualNorm() <= Real(kSlack) * m_solution.checker().findFloor(m_solution.x());
  }

  VerifiedSolution<Scalar>& m_solution;
  Real m_nextGoal = Real(0);  // 0 for the usual one
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_NOISE_TEST_H
