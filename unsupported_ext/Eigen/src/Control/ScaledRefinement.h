// SPDX-License-Identifier: MPL-2.0

// Goes on from a success, on rows of equal weight, until x is right as well as its residual small.

#ifndef MLNBICGSTABT_CONTROL_SCALED_REFINEMENT_H
#define MLNBICGSTABT_CONTROL_SCALED_REFINEMENT_H

#include <Eigen/Core>

#include "../Policies/LevelChoice.h"
#include "../Policies/NullVectorTest.h"
#include "../Vectors/RowScaledSystem.h"
#include "AccuracyTest.h"
#include "Run.h"
#include "SolveChoices.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Iterative refinement in rounds. Each weighs the rows by the x at hand, and lowers that residual as far as the
 * AccuracyTest asks. On the way x may cease to be a success; the last one that was is returned in the end. Serves one
 * right-hand side of a system that has entries and a ladder. */
template <typename Scalar>
class ScaledRefinement {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  ScaledRefinement(VectorSpace<Scalar>& plain, const Settings<Scalar>& settings, VerifiedSolution<Scalar>& solution,
                   Report<Real>& report)
      : m_plain(plain),
        m_work(plain.work()),
        m_settings(settings),
        m_limit(settings.maxIterations),
        m_solution(solution),
        m_report(report),
        m_system(plain),
        m_space(m_system, m_work),
        m_nullTest(m_space) {}

  /** A run counts as a restart, and overwrites Q and F. */
  void refine() {
    m_solution.holdSuccess();
    for (int round = 0; round < kMostRounds; ++round) {
      const AccuracyTest<Scalar> test(m_plain, m_solution.residual(), m_settings.tolerance);
      if ((test.holds() && m_solution.isFit()) || !improve(test)) break;
    }
    m_solution.retreat();
  }

 private:
  static constexpr int kMostRounds = 6;
  // Unless rows are ignored, a round gets twice the iterations so far, or this many.
  static constexpr Index kLeastIterations = 30;

  /** One round. \returns whether another may help. */
  bool improve(const AccuracyTest<Scalar>& test) {
    const Index done = m_report.iterations;
    const Count allowance = numext::maxi(Count(kLeastIterations), 2 * Count(done));
    m_settings.maxIterations = test.ignoresRows() ? m_limit : Index(numext::mini<Count>(m_limit, done + allowance));
    if (isAtLimit() || !m_work.reserveRowScaling(RowScaledSystem<Scalar>::kVectors)) return false;

    m_system.divideRowsBy([&](Index k) { return test.rowSize(k); });
    const Real goal = test.fall() * weightedNorm(m_solution.residual());
    if (!(goal > Real(0) && isFinite(goal))) return false;
    // No row weighs so little that the plain test could fail at the goal.
    const Real largest = m_solution.plainGoal() / goal;
    m_system.divideRowsBy([&](Index k) { return numext::mini(test.rowSize(k), largest); });
    return reduceTo(goal, test);
  }

  /** Runs and climbs. \returns whether the weighted residual has halved, with iterations to spare. */
  bool reduceTo(const Real& goal, const AccuracyTest<Scalar>& test) {
    const Real bNorm = weightedNorm(m_work.b), start = m_norm = weightedNorm(m_solution.residual());
    if (!(start > goal && isFinite(start) && bNorm > Real(0))) return false;
    const auto relative = [&](const Real& norm) { return toDouble(Real(norm / bNorm)); };
    LevelChoice levels(*m_system.ladder(), relative(start), relative(goal));
    ShadowSpace<Scalar> shadow(m_space, m_settings.shadowSpace, m_settings.seed);
    Recurrence<Scalar> recurrence(m_space, shadow);
    for (SolveChoices<Scalar> choices(m_settings, m_system);;) {
      ++m_report.restarts;
      m_plain.multiply(m_system.scales(), m_solution.takeResidual(), m_work.residual);
      const Real runGoal = numext::maxi(goal, Real(NumTraits<Real>::epsilon() * m_norm));
      Run<Scalar> run({m_settings, m_plain, m_space, recurrence, m_nullTest, choices, &levels, m_report},
                      {m_work.residual, m_norm, runGoal, bNorm});
      const RunEnd end = run.iterate();
      if (run.hasCorrection() && !correct(run.unit(), end, test.mostGrowth())) return false;
      if (end == RunEnd::Stopped || isAtLimit()) return false;

      const bool hasHalved = Real(2) * m_norm < start, failed = end != RunEnd::NewChoice;
      if (m_norm <= goal || (end == RunEnd::ReachedGoal && hasHalved)) {
        levels.finish(true);
        return true;
      }
      if (failed && !test.ignoresRows()) return hasHalved;
      if (levels.change(relative(m_norm), failed)) {
        choices = SolveChoices<Scalar>(m_settings, m_system);
      } else if (failed || levels.isHopeless() || levels.wasCancelled()) {
        return hasHalved && !levels.wasCancelled();
      }
    }
  }

  /** Offers the result of a run to the solution. \returns false if it would inflate x. */
  bool correct(const Real& unit, RunEnd end, const Real& mostGrowth) {
    const Real size = unit * m_plain.norm(m_work.best), &xNorm = m_solution.xNorm();
    if (xNorm > Real(0) && size > mostGrowth * xNorm) return false;
    // A small correction is taken even if rounding errors hide its gain.
    const bool isSmall =
        end == RunEnd::ReachedGoal && constant<Real>(VerifiedSolution<Scalar>::kContraction) * size < xNorm;
    m_solution.correctIf(unit, m_work.best, [&](const Scalar* r) {
      const Real norm = weightedNorm(r);
      if (!(norm < Real(isSmall ? 2 : 1) * m_norm)) return false;
      m_norm = norm;
      return true;
    });
    return true;
  }

  bool isAtLimit() const { return m_settings.stepsLeft(m_report, m_plain) <= 0; }

  Real weightedNorm(const Scalar* v) {
    m_plain.multiply(m_system.scales(), v, m_work.scratch);
    return m_plain.norm(m_work.scratch);
  }

  VectorSpace<Scalar>& m_plain;
  SolveWorkspace<Scalar>& m_work;
  Settings<Scalar> m_settings;  // with the round's limit on the iterations
  const Index m_limit;          // the caller's
  VerifiedSolution<Scalar>& m_solution;
  Report<Real>& m_report;
  RowScaledSystem<Scalar> m_system;
  VectorSpace<Scalar> m_space;
  NullVectorTest<Scalar> m_nullTest;
  Real m_norm = Real(0);  // of the weighted residual
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_SCALED_REFINEMENT_H
