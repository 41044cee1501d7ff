// SPDX-License-Identifier: MPL-2.0

// The second test of a success: whether its small residual also stands for a right x.

#ifndef MLNBICGSTABT_CONTROL_ACCURACY_TEST_H
#define MLNBICGSTABT_CONTROL_ACCURACY_TEST_H

#include <Eigen/Core>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"
#include "BackwardError.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** ||r|| sees only the largest rows, and nothing of the condition of A. Two measures are free of the units of the rows:
 * the equilibrated backward error, and max |M^-1 r| / max |x|, which estimates the error itself. Both must be near the
 * tolerance, unless x is as good as a direct solver's already. Judges one x between runs, in the vectors of a run. */
template <typename Scalar>
class AccuracyTest {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  // Norms of one vector differ by about this much, and long rows round by as many epsilons.
  static constexpr int kSlack = 32;

  /** \a r is the residual of SolveWorkspace::x. */
  AccuracyTest(VectorSpace<Scalar>& space, const Scalar* r, const Real& tolerance)
      : m_backward(space, space.work().x, r), m_tolerance(numext::maxi(tolerance, epsilon())) {
    if (m_backward.value() <= constant<Real>(kSlack) * epsilon()) return;
    Scalar* const step = space.work().trial;
    space.precondition(r, step);
    const Real distance = largestMagnitude(step, space.shape().rows), &size = m_backward.largestUnknown();
    m_error = numext::maxi(m_backward.equilibrated(), distance < size ? Real(distance / size) : Real(1));
  }

  bool holds() const { return m_error <= constant<Real>(kSlack) * m_tolerance; }

  /** Whether some rows lack half the digits that were asked for. x then solves another system. */
  bool ignoresRows() const { return m_backward.equilibrated() > squareRoot(m_tolerance); }

  /** The size that the residual of row \a k is to be held against: that of its terms, and of what the error in x may
   * yet add to them. */
  Real rowSize(Index k) const { return m_backward.denominator(k) + m_error * m_backward.reach(k); }

  /** The factor by which the residual, so weighted, should fall. */
  Real fall() const {
    return holds() ? Real(0.5) : numext::maxi(Real(m_tolerance / m_error), Real(epsilon() / m_backward.value()));
  }

  /** The most by which a correction may make x grow. Beyond it, the rows would seem better only because their terms are
   * larger, as when a null vector is added. */
  Real mostGrowth() const { return numext::maxi(Real(2), Real(m_backward.equilibrated() / halfTheDigits<Real>())); }

 private:
  static Real epsilon() { return NumTraits<Real>::epsilon(); }

  BackwardError<Scalar> m_backward;
  Real m_tolerance;
  Real m_error = Real(0);  // the larger of the two measures, up to 1
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_ACCURACY_TEST_H
