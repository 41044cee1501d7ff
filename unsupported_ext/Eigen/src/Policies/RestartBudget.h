// SPDX-License-Identifier: MPL-2.0

// Decides when further restarts are of no use.

#ifndef MLNBICGSTABT_POLICIES_RESTART_BUDGET_H
#define MLNBICGSTABT_POLICIES_RESTART_BUDGET_H

#include <Eigen/Core>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Bounds the restarts in a row that do not halve the recomputed residual, and so the restarts of a solve. */
template <typename Real>
class RestartBudget {
 public:
  explicit RestartBudget(const Real& residualNorm) : m_milestone(residualNorm) {}

  /** Records a run that left \a residualNorm. \returns whether it made progress, which renews the budget. */
  bool record(const Real& residualNorm, bool brokeDown) {
    if (Real(2) * residualNorm < m_milestone) {
      *this = RestartBudget(residualNorm);
      return true;
    }
    ++(brokeDown ? m_breakdowns : m_stalls);
    return false;
  }

  bool isSpent() const { return m_breakdowns > kMaxBreakdowns || m_stalls > kMaxStalls; }

 private:
  static constexpr int kMaxBreakdowns = 8;  // fresh shadow spaces; a chance breakdown hardly recurs
  static constexpr int kMaxStalls = 3;      // enough for iterative refinement to converge, if it will

  Real m_milestone;
  int m_breakdowns = 0;
  int m_stalls = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_RESTART_BUDGET_H
