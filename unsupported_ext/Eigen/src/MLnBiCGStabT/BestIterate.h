// SPDX-License-Identifier: MPL-2.0

#ifndef EIGEN_MLNBICGSTABT_BEST_ITERATE_H
#define EIGEN_MLNBICGSTABT_BEST_ITERATE_H

#include <Eigen/Core>

#include "Columns.h"
#include "Recurrence.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {

/** Keeps, within a factor of two, the iterate of a recurrence with the least estimated residual.
 *
 * An iterate of the running cycle is known by its position alone. It is written out only when the cycle ends far above
 * it and it is far below the one saved before, so a solve that converges steadily copies nothing. */
template <typename Scalar>
class BestIterate {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  BestIterate(VectorSpace<Scalar>& space, Recurrence<Scalar>& recurrence) : m_space(space), m_recurrence(recurrence) {}

  bool allocate() { return m_saved.reserve(1, m_space.stride()); }

  /** Forgets everything. The origin of the recurrence, with residual \a norm, is the one to beat. */
  void reset(const Real& norm) {
    m_least = m_savedNorm = norm;
    m_markedNorm = infinity<Real>();
    m_hasSaved = false;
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
    }
    mark(0);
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
  Columns<Scalar> m_saved;
  Real m_least = Real(0);
  Real m_savedNorm = Real(0);
  Real m_markedNorm = Real(0);
  Index m_markedTerms = 0;
  bool m_hasSaved = false;
};

}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // EIGEN_MLNBICGSTABT_BEST_ITERATE_H
