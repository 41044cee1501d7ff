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
  explicit Deflation(VerifiedSolution<Scalar>& solution)
      : m_plain(solution.space()), m_work(m_plain.work()), m_solution(solution) {}

  /** Call after each run. Either the run \a foundNullVector, or M^-1 may bring one out. Only a refinement that has gone
   * far, and left x much as it was, \a mayVouch for it. */
  EIGEN_DONT_INLINE void inspect(NullVectorTest<Scalar>& test, bool foundNullVector, bool mayVouch) {
    if (!m_solution.hasOutgrownGuess() || !(foundNullVector || m_solution.verdict().restsOnHighFloor())) return;
    const bool hasNullVector = foundNullVector || preconditionerFindsOne(test);
    const Scalar share = hasNullVector ? test.shareOf(m_work.x, m_solution.xNorm()) : Scalar(0);
    if (share == Scalar(0)) {
      if (mayVouch) m_solution.vouchFor(m_solution.xNorm());
      return;
    }
    // The solution of an ill-conditioned system passes for a null vector too, but without it the residual rises.
    const Real bound = foundNullVector ? m_solution.guessResidual() : Real(Real(kRise) * m_solution.residualNorm());
    m_solution.vouchFor(Real(0));  // the null space may have further directions
    m_solution.shift(-share, m_work.nullVector, bound);
  }

  /** The reverse, after a step along a null vector: makes x backward stable, by so much of it that b is lost in the
   * rounding errors. */
  EIGEN_DONT_INLINE void inflate() {
    m_plain.applyAbsolute(m_work.nullVector, m_work.d, m_work.scratch);
    const Real floor = NumTraits<Real>::epsilon() * m_plain.norm(m_work.d);
    if (floor > Real(0))
      m_solution.shift(Scalar(m_solution.residualNorm() / floor), m_work.nullVector, infinity<Real>());
  }

  /** For a solve that has failed. An unknown whose column is empty runs off without a trace in any residual. */
  EIGEN_DONT_INLINE void dropUnusedUnknowns() {
    LinearSystem<Scalar>& system = m_plain.system();
    if (!system.hasEntries() || !m_solution.hasOutgrownGuess()) return;
    if (halfTheDigits<Real>() * system.normBound() * m_solution.xNorm() < m_solution.bNorm()) return;
    Scalar* const unused = m_work.nullVector;
    m_plain.copy(m_work.x, unused);
    system.clearUsedUnknowns(unused);
    if (m_plain.norm(unused) > Real(0)) m_solution.shift(Scalar(-1), unused, m_solution.guessResidual());
  }

 private:
  static constexpr int kRise = 8;

  /** One step of inverse iteration. */
  bool preconditionerFindsOne(NullVectorTest<Scalar>& test) {
    if (m_plain.system().preconditionerKind() != PreconditionerKind::General) return false;
    m_plain.scale(Scalar(Real(1) / m_solution.xNorm()), m_work.x, m_work.scratch);
    m_plain.precondition(m_work.scratch, m_work.trial);
    return test.confirms(m_work.trial);
  }

  VectorSpace<Scalar>& m_plain;
  SolveWorkspace<Scalar>& m_work;
  VerifiedSolution<Scalar>& m_solution;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_DEFLATION_H
