// SPDX-License-Identifier: MPL-2.0

// The recurrence's iterate d and residual r, whose updates wait for a sweep that reads their operands anyway.

#ifndef MLNBICGSTABT_RECURRENCE_DEFERRED_ITERATE_H
#define MLNBICGSTABT_RECURRENCE_DEFERRED_ITERATE_H

#include <Eigen/Core>
#include <utility>

#include "../Vectors/VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Step k of a period means d += alpha[k] G[k] and r -= alpha[k] W[k]. The update of r is made during the next step,
 * and those of d at the start of the next period. Until then, every iterate of the period can still be had. */
template <typename Scalar>
class DeferredIterate {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;

 public:
  /** The iterate after some steps of the period, for use in a sweep. */
  struct Sum {
    Rows at(Index row) const {
      Rows sum = Rows::zero();
      sum.add(alpha, G, 0, steps, row);
      return start != nullptr ? sum.add(Scalar(1), start + row) : sum;
    }
    const Scalar* start;  // of the period; null for zero
    const Scalar* alpha;
    const Scalar* const* G;
    Index steps;
  };

  /** The updates that are due, for use in a sweep, which must call residualAt() once for each strip. */
  struct Updates {
    Rows residualAt(Index row) const {
      if (iterate.steps > 0) iterate.at(row).store(d + row);
      Rows v = from != nullptr ? Rows::load(from + row) : Rows::zero();
      if (w != nullptr) v.add(minusAlpha, w + row).store(to + row);
      return v;
    }
    Sum iterate;
    Scalar* d;
    const Scalar* from;  // null for zero
    Scalar* to;
    const Scalar* w;
    Scalar minusAlpha;
  };

  explicit DeferredIterate(VectorSpace<Scalar>& space) : m_space(space), m_work(space.work()) {}

  /** Sets d = 0. The caller has written r. */
  void reset() {
    m_steps = 0;
    m_startsAtZero = m_residualIsCurrent = true;
  }

  /** Records the next step. */
  void move(const Scalar& alpha) {
    m_work.alpha()[m_steps++] = alpha;
    m_residualIsCurrent = false;
  }

  /** Hands over the update of r and, if a period starts, those of d. */
  Updates takeUpdates(bool startsPeriod) {
    Updates updates{after(startsPeriod ? m_steps : 0), m_work.d, m_work.r, m_work.r, nullptr, Scalar(0)};
    if (!std::exchange(m_residualIsCurrent, true)) {
      updates.w = m_work.W[m_steps - 1];
      updates.minusAlpha = -m_work.alpha()[m_steps - 1];
    }
    if (startsPeriod && std::exchange(m_steps, 0) > 0) m_startsAtZero = false;
    return updates;
  }

  /** d += a G[:steps] weights, for a caller that updates r itself. The earlier iterates are lost. */
  void jump(const Scalar& a, const Scalar* weights, Index steps) {
    for (; m_steps < steps; ++m_steps) m_work.alpha()[m_steps] = Scalar(0);
    for (Index k = 0; k < steps; ++k) m_work.alpha()[k] += a * weights[k];
  }

  /** The steps that the period has made. */
  Index steps() const { return m_steps; }

  Sum after(Index steps) const {
    return {m_startsAtZero ? nullptr : m_work.d, m_work.alpha().data(), m_work.G.starts, steps};
  }
  Sum current() const { return after(m_steps); }

  EIGEN_DONT_INLINE void write(const Sum& iterate, Scalar* to) const {
    m_space.sweep([=](Index row) { iterate.at(row).store(to + row); });
  }

  /** r, brought up to date. */
  Scalar* residual() {
    const Updates due = takeUpdates(false);
    if (due.w != nullptr) m_space.add(due.from, due.minusAlpha, due.w, due.to);
    return due.to;
  }

 private:
  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  Index m_steps = 0;
  bool m_startsAtZero = true;
  bool m_residualIsCurrent = true;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_DEFERRED_ITERATE_H
