// SPDX-License-Identifier: MPL-2.0

// By how little A and b would have to change for an x to be exact.

#ifndef MLNBICGSTABT_CONTROL_BACKWARD_ERROR_H
#define MLNBICGSTABT_CONTROL_BACKWARD_ERROR_H

#include <Eigen/Core>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Measures one x, between runs. Overwrites the vectors of a run. It compares rows, and so serves a single process. */
template <typename Scalar>
class BackwardError {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** \a r is b - A x. */
  EIGEN_DONT_INLINE BackwardError(VectorSpace<Scalar>& space, const Scalar* x, const Scalar* r)
      : m_space(space), m_work(space.work()) {
    if (space.system().hasEntries()) {
      measureRows(x, r);
    } else {
      m_value = m_equilibrated = ratio(space.norm(r), estimateMatrixNorm() * space.norm(x) + space.norm(m_work.b));
    }
  }

  /** Oettli and Prager's max |r_i| / (|A| |x| + |b|)_i. A denominator that may be mere rounding error gains
   * ||A_i|| max |x|, after Arioli, Demmel and Duff (1989). Without entries, ||r|| / (||A|| ||x|| + ||b||). */
  const Real& value() const { return m_value; }

  /** max |D r| / max D (|A| |x| + |b|), where D gives each row of A a 1-norm of one. */
  const Real& equilibrated() const { return m_equilibrated; }

  /** max |x| */
  const Real& largestUnknown() const { return m_largestUnknown; }

  /** (|A| |x| + |b|)_k */
  Real terms(Index k) const { return numext::real(m_work.d[k]) + magnitude(m_work.b[k]); }

  /** What those would be if no unknown were smaller than the largest, b apart. */
  Real reach(Index k) const { return numext::real(m_work.r[k]) * m_largestUnknown; }

  Real denominator(Index k) const {
    const bool isTiny = terms(k) <= m_tiny * (reach(k) + magnitude(m_work.b[k]));
    return isTiny ? Real(terms(k) + reach(k)) : terms(k);
  }

  /** Of its reach, under which the terms of a row may be mere rounding error. */
  static Real tinyShare(Index rows) {
    return constant<Real>(numext::mini(1.0, kTiny * double(rows) * toDouble(Real(NumTraits<Real>::epsilon()))));
  }

 private:
  static constexpr int kTiny = 1000;  // times N epsilon
  static constexpr int kPowerSteps = 3;

  static Real ratio(const Real& residual, const Real& size) {
    if (!isFinite(residual)) return infinity<Real>();
    if (residual == Real(0)) return residual;
    return size > Real(0) && isFinite(size) ? Real(residual / size) : infinity<Real>();
  }

  void measureRows(const Scalar* x, const Scalar* r) {
    const Index rows = m_space.shape().rows;
    m_space.system().applyAbsoluteAndSumRows(x, m_work.d, m_work.r);
    m_tiny = tinyShare(rows);
    m_largestUnknown = largestMagnitude(x, rows);
    Real worst(0), residual(0), size(0);
    // A new maximum is rare, so most rows go without a division.
    const auto raise = [](Real& most, const Real& part, const Real& whole) {
      if (!(part <= most * whole)) most = numext::maxi(most, ratio(part, whole));
    };
    for (Index k = 0; k < rows; ++k) {
      raise(worst, magnitude(r[k]), denominator(k));
      const Real sum = numext::real(m_work.r[k]);
      if (sum == Real(0)) continue;
      raise(residual, magnitude(r[k]), sum);
      raise(size, terms(k), sum);
    }
    m_value = worst;
    m_equilibrated = ratio(residual, size);
  }

  /** From below, so that the backward error errs upward. */
  Real estimateMatrixNorm() {
    Scalar *const v = m_work.d, *const image = m_work.r;
    m_space.fillRandomly(image, 0);
    Real largest(0), norm = m_space.norm(image);
    for (int step = 0; step < kPowerSteps && norm > Real(0) && isFinite(norm); ++step) {
      m_space.scale(Scalar(Real(1) / norm), image, v);
      m_space.apply(v, image);
      norm = m_space.norm(image);
      largest = numext::maxi(largest, norm);
    }
    return largest;
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  Real m_value = Real(0);
  Real m_equilibrated = Real(0);
  Real m_largestUnknown = Real(0);
  Real m_tiny = Real(0);
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_BACKWARD_ERROR_H
