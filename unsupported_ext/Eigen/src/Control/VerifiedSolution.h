// SPDX-License-Identifier: MPL-2.0

// The x of a solve, with its recomputed residual, and the best x that came before it.

#ifndef MLNBICGSTABT_CONTROL_VERIFIED_SOLUTION_H
#define MLNBICGSTABT_CONTROL_VERIFIED_SOLUTION_H

#include <Eigen/Core>
#include <utility>

#include "../Vectors/VectorSpace.h"
#include "RunTask.h"
#include "Settings.h"
#include "TrueResidual.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The recurrence only proposes corrections. Nothing but this x is ever returned or reported, which is why no fault in
 * the recurrence can make a status false. */
template <typename Scalar>
class VerifiedSolution {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  VerifiedSolution(VectorSpace<Scalar>& space, const Settings<Scalar>& settings)
      : m_space(space), m_work(space.work()), m_settings(settings), m_true(space, settings) {}

  /** Takes in b and the guess x from the work space; x is zero, and need not be written, without \a hasGuess.
   * \returns false if either holds NaN or Inf. x is then finite all the same. */
  bool begin(bool hasGuess, const Scalar* equalScales) {
    m_scales = nullptr;
    m_hasFallback = false;
    m_matrixIsFinite = true;
    m_space.clearPadding(m_work.b);
    m_space.clearPadding(m_work.x);
    m_true.begin(equalScales);
    const Real guessNorm = hasGuess ? m_space.norm(m_work.x) : Real(0);
    const bool keepsGuess = isFinite(guessNorm) && guessNorm > Real(0) && bNorm() > Real(0);
    if (!keepsGuess) m_space.fill(m_work.x, Scalar(0));
    m_guessNorm = keepsGuess ? guessNorm : Real(0);
    m_vouchedNorm = Real(0);

    m_now = {m_true.assessZero(), Real(0)};
    m_residual = m_work.b;
    if (keepsGuess) {
      m_now = assess(m_work.x, guessNorm, true);
      m_residual = m_work.residual;
    } else if (verdict().meetsTolerance() || m_settings.maxIterations == 0) {
      m_now.x.plain.norm = m_true.write(m_work.x, m_work.residual);  // no step will follow to find NaN or Inf in A
    }
    m_guessResidual = residualNorm();
    return isFinite(bNorm()) && isFinite(guessNorm);
  }

  Verdict<Real> verdict() const { return {m_settings, m_now.x}; }
  const Assessment<Real>& assessment() const { return m_now.x; }
  VectorSpace<Scalar>& space() const { return m_space; }
  TrueResidual<Scalar>& checker() { return m_true; }

  /** From now on the runs see the rows multiplied by the \a scales. */
  void weighRowsBy(const Scalar* scales) {
    m_scales = scales;
    m_now.scaledNorm = m_true.scaledNorm(scales, residual());
    m_scaledBNorm = numext::maxi(m_true.scaledNorm(scales, m_work.b), Real(epsilon() * m_now.scaledNorm));
  }

  /** The norms of the residual and of b that the runs see. */
  const Real& runNorm() const { return m_scales != nullptr ? m_now.scaledNorm : residualNorm(); }
  const Real& runBNorm() const { return m_scales != nullptr ? m_scaledBNorm : bNorm(); }

  /** The norm that they are to reach. No tolerance at all is read as epsilon. */
  Real goal() const {
    constexpr int kFewRoundings = 8;  // of a row whose weight is its terms
    const Verdict<Real> now = verdict();
    if (m_scales == nullptr) return now.target() > Real(0) ? now.target() : Real(epsilon() * bNorm());
    const Real least = now.need() == Need::Accuracy ? Real(Real(kFewRoundings) * epsilon()) : Real(0);
    return numext::maxi(Real(now.fall() * runNorm()), least);
  }

  /** The task of the next run, which aims at \a margin times the goal. */
  RunTask<Scalar> nextTask(const Real& margin) {
    RunTask<Scalar> task{residual(), runNorm(), margin * goal(), runBNorm()};
    if (m_scales != nullptr) {
      m_space.multiply(m_scales, std::exchange(m_residual, nullptr), m_work.residual);
      task.residual = m_work.residual;
    }
    // Near the floor, the norm that counts may be that of another computation than the residual at hand.
    if (m_now.x.plain.floor > Real(0)) task.norm = m_space.norm(task.residual);
    // One run gains at most the working precision, unless the tolerance asks for more.
    const bool goesDeeper = m_settings.tolerance > Real(0) && m_settings.tolerance < epsilon();
    const Real deepest = (goesDeeper ? Real(epsilon() * epsilon()) : epsilon()) * task.norm;
    task.goal = numext::maxi(numext::mini(task.goal, Real(margin * task.norm)), deepest);
    return task;
  }

  /** Takes x + \a scale \a correction if its residual is smaller. At the floor residuals say nothing, so there it also
   * takes a small correction, or one whose run \a reachedGoal from above the floor.
   * \returns whether the correction is small. */
  bool correct(const Real& scale, const Scalar* correction, bool reachedGoal) {
    State trial;
    if (!assessTrial(Scalar(scale), correction, trial)) return false;
    // A norm is a sum over processes, and a finished x needs none.
    if (Verdict<Real>(m_settings, trial.x).need() == Need::Nothing) {
      moveTo(trial);
      return true;
    }
    const Real length = scale * m_space.norm(correction);
    const bool isSmall = Real(Verdict<Real>::kContraction) * length <= trial.xNorm;
    if (reachedGoal) trial.x.step = relativeStep(length, trial.xNorm);
    if (m_scales != nullptr) trial.x.weightedStep = trial.x.step;
    if (isSmall) trial.x.step = numext::mini(trial.x.step, m_now.x.step);

    const bool isLower = m_scales != nullptr ? trial.scaledNorm < runNorm() : trial.x.plain.norm < runNorm();
    if (isLower || (isAtFloor(trial) && (isSmall || (reachedGoal && !isAtFloor(m_now))))) moveTo(trial);
    return isSmall;
  }

  /** Takes the x in SolveWorkspace::trial, of which so much is known, if it is no worse. */
  void offer(const Assessment<Real>& x) {
    State trial{x, m_space.norm(m_work.trial)};
    m_residual = nullptr;
    if (!isFinite(trial.xNorm) || !isFinite(x.plain.norm) || isWorse(x, m_now.x)) return;
    trial.x.isModest = isModest(trial.xNorm);
    moveTo(trial);
    m_residual = nullptr;
    if (m_scales != nullptr && verdict().need() != Need::Nothing) weighRowsBy(m_scales);
  }

  /** Adds \a share times a null vector \a v to x, unless that leaves a residual above the \a bound. */
  void shift(const Scalar& share, const Scalar* v, const Real& bound) {
    State trial;
    if (assessTrial(share, v, trial) && trial.x.plain.norm <= bound) moveTo(trial, trial.xNorm > xNorm());
  }

  /** Notes that an x of about this \a norm holds no huge null vector. */
  void vouchFor(const Real& norm) {
    m_vouchedNorm = norm;
    m_now.x.isModest = isModest(xNorm());
  }

  /** Goes back to the best x so far. */
  void retreat() {
    if (!m_hasFallback || !isWorse(m_now.x, m_fallback.x)) return;
    std::swap(m_work.x, m_work.fallback);
    m_now = m_fallback;
    m_hasFallback = false;
    m_residual = nullptr;
  }

  /** b - A x */
  EIGEN_DONT_INLINE const Scalar* residual() {
    if (m_residual == nullptr) m_true.assess(m_work.x, xNorm(), m_scales != nullptr, !verdict().isNearFloor());
    return m_residual == nullptr ? m_residual = m_work.residual : m_residual;
  }

  const Scalar* x() const { return m_work.x; }
  const Real& guessResidual() const { return m_guessResidual; }
  const Real& bNorm() const { return m_true.bNorm(); }
  const Real& xNorm() const { return m_now.xNorm; }
  const Real& residualNorm() const { return m_now.x.plain.norm; }
  Real error() const {
    return m_matrixIsFinite && isFinite(residualNorm()) && isFinite(bNorm()) ? m_now.x.plain.relative()
                                                                             : infinity<Real>();
  }

  /** NaN and Inf both turn A times zero into NaN. */
  EIGEN_DONT_INLINE bool isMatrixFinite() {
    m_space.fill(m_work.scratch, Scalar(0));
    m_space.apply(m_work.scratch, m_work.trial);
    return m_matrixIsFinite = isFinite(m_space.norm(m_work.trial));
  }

  /** Whether the residual that the runs see is near its floor. */
  bool isAtFloor() const { return isAtFloor(m_now); }
  bool hasGuess() const { return m_guessNorm > Real(0); }
  /** Whether an unfinished x is so much larger than the guess that the guess's share of a null space is lost in it. */
  bool hasOutgrownGuess() const { return verdict().leansOnFloor() && xNorm() > Real(kGrowth) * m_guessNorm; }

 private:
  static constexpr int kGrowth = 16;

  struct State {
    Assessment<Real> x;
    Real xNorm = Real(0);
    Real scaledNorm = Real(0);  // of the residual, if there are scales
  };

  static Real epsilon() { return NumTraits<Real>::epsilon(); }

  /** Only a right x may have a larger residual than the guess. */
  EIGEN_DONT_INLINE bool isWorse(const Assessment<Real>& x, const Assessment<Real>& other) const {
    const Verdict<Real> first(m_settings, x), second(m_settings, other);
    const bool isAbove = x.plain.norm > m_guessResidual && !first.isRight();
    return isAbove != (other.plain.norm > m_guessResidual && !second.isRight()) ? isAbove : first.isWorseThan(second);
  }

  bool isModest(const Real& norm) const {
    return norm <= Real(kGrowth) * m_guessNorm || norm <= Real(2) * m_vouchedNorm;
  }
  bool isAtFloor(const State& state) const {
    return (m_scales != nullptr ? state.x.weighted : state.x.plain).isWithin(kSlack);
  }

  State assess(const Scalar* x, const Real& norm, bool isGuess) {
    State state{m_true.assess(x, norm, m_scales != nullptr, isGuess), norm};
    state.x.isModest = isModest(norm);
    if (m_scales != nullptr) state.scaledNorm = m_true.scaledNorm(m_scales, m_work.residual);
    const Verdict<Real> first(m_settings, state.x);
    if (m_settings.checksAccuracy && !first.wantsEntries() && first.need() == Need::Accuracy) {
      m_space.precondition(m_work.residual, m_work.scratch);
      const Index rows = m_space.shape().rows;
      state.x.error = relativeStep<Real>(largestMagnitude(m_work.scratch, rows), largestMagnitude(x, rows));
    }
    return state;
  }

  /** trial = x + a v. \returns whether it and its residual are finite. */
  EIGEN_DONT_INLINE bool assessTrial(const Scalar& a, const Scalar* v, State& state) {
    Scalar* const trial = m_work.trial;
    // An entry that meets an empty column of A can overflow without a trace in the residual.
    const Real norm = m_space.addAndMeasure(m_work.x, a, v, trial);
    if (!isFinite(norm)) return false;
    m_residual = nullptr;
    state = assess(trial, norm, false);
    return isFinite(state.x.plain.norm);
  }

  /** The present x becomes the fallback if it is the best so far, and \a mayReturn. */
  void moveTo(const State& trial, bool mayReturn = true) {
    const bool isBest = mayReturn && (!m_hasFallback || !isWorse(m_now.x, m_fallback.x));
    if (isBest) m_hasFallback = isWorse(trial.x, m_now.x);
    if (isBest && m_hasFallback) {
      std::swap(m_work.x, m_work.fallback);
      m_fallback = m_now;
    }
    std::swap(m_work.x, m_work.trial);
    m_now = trial;
    m_residual = m_work.residual;
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  const Settings<Scalar>& m_settings;
  TrueResidual<Scalar> m_true;
  const Scalar* m_scales = nullptr;
  const Scalar* m_residual = nullptr;  // where b - A x stands; null if nowhere
  State m_now;
  State m_fallback;
  bool m_hasFallback = false;
  bool m_matrixIsFinite = true;
  Real m_scaledBNorm = Real(0);
  Real m_guessNorm = Real(0);
  Real m_guessResidual = Real(0);
  Real m_vouchedNorm = Real(0);
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_VERIFIED_SOLUTION_H
