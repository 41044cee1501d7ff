// SPDX-License-Identifier: MPL-2.0

// Tells when enough products lie ahead to repay a faster form of A.

#ifndef MLNBICGSTABT_POLICIES_PACKING_CHOICE_H
#define MLNBICGSTABT_POLICIES_PACKING_CHOICE_H

#include <Eigen/Core>

#include "../Support/Work.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Extrapolates the mean rate of a run. Packing changes no bit of the result, so a wrong guess costs only its time. */
class PackingChoice {
 public:
  /** Call after each step of a run with \a n shadow vectors, with the factors by which the residual has \a fallen and
   * has yet \a toFall, both under 1. \returns true at most once. */
  template <typename Real>
  bool isDue(const Real& fallen, const Real& toFall, Index n, Index stepsLeft) {
    if (m_isDone) return false;
    const auto reaches = [n](Index steps, Index products) { return steps * (n + 1) >= products * n; };
    if (!reaches(++m_steps, kTellingProducts) ||
        !reaches(numext::mini(stepsLeft, kProductsThatRepayPacking), kProductsThatRepayPacking))
      return false;
    Real fallAhead = fallen;
    for (Index ahead = m_steps; !reaches(ahead, kProductsThatRepayPacking); ahead += m_steps) fallAhead *= fallen;
    m_isDone = fallAhead > toFall;
    return m_isDone;
  }

 private:
  static constexpr Index kTellingProducts = 6;  // fewer say little of the rate

  Index m_steps = 0;
  bool m_isDone = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_PACKING_CHOICE_H
