// SPDX-License-Identifier: MPL-2.0

// Tells when a run has gone long without progress, so that the cause is worth a look.

#ifndef MLNBICGSTABT_POLICIES_STALL_WATCH_H
#define MLNBICGSTABT_POLICIES_STALL_WATCH_H

#include <Eigen/Core>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The looks are spaced geometrically, so that they cost a vanishing share of a long plateau. */
template <typename Real>
class StallWatch {
 public:
  explicit StallWatch(const Real& startNorm) : m_milestone(startNorm) {}

  /** Call after each step with the \a least residual norm of the run. */
  bool isDue(const Real& least) {
    ++m_steps;
    const bool hasHalved = Real(2) * least < m_milestone;
    if (!hasHalved && m_steps < m_nextLook) return false;
    if (hasHalved) {
      m_milestone = least;
      m_lastProgress = m_steps;
    }
    m_nextLook = m_steps + kLeastWait + m_steps / kLooksPerDoubling;
    return !hasHalved;
  }

  void lookAgainIn(Index steps) {
    m_nextLook = numext::mini(m_nextLook, m_steps + numext::maxi(steps, Index(kClosestLooks)));
  }

  /** The steps since the residual last halved. */
  Index plateau() const { return m_steps - m_lastProgress; }
  /** Whether a product more is nothing beside the plateau. */
  bool isLong() const { return plateau() >= kLongPlateau; }

 private:
  static constexpr Index kLeastWait = 8;     // shorter pauses are normal
  static constexpr Index kClosestLooks = 3;  // a look costs about half a step
  static constexpr Index kLongPlateau = 64;
  static constexpr Index kLooksPerDoubling = 4;

  Real m_milestone;
  Index m_steps = 0;
  Index m_lastProgress = 0;
  Index m_nextLook = kLeastWait;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_STALL_WATCH_H
