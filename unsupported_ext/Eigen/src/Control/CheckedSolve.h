// SPDX-License-Identifier: MPL-2.0
// The short way with complete factors: a solve, a check, and refinement only if the check asks for it.

#ifndef MLNBICGSTABT_CONTROL_CHECKED_SOLVE_H
#define MLNBICGSTABT_CONTROL_CHECKED_SOLVE_H

#include <Eigen/Core>
#include <algorithm>
#include <array>

#include "AccuracyTest.h"
#include "ResidualCheck.h"
#include "Settings.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Serves one right-hand side if T is Scalar, and several at once if it is a Bundle. It only ever declares a success.
 * Every other outcome is for the RestartLoop to find, from the start. */
template <typename Scalar, typename T>
class CheckedSolve {
  using Real = typename NumTraits<Scalar>::Real;
  using Size = decltype(magnitude(std::declval<T>()));

 public:
  static constexpr int kLanes = sizeof(T) / sizeof(Scalar);

  struct Verdict {
    bool isSuccess = false;
    bool restsOnHighFloor = false;  // if so, it is a success only if A is not singular
    Real largestRowSum{0};
    Report<Real> report;
  };
  using Verdicts = std::array<Verdict, kLanes>;

  /** A tolerance under epsilon may be within reach of rows that differ in scale, but not of this check. */
  static bool suits(const Settings<Scalar>& settings) {
    return settings.isValid() && settings.maxIterations > 0 && !settings.equilibratesRows &&
           (settings.tolerance == Real(0) || (settings.tolerance >= epsilon() && settings.tolerance < Real(1)));
  }

  CheckedSolve(const Settings<Scalar>& settings, Index rows) : m_check(rows), m_settings(settings), m_rows(rows) {}

  /** solve(from, to) applies the factors, also in place. All lanes take the same steps. \a step is work space. */
  template <typename Groups, typename Entry, typename Solve>
  Verdicts run(const Groups& groups, const Entry* values, const Solve& solve, const T* b, T* x, T* step,
               bool hasGuess) {
    m_steps = hasGuess ? 0 : 1;
    if (!hasGuess) solve(b, x);

    for (Index products = 1;; ++products, ++m_steps) {
      m_check.run(groups, values, b, x, step);
      for (Verdict& verdict : m_verdicts) verdict.report.products = products;
      if (!judge(nullptr)) return m_verdicts;
      solve(step, step);
      if (m_needsStep) {
        Size largest(0);
        for (Index i = 0; i < m_rows; ++i) largest = larger(largest, magnitude(step[i]));
        if (!judge(&largest)) return m_verdicts;
      }
      for (Index i = 0; i < m_rows; ++i) x[i] += step[i];
    }
  }

 private:
  static constexpr int kMostSteps = 4;
  static constexpr int kSlack = AccuracyTest<Scalar>::kSlack;
  static constexpr int kAtFloor = VerifiedSolution<Scalar>::kAtFloor;

  static Real epsilon() { return NumTraits<Real>::epsilon(); }

  /** \a nextStep is the largest magnitude in M^-1 r, or null. \returns whether some lane should go on. */
  bool judge(const Size* nextStep) {
    bool goesOn = m_needsStep = false;
    for (int lane = 0; lane < kLanes; ++lane) {
      const Checked<Real> checked = m_check[lane];
      const Real step = nextStep != nullptr ? laneOf(*nextStep, lane) : infinity<Real>();
      Verdict& verdict = m_verdicts[std::size_t(lane)];
      judge(checked, step, verdict);
      // Factors that leave fewer than half the digits are those of another matrix.
      const bool isNear =
          isFinite(checked.error) && (m_steps == 0 || halfTheDigits<Real>() * checked.error < checked.floor);
      const bool isAtEnd = m_steps >= kMostSteps || (m_steps > 1 && isStable(checked));
      goesOn |= !verdict.isSuccess && isNear && !isAtEnd;
    }
    return goesOn;
  }

  void judge(const Checked<Real>& checked, const Real& step, Verdict& verdict) {
    const Real& error = checked.error;
    const bool meetsAbsolute = isFinite(error) && error * checked.bNorm <= m_settings.absoluteTolerance;
    const bool meets = error <= m_settings.tolerance || meetsAbsolute;
    verdict.report.reason = meets ? StopReason::Converged : StopReason::PrecisionLimit;
    verdict.report.error = error;
    verdict.report.iterations = Index(m_steps > 0);
    verdict.restsOnHighFloor = false;
    verdict.largestRowSum = checked.largestRowSum;
    if (meets) {
      verdict.isSuccess = !m_settings.testsAccuracy || meetsAbsolute || isStable(checked) || isAccurate(checked, step);
    } else if (!isStable(checked) || m_steps < (m_settings.tolerance > epsilon() ? 2 : 1)) {
      // A guess, and a tolerance that the caller has set, get a refinement before rounding is blamed.
      verdict.isSuccess = false;
    } else if (m_settings.acceptsBackwardStable) {
      verdict.isSuccess = true;
    } else {
      verdict.isSuccess = m_settings.asksForFloor() && error <= Real(kAtFloor) * checked.floor &&
                          error < squareRoot(halfTheDigits<Real>());
      verdict.restsOnHighFloor = error > lastDigits<Real>();
    }
  }

  static bool isStable(const Checked<Real>& checked) { return checked.backwardError <= Real(kSlack) * epsilon(); }

  /** The AccuracyTest, whose equilibrated error is at most twice the componentwise one. */
  bool isAccurate(const Checked<Real>& checked, const Real& step) {
    const Real bound = Real(kSlack) * m_settings.tolerance;
    if (!(Real(2) * checked.backwardError <= bound)) return false;
    m_needsStep = true;
    return step <= bound * checked.largestUnknown;
  }

  ResidualCheck<Scalar, T> m_check;
  const Settings<Scalar>& m_settings;
  const Index m_rows;
  Verdicts m_verdicts;
  int m_steps = 0;           // that x has taken
  bool m_needsStep = false;  // a verdict depends on the size of the next one
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_CHECKED_SOLVE_H
