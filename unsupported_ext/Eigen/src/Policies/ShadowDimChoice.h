// SPDX-License-Identifier: MPL-2.0

// Chooses the number n of shadow vectors from what the iteration shows, unless it was set.

#ifndef MLNBICGSTABT_POLICIES_SHADOW_DIM_CHOICE_H
#define MLNBICGSTABT_POLICIES_SHADOW_DIM_CHOICE_H

#include <Eigen/Core>
#include <cmath>

#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A step costs more with every shadow vector, so n starts small and doubles only on a sign that it is too small. The
 * recurrence widens in place, so being late costs little. No rule reads a clock: a solve repeats bit for bit. */
template <typename Real>
class ShadowDimChoice {
 public:
  /** The state at the end of a cycle. The cosines are those of Recurrence. */
  struct Cycle {
    Index iterations;
    Real cosine;
    Real shadowCosine;
  };

  /** n stays between \a least and \a most. \a productWork is the multiply-adds for each of the \a rows of one product
   * with A M^-1. If that is cheap, a short solve is over before F and the random vectors have paid for themselves. */
  ShadowDimChoice(Index least, Index most, Index rows, double productWork, bool productIsCheap)
      : m_n(least),
        m_most(most),
        m_cheapest(nearestRoot(relativeCost(productWork))),
        m_patience(kPatience * std::sqrt(double(rows)) / relativeCost(productWork)) {
    if (!productIsCheap) widenTo(m_cheapest);
  }

  Index value() const { return m_n; }
  bool isWidest() const { return m_n == m_most; }

  void expectLongSolve() { widenTo(m_cheapest); }

  void observe(const Cycle& cycle) {
    const double n = double(m_n), k = double(cycle.iterations);
    m_meanCosine += (cycle.cosine - m_meanCosine) / constant<Real>(kMemory);
    const bool losesDigits =
        k > kFirstCycles * n && cycle.shadowCosine * Real(2 * n) < squareRoot(halfTheDigits<Real>());
    const bool minimizesInVain = m_meanCosine < constant<Real>(kUselessCosine) && k > kMemory * n * n;
    const bool takesLong = k > m_patience * n;
    if (losesDigits || minimizesInVain || takesLong) widenTo(numext::maxi(2 * m_n, m_cheapest));
  }

  /** Stays at \a n for good. */
  void capAt(Index n) { m_n = m_most = n; }

  /** The multiply-adds for each row in a step with \a n shadow vectors. */
  static double stepWork(Index n, double productWork) {
    return kSweepWorkPerVector * ((1 + 1 / double(n)) * relativeCost(productWork) + double(n));
  }

 private:
  static constexpr double kSweepWorkPerProduct = 10;  // the sweeps that go with each product, whatever n is
  static constexpr double kSweepWorkPerVector = 1.5;  // those for each shadow vector
  static constexpr double kPatience = 30;             // times sqrt(N), which is how the count for a 2-D Laplacian grows
  static constexpr double kFirstCycles = 4;           // these say little about the digits of the rest
  static constexpr double kMemory = 8;                // the cycles that the mean cosine covers
  static constexpr double kUselessCosine = 0.2;       // the minimal-residual step then gains 2 %

  /** The work c that goes with a product, in units of the sweeps over one more shadow vector. A step takes
   * (1 + 1/n) c + n units, which is least at n = sqrt(c). */
  static double relativeCost(double productWork) { return (productWork + kSweepWorkPerProduct) / kSweepWorkPerVector; }

  static Index nearestRoot(double square) { return (Index(2 * std::sqrt(square)) + 1) / 2; }

  void widenTo(Index n) {
    n = numext::mini(n, m_most);
    if (n <= m_n) return;
    m_n = n;
    m_meanCosine = Real(0.5);
  }

  Index m_n;
  Index m_most;
  Index m_cheapest;
  double m_patience;  // iterations for each shadow vector
  Real m_meanCosine = Real(0.5);
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_SHADOW_DIM_CHOICE_H
