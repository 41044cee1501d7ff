// SPDX-License-Identifier: MPL-2.0

// The errors of an x that are computed on request.

#ifndef MLNBICGSTABT_MLNBICGSTABT_SOLUTION_ERRORS_H
#define MLNBICGSTABT_MLNBICGSTABT_SOLUTION_ERRORS_H

#include <Eigen/Core>

#include "../Vectors/VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** For the b and x in a work space, whose other vectors it overwrites. */
template <typename Scalar>
class SolutionErrors {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** Leaves b - A x in SolveWorkspace::residual, as accurately as it can be had. */
  explicit SolutionErrors(VectorSpace<Scalar>& space) : m_space(space), m_work(space.work()) {
    space.clearPadding(m_work.b);
    space.clearPadding(m_work.x);
    space.clearPadding(m_work.residual);
    LinearSystem<Scalar>& system = space.system();
    if (!system.hasEntries() || !system.accurateResidual(m_work.b, m_work.x, m_work.residual, m_work.scratch)) {
      space.apply(m_work.x, m_work.residual);
      space.add(m_work.b, Scalar(-1), m_work.residual, m_work.residual);
    }
  }

  bool areFinite() { return isFinite(m_space.norm(m_work.x)) && isFinite(m_space.norm(m_work.residual)); }

  /** The componentwise BackwardError. Terms that may be mere rounding error gain the row's reach, after Arioli, Demmel
   * and Duff (1989). Without entries, ||r|| / (||A|| ||x|| + ||b||). */
  Real backwardError() {
    constexpr double kTiny = 1000;  // times N epsilon
    if (!areFinite()) return infinity<Real>();
    const Scalar* const r = m_work.residual;
    if (!m_space.system().hasEntries())
      return ratio(m_space.norm(r), estimateMatrixNorm() * m_space.norm(m_work.x) + m_space.norm(m_work.b));

    const MeasuredRows<Scalar> rows = m_space.measureRows(m_work.b, m_work.x, m_work.d, m_work.r, m_work.scratch);
    const auto tiny = Real(numext::mini(1.0, kTiny * double(rows.count) * toDouble(Real(NumTraits<Real>::epsilon()))));
    Real worst(0);
    for (Index k = 0; k < rows.count; ++k) {
      const Real terms = rows.terms(k), reach = rows.reach(k);
      const bool isTiny = terms <= tiny * (reach + magnitude(m_work.b[k]));
      worst = numext::maxi(worst, ratio(magnitude(r[k]), isTiny ? Real(terms + reach) : terms));
    }
    return worst;
  }

  /** From a \a d that solves A d = r roughly. The margin covers what a rough solve misses. */
  Real forwardError(const Scalar* d) const {
    constexpr int kMargin = 2;
    const Index rows = m_space.shape().rows;
    Real size(0);
    for (Index k = 0; k < rows; ++k) size = numext::maxi(size, Real(magnitude(Scalar(m_work.x[k] + d[k]))));
    return ratio(Real(Real(kMargin) * largestMagnitude(d, rows)), size);
  }

  const Scalar* residual() const { return m_work.residual; }

 private:
  static Real ratio(const Real& part, const Real& whole) {
    if (part == Real(0)) return part;
    return whole > Real(0) && isFinite(whole) ? Real(part / whole) : infinity<Real>();
  }

  /** From below, so that the backward error errs upward. */
  Real estimateMatrixNorm() {
    constexpr int kPowerSteps = 3;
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
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_SOLUTION_ERRORS_H
