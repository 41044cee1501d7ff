// SPDX-License-Identifier: MPL-2.0

// Tells when a solve is long enough to invest in more shadow vectors, which make the steps cheaper.

#ifndef MLNBICGSTABT_POLICIES_LONG_SOLVE_TEST_H
#define MLNBICGSTABT_POLICIES_LONG_SOLVE_TEST_H

#include <Eigen/Core>

#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

class LongSolveTest {
 public:
  /** F and the random vectors are repaid after about six steps. Waiting as long bounds the loss either way. Most solves
   * that \a haveCoarseGrids end within a few dozen steps, whose number hardly depends on n. */
  explicit LongSolveTest(bool haveCoarseGrids = false) : m_fewSteps(haveCoarseGrids ? 24 : 6) {}

  /** Call after each step, with the factors by which the residual has \a fallen and has yet \a toFall, both under 1.
   * \returns true once: when a few steps are spent, unless half as many again would end the solve at the mean rate. */
  template <typename Real>
  bool fires(const Real& fallen, const Real& toFall) {
    if (m_hasFired || ++m_steps < m_fewSteps) return false;
    m_hasFired = squareRoot(fallen) > toFall || m_steps >= 2 * m_fewSteps;
    return m_hasFired;
  }

 private:
  Index m_fewSteps;
  Index m_steps = 0;
  bool m_hasFired = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_LONG_SOLVE_TEST_H
