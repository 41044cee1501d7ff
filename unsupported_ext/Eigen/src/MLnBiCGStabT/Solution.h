// SPDX-License-Identifier: MPL-2.0

#ifndef EIGEN_MLNBICGSTABT_SOLUTION_H
#define EIGEN_MLNBICGSTABT_SOLUTION_H

#include <Eigen/Core>
#include <cstdint>
#include <utility>

#include "Columns.h"
#include "RandomEntries.h"
#include "ScalarMath.h"
#include "Settings.h"
#include "VectorSpace.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {

/** The best x whose residual has been recomputed, and the verdict on it. Nothing else is ever returned or reported,
 * which is why a status cannot be false and a result cannot be worse than the guess. */
template <typename Scalar>
class Solution {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  Solution(VectorSpace<Scalar>& space, const Settings<Scalar>& settings) : m_space(space), m_settings(settings) {}

  bool allocate() {
    if (!m_vectors.reserve(4, m_space.stride())) return false;
    m_x = m_vectors[2];
    m_trial = m_vectors[3];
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
    const Real xNorm = m_space.norm(m_x);
    if (!isFinite(xNorm) || m_bNorm == Real(0)) m_space.fill(m_x, Scalar(0));
    m_target = numext::maxi(Real(m_settings.tolerance * m_bNorm), m_settings.absoluteTolerance);
    m_floor = m_bNorm * epsilon();
    m_floorIsStale = true;
    // With b = 0 the product is taken only to find NaN or Inf in A.
    m_residualIsB = !(isFinite(xNorm) && xNorm > Real(0)) && m_bNorm > Real(0);
    m_norm = m_residualIsB ? m_bNorm : recomputeResidual(m_x);
    m_residualIsCurrent = true;
    return isFinite(m_bNorm) && isFinite(xNorm);
  }

  /** Recomputes the residual of x + \a scale trial(), which becomes x if it is better. \returns whether it did. */
  bool tryCorrection(const Real& scale) {
    m_space.add(m_x, Scalar(scale), m_trial, m_trial);
    const Real norm = recomputeResidual(m_trial);
    // An entry that meets an empty column of A can overflow without a trace in the residual.
    m_residualIsCurrent = norm < m_norm && isFinite(m_space.norm(m_trial));
    if (!m_residualIsCurrent) return false;
    std::swap(m_x, m_trial);
    m_norm = norm;
    m_floorIsStale = true;
    return true;
  }

  /** b - A x */
  const Scalar* residual() {
    if (!m_residualIsCurrent) recomputeResidual(m_x);
    m_residualIsCurrent = true;
    return m_residualIsB ? b() : m_vectors[1];
  }

  const Real& residualNorm() const { return m_norm; }
  const Real& bNorm() const { return m_bNorm; }
  Real error() const {
    if (!isFinite(m_norm) || !isFinite(m_bNorm)) return infinity<Real>();
    return m_norm == Real(0) ? m_norm : Real(m_norm / m_bNorm);
  }

  bool meetsTolerance() const { return m_norm == Real(0) || m_norm <= m_target; }

  /** Whether the tolerance only asks for what the precision allows, and the residual is within \a multiple times the
   * rounding floor. Overwrites trial() and \a scratch. */
  bool isAtFloor(const Real& multiple, Scalar* scratch) {
    if (!asksForFloor() || !(m_norm < floorCeiling())) return false;
    if (m_norm > multiple * epsilon() * m_bNorm && std::exchange(m_floorIsStale, false)) updateFloor(scratch);
    return m_norm <= multiple * m_floor;
  }

  /** The residual norm to iterate for, as far as it is known. */
  Real goal() const {
    if (!asksForFloor()) return m_target;
    return numext::maxi(m_target, Real(numext::mini(m_floor, floorCeiling()) / Real(2)));
  }

 private:
  static Real epsilon() { return NumTraits<Real>::epsilon(); }
  bool asksForFloor() const { return m_settings.tolerance < Real(1000) * epsilon(); }
  Real floorCeiling() const { return squareRoot(squareRoot(epsilon())) * m_bNorm; }

  Real recomputeResidual(const Scalar* x) {
    Scalar* const residual = m_vectors[1];
    m_space.apply(x, residual);
    m_space.add(b(), Scalar(-1), residual, residual);
    m_residualIsB = false;
    return m_space.norm(residual);
  }

  /** floor = epsilon (|| |A| |x| || + ||b||). Without the entries of A, x with random signs gives a lower bound. */
  void updateFloor(Scalar* scratch) {
    if (m_space.system().applyAbsolute(m_x, m_trial)) {
      m_space.clearPadding(m_trial);
    } else {
      const SystemShape& shape = m_space.shape();
      RandomEntries(m_settings.seed, -1, 0).fill(shape.firstRow, shape.rows, scratch);
      for (Index k = 0; k < shape.rows; ++k) scratch[k] = numext::real(scratch[k]) < Real(0) ? Scalar(-m_x[k]) : m_x[k];
      m_space.apply(scratch, m_trial);
    }
    const Real size = m_space.norm(m_trial);
    m_floor = epsilon() * m_bNorm + (isFinite(size) ? Real(epsilon() * size) : Real(0));
  }

  VectorSpace<Scalar>& m_space;
  const Settings<Scalar>& m_settings;
  Columns<Scalar> m_vectors;  // b, the last residual computed, and the two below in either order
  Scalar* m_x = nullptr;
  Scalar* m_trial = nullptr;
  Real m_bNorm = Real(0);
  Real m_norm = Real(0);    // ||b - A x||
  Real m_target = Real(0);  // the tolerance on it
  Real m_floor = Real(0);
  bool m_floorIsStale = true;
  bool m_residualIsCurrent = false;
  bool m_residualIsB = false;
};

}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // EIGEN_MLNBICGSTABT_SOLUTION_H
