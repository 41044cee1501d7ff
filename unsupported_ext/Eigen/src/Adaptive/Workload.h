// SPDX-License-Identifier: MPL-2.0
// What the solves of a sequence have cost, and what that foretells.

#ifndef MLNBICGSTABT_ADAPTIVE_WORKLOAD_H
#define MLNBICGSTABT_ADAPTIVE_WORKLOAD_H

#include <Eigen/Core>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The uses of the factors that are expected after the solve at hand. */
struct Outlook {
  double solves = 0;
  double refactorizations = 0;
  bool areBundled = false;  // the solves are columns of one call
};

/** Lasts as long as the pattern of A. It holds only numbers. */
class Workload {
 public:
  /** Ahead of a solve, which is one of so many \a columns that are left in its call. */
  void beginSolve(Index columns, bool mayBundle) {
    const double ahead = double(columns - 1), later = kHorizon * m_calls;
    m_outlook = {numext::maxi(ahead, later), kHorizon * m_matrices, mayBundle && ahead > later};
    m_calls += double(columns == 1);
  }

  void noteMatrix() { m_matrices += 1; }

  /** Of a solve that has ended. */
  void noteSolve(double work, bool wasStale) {
    m_solveWork = work;
    if (!wasStale) return void(m_freshWork = work);
    m_extraWork = numext::maxi(work - m_freshWork, 0.0);
    if (m_staleSolves == 0) m_firstExtraWork = m_extraWork;
    m_staleSolves += 1;
    m_lostWork += m_extraWork;
  }

  /** The factors are now those of A. */
  void noteSetUp(double work) {
    m_setUpWork = work;
    m_staleSolves = m_lostWork = 0;
  }

  /** The same, for factors of which no solve is known. */
  void noteFactors(double setUpWork) {
    noteSetUp(setUpWork);
    m_solveWork = 0;
  }

  /** Stale factors have been given up in the middle of a solve. */
  void noteVainTrial() {
    if (m_staleSolves == 0) m_firstExtraWork = (m_vainTrials *= 2) * refreshWork();
  }

  /** Whether work may be spent again on weighing other factors. */
  bool isReviewDue() const { return m_outlook.solves >= m_nextReview; }
  void noteReview() { m_nextReview = kReviewSpacing * m_outlook.solves; }

  const Outlook& outlook() const { return m_outlook; }
  /** Of the last solve; 0 if there has been none with these factors. */
  double solveWork() const { return m_solveWork; }
  double setUpWork() const { return m_setUpWork; }
  /** Of new factors and a solve with them. */
  double refreshWork() const { return m_setUpWork + m_freshWork; }

  /** Whether stale factors should go ahead of a solve. They should once the next would lose more than the mean of the
   * solves since their set-up, with the work of that. The first solve is taken to lose what the last first one did, or
   * the \a least. That memory fades, so that stale factors get another trial. */
  bool isRefreshDue(double least) {
    const double solves = 1 + m_outlook.solves * double(m_outlook.areBundled);
    if (m_staleSolves > 0) return solves * m_extraWork * (m_staleSolves + 1) > m_setUpWork + m_lostWork;
    m_firstExtraWork *= kFading;
    return solves * numext::maxi(m_firstExtraWork, least) > m_setUpWork;
  }

 private:
  // Each call so far stands for this many to come. Few programs stop after two or three.
  static constexpr double kHorizon = 4;
  static constexpr double kFading = 0.95;
  static constexpr double kReviewSpacing = 2;

  Outlook m_outlook;
  double m_nextReview = 0;  // in expected solves
  double m_calls = 0;       // of the solver
  double m_matrices = 0;    // after the first
  double m_solveWork = 0;
  double m_setUpWork = 0;
  double m_freshWork = 0;  // of the last solve with factors that were not stale
  // What stale factors have cost on top of that.
  double m_extraWork = 0;
  double m_firstExtraWork = 0;
  double m_lostWork = 0;  // since the set-up
  double m_staleSolves = 0;
  double m_vainTrials = 1;  // doubles with each
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_WORKLOAD_H
