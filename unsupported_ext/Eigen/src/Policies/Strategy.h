// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_POLICIES_STRATEGY_H
#define MLNBICGSTABT_POLICIES_STRATEGY_H

#include <Eigen/Core>
#include <cmath>

#include "../Control/Settings.h"
#include "../Support/ScalarMath.h"
#include "../Vectors/LinearSystem.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Chooses n and kappa from what the iteration shows, unless they were set. doc/method.md gives the reasons.
 *
 * A step costs more with every shadow vector, so n starts small and doubles only on a sign that it is too small. It
 * widens in place, so being late costs little. No rule reads a clock: a solve repeats bit for bit. */
template <typename Scalar>
class Strategy {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** The state at the end of a cycle. */
  struct Cycle {
    Index iterations;
    Real excess;      // ||r|| over the least ||r|| so far
    Real cosine;      // see Recurrence
    Real visibility;  // see Recurrence
  };

  Strategy(const Settings<Scalar>& settings, const SystemShape& shape)
      : m_size(shape.globalRows),
        m_limit(numext::mini(settings.shadowDim > 0 ? settings.shadowDim : settings.maxShadowDim, shape.globalRows)),
        m_cheapest(std::lround(std::sqrt(productCost(shape)))),
        m_patience(30 * std::sqrt(double(shape.globalRows)) / productCost(shape)),
        m_kappa(settings.kappa),
        m_adaptsN(settings.shadowDim == 0),
        m_adaptsKappa(settings.adaptsKappa) {
    // With cheap steps, a short solve is over before F and the random vectors have paid for themselves.
    const bool hasCheapSteps = shape.preconditioner != PreconditionerKind::General && shape.entriesPerRow > 0;
    widenTo(settings.shadowDim > 0 ? settings.shadowDim : hasCheapSteps ? 1 : m_cheapest);
  }

  Index shadowDim() const { return m_n; }

  /** A larger kappa keeps more digits in the coefficients, and lets r grow by more once a cycle. */
  Real kappa() const { return m_adaptsKappa && (m_isGrowingBlindly || m_hasFailedAtLimit) ? Real(0) : m_kappa; }

  void expectLongSolve() { widenTo(m_cheapest); }

  void observe(const Cycle& cycle) {
    // One small value can be chance, so the larger of the last two counts.
    const Real visibility = numext::maxi(cycle.visibility, m_lastVisibility);
    const Real halfTheDigits = squareRoot(NumTraits<Real>::epsilon());
    m_lastVisibility = cycle.visibility;
    m_meanCosine += (cycle.cosine - m_meanCosine) / Real(8);
    m_isGrowingBlindly = visibility < halfTheDigits * squareRoot(halfTheDigits) && cycle.excess > Real(100);
    const bool isAdrift = visibility < halfTheDigits && cycle.excess > Real(10);
    m_stepsAdrift = isAdrift ? m_stepsAdrift + m_n : 0;

    const double n = double(m_n), k = double(cycle.iterations);
    const bool losesDigits = k > 4 * n && visibility * Real(n) < squareRoot(halfTheDigits) / Real(2);
    const bool minimizesInVain = m_meanCosine < Real(0.2) && k > 8 * n * n;
    const bool takesLong = k > m_patience * n;
    if (cycle.excess > Real(100)) widenTo(m_cheapest);  // such a jump is no short solve
    if (losesDigits || minimizesInVain || takesLong) widen();
  }

  /** Whether r has stayed well above its least, with half the digits of the coefficients lost, for more steps than the
   * whole method takes in exact arithmetic. With a small n that was set, that can be the way to the solution. */
  bool isLost() const { return m_adaptsN && m_stepsAdrift > m_size; }

  /** After a run that broke down, diverged or gained nothing. */
  void observeFailure() {
    if (m_n == m_limit) m_hasFailedAtLimit = !m_hasFailedAtLimit;
    m_isGrowingBlindly = false;
    m_stepsAdrift = 0;
    widen();
  }

  /** Stays at \a n for good. */
  void capAt(Index n) { m_n = m_limit = n; }

 private:
  /** The work c that goes with a product, in units of the sweeps over one more shadow vector. A step takes
   * (1 + 1/n) c + n units, which is least at n = sqrt(c). Doubling n adds about n / c of that. */
  static double productCost(const SystemShape& shape) {
    const double entries = shape.entriesPerRow > 0 ? shape.entriesPerRow : 20;
    const double passes = shape.preconditioner == PreconditionerKind::General ? 4 : 1;
    return (passes * entries + 10) / 1.5;
  }

  void widen() { widenTo(numext::maxi(2 * m_n, m_cheapest)); }

  void widenTo(Index n) {
    n = numext::mini(n, m_limit);
    if (n <= m_n) return;
    m_n = n;
    m_lastVisibility = Real(1);
    m_meanCosine = Real(0.5);
  }

  Index m_n = 0;
  Index m_stepsAdrift = 0;
  Index m_size;
  Index m_limit;
  Index m_cheapest;
  double m_patience;  // iterations for each shadow vector; sqrt(N) is how the count for a 2-D Laplacian grows
  Real m_kappa;
  Real m_lastVisibility = Real(1);
  Real m_meanCosine = Real(0.5);
  bool m_adaptsN;
  bool m_adaptsKappa;
  bool m_isGrowingBlindly = false;
  bool m_hasFailedAtLimit = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_STRATEGY_H
