// SPDX-License-Identifier: MPL-2.0

// Takes a huge share of a null vector out of x, where it raises the rounding floor and solves nothing.

#ifndef MLNBICGSTABT_CONTROL_DEFLATION_H
#define MLNBICGSTABT_CONTROL_DEFLATION_H

#include "../Policies/NullVectorTest.h"
#include "../Vectors/VectorSpace.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** An x with such a share is called inflated. Its residual may lie at its own floor, and yet be no solution. */
template <typename Scalar>
class Deflation {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  Deflation(VectorSpace<Scalar>& space, NullVectorTest<Scalar>& test, VerifiedSolution<Scalar>& solution)
      : m_space(space), m_work(space.work()), m_test(test), m_solution(solution) {}

  /** Call at the start of each right-hand side. */
  void reset() { m_vouchedNorm = Real(0); }

  /** Call after each run. Either the run \a foundNullVector; or its correction may be one, if it was a refinement,
   * whose estimate fell by the factor \a refinementFall, which is 1 for any other run; or M^-1 may bring one out. */
  EIGEN_DONT_INLINE void inspect(bool foundNullVector, const Real& refinementFall) {
    if (!m_solution.hasOutgrownGuess() || !(foundNullVector || m_solution.restsOnHighFloor())) return;
    if (foundNullVector || constant<Real>(kConvincingFall) * refinementFall < Real(1))
      m_vouchedNorm = m_solution.xNorm();
    if (!foundNullVector && !(refinementFall < Real(1) && m_test.confirms(m_work.best)) && !preconditionerFindsOne())
      return;
    const Scalar share = m_test.shareOf(m_work.x, m_solution.xNorm());
    if (share == Scalar(0)) return;
    m_solution.deflate(share, m_work.nullVector);
    reset();  // the null space may have further directions
  }

  /** For a solve that has failed. An unknown whose column is empty runs off without a trace in any residual. */
  EIGEN_DONT_INLINE void dropUnusedUnknowns(LinearSystem<Scalar>& plain) {
    if (!plain.hasEntries() || !m_solution.hasOutgrownGuess()) return;
    if (halfTheDigits<Real>() * plain.normBound() * m_solution.xNorm() < m_solution.bNorm()) return;
    Scalar* const unused = m_work.nullVector;
    m_space.copy(m_work.x, unused);
    plain.clearUsedUnknowns(unused);
    if (m_space.norm(unused) > Real(0)) m_solution.deflate(Scalar(1), unused);
  }

  /** Whether x owes its place near the floor to a size that nothing has vouched for. */
  bool isSuspect() const {
    return m_solution.hasOutgrownGuess() && m_solution.restsOnHighFloor() &&
           m_solution.xNorm() > Real(2) * m_vouchedNorm;
  }

 private:
  static constexpr int kConvincingFall = 100;  // only a null step gains this much on a residual outside the range of A

  /** One step of inverse iteration. */
  bool preconditionerFindsOne() {
    if (m_space.system().preconditionerKind() != PreconditionerKind::General) return false;
    m_space.scale(Scalar(Real(1) / m_solution.xNorm()), m_work.x, m_work.scratch);
    m_space.precondition(m_work.scratch, m_work.trial);
    return m_test.confirms(m_work.trial);
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  NullVectorTest<Scalar>& m_test;
  VerifiedSolution<Scalar>& m_solution;
  Real m_vouchedNorm = Real(0);  // of an x that was found not to be inflated
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_DEFLATION_H
