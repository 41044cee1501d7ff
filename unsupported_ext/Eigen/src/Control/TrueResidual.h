// SPDX-License-Identifier: MPL-2.0

// Recomputes b - A x for a LinearSystem, and measures as much of it as a verdict can depend on.

#ifndef MLNBICGSTABT_CONTROL_TRUE_RESIDUAL_H
#define MLNBICGSTABT_CONTROL_TRUE_RESIDUAL_H

#include <Eigen/Core>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"
#include "Settings.h"
#include "Verdict.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Works between runs, and leaves each residual in SolveWorkspace::residual. */
template <typename Scalar>
class TrueResidual {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  TrueResidual(VectorSpace<Scalar>& space, const Settings<Scalar>& settings)
      : m_space(space), m_work(space.work()), m_settings(settings) {}

  /** Takes in b. The \a equalScales, if any, take the place of the weights that x gives the rows. */
  void begin(const Scalar* equalScales) {
    m_equalScales = equalScales;
    m_bNorm = m_space.norm(m_work.b);
    if (equalScales != nullptr) m_equalBNorm = scaledNorm(equalScales, m_work.b);
  }

  const Real& bNorm() const { return m_bNorm; }

  /** Of x = 0, without a product. */
  Assessment<Real> assessZero() const {
    const bool hasRows = m_equalScales != nullptr;
    return {{m_bNorm, Real(0), m_bNorm}, hasRows, {m_equalBNorm, Real(0), m_equalBNorm}};
  }

  /** A residual near the floor can come out small by luck, and a solver that keeps the best of many finds that luck.
   * There it is computed a second way, and the larger norm counts. The rows are weighed where they can decide, or
   * \a always. A guess that \a onlyStarts the solve gets no second product. */
  EIGEN_DONT_INLINE Assessment<Real> assess(const Scalar* x, const Real& xNorm, bool always, bool onlyStarts = false) {
    Assessment<Real> state;
    state.plain = {write(x, m_work.residual), Real(0), m_bNorm};
    if (!isFinite(state.plain.norm)) return state;
    if (m_space.system().hasEntries()) {
      confirmByEntries(x, xNorm, always || m_equalScales != nullptr, state);
    } else {
      confirmByProducts(x, onlyStarts, state);
    }
    return state;
  }

  /** r = b - A x. \returns its norm. */
  Real write(const Scalar* x, Scalar* r) {
    if (m_settings.residual == nullptr) return subtractProduct(m_work.b, Real(1), x, r);
    (*m_settings.residual)(x, nullptr, r);
    m_space.clearPadding(r);
    return m_space.norm(r);
  }

  /** How far the residual \a r of \a x moves if x is split at random, and the parts are multiplied one by one. A mere
   * multiple of x would not do: finite differences scale their step with it, and make the same errors again. */
  EIGEN_DONT_INLINE Real findNoise(const Scalar* x, const Scalar* r) {
    Scalar *const part = m_work.r, *const rest = m_work.scratch, *const other = m_work.d;
    m_space.fillRandomly(part, 0);
    m_space.multiply(x, part, part);
    m_space.add(x, Scalar(-1), part, rest);
    if (m_settings.residual == nullptr) {
      subtractProduct(m_work.b, Real(1), part, m_work.trial);
      subtractProduct(m_work.trial, Real(1), rest, other);
    } else {
      (*m_settings.residual)(part, rest, other);
      m_space.clearPadding(other);
    }
    return m_space.addAndMeasure(r, Scalar(-1), other, other);
  }

  /** The plain one. It leaves |A| |x| in SolveWorkspace::d. */
  Real findFloor(const Scalar* x) {
    m_space.applyAbsolute(x, m_work.d, m_work.scratch);
    return floorOf(m_space.norm(m_work.d), m_bNorm);
  }

  /** Valid until the next run. */
  MeasuredRows<Scalar> measureRows(const Scalar* x) {
    return m_space.measureRows(m_work.b, x, m_work.d, m_work.r, m_work.scratch);
  }

  Real scaledNorm(const Scalar* scales, const Scalar* v) {
    m_space.multiply(scales, v, m_work.scratch);
    return m_space.norm(m_work.scratch);
  }

 private:
  static Real floorOf(const Real& terms, const Real& b) {
    const Real epsilon = NumTraits<Real>::epsilon();
    return epsilon * b + (isFinite(terms) ? Real(epsilon * terms) : Real(0));
  }

  /** Whether the floor is under one per cent of the residual or of its \a target, and cannot tip the verdict. */
  static bool isHarmless(const ResidualSize<Real>& size, const Real& target) {
    const bool couldTipVerdict = size.norm <= target && size.norm + size.floor > target;
    return isFinite(size.floor) && Real(100) * size.floor <= numext::maxi(size.norm, target) && !couldTipVerdict;
  }

  void confirmByEntries(const Scalar* x, const Real& xNorm, bool always, Assessment<Real>& state) {
    LinearSystem<Scalar>& system = m_space.system();
    const Verdict<Real> verdict(m_settings, state);
    const auto testsRows = [&] {
      const bool isThorough = m_settings.checksAccuracy || m_settings.acceptsBackwardStable;
      return always || (m_settings.rowTest != RowTest::Off && (isThorough || !system.hasLikeRows()));
    };
    const bool weighs = (always || verdict.meetsTolerance()) && testsRows();
    const auto bound = [&] { return Real(NumTraits<Real>::epsilon() * (system.normBound() * xNorm + m_bNorm)); };
    if (!weighs && isHarmless({state.plain.norm, bound(), m_bNorm}, verdict.target())) return;

    const MeasuredRows<Scalar> rows = testsRows() ? measureRows(x) : MeasuredRows<Scalar>();
    const auto weigh = [&] {
      state.setRows(rows.backwardError(m_work.residual));
      weighEqually(true, state);
    };
    state.plain.floor = testsRows() ? floorOf(m_space.norm(rows.products), m_bNorm) : findFloor(x);
    if (isHarmless(state.plain, verdict.target())) {
      if (!weighs) return;
      weigh();
      if (isHarmless(state.weighted, numext::mini(verdict.rowTolerance(), Real(1)) * state.weighted.b)) return;
    }
    if (system.accurateResidual(m_work.b, x, m_work.residual, m_work.scratch))
      state.plain.norm = numext::maxi(state.plain.norm, m_space.norm(m_work.residual));
    if (testsRows()) weigh();
  }

  void confirmByProducts(const Scalar* x, bool onlyStarts, Assessment<Real>& state) {
    const Verdict<Real> verdict(m_settings, state);
    weighEqually(false, state);
    if (onlyStarts && (m_settings.trustsOneResidual || (verdict.leansOnFloor() && !asksForFloor(m_settings)))) return;
    if (!m_settings.trustsOneResidual) {
      m_space.scale(Scalar(Real(0.75)), x, m_work.scratch);  // a multiple rounds differently
      const Real norm = subtractProduct(m_work.b, Real(4) / Real(3), m_work.scratch, m_work.d);
      state.plain.floor = m_space.addAndMeasure(m_work.residual, Scalar(-1), m_work.d, m_work.residual);
      state.plain.norm = numext::maxi(state.plain.norm, norm);
      m_space.copy(m_work.d, m_work.residual);
      weighEqually(false, state);
    }
    const bool mayBeExcused = m_settings.acceptsBackwardStable || verdict.residual() < quarterOfTheDigits<Real>();
    if (!verdict.leansOnFloor() || !mayBeExcused) return;
    state.plain.floor = findFloor(x);
    weighEqually(true, state);
  }

  /** If it \a hasTerms, they are in SolveWorkspace::d. */
  void weighEqually(bool hasTerms, Assessment<Real>& state) {
    if (m_equalScales == nullptr) return;
    state.hasRows = true;
    state.weighted = {scaledNorm(m_equalScales, m_work.residual),
                      hasTerms ? floorOf(scaledNorm(m_equalScales, m_work.d), m_equalBNorm) : Real(0), m_equalBNorm};
  }

  /** r = v - factor A x. \returns its norm. */
  EIGEN_DONT_INLINE Real subtractProduct(const Scalar* v, const Real& factor, const Scalar* x, Scalar* r) {
    m_space.apply(x, r);
    return m_space.addAndMeasure(v, Scalar(-factor), r, r);
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  const Settings<Scalar>& m_settings;
  const Scalar* m_equalScales = nullptr;
  Real m_bNorm = Real(0);
  Real m_equalBNorm = Real(0);
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_TRUE_RESIDUAL_H
