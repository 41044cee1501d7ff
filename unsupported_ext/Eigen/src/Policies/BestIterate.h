// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_POLICIES_BEST_ITERATE_H
#define MLNBICGSTABT_POLICIES_BEST_ITERATE_H

#include <Eigen/Core>

#include "../Recurrence/Recurrence.h"
#include "../Vectors/Columns.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Keeps, within a factor of two, the iterate of a recurrence with the least estimated residual.
 *
 * An iterate of the running cycle is known by its position alone. It is written out only when the cycle ends far above
 * it and it is far below the one saved before, so a solve that converges steadily copies nothing. */
template <typename Scalar>
class BestIterate {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;

 public:
  BestIterate(VectorSpace<Scalar>& space, Recurrence<Scalar>& recurrence) : m_space(space), m_recurrence(recurrence) {}

  bool allocate() { return m_saved.reserve(2, m_space.stride()); }

  /** Forgets everything. The origin of the recurrence, with residual \a norm, is the one to beat. */
  void reset(const Real& norm) {
    m_least = m_savedNorm = norm;
    m_markedNorm = infinity<Real>();
    m_hasSaved = m_isSmoothing = false;
  }

  /** Call after each step. */
  void observe() {
    const Real& norm = m_recurrence.residualNorm();
    if (norm < m_least) m_least = norm;
    if (norm < m_markedNorm) mark(m_recurrence.terms());
  }

  /** Call just before a cycle starts. */
  void closeCycle() {
    if (Real(2) * m_least < numext::mini(m_savedNorm, m_recurrence.residualNorm()) && m_markedNorm < m_savedNorm) {
      m_recurrence.writeIterate(m_markedTerms, m_saved[0]);
      m_savedNorm = m_markedNorm;
      m_hasSaved = true;
      m_isSmoothing = false;
    }
    mark(0);
  }

  /** Minimal residual smoothing (Zhou and Walker, 1994): moves the saved iterate to the best point on the line through
   * it and the current one. On a plateau, where r only wanders, this goes well below the least r.
   * \returns the estimated residual of the saved iterate. */
  const Real& smooth() {
    Scalar* const y = m_saved[0];
    Scalar* const s = m_saved[1];
    if (!m_isSmoothing) {
      if (m_recurrence.residualNorm() > Real(2) * m_least) return m_savedNorm;
      m_recurrence.writeIterate(m_recurrence.terms(), y);
      m_space.copy(m_recurrence.residual(), s);
      m_hasSaved = m_isSmoothing = true;
      return m_savedNorm = m_recurrence.residualNorm();
    }
    const Scalar* const r = m_recurrence.residual();
    const Scalar* sums = m_space.reduce(2, [=](Index row, PartialSums<Scalar> partial) {
      const Rows difference = Rows::load(s + row).add(Scalar(-1), r + row);
      difference.dot(s + row, partial[0]);
      difference.squaredNorm(partial[1]);
    });
    const Scalar eta = numext::conj(sums[0]) / numext::real(sums[1]);
    if (!isFinite(magnitude(eta))) return m_savedNorm;

    Scalar* const x = m_recurrence.scratch();
    m_recurrence.writeIterate(m_recurrence.terms(), x);
    sums = m_space.reduce(1, [=, keep = Scalar(Scalar(1) - eta)](Index row, PartialSums<Scalar> partial) {
      Rows::load(y + row).scale(keep).add(eta, x + row).store(y + row);
      const Rows smoothed = Rows::load(s + row).scale(keep).add(eta, r + row);
      smoothed.store(s + row);
      smoothed.squaredNorm(partial[0]);
    });
    return m_savedNorm = squareRoot(Real(numext::real(sums[0])));
  }

  /** Saves the best combination of the recurrence's directions if it meets \a goal. \returns its estimated residual. */
  Real polish(const Real& goal) {
    Real norm = m_recurrence.minimizeOverDirections(goal, m_saved[0]);
    if (norm <= goal) {
      m_savedNorm = norm;
      m_hasSaved = true;
    }
    return norm;
  }

  /** The least estimate since the reset. */
  const Real& leastNorm() const { return m_least; }

  /** Writes the best iterate at hand. \returns false if none beats the origin. */
  bool write(Scalar* to) {
    if (m_markedNorm < m_savedNorm) {
      m_recurrence.writeIterate(m_markedTerms, to);
      return true;
    }
    if (m_hasSaved) m_space.copy(m_saved[0], to);
    return m_hasSaved;
  }

 private:
  void mark(Index terms) {
    m_markedTerms = terms;
    m_markedNorm = m_recurrence.residualNorm();
  }

  VectorSpace<Scalar>& m_space;
  Recurrence<Scalar>& m_recurrence;
  Columns<Scalar> m_saved;  // an iterate and, while smoothing, its residual
  Real m_least = Real(0);
  Real m_savedNorm = Real(0);
  Real m_markedNorm = Real(0);
  Index m_markedTerms = 0;
  bool m_hasSaved = false;
  bool m_isSmoothing = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_BEST_ITERATE_H
