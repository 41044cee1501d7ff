// SPDX-License-Identifier: MPL-2.0

// Recognises a null vector of A, which shows that the system is singular to working precision.

#ifndef MLNBICGSTABT_POLICIES_NULL_VECTOR_TEST_H
#define MLNBICGSTABT_POLICIES_NULL_VECTOR_TEST_H

#include <Eigen/Core>
#include <cmath>

#include "../Vectors/VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** On a singular system without a solution, the iterates run off along a null vector. A preconditioner built from a
 * singular matrix magnifies one too. */
template <typename Scalar>
class NullVectorTest {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  explicit NullVectorTest(VectorSpace<Scalar>& space) : m_space(space), m_work(space.work()) {}

  enum class Likelihood { Remote, Approaching, Plausible };

  /** Rules out most vectors without a product, from their \a norm and an estimate \a imageNorm of ||A v||. */
  Likelihood screen(const Real& norm, const Real& imageNorm) {
    if (m_matrixNorm == Real(0)) m_matrixNorm = m_space.system().normBound();
    if (!isFinite(norm) || norm == Real(0)) return Likelihood::Remote;
    if (imageNorm / norm <= threshold() * m_matrixNorm) return Likelihood::Plausible;
    return imageNorm / norm <= approach() * m_matrixNorm ? Likelihood::Approaching : Likelihood::Remote;
  }

  /** Whether A v is lost in the rounding errors of |A| |v|, where v is SolveWorkspace::nullVector, and is set to the
   * \a candidate normalised. Overwrites the vectors that are free between steps. */
  EIGEN_DONT_INLINE bool confirms(const Scalar* candidate) {
    const Real norm = m_space.norm(candidate);
    if (!isFinite(norm) || norm == Real(0)) return false;
    Scalar* const v = m_work.nullVector;
    m_space.scale(Scalar(Real(1) / norm), candidate, v);
    m_space.apply(v, m_work.scratch);
    const Real imageNorm = m_space.norm(m_work.scratch);
    m_space.applyAbsolute(v, m_work.scratch, m_work.trial);
    const Real termsNorm = m_space.norm(m_work.scratch);
    if (!isFinite(termsNorm)) return false;
    m_matrixNorm = constant<Real>(kSpread) * termsNorm;
    return imageNorm <= threshold() * termsNorm && isNullOnEqualRows(v);
  }

  /** Whether \a r has a norm above \a bound on the empty rows of A, where no step can lower it. An unknown that is left
   * out of a system runs off unseen by |A| |v|. If so, v is set to that part of r: a null vector if the columns are
   * empty too, and in any case orthogonal to the range of A. */
  EIGEN_DONT_INLINE bool isBlockedByEmptyRows(const Scalar* r, const Real& bound) {
    if (!m_space.system().hasEntries() || m_hasNoEmptyRow) return false;
    Scalar* const part = m_work.scratch;
    m_space.fill(m_work.trial, Scalar(1));
    m_space.applyAbsolute(m_work.trial, part, m_work.trial);
    for (Index k = 0; k < m_space.shape().rows; ++k) part[k] = Scalar(part[k] == Scalar(0) ? 1 : 0);
    m_hasNoEmptyRow = m_space.norm(part) == Real(0);
    m_space.multiply(part, r, part);
    const Real norm = m_space.norm(part);
    if (!(norm > bound)) return false;
    m_space.scale(Scalar(Real(1) / norm), part, m_work.nullVector);
    return true;
  }

  /** The factor c that takes a confirmed v out of x, by x - c v; 0 unless v makes up much of x, whose norm is given. */
  Scalar shareOf(const Scalar* x, const Real& xNorm) {
    const Scalar share = m_space.dot(m_work.nullVector, x);
    return Real(2) * numext::abs(share) > xNorm ? share : Scalar(0);
  }

  /** epsilon^(7/8). A computed null vector is good to some tens of epsilon. */
  static Real threshold() { return approach() * squareRoot(halfTheDigits<Real>()); }

 private:
  static constexpr int kSpread = 4;  // by this much || |A| |v| || may vary among the vectors of one solve

  /** epsilon^(5/8), from which a spike takes only a few cycles to reach the threshold. */
  static Real approach() { return halfTheDigits<Real>() * squareRoot(squareRoot(halfTheDigits<Real>())); }

  /** The same with each row divided by the sum of its magnitudes, so that large rows do not hide the others. */
  bool isNullOnEqualRows(const Scalar* v) {
    if (!m_space.system().hasEntries()) return true;
    Scalar *const scales = m_work.scratch, *const image = m_work.trial;
    m_space.fill(image, Scalar(1));
    m_space.applyAbsolute(image, scales, nullptr);
    for (Index k = 0; k < m_space.shape().rows; ++k) {
      if (!(scales[k] == Scalar(0))) scales[k] = Scalar(Real(1) / numext::real(scales[k]));
    }
    const auto scaledNorm = [&] {
      m_space.multiply(scales, image, image);
      return m_space.norm(image);
    };
    m_space.apply(v, image);
    const Real imageNorm = scaledNorm();
    m_space.applyAbsolute(v, image, nullptr);
    return imageNorm <= threshold() * scaledNorm();
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  Real m_matrixNorm = Real(0);  // at least about || |A| ||; 0 until it is needed
  bool m_hasNoEmptyRow = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_NULL_VECTOR_TEST_H
