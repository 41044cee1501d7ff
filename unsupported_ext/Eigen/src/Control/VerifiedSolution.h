// SPDX-License-Identifier: MPL-2.0

// The x of a solve, with its recomputed residual, and every verdict on it.

#ifndef MLNBICGSTABT_CONTROL_VERIFIED_SOLUTION_H
#define MLNBICGSTABT_CONTROL_VERIFIED_SOLUTION_H

#include <Eigen/Core>
#include <utility>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"
#include "BackwardError.h"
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
  static constexpr int kAtFloor = 2;  // times the floor: what rounding x and one product leaves

  static constexpr int kContraction = 100;  // the errors of a correction this much smaller than x are negligible

  VerifiedSolution(VectorSpace<Scalar>& space, const Settings<Scalar>& settings)
      : m_space(space), m_work(space.work()), m_settings(settings), m_true(space, settings) {}

  /** Takes in b and the guess x from the work space; x is zero, and need not be written, without \a hasGuess.
   * \returns false if either holds NaN or Inf. x is then finite all the same. */
  bool begin(bool hasGuess, const Scalar* rowScales) {
    m_rowScales = rowScales;
    m_hasMoved = false;
    m_heldExcuse = 0;

    m_space.clearPadding(m_work.b);
    m_space.clearPadding(m_work.x);
    m_true.begin(rowScales);
    const Real guessNorm = hasGuess ? m_space.norm(m_work.x) : Real(0);
    const bool keepsGuess = isFinite(guessNorm) && guessNorm > Real(0) && bNorm() > Real(0);
    if (!keepsGuess) m_space.fill(m_work.x, Scalar(0));
    readTolerance();
    m_guessNorm = keepsGuess ? guessNorm : Real(0);

    // If no step is to follow, the product with x = 0 is still taken, to find NaN or Inf in A.
    const bool needsProduct = keepsGuess || !(bNorm() > m_target) || m_settings.maxIterations == 0;
    m_state = needsProduct ? m_true.assess(m_work.x, m_guessNorm) : m_true.assessZero();
    m_residual = needsProduct ? m_work.residual : m_work.b;
    // A guess that meets the tolerance in working precision has nothing left to gain.
    m_isRefined = meetsTolerance();
    if (!keepsGuess || m_settings.trustsOneResidual) m_state.isConfirmed = true;
    if (m_isRefined || m_settings.asksForFloor()) m_true.confirm(m_work.x, m_target, m_state);
    if (keepsGuess) findBackwardError(m_work.x, m_state);
    m_guessResidual = residualNorm();
    return isFinite(bNorm()) && isFinite(guessNorm);
  }

  void readTolerance() { m_target = numext::maxi(Real(m_settings.tolerance * bNorm()), m_settings.absoluteTolerance); }

  /** Takes x + \a scale \a correction if its residual is smaller. At the floor residuals say nothing, and a correction
   * that is small beside x is taken in any case. If its run \a reachedGoal, iterative refinement has then converged. */
  void correct(const Real& scale, const Scalar* correction, bool reachedGoal) {
    Assessment<Real> state;
    if (!assessTrial(Scalar(scale), correction, state)) return;
    const bool isSmall = !meets(state) && state.isWithin(m_target, constant<Real>(kNearFloor)) &&
                         constant<Real>(kContraction) * scale * m_space.norm(correction) <= state.xNorm;
    const bool isBetter = isBackwardStable() ? meets(state) : isSmall || state.residual.larger() < residualNorm();
    if (!isBetter && !isBackwardStable(state)) return;
    moveToTrial(state);
    const bool leavesNothing = residualNorm() <= constant<Real>(kNothingLeft) * NumTraits<Real>::epsilon() * bNorm();
    m_isRefined = reachedGoal && (isSmall || leavesNothing);
  }

  /** Takes x + \a scale \a correction if isBetter(its residual). */
  template <typename Test>
  void correctIf(const Real& scale, const Scalar* correction, const Test& isBetter) {
    Assessment<Real> state;
    if (assessTrial(Scalar(scale), correction, state) && isBetter(m_work.residual)) moveToTrial(state);
  }

  /** Takes x + \a scale \a correction if the settings accept it by its backward error. */
  void correctIfStable(const Real& scale, const Scalar* correction) {
    Assessment<Real> state;
    if (assessTrial(Scalar(scale), correction, state) && isBackwardStable(state)) moveToTrial(state);
  }

  /** The present x counts as a success. From now on, only one that does so on the same terms is fit to be returned. */
  void holdSuccess() { m_heldExcuse = m_state.isWithin(m_target, constant<Real>(kAtFloor)) ? kAtFloor : kNearFloor; }

  bool isFit() const { return isFit(m_state); }

  /** Goes back to the last x that was fit to be returned. An ill-conditioned system has a huge solution by right, so
   * short of a success an x stays that is beyond all doubt better by half, unless it would pass for a null vector. */
  void retreat() {
    if (isFit()) return;
    const bool isBetter = Real(2) * (residualNorm() + m_state.doubt) < m_fallbackState.residual.larger();
    const bool isNull = m_state.doubt >= squareRoot(Real(m_true.ceiling() / bNorm())) * bNorm();
    if (m_heldExcuse == 0 && isBetter && !isNull) return;
    std::swap(m_work.x, m_work.fallback);
    m_state = m_fallbackState;
    m_residual = nullptr;
  }

  /** b - A x */
  EIGEN_DONT_INLINE const Scalar* residual() {
    if (m_residual != nullptr) return m_residual;
    Assessment<Real> again = m_true.assess(m_work.x, m_state.xNorm);
    if (isNearFloor()) m_true.confirm(m_work.x, m_target, again);
    return m_residual = m_work.residual;
  }

  /** The same, for a caller that will overwrite SolveWorkspace::residual. */
  const Scalar* takeResidual() {
    residual();
    return std::exchange(m_residual, nullptr);
  }

  /** A residual norm that is enough for Success. */
  Real plainGoal() const { return m_settings.asksForFloor() ? numext::maxi(goal(), m_state.floor.plain) : goal(); }

  /** Subtracts \a share times a null vector \a v from x. That leaves A x about as it is, and lowers the floor. */
  void deflate(const Scalar& share, const Scalar* v) {
    Assessment<Real> state;
    m_isRefined = false;
    if (assessTrial(-share, v, state) && state.residual.larger() <= m_guessResidual) moveToTrial(state);
  }

  /** Call before reporting a failure, whose x may still be the guess. */
  void confirmResidual() {
    if (m_space.system().hasEntries()) m_true.confirm(m_work.x, m_target, m_state);
  }

  /** The task of the next run, which aims at \a margin times the tolerance. */
  RunTask<Scalar> nextTask(const Real& margin) {
    RunTask<Scalar> task{residual(), m_state.residual.plain, margin * goal(), bNorm()};
    if (m_rowScales != nullptr) {
      m_space.multiply(m_rowScales, std::exchange(m_residual, nullptr), m_work.residual);
      task = {m_work.residual, task.norm, task.goal / bNorm() * m_true.scaledBNorm(), m_true.scaledBNorm()};
    }
    // Near the floor, the norm that counts may be that of another computation than the residual at hand.
    const bool isOwnNorm = m_rowScales == nullptr && m_state.floor.plain == Real(0);
    if (!isOwnNorm && task.residual != m_work.b) task.norm = m_space.norm(task.residual);
    task.goal = numext::maxi(numext::mini(task.goal, Real(margin * task.norm)), Real(deepestFall() * task.norm));
    return task;
  }

  /** The residual norm to iterate for. No tolerance at all is read as epsilon. */
  Real goal() const {
    Real target = m_target > Real(0) ? m_target : Real(NumTraits<Real>::epsilon() * bNorm());
    // The runs lower the equilibrated residual. Where the plain one has lagged behind, that must fall further.
    const Norms<Real>& r = m_state.residual;
    const bool lags = m_rowScales != nullptr && r.plain > r.equilibrated && m_hasMoved;
    return lags ? Real(target * (r.equilibrated / r.plain)) : target;
  }

  /** r = b - A x for any \a x, which is not taken up. \returns the norm. */
  Real measureResidual(const Scalar* x, Scalar* r) { return m_true.write(x, r); }

  /** The distance between two computations of the residual. */
  Real findNoise() { return m_true.findNoise(m_work.x, residual()); }

  /** Whether the residual could be put down to rounding, but is too high to be excused by it. */
  bool restsOnExcessiveFloor() {
    return !(residualNorm() < m_true.ceiling()) &&
           residualNorm() <= constant<Real>(kNearFloor) * m_true.findFloor(m_work.x).plain;
  }

  const Real& guessResidual() const { return m_guessResidual; }
  const Real& bNorm() const { return m_true.bNorm(); }
  const Real& xNorm() const { return m_state.xNorm; }
  Real residualNorm() const { return m_state.residual.larger(); }

  Real error() const {
    const Real& norm = m_state.residual.plain;
    if (!isFinite(norm) || !isFinite(bNorm())) return infinity<Real>();
    return norm == Real(0) ? norm : Real(norm / bNorm());
  }

  bool meetsTolerance() const { return meets(m_state); }

  /** Whether to stop with Success. */
  bool isSolved() const {
    return meetsTolerance() || (m_isRefined && isExcusedByFloor(m_state, kAtFloor)) ||
           m_state.backwardError <= constant<Real>(kNearFloor) * NumTraits<Real>::epsilon();
  }

  /** Whether the settings accept x, once no further run will help, by its backward error. */
  bool isBackwardStable() const { return isBackwardStable(m_state); }

  /** Whether the residual is low enough for Success once no further run will help. */
  bool isNearlySolved() const { return isExcusedByFloor(m_state, kNearFloor); }

  bool isNearFloor() const { return m_state.isWithin(m_target, constant<Real>(kNearFloor)); }
  bool isRefined() const { return m_isRefined; }

  /** Whether it is a large x that holds the residual up. */
  bool restsOnHighFloor() const { return isNearFloor() && residualNorm() > lastDigits<Real>() * bNorm(); }

  /** Whether an unfinished x is so much larger than the guess that the guess's share of a null space is lost in it. */
  bool hasOutgrownGuess() const { return hasOutgrownGuess(m_state); }

 private:
  static constexpr int kNearFloor = 32;   // long rows round by more
  static constexpr int kNothingLeft = 8;  // times epsilon ||b||
  static constexpr int kGrowth = 16;      // beyond this, an x has nothing left of the guess's share of the null space

  bool meets(const Assessment<Real>& state) const { return state.isWithin(m_target, Real(0)); }

  /** One run gains at most the working precision, unless the tolerance asks for more, as it may if rows differ in
   * scale. */
  Real deepestFall() const {
    const Real epsilon = NumTraits<Real>::epsilon();
    return m_settings.tolerance > Real(0) && m_settings.tolerance < epsilon ? Real(epsilon * epsilon) : epsilon;
  }

  bool isExcusedByFloor(const Assessment<Real>& state, int multiple) const {
    return m_settings.asksForFloor() && state.residual.larger() < m_true.ceiling() &&
           state.isWithin(m_target, constant<Real>(multiple));
  }

  static bool isBackwardStable(const Assessment<Real>& state) { return state.backwardError <= lastDigits<Real>(); }

  /** Until there is a success, an x is unfit if it has grown so large that its residual says little. */
  bool isFit(const Assessment<Real>& state) const {
    if (meets(state) || isBackwardStable(state)) return true;
    if (m_heldExcuse > 0) return isExcusedByFloor(state, m_heldExcuse);
    const bool isDoubtful = state.doubt >= m_true.ceiling() || state.residual.larger() > m_guessResidual;
    return !(isDoubtful && hasOutgrownGuess(state));
  }

  bool hasOutgrownGuess(const Assessment<Real>& state) const {
    return !meets(state) && state.xNorm > constant<Real>(kGrowth) * m_guessNorm;
  }

  /** Follows the assessment. */
  void findBackwardError(const Scalar* x, Assessment<Real>& state) {
    if (!m_settings.acceptsBackwardStable || meets(state)) return;
    m_true.confirm(x, m_target, state);
    state.backwardError = BackwardError<Scalar>(m_space, x, m_work.residual).value();
  }

  /** trial = x + a v. \returns whether it and its residual are finite. */
  EIGEN_DONT_INLINE bool assessTrial(const Scalar& a, const Scalar* v, Assessment<Real>& state) {
    // An entry that meets an empty column of A can overflow without a trace in the residual.
    const Real norm = m_space.addAndMeasure(m_work.x, a, v, m_work.trial);
    if (!isFinite(norm)) return false;
    m_residual = nullptr;
    state = m_true.assess(m_work.trial, norm);
    m_true.confirm(m_work.trial, m_target, state);
    findBackwardError(m_work.trial, state);
    return isFinite(state.residual.larger());
  }

  void moveToTrial(const Assessment<Real>& state) {
    if (isFit() && !isFit(state)) {
      std::swap(m_work.x, m_work.fallback);
      m_fallbackState = m_state;
    }
    std::swap(m_work.x, m_work.trial);
    m_state = state;
    m_hasMoved = true;
    m_residual = m_work.residual;
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  const Settings<Scalar>& m_settings;
  TrueResidual<Scalar> m_true;
  const Scalar* m_rowScales = nullptr;
  const Scalar* m_residual = nullptr;  // where b - A x stands; null if nowhere
  Assessment<Real> m_state;
  Assessment<Real> m_fallbackState;
  int m_heldExcuse = 0;     // after holdSuccess(), the multiple of the floor that it has allowed
  Real m_target = Real(0);  // the tolerance on ||b - A x||
  Real m_guessNorm = Real(0);
  Real m_guessResidual = Real(0);
  bool m_hasMoved = false;   // from the guess
  bool m_isRefined = false;  // whether iterative refinement has converged
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_VERIFIED_SOLUTION_H
