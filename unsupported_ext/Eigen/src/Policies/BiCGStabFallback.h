// SPDX-License-Identifier: MPL-2.0

// Gives plain BiCGStab one turn where the precision is too low for more shadow vectors.

#ifndef MLNBICGSTABT_POLICIES_BICGSTAB_FALLBACK_H
#define MLNBICGSTABT_POLICIES_BICGSTAB_FALLBACK_H

#include <Eigen/Core>
#include <cmath>

#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A plateau of k steps points to a condition number of about k^2. Once epsilon k^2 is no longer small, a product has
 * few good digits, and random shadow vectors see mostly its rounding errors. The shadow vector r_0 bears them far
 * better on nearly symmetric systems. In double precision no plateau is ever that long. */
template <typename Real>
class BiCGStabFallback {
 public:
  /** \a isAllowed is false if n was set. */
  BiCGStabFallback(bool isAllowed, Index rows)
      : m_state(isAllowed ? State::Unused : State::Spent), m_longestHump(kHumpLength * std::sqrt(double(rows))) {}

  /** Call with the length of a plateau, now and then. \returns whether to restart with n = 1 and kappa = 0. */
  bool begins(Index plateau) {
    if (!(Real(double(plateau) * double(plateau)) * NumTraits<Real>::epsilon() > constant<Real>(kNoiseLevel)))
      return false;
    if (m_state == State::Active && double(plateau) > m_longestHump) end();
    if (m_state != State::Unused) return false;
    m_state = State::Active;
    return true;
  }

  /** Whether n and kappa are to stay as they are. */
  bool isActive() const { return m_state == State::Active; }

  void end() {
    if (isActive()) m_state = State::Spent;
  }

 private:
  static constexpr double kNoiseLevel = 1.0 / 512;  // 128 steps in single precision
  static constexpr double kHumpLength = 3;          // times sqrt(N); twice what a 2-D Laplacian takes

  enum class State { Unused, Active, Spent };

  State m_state;
  double m_longestHump;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_BICGSTAB_FALLBACK_H
