// SPDX-License-Identifier: MPL-2.0

// Remembers the iterate of a run that had the least estimated residual.

#ifndef MLNBICGSTABT_POLICIES_BEST_ITERATE_H
#define MLNBICGSTABT_POLICIES_BEST_ITERATE_H

#include <Eigen/Core>

#include "../Recurrence/Recurrence.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** An iterate of the running period is known by its position alone. It is written to SolveWorkspace::best only when the
 * period ends far above it and it is far below the one saved before, so a solve that converges steadily copies nothing.
 */
template <typename Scalar>
class BestIterate {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** The start of the run, with residual \a startNorm, is the one to beat. */
  BestIterate(VectorSpace<Scalar>& space, Recurrence<Scalar>& recurrence, const Real& startNorm)
      : m_space(space), m_recurrence(recurrence), m_least(startNorm), m_savedNorm(startNorm), m_markedNorm(startNorm) {}

  /** Call after each step. */
  void observe() {
    const Real& norm = m_recurrence.residualNorm();
    if (norm < m_least) m_least = norm;
    if (norm < m_markedNorm) mark(m_recurrence.iterate().steps());
  }

  /** Call just before the iterate jumps. */
  void releaseIterates() {
    if (constant<Real>(kSlack) * m_markedNorm < m_savedNorm || !m_hasSaved) saveMarked();
    m_markedNorm = m_savedNorm;
  }

  /** Call just before a period starts. */
  void closePeriod() {
    if (constant<Real>(kSlack) * m_least < numext::mini(m_savedNorm, m_recurrence.residualNorm())) saveMarked();
    mark(0);
  }

  /** Takes note that the caller has written a better iterate, with residual \a norm, to SolveWorkspace::best. */
  void adopt(const Real& norm) {
    m_savedNorm = norm;
    m_hasSaved = true;
  }

  /** Brings the best iterate at hand to SolveWorkspace::best. It is zero if none beats the start. */
  EIGEN_DONT_INLINE void save() {
    saveMarked();
    if (!m_hasSaved) m_space.fill(m_space.work().best, Scalar(0));
  }

  /** The estimated residual of the best iterate at hand. */
  Real norm() const { return numext::mini(m_savedNorm, m_markedNorm); }
  /** The least estimate that the recurrence has given. */
  const Real& leastNorm() const { return m_least; }
  bool beatsStart() const { return m_hasSaved || m_markedNorm < m_savedNorm; }

 private:
  static constexpr int kSlack = 2;  // by this factor the kept iterate may miss the best one

  void mark(Index steps) {
    m_markedSteps = steps;
    m_markedNorm = m_recurrence.residualNorm();
  }

  void saveMarked() {
    if (!(m_markedNorm < m_savedNorm)) return;
    m_recurrence.iterate().write(m_recurrence.iterate().after(m_markedSteps), m_space.work().best);
    adopt(m_markedNorm);
  }

  VectorSpace<Scalar>& m_space;
  Recurrence<Scalar>& m_recurrence;
  Real m_least;
  Real m_savedNorm;
  Real m_markedNorm;
  Index m_markedSteps = 0;
  bool m_hasSaved = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_BEST_ITERATE_H
