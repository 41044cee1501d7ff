// SPDX-License-Identifier: MPL-2.0

// Decides when a preconditioner with levels moves to another one.

#ifndef MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H
#define MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H

#include <Eigen/Core>
#include <cmath>

#include "../Vectors/Ladder.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Serves one right-hand side. It weighs counted work and the observed rate, never a clock. Norms are relative to b. */
class LevelChoice {
 public:
  LevelChoice(Ladder& ladder, double residualNorm, double goalNorm)
      : m_ladder(ladder), m_goal(numext::maxi(goalNorm, 1e-16)) {
    beginLevel(residualNorm);
  }

  /** After each iteration, with its \a work. \returns whether the run should end for a call of change(). */
  bool isDue(double work, double leastResidualNorm) {
    m_work += work;
    if (m_raiseWork < 0 || 5 * m_work < m_raiseWork) return false;
    m_isDue = m_work * std::log(leastResidualNorm / m_goal) > 3 * m_raiseWork * std::log(m_start / leastResidualNorm);
    return m_isDue;
  }

  /** After each run that did not solve the system. \returns whether the preconditioner is now different. */
  bool change(double residualNorm, bool runFailed) {
    if (m_raiseWork < 0 || !(m_isDue || runFailed)) return false;
    const bool isRaised = m_ladder.raiseLevel(1e300);
    beginLevel(residualNorm);
    if (!isRaised) m_raiseWork = -1;
    return isRaised;
  }

  /** Whether every level has been tried in vain. */
  bool isHopeless() const { return m_isHopeless; }

  /** At the end of the solve. */
  void finish(bool solved) {
    if (solved) m_ladder.recordSolve(m_work);
  }

 private:
  void beginLevel(double residualNorm) {
    m_start = residualNorm;
    m_work = 0;
    m_isDue = false;
    m_raiseWork = m_ladder.raiseWork();
  }

  Ladder& m_ladder;
  double m_goal;
  double m_start = 1;
  double m_work = 0;
  double m_raiseWork = 0;
  bool m_isDue = false;
  bool m_isHopeless = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H
