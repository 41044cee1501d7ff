// SPDX-License-Identifier: MPL-2.0

// Iterative refinement: the loop of every solve, and the corrections that complete factors give it.

#ifndef MLNBICGSTABT_CONTROL_REFINEMENT_H
#define MLNBICGSTABT_CONTROL_REFINEMENT_H

#include <Eigen/Core>
#include <array>
#include <utility>

#include "../Kernels/Bundle.h"
#include "Verdict.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Has the \a corrector work on what x needs, until that is nothing or it gives up. It may hold an x in each of several
 * lanes. Its corrections are steps with complete factors, or runs of the recurrence. */
template <typename Corrector>
void refine(Corrector& corrector) {
  for (;;) {
    Need need = Need::Nothing;
    for (int lane = 0; lane < Corrector::kLanes; ++lane) need = (std::max)(need, corrector.verdict(lane).need());
    if (need == Need::Nothing || !corrector.workOn(need)) return;
  }
}

/** The steps d = M^-1 (b - A x), as in LAPACK's xGERFSX. T is Scalar for one right-hand side, and a Bundle for several,
 * which all take the same steps. The System has
 * - solve(from, to), which applies the factors;
 * - check(x, r), which writes the residual, and assessment(lane), which describes it;
 * - writeTerms(x, to), for |A| |x|. */
template <typename Scalar, typename T, typename System>
class DirectSteps {
  using Real = typename NumTraits<Scalar>::Real;
  using Size = decltype(magnitude(std::declval<T>()));

 public:
  static constexpr int kLanes = sizeof(T) / sizeof(Scalar);

  /** \a r and \a d are work space. They may be one array if the factors can be applied in place. */
  DirectSteps(const Goal<Real>& goal, System& system, Index rows, T* x, T* r, T* d)
      : m_goal(goal), m_system(system), m_rows(rows), m_x(x), m_r(r), m_d(d) {}

  /** Starts from the guess in x if \a b is null. */
  void solve(const T* b) {
    if (b != nullptr) m_system.solve(b, m_x);
    m_steps = int(b != nullptr);
    for (Lane& lane : m_lanes) lane.x.step = b != nullptr ? Real(1) : infinity<Real>();
    check();
    refine(*this);
    // The steps may converge to the solution of a singular A that rounding has made regular.
    bool isInDoubt = false;
    for (int k = 0; k < kLanes; ++k) isInDoubt |= restsOnSteps(k);
    if (isInDoubt) testRegularity();
  }

  /** Takes x for unconverged if an error of half an epsilon in each entry of A could change all of it. One solve for
   * the terms, under the signs of x, estimates that as a step toward Skeel's condition number. */
  void testRegularity() {
    m_system.writeTerms(m_x, m_d);
    for (Index i = 0; i < m_rows; ++i) {
      const Size size =
          larger(Size(magnitude(m_x[i])), Size(std::is_floating_point<Real>::value ? leastTerms<Real>() : epsilon()));
      m_d[i] = Size(magnitude(m_d[i])) * T(Size(Size(1) / size) * m_x[i]);
    }
    m_system.solve(m_d, m_r);
    const Size change = largestOf(m_r), size = largestOf(m_x);
    for (int k = 0; k < kLanes; ++k) {
      if (epsilon() * laneOf(change, k) < Real(2) * laneOf(size, k)) continue;
      m_lanes[std::size_t(k)].x.step = infinity<Real>();
      m_isRegular = false;
    }
  }

  const Assessment<Real>& assessment(int lane) const { return m_lanes[std::size_t(lane)].x; }
  Verdict<Real> verdict(int lane) const { return {m_goal, assessment(lane)}; }
  /** Whether the steps have shown that the factors alone give half the digits, at so large a residual. */
  bool vouchesForResidual(int lane) const {
    return restsOnSteps(lane) && m_lanes[std::size_t(lane)].firstContraction < halfTheDigits<Real>();
  }
  bool isRegular() const { return m_isRegular; }
  bool hasMoved() const { return m_steps > 0; }
  int checks() const { return m_checks; }

  /** For refine(). It finds the next step, whose size may be all that a verdict lacks, or takes that step. */
  bool workOn(Need /*need*/) {
    bool goesOn = false;
    for (int k = 0; k < kLanes; ++k) goesOn |= isPromising(k);
    if (!goesOn || m_steps >= kMostSteps) return false;
    m_hasStep ? takeStep() : findStep();
    return true;
  }

 private:
  static constexpr int kMostSteps = 40;

  static Real epsilon() { return NumTraits<Real>::epsilon(); }

  struct Lane {
    Assessment<Real> x;
    Real firstContraction = infinity<Real>();
    Real lastLength = infinity<Real>();  // max |d|
    Real lastExcess = infinity<Real>();
    Real contraction = Real(0);  // of the last step, beside the one before
  };

  /** Good factors lower the backward error by far in each step, and then the steps shrink if there is a solution. */
  bool isPromising(int k) const {
    const Lane& lane = m_lanes[std::size_t(k)];
    const Need need = verdict(k).need();
    if (need == Need::Nothing || !isFinite(lane.x.plain.norm)) return false;
    if (lane.x.excess > Real(0) && lane.x.excess < lane.lastExcess / Real(kSlack)) return true;
    return need != Need::Accuracy && lane.x.excess <= lastDigits<Real>() &&
           (Real(2) * lane.contraction < Real(1) || !m_hasStep || m_steps == 0);
  }

  bool restsOnSteps(int lane) const {
    const Verdict<Real> now = verdict(lane);
    return !m_goal.acceptsBackwardStable && now.leansOnFloor() && now.hasConverged() &&
           now.residual() > m_goal.harmlessResidual;
  }

  void check() {
    m_system.check(m_x, m_r);
    ++m_checks;
    for (int k = 0; k < kLanes; ++k) {
      Assessment<Real>& x = m_lanes[std::size_t(k)].x;
      const Assessment<Real> last = std::exchange(x, m_system.assessment(k));
      x.step = last.step;
      x.error = last.error;
    }
  }

  void findStep() {
    m_system.solve(m_r, m_d);
    const Size lengths = largestOf(m_d), sizes = largestOf(m_x);
    for (int k = 0; k < kLanes; ++k) {
      Lane& lane = m_lanes[std::size_t(k)];
      const Real length = laneOf(lengths, k), size = laneOf(sizes, k);
      const Real last = std::exchange(lane.lastLength, length);
      lane.contraction = relativeStep<Real>(length, numext::mini(last, size));
      lane.x.step = lane.x.error = relativeStep(length, size);
      if (m_steps == 1) lane.firstContraction = lane.contraction;
    }
    m_hasStep = true;
  }

  void takeStep() {
    for (Index i = 0; i < m_rows; ++i) m_x[i] = m_x[i] + m_d[i];
    for (Lane& lane : m_lanes) lane.lastExcess = lane.x.excess;
    m_hasStep = false;
    ++m_steps;
    check();
  }

  Size largestOf(const T* v) const {
    Size largest(0);
    for (Index i = 0; i < m_rows; ++i) largest = larger(largest, Size(magnitude(v[i])));
    return largest;
  }

  const Goal<Real> m_goal;
  System& m_system;
  const Index m_rows;
  T *const m_x, *const m_r, *const m_d;
  std::array<Lane, kLanes> m_lanes;
  int m_steps = 0;  // that x has taken, the solve included
  int m_checks = 0;
  bool m_isRegular = true;
  bool m_hasStep = false;  // in d
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_REFINEMENT_H
