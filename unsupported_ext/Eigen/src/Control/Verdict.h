// SPDX-License-Identifier: MPL-2.0

// Whether an x is good, and what it lacks if not. A pure function of what was asked for and what was measured.

#ifndef MLNBICGSTABT_CONTROL_VERDICT_H
#define MLNBICGSTABT_CONTROL_VERDICT_H

#include <Eigen/Core>

#include "../Support/ScalarMath.h"
#include "../Vectors/BackwardError.h"
#include "StopReason.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** What the tolerance means for rows of equal weight. */
enum class RowTest { Off, WithinSlack, Strict };

/** What the caller asks of x. */
template <typename Real>
struct Goal {
  Real tolerance = NumTraits<Real>::epsilon();
  Real absoluteTolerance = Real(0);
  RowTest rowTest = RowTest::WithinSlack;
  bool checksAccuracy = false;  // the error in x is to be near the tolerance, or else as small as a direct solver's
  bool acceptsBackwardStable = false;
  // A relative residual that is known to come from no null vector in x.
  Real harmlessResidual = Real(8) * NumTraits<Real>::epsilon();
};

MLNBICGSTABT_END_COMMON_NAMESPACE

MLNBICGSTABT_BEGIN_NAMESPACE

/** Whether the tolerance only asks for what the precision allows. */
template <typename Real>
bool asksForFloor(const Goal<Real>& goal) {
  return goal.tolerance < lastDigits<Real>();
}

/** No x with a larger relative residual is taken on trust: only refinement can show that it is right. */
template <typename Real>
Real quarterOfTheDigits() {
  return squareRoot(halfTheDigits<Real>());
}

/** The \a length of a step beside a \a size. It is at most one, also for a size of zero and for NaN. */
template <typename Real>
Real relativeStep(const Real& length, const Real& size) {
  return length < size ? Real(length / size) : Real(1);
}

/** A residual under one weighting of the rows. */
template <typename Real>
struct ResidualSize {
  Real relative() const { return norm == Real(0) ? norm : b > Real(0) ? Real(norm / b) : infinity<Real>(); }
  bool isWithin(int floors) const { return isFinite(norm) && norm <= Real(floors) * floor; }

  Real norm = Real(0);
  Real floor = Real(0);  // what rounding x leaves, epsilon || |A| |x| + |b| ||; may be 0 if it is too low to matter
  Real b = Real(0);
};

/** What has been measured of one x. */
template <typename Real>
struct Assessment {
  template <typename Sum>
  void setRows(const BackwardError<Sum>& error) {
    hasRows = true;
    weighted = {Real(squareRoot(error.residualSquare)),
                NumTraits<Real>::epsilon() * Real(squareRoot(error.termsSquare)), Real(squareRoot(error.bSquare))};
    componentwise = Real(error.componentwise);
    excess = Real(error.excess);
  }

  ResidualSize<Real> plain;
  // As in BackwardError. They are measured only where they can decide, and only with the entries of A.
  bool hasRows = false;
  ResidualSize<Real> weighted;
  Real componentwise = Real(0);
  Real excess = Real(0);

  Real step = infinity<Real>();          // beside x, the latest correction that has solved A d = r
  Real weightedStep = infinity<Real>();  // the same, if it has done so on weighted rows
  Real error = infinity<Real>();         // max |M^-1 r| / max |x|
  bool isModest = false;                 // x holds no huge null vector that the guess did not
};

/** What an x lacks, from the least to the most. */
enum class Need {
  Nothing,
  Accuracy,     // in single rows, or by the estimate of its error
  Convergence,  // its residual is at the floor, but so is that of a huge null vector
  Rows,         // some are ignored because of their units
  Residual
};

template <typename Real>
class Verdict {
 public:
  static constexpr int kContraction = 100;  // the errors of a correction this much smaller than x are negligible

  /** The arguments must outlive it. */
  Verdict(const Goal<Real>& goal, const Assessment<Real>& x) : m_goal(goal), m_x(x) {}

  EIGEN_DONT_INLINE Need need() const {
    constexpr int kAtFloor = 2;  // what rounding x and one product leaves
    if (!meetsTolerance() && !isNearFloor()) return Need::Residual;
    if (!rowsMeet(rowTolerance()) && !m_x.weighted.isWithin(kSlack)) return Need::Rows;
    if (leansOnFloor() && !hasConverged()) return Need::Convergence;
    if (!isAccurate()) return Need::Accuracy;
    if (!meetsTolerance() && !(excusesFloor() && m_x.plain.isWithin(kAtFloor))) return Need::Residual;
    return rowsMeet(rowTolerance()) || excusesRows() ? Need::Nothing : Need::Rows;
  }

  /** Whether x is a success if no further correction comes. */
  bool isAcceptable() const { return residualPasses() && rowsPass(); }

  /** Whether it is that, or fails only for a tolerance that rounding does not allow. */
  bool isRight() const { return isAcceptable() || distance(true) == Real(0); }

  /** The reason for a solve that ends with this x. A \a failure is what has kept it from going on. */
  StopReason reason(StopReason failure) const {
    if (isAcceptable()) return meetsTolerance() ? StopReason::Converged : StopReason::PrecisionLimit;
    return residualPasses() && !isRight() ? StopReason::IgnoredRows : failure;
  }

  /** Of two acceptable ones, neither is. */
  EIGEN_DONT_INLINE bool isWorseThan(const Verdict& other) const {
    if (isAcceptable() || other.isAcceptable()) return !isAcceptable();
    const bool comparesRows = m_x.hasRows && other.m_x.hasRows;
    return distance(comparesRows) > other.distance(comparesRows);
  }

  /** The factor by which a residual on weighted rows should fall. */
  Real fall() const {
    const Real aim = tolerance() > Real(0) ? tolerance() : epsilon();
    if (need() == Need::Accuracy) return wantsEntries() ? Real(0) : Real(aim / shortfall());
    const bool plainLags = !meetsTolerance() && !(excusesFloor() && isNearFloor());
    return aim / (std::max)({aim, m_x.weighted.relative(), plainLags ? m_x.plain.relative() : Real(0)});
  }

  /** The measure that stands behind a need for accuracy, or else the weighted residual. */
  Real shortfall() const {
    if (need() != Need::Accuracy) return m_x.weighted.relative();
    return wantsEntries() || !m_goal.checksAccuracy ? m_x.excess : numext::maxi(m_x.excess, m_x.error);
  }

  /** The bound on ||b - A x||. */
  Real target() const { return numext::maxi(Real(m_goal.tolerance * m_x.plain.b), m_goal.absoluteTolerance); }

  /** The bound on the measures that are free of units. It leaves at least half of the digits that were asked for. */
  Real slackTolerance() const {
    const Real least = numext::maxi(tolerance(), epsilon());
    return least < Real(1) ? numext::mini(Real(Real(kSlack) * least), squareRoot(least)) : infinity<Real>();
  }
  Real rowTolerance() const { return m_goal.rowTest == RowTest::Strict ? tolerance() : slackTolerance(); }

  bool meetsTolerance() const { return isFinite(m_x.plain.norm) && m_x.plain.norm <= target(); }
  bool isNearFloor() const { return m_x.plain.isWithin(kSlack); }

  /** Whether a residual misses its tolerance, so that only the floor can speak for x. */
  bool leansOnFloor() const { return !meetsTolerance() || !rowsMeet(rowTolerance()); }

  /** Whether it is a large x that holds the residual up. */
  bool restsOnHighFloor() const {
    return (meetsTolerance() ? m_x.weighted.isWithin(kSlack) && leansOnFloor() : isNearFloor()) &&
           residual() > lastDigits<Real>();
  }

  /** Whether every row is to hold up to its own rounding errors, which makes the smallest entries of x right too. */
  bool wantsEntries() const {
    if (!meetsTolerance()) return m_goal.checksAccuracy || m_goal.acceptsBackwardStable;
    return m_goal.checksAccuracy && tolerance() <= epsilon();
  }

  /** The floor of the last correction d bounds the residual of x + d, had that sum not been rounded. If it is
   * negligible beside b, a solution exists. If b is outside the range of A, d is as huge as x. */
  bool hasConverged() const {
    if (m_goal.acceptsBackwardStable) return true;
    if (!isFinite(m_x.step)) return false;
    if (residual() <= m_goal.harmlessResidual || m_x.step <= Real(4) * epsilon()) return true;
    const ResidualSize<Real>& size = m_x.hasRows ? m_x.weighted : m_x.plain;
    return Real(kContraction) * m_x.step <= Real(1) && m_x.step * size.floor <= lastDigits<Real>() * size.b;
  }

  /** The larger of the two, relative to b. */
  Real residual() const {
    return numext::maxi(m_x.plain.relative(), testsRows() ? Real(m_x.weighted.relative() / Real(kSlack)) : Real(0));
  }

 private:
  static Real epsilon() { return NumTraits<Real>::epsilon(); }

  Real tolerance() const { return m_x.plain.b > Real(0) ? Real(target() / m_x.plain.b) : m_goal.tolerance; }
  bool testsRows() const { return m_x.hasRows && m_goal.rowTest != RowTest::Off; }

  /** Rows whose unknowns should be zero never look small. They have counted if solving them has left x as it was. */
  bool rowsMeet(const Real& bound) const {
    return !testsRows() || m_x.weighted.relative() <= bound ||
           (m_goal.rowTest != RowTest::Strict && m_x.weightedStep <= bound);
  }
  bool excusesFloor() const { return asksForFloor(m_goal) || m_goal.acceptsBackwardStable; }
  bool excusesRows() const { return excusesFloor() || m_goal.rowTest != RowTest::Strict; }

  bool isAccurate() const {
    if (m_x.excess == Real(0)) return true;
    if (wantsEntries()) return false;
    if (m_x.weightedStep <= slackTolerance()) return true;
    return (!testsRows() || m_x.excess <= slackTolerance()) &&
           (!m_goal.checksAccuracy || m_x.error <= slackTolerance());
  }

  /** Whether a residual at the floor speaks for x. A singular system may have a solution where refinement has none. */
  bool isTrusted() const {
    return hasConverged() || residual() <= (m_x.isModest ? quarterOfTheDigits<Real>() : lastDigits<Real>());
  }

  bool residualPasses() const { return meetsTolerance() || (excusesFloor() && isNearFloor() && isTrusted()); }

  /** Rows count as ignored if they miss the tolerance, unless they have half of all digits. */
  bool rowsPass() const {
    const bool isStrict = m_goal.rowTest == RowTest::Strict;
    return rowsMeet(isStrict ? tolerance() : numext::maxi(slackTolerance(), halfTheDigits<Real>())) ||
           (excusesRows() && m_x.weighted.isWithin(kSlack) && isTrusted());
  }

  /** From the goal, as a relative residual. One that is not trusted may be small by luck, and gains its doubt. */
  Real distance(bool countsRows) const {
    const bool trusts = isTrusted();
    const auto of = [&](const ResidualSize<Real>& size, bool meets) {
      if (meets || (trusts && size.isWithin(kSlack))) return Real(0);
      return ResidualSize<Real>{trusts ? size.norm : Real(size.norm + Real(kSlack) * size.floor), Real(0), size.b}
          .relative();
    };
    return numext::maxi(of(m_x.plain, meetsTolerance()), of(m_x.weighted, !countsRows || rowsMeet(rowTolerance())));
  }

  const Goal<Real>& m_goal;
  const Assessment<Real>& m_x;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_VERDICT_H
