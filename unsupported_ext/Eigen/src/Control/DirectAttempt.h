// SPDX-License-Identifier: MPL-2.0

// A direct solve in the middle of an iterative one, once the preconditioner has complete factors.

#ifndef MLNBICGSTABT_CONTROL_DIRECT_ATTEMPT_H
#define MLNBICGSTABT_CONTROL_DIRECT_ATTEMPT_H

#include "Refinement.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The goal of steps with complete factors, of which one suffices wherever the residual is small. */
template <typename Real>
Goal<Real> directGoal(const Goal<Real>& asked, double vouchedResidual = 0) {
  Goal<Real> goal = asked;
  goal.checksAccuracy |= asksForFloor(goal);
  goal.harmlessResidual = numext::maxi(lastDigits<Real>(), constant<Real>(vouchedResidual));
  return goal;
}

/** Whether a row is left over that only a perturbed pivot can explain. */
template <typename Real>
bool blamesPivots(const Goal<Real>& goal, const Assessment<Real>& x) {
  const Verdict<Real> verdict(goal, x);
  return !(x.componentwise <=
           (verdict.isAcceptable() ? verdict.slackTolerance() : Real(kSlack) * NumTraits<Real>::epsilon()));
}

/** Works between runs, and offers its x to the solution. */
template <typename Scalar>
class DirectAttempt {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  DirectAttempt(const Settings<Scalar>& settings, VerifiedSolution<Scalar>& solution)
      : m_space(solution.space()), m_work(m_space.work()), m_goal(directGoal<Real>(settings)), m_solution(solution) {}

  /** A pivot that has cancelled was perturbed, which suits a singular A. If x does not bear that out, factors that keep
   * such pivots get a trial. Hopeless if A has turned out singular to working precision. */
  EIGEN_DONT_INLINE Change run(Steering& steering) {
    constexpr int kGrowth = 16;
    const bool insists = m_goal.acceptsBackwardStable, isPerturbed = steering.facts().hasPerturbedPivots;
    const Assessment<Real> first = takeSteps(false);
    const Real firstNorm = m_space.norm(m_work.trial);
    const bool mayHaveErred = isPerturbed && blamesPivots(m_goal, first) && (insists || !stepsAlongNullVector());
    m_solution.offer(first);
    if (!mayHaveErred) return isPerturbed || !m_isRegular ? Change::Hopeless : Change::NotMade;
    const Change change = steering.tryTinyPivots(insists);
    if (change != Change::Made) return change;

    const Assessment<Real> second = takeSteps(!insists);
    // They may also serve a singular A where the first have failed, if they add no null vector.
    const bool isModest = !m_solution.verdict().isRight() && m_space.norm(m_work.trial) <= Real(kGrowth) * firstNorm;
    const bool isSound = (m_isRegular || isModest) && Verdict<Real>(m_goal, second).isRight();
    if (isSound) m_solution.offer(second);
    steering.keepTinyPivots(isSound);
    return isSound ? Change::Made : Change::Hopeless;
  }

  /** A step with perturbed pivots leaves in their rows what b has outside the range of a singular A. No run can lower
   * that, since M^-1 r is a null vector. A minimal-residual step along M^-2 r spreads it over all rows. */
  EIGEN_DONT_INLINE void spreadResidual() {
    Scalar *const x = m_work.trial, *const r = m_work.residual, *const step = m_work.best, *const image = m_work.d;
    m_space.precondition(m_solution.residual(), step);
    m_space.add(m_work.x, Scalar(1), step, x);
    check(x, r);
    m_space.copy(r, step);
    for (int power = 0; power < 2; ++power) {
      normalize(step, image);
      m_space.precondition(image, step);
    }
    m_space.apply(step, image);
    const Real scale = normalize(image, image);
    m_space.add(x, Scalar(scale * m_space.dot(image, r)), step, x);
    check(x, r);
    m_solution.offer(m_last);
  }

  // For DirectSteps.
  void solve(const Scalar* from, Scalar* to) { m_space.precondition(from, to); }
  void check(const Scalar* x, Scalar* /*residual*/) { m_last = m_solution.checker().assess(x, Real(0), true); }
  const Assessment<Real>& assessment(int /*lane*/) const { return m_last; }
  void writeTerms(const Scalar* x, Scalar* to) { m_space.applyAbsolute(x, to, m_work.scratch); }

 private:
  /** Leaves x in SolveWorkspace::trial. Only a guess has a share of the null space that is worth keeping. */
  Assessment<Real> takeSteps(bool testsRegularity) {
    DirectSteps<Scalar, Scalar, DirectAttempt> steps(m_goal, *this, m_space.shape().rows, m_work.trial, m_work.residual,
                                                     m_work.best);
    m_space.copy(m_work.x, m_work.trial);
    m_space.clearPadding(m_work.best);
    steps.solve(m_solution.hasGuess() ? nullptr : m_work.b);
    if (testsRegularity) steps.testRegularity();
    m_isRegular = steps.isRegular();
    return steps.assessment(0);
  }

  /** \returns the factor. */
  Real normalize(const Scalar* from, Scalar* to) {
    const Real norm = m_space.norm(from), scale = norm > Real(0) ? Real(Real(1) / norm) : norm;
    m_space.scale(Scalar(scale), from, to);
    return scale;
  }

  /** Whether the next step is a null vector up to the last bit, which spares a singular A the second factorization. */
  bool stepsAlongNullVector() {
    constexpr double kRoundings = 4;
    Scalar *const v = m_work.best, *const image = m_work.residual, *const terms = m_work.d;
    check(m_work.trial, m_work.residual);
    m_space.precondition(m_work.residual, v);
    m_space.apply(v, image);
    m_space.applyAbsolute(v, terms, m_work.scratch);
    const Index rows = m_space.shape().rows;
    const auto error = MeasuredRows<Scalar>{rows, image, terms, terms, Real(0)}.backwardError(image);
    return squareRoot(Real(error.residualSquare / error.termsSquare)) <= Real(kRoundings) * NumTraits<Real>::epsilon();
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  const Goal<Real> m_goal;
  VerifiedSolution<Scalar>& m_solution;
  Assessment<Real> m_last;
  bool m_isRegular = true;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_DIRECT_ATTEMPT_H
