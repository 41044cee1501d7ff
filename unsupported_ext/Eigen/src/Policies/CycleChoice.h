// SPDX-License-Identifier: MPL-2.0

// Chooses the number n of shadow vectors and the stabilizer's degree l from what the iteration shows, unless they were
// set.

#ifndef MLNBICGSTABT_POLICIES_CYCLE_CHOICE_H
#define MLNBICGSTABT_POLICIES_CYCLE_CHOICE_H

#include <Eigen/Core>
#include <cmath>

#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A step costs more with every shadow vector, so n and l start small and grow only on a sign that they are too small;
 * l first, since it costs less. The recurrence changes both in place, so being late costs little. No rule reads a
 * clock: a solve repeats bit for bit. */
class CycleChoice {
 public:
  /** A value that was set is both the least and the most. */
  struct Limits {
    Index leastN, mostN;
    Index leastDegree, mostDegree;
    Index columns;  // on l (n + 1), which holds for any n above the least
  };

  /** The state at the end of a period. The cosines are those of Recurrence. */
  struct Period {
    Index iterations;
    double linearCosine;
    double cosine;
    double shadowCosine;
  };

  /** \a productWork is the multiply-adds for each of the \a rows of one product with A M^-1. If that is cheap, a short
   * solve is over before F, the random vectors and the powers have paid for themselves. */
  CycleChoice(const Limits& limits, Index rows, double productWork, bool productIsCheap, double epsilon)
      : m_limits(limits),
        m_n(limits.leastN),
        m_degree(limits.leastDegree),
        m_productWork(productWork),
        m_patience(kPatience * std::sqrt(double(rows))),
        m_fewDigits(std::sqrt(std::sqrt(epsilon))) {
    if (!productIsCheap) expectLongSolve();
  }

  Index shadowDim() const { return m_n; }
  Index degree() const { return m_degree; }
  bool isWidest() const { return m_n >= widest(m_degree); }

  /** Ends the wait at the least n and l. */
  void expectLongSolve() {
    m_isLongSolve = true;
    if (linearFactorsHarm()) raiseDegree();
    widenTo(cheapest());
  }

  void observe(const Period& period) {
    const double n = double(m_n), k = double(period.iterations);
    m_periods = numext::mini(m_periods + 1, double(kMemory));
    m_linearCosine += (period.linearCosine - m_linearCosine) / m_periods;
    m_cosine += (period.cosine - m_cosine) / kMemory;
    if (m_degree > 1) m_leastLinearCosine = numext::mini(m_leastLinearCosine, m_linearCosine);
    if (!m_isLongSolve) return;

    const bool losesDigits = k > kFirstCycles * n && period.shadowCosine * 2 * n < m_fewDigits;
    if ((linearFactorsHarm() || losesDigits) && raiseDegree()) return;
    // A factor that gains nothing should be rare, and linear, which is the most stable, unless that has been far worse.
    const bool gainsNothing = m_cosine < kUselessCosine;
    if (gainsNothing && m_cosine < kFarBetter * m_leastLinearCosine) lowerDegreeForGood();
    const bool isTooFrequent = gainsNothing && m_degree == 1 && k > kMemory * n * n;
    if (isTooFrequent || k > m_patience * n / cost()) widenTo(numext::maxi(2 * m_n, cheapest()));
  }

  /** Stays at \a n and that \a degree for good. */
  void capAt(Index n, Index degree) {
    m_n = n;
    m_degree = degree;
    m_limits = {n, n, degree, degree, 0};
  }

  /** The multiply-adds for each row in a step with \a n shadow vectors. */
  static double stepWork(Index n, double productWork) {
    return (1 + 1 / double(n)) * (productWork + kSweepWorkPerProduct) + kSweepWorkPerVector * double(n);
  }

 private:
  static constexpr double kSweepWorkPerProduct = 10;  // the sweeps that go with each product, whatever n is
  static constexpr double kSweepWorkPerVector = 1.5;  // those for each shadow vector; twice that with l > 1
  static constexpr double kPatience = 30;             // times sqrt(N), which is how the count for a 2-D Laplacian grows
  static constexpr double kFirstCycles = 4;           // these say little about the digits of the rest
  static constexpr double kTellingPeriods = 3;        // fewer cosines may be small by chance
  static constexpr double kMemory = 8;                // the periods that a mean cosine covers
  static constexpr double kHarmfulCosine = 0.35;      // half the usual kappa, under which a linear factor raises r
  static constexpr double kUsualCosine = 0.5;
  static constexpr double kUselessCosine = 0.25;  // the minimal-residual step then gains 3 %
  static constexpr double kFarBetter = 2.5;       // the ratio of cosines that marks a spectrum near the imaginary axis

  /** The work c that goes with a product, in units of the sweeps over one more shadow vector. A step takes
   * (1 + 1/n) c + n units, which is least at n = sqrt(c). */
  double cost() const {
    return (m_productWork + kSweepWorkPerProduct) / (kSweepWorkPerVector * (m_degree > 1 ? 2 : 1));
  }
  Index cheapest() const { return (Index(2 * std::sqrt(cost())) + 1) / 2; }

  bool linearFactorsHarm() const { return m_periods >= kTellingPeriods && m_linearCosine < kHarmfulCosine; }

  Index widest(Index degree) const { return numext::mini(m_limits.mostN, m_limits.columns / degree - 1); }

  /** \returns false if the limits forbid it. */
  bool raiseDegree() {
    if (m_degree == m_limits.mostDegree || m_n > widest(m_degree + 1)) return false;
    ++m_degree;
    m_cosine = kUsualCosine;
    return true;
  }

  void lowerDegreeForGood() {
    if (m_degree > m_limits.leastDegree) m_degree = m_limits.mostDegree = m_limits.leastDegree;
  }

  void widenTo(Index n) {
    n = numext::mini(n, widest(m_degree));
    if (n <= m_n) return;
    m_n = n;
    m_cosine = kUsualCosine;
  }

  Limits m_limits;
  Index m_n;
  Index m_degree;
  double m_productWork;
  double m_patience;
  double m_fewDigits;  // a relative size at which a quarter of the digits are lost
  double m_periods = 0;
  double m_linearCosine = 0;       // the mean
  double m_leastLinearCosine = 1;  // of that mean, with l > 1
  double m_cosine = kUsualCosine;  // the mean, since n or l last grew
  bool m_isLongSolve = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_CYCLE_CHOICE_H
