// SPDX-License-Identifier: MPL-2.0

// Recomputes b - A x, and finds out how much of it is rounding error.

#ifndef MLNBICGSTABT_CONTROL_TRUE_RESIDUAL_H
#define MLNBICGSTABT_CONTROL_TRUE_RESIDUAL_H

#include <Eigen/Core>
#include <cmath>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"
#include "Settings.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The size of a vector of residuals. With row equilibration there are two measures, and both must pass any test. */
template <typename Real>
struct Norms {
  Real larger() const { return numext::maxi(plain, equilibrated); }
  Real plain = Real(0);
  Real equilibrated = Real(0);  // ||D v|| ||b|| / ||D b||; 0 without equilibration
};

/** What is known of one x. */
template <typename Real>
struct Assessment {
  /** Whether the residual meets \a target, or else is within \a multiple times the floor. */
  bool isWithin(const Real& target, const Real& multiple) const {
    const auto passes = [&](const Real& norm, const Real& level) {
      return isFinite(norm) && (norm <= target || norm <= multiple * level);
    };
    return passes(residual.plain, floor.plain) && passes(residual.equilibrated, floor.equilibrated);
  }

  Norms<Real> residual;
  Norms<Real> floor;  // the rounding floor, epsilon (|| |A| |x| || + ||b||); 0 where it is too low to matter
  Real xNorm = Real(0);
  bool isConfirmed = false;
  Real doubt = Real(0);  // by how much rounding may have moved the plain residual; 0 where that cannot matter
  Real backwardError = infinity<Real>();  // known only if the settings accept an x by it
};

/** Works between runs, and leaves each residual in SolveWorkspace::residual. */
template <typename Scalar>
class TrueResidual {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  TrueResidual(VectorSpace<Scalar>& space, const Settings<Scalar>& settings)
      : m_space(space), m_work(space.work()), m_settings(settings) {}

  /** Takes in b. \a rowScales is the diagonal of D, or null. */
  void begin(const Scalar* rowScales) {
    m_rowScales = rowScales;
    m_bNorm = m_space.norm(m_work.b);
    m_scaledBNorm = rowScales != nullptr ? scaledNorm(m_work.b) : m_bNorm;
  }

  const Real& bNorm() const { return m_bNorm; }
  /** ||D b||; ||b|| without equilibration. */
  const Real& scaledBNorm() const { return m_scaledBNorm; }

  /** Of x = 0, without a product. */
  Assessment<Real> assessZero() const {
    return {{m_bNorm, m_rowScales != nullptr ? m_bNorm : Real(0)}, {}, Real(0), true};
  }

  EIGEN_DONT_INLINE Assessment<Real> assess(const Scalar* x, const Real& xNorm) {
    return {measure(m_work.residual, write(x, m_work.residual)), {}, xNorm, false};
  }

  /** Follows assess(). A residual near the floor can come out small by luck, and a solver that keeps the best of many
   * finds that luck. Unless the floor is shown to be harmless for \a target, the residual is computed a second way, and
   * the larger norm counts. */
  EIGEN_DONT_INLINE void confirm(const Scalar* x, const Real& target, Assessment<Real>& state) {
    if (std::exchange(state.isConfirmed, true) || !isFinite(state.residual.larger())) return;
    LinearSystem<Scalar>& system = m_space.system();
    if (!system.hasEntries()) {
      if (!m_settings.trustsOneResidual) {
        m_space.scale(Scalar(Real(0.75)), x, m_work.scratch);  // a multiple rounds differently
        const Real norm = subtractProduct(m_work.b, Real(4) / Real(3), m_work.scratch, m_work.d);
        state.doubt = m_space.addAndMeasure(m_work.residual, Scalar(-1), m_work.d, m_work.residual);
        m_space.copy(m_work.d, m_work.residual);
        raise(state.residual, measure(m_work.residual, norm));
      }
      if (state.residual.larger() > target && state.residual.larger() < ceiling()) state.floor = findFloor(x);
      return;
    }
    if (m_rowScales == nullptr) {
      const Norms<Real> bound{epsilon() * (system.normBound() * state.xNorm + m_bNorm), Real(0)};
      if (isHarmless(bound, state.residual, target) && bound.plain < ceiling()) return;
    }
    state.floor = findFloor(x);
    state.doubt = state.floor.plain;
    if (isHarmless(state.floor, state.residual, target)) return;
    if (!system.accurateResidual(m_work.b, x, m_work.residual, m_work.scratch)) return;
    raise(state.residual, measure(m_work.residual, m_space.norm(m_work.residual)));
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

  EIGEN_DONT_INLINE Norms<Real> findFloor(const Scalar* x) {
    m_space.applyAbsolute(x, m_work.d, m_work.scratch);
    const Norms<Real> size = measure(m_work.d, m_space.norm(m_work.d));
    const auto floor = [&](const Real& norm) {
      return Real(epsilon() * m_bNorm + (isFinite(norm) ? Real(epsilon() * norm) : Real(0)));
    };
    return {floor(size.plain), m_rowScales != nullptr ? floor(size.equilibrated) : Real(0)};
  }

  /** No residual above this, epsilon^(1/4) ||b||, is excused as rounding error: too few digits would be left. */
  Real ceiling() const { return squareRoot(halfTheDigits<Real>()) * m_bNorm; }

 private:
  static constexpr int kHarmlessFloor = 100;  // one per cent of the residual, or of its target

  static Real epsilon() { return NumTraits<Real>::epsilon(); }

  static void raise(Norms<Real>& norms, const Norms<Real>& other) {
    norms = {numext::maxi(norms.plain, other.plain), numext::maxi(norms.equilibrated, other.equilibrated)};
  }

  static bool isHarmless(const Norms<Real>& floor, const Norms<Real>& residual, const Real& target) {
    const auto passes = [&](const Real& level, const Real& norm) {
      const bool couldTipVerdict = norm <= target && norm + level > target;
      return isFinite(level) && constant<Real>(kHarmlessFloor) * level <= numext::maxi(norm, target) &&
             !couldTipVerdict;
    };
    return passes(floor.plain, residual.plain) && passes(floor.equilibrated, residual.equilibrated);
  }

  /** r = v - factor A x. \returns its norm. */
  EIGEN_DONT_INLINE Real subtractProduct(const Scalar* v, const Real& factor, const Scalar* x, Scalar* r) {
    m_space.apply(x, r);
    return m_space.addAndMeasure(v, Scalar(-factor), r, r);
  }

  EIGEN_DONT_INLINE Norms<Real> measure(const Scalar* v, const Real& plainNorm) {
    if (m_rowScales == nullptr || m_scaledBNorm == Real(0)) return {plainNorm, Real(0)};
    const Real norm = scaledNorm(v);
    if (!isFinite(norm) || !isFinite(m_scaledBNorm)) return {plainNorm, infinity<Real>()};
    return {plainNorm, norm / m_scaledBNorm * m_bNorm};
  }

  Real scaledNorm(const Scalar* v) {
    m_space.multiply(m_rowScales, v, m_work.r);
    return m_space.norm(m_work.r);
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  const Settings<Scalar>& m_settings;
  const Scalar* m_rowScales = nullptr;
  Real m_bNorm = Real(0);
  Real m_scaledBNorm = Real(0);
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_TRUE_RESIDUAL_H
