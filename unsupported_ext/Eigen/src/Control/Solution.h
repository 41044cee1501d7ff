// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_CONTROL_SOLUTION_H
#define MLNBICGSTABT_CONTROL_SOLUTION_H

#include <Eigen/Core>
#include <utility>

#include "../Support/RandomEntries.h"
#include "../Support/ScalarMath.h"
#include "../Vectors/Columns.h"
#include "../Vectors/VectorSpace.h"
#include "Settings.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The best x whose residual has been recomputed, and the verdict on it. Nothing else is ever returned or reported,
 * which is why a status cannot be false and a result cannot be worse than the guess. */
template <typename Scalar>
class Solution {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  Solution(VectorSpace<Scalar>& space, const Settings<Scalar>& settings) : m_space(space), m_settings(settings) {}

  /** Any member may overwrite \a scratch. */
  bool allocate(Scalar* scratch) {
    if (!m_vectors.reserve(4, m_space.stride())) return false;
    m_x = m_vectors[2];
    m_trial = m_vectors[3];
    m_scratch = scratch;
    return true;
  }

  Scalar* b() const { return m_vectors[0]; }
  Scalar* x() const { return m_x; }
  /** A vector for the caller to write a candidate into. */
  Scalar* trial() const { return m_trial; }

  /** Takes in b() and the guess x(). \returns false if either holds NaN or Inf; x is then finite all the same. */
  bool start() {
    m_space.clearPadding(b());
    m_space.clearPadding(m_x);
    m_bNorm = m_space.norm(b());
    const Real guessNorm = m_space.norm(m_x);
    const bool discardsGuess = !isFinite(guessNorm) || m_bNorm == Real(0);
    if (discardsGuess) m_space.fill(m_x, Scalar(0));
    m_target = numext::maxi(Real(m_settings.tolerance * m_bNorm), m_settings.absoluteTolerance);

    // If no step is to follow, the product with x = 0 is still taken, to find NaN or Inf in A.
    m_residualIsB = guessNorm == Real(0) && m_bNorm > m_target && m_settings.maxIterations > 0;
    m_state = State{m_residualIsB ? m_bNorm : recomputeResidual(m_x), epsilon() * m_bNorm, true};
    if (!discardsGuess && guessNorm > Real(0) && isFinite(m_state.norm)) confirm(m_x, guessNorm, m_state);
    m_residualIsCurrent = true;
    return isFinite(m_bNorm) && isFinite(guessNorm);
  }

  /** Recomputes the residual of x + \a scale trial(), which becomes x if it is better. \returns whether it did. */
  bool tryCorrection(const Real& scale) {
    m_space.add(m_x, Scalar(scale), m_trial, m_trial);
    State state = m_state;
    state.norm = recomputeResidual(m_trial);
    m_residualIsCurrent = false;
    if (!(state.norm < m_state.norm)) return false;
    // An entry that meets an empty column of A can overflow without a trace in the residual.
    const Real size = m_space.norm(m_trial);
    if (!isFinite(size)) return false;
    confirm(m_trial, size, state);
    if (!(state.norm < m_state.norm)) return false;
    std::swap(m_x, m_trial);
    m_state = state;
    m_residualIsCurrent = true;
    return true;
  }

  /** The residual of x + \a scale trial(), which is not a candidate. */
  const Scalar* residualWithCorrection(const Real& scale) {
    m_space.add(m_x, Scalar(scale), m_trial, m_trial);
    formResidual(m_trial);
    m_residualIsCurrent = false;
    return lastResidual();
  }

  /** b - A x */
  const Scalar* residual() {
    if (!m_residualIsCurrent) formResidual(m_x);
    m_residualIsCurrent = true;
    return m_residualIsB ? b() : lastResidual();
  }

  const Real& residualNorm() const { return m_state.norm; }
  const Real& bNorm() const { return m_bNorm; }
  Real error() const {
    if (!isFinite(m_state.norm) || !isFinite(m_bNorm)) return infinity<Real>();
    return m_state.norm == Real(0) ? m_state.norm : Real(m_state.norm / m_bNorm);
  }

  bool meetsTolerance() const { return m_state.norm == Real(0) || m_state.norm <= m_target; }

  /** Whether the tolerance only asks for what the precision allows. */
  bool asksForFloor() const { return m_settings.tolerance < Real(1000) * epsilon(); }

  /** Whether to stop with Success. Overwrites trial(). */
  bool isSolved() { return meetsTolerance() || isAtFloor(Real(2)); }

  /** The same, once no further run will help: long rows can round by more than the floor. */
  bool isSolvedAtLast() { return meetsTolerance() || isAtFloor(Real(32)); }

  /** The residual norm to iterate for, as far as it is known. */
  Real goal() const {
    if (!asksForFloor()) return m_target;
    return numext::maxi(m_target, Real(numext::mini(m_state.floor, floorCeiling()) / Real(2)));
  }

 private:
  struct State {
    Real norm;   // ||b - A x||
    Real floor;  // epsilon (|| |A| |x| || + ||b||), perhaps of an earlier x
    bool floorIsCurrent;
  };

  static Real epsilon() { return NumTraits<Real>::epsilon(); }
  Real floorCeiling() const { return squareRoot(squareRoot(epsilon())) * m_bNorm; }
  Scalar* lastResidual() const { return m_vectors[1]; }

  bool isAtFloor(const Real& multiple) {
    if (!asksForFloor() || !(m_state.norm < floorCeiling())) return false;
    if (!m_state.floorIsCurrent && m_state.norm > multiple * epsilon() * m_bNorm) findFloor(m_x, m_trial, m_state);
    return m_state.norm <= multiple * m_state.floor;
  }

  /** lastResidual() = b - factor A x */
  void formResidual(const Scalar* x, const Real& factor = Real(1)) {
    m_space.apply(x, lastResidual());
    m_space.add(b(), Scalar(-factor), lastResidual(), lastResidual());
    m_residualIsB = false;
  }

  /** The same, and \returns its norm. */
  Real recomputeResidual(const Scalar* x, const Real& factor = Real(1)) {
    formResidual(x, factor);
    return m_space.norm(lastResidual());
  }

  /** A residual near the rounding floor can come out small by luck, and a solver that keeps the best of many finds that
   * luck. Unless the floor is shown to be harmless, the residual is computed a second way, and the larger one counts.
   */
  void confirm(const Scalar* x, const Real& xNorm, State& state) {
    LinearSystem<Scalar>& system = m_space.system();
    const auto isHarmless = [&](const Real& floor) {
      const bool couldTipVerdict = state.norm <= m_target && state.norm + floor > m_target;
      return Real(100) * floor <= numext::maxi(state.norm, m_target) && !couldTipVerdict;
    };
    state.floorIsCurrent = false;
    if (!system.hasEntries()) {
      if (x == m_x) return;  // a guess was not selected for its residual
      m_space.scale(Scalar(Real(0.75)), x, m_scratch);
      state.norm = numext::maxi(state.norm, recomputeResidual(m_scratch, Real(4) / Real(3)));
      return;
    }
    if (isHarmless(epsilon() * (system.normBound() * xNorm + m_bNorm))) return;
    findFloor(x, m_scratch, state);
    if (isHarmless(state.floor) || !system.accurateResidual(b(), x, m_scratch)) return;
    m_space.clearPadding(m_scratch);
    const Real accurateNorm = m_space.norm(m_scratch);
    if (accurateNorm <= state.norm) return;
    m_space.copy(m_scratch, lastResidual());
    state.norm = accurateNorm;
  }

  /** Without the entries of A, the product with x under random signs bounds || |A| |x| || from below. */
  void findFloor(const Scalar* x, Scalar* product, State& state) {
    if (m_space.system().hasEntries()) {
      m_space.system().applyAbsolute(x, product);
      m_space.clearPadding(product);
    } else {
      const SystemShape& shape = m_space.shape();
      RandomEntries(m_settings.seed, -1, 0).fill(shape.firstRow, shape.rows, m_scratch);
      for (Index k = 0; k < shape.rows; ++k) m_scratch[k] = numext::real(m_scratch[k]) < Real(0) ? Scalar(-x[k]) : x[k];
      m_space.apply(m_scratch, product);
    }
    const Real size = m_space.norm(product);
    state.floor = epsilon() * m_bNorm + (isFinite(size) ? Real(epsilon() * size) : Real(0));
    state.floorIsCurrent = true;
  }

  VectorSpace<Scalar>& m_space;
  const Settings<Scalar>& m_settings;
  Columns<Scalar> m_vectors;  // b, the last residual computed, and the two below in either order
  Scalar* m_x = nullptr;
  Scalar* m_trial = nullptr;
  Scalar* m_scratch = nullptr;
  Real m_bNorm = Real(0);
  Real m_target = Real(0);  // the tolerance on ||b - A x||
  State m_state = {Real(0), Real(0), false};
  bool m_residualIsCurrent = false;
  bool m_residualIsB = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_SOLUTION_H
