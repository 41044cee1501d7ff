// SPDX-License-Identifier: MPL-2.0

// Chooses the safeguard kappa of the minimal-residual step, unless it was set.

#ifndef MLNBICGSTABT_POLICIES_KAPPA_CHOICE_H
#define MLNBICGSTABT_POLICIES_KAPPA_CHOICE_H

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A larger kappa keeps more digits in the coefficients, and lets r grow by more once a cycle. With too small an n that
 * growth wins. So where n cannot widen, every other run after a failure takes the plain step. */
template <typename Real>
class KappaChoice {
 public:
  KappaChoice(const Real& kappa, bool adapts) : m_kappa(kappa), m_adapts(adapts) {}

  Real value() const { return m_isOff ? Real(0) : m_kappa; }
  Real lowest() const { return m_adapts ? Real(0) : m_kappa; }

  /** After a failed run at the widest n. */
  void observeFailure() { m_isOff = m_adapts && !m_isOff; }

 private:
  Real m_kappa;
  bool m_adapts;
  bool m_isOff = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_KAPPA_CHOICE_H
