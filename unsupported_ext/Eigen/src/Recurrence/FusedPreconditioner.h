// SPDX-License-Identifier: MPL-2.0

// Applies M^-1 between two stages of a sweep, without leaving the sweep where M is diagonal.

#ifndef MLNBICGSTABT_RECURRENCE_FUSED_PRECONDITIONER_H
#define MLNBICGSTABT_RECURRENCE_FUSED_PRECONDITIONER_H

#include <Eigen/Core>

#include "../Vectors/VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar>
class FusedPreconditioner {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  using Sums = PartialSums<Scalar>;

 public:
  explicit FusedPreconditioner(VectorSpace<Scalar>& space) : m_space(space), m_work(space.work()) {}

  /** Reads M anew. Call it at the start of each run, since a diagonal is kept in a vector of the run. */
  void refresh() {
    m_kind = m_space.system().preconditionerKind();
    m_gain = Real(1);
    if (m_kind != PreconditionerKind::Diagonal) return;
    m_space.fill(m_work.scratch, Scalar(1));
    m_space.precondition(m_work.scratch, m_work.diagonal);
  }

  /** Calls after(M^-1 before(row), row, sums) for each strip, and may overwrite \a spare once all calls of before() are
   * made. \returns the \a count sums. */
  template <typename Before, typename After>
  const Scalar* apply(const Before& before, Scalar* spare, Index count, const After& after) {
    const auto finish = [after, gain = Scalar(m_gain), hasGain = !(m_gain == Real(1))](Rows v, Index row, Sums sums) {
      after(hasGain ? v.scale(gain) : v, row, sums);
    };
    if (m_kind == PreconditionerKind::General) {
      m_space.sweep([before, v = m_work.scratch](Index row) { before(row).store(v + row); });
      m_space.precondition(m_work.scratch, spare);
      return m_space.reduce(count, [=](Index row, Sums sums) { finish(Rows::load(spare + row), row, sums); });
    }
    const Scalar* const diagonal = m_kind == PreconditionerKind::Diagonal ? m_work.diagonal : nullptr;
    return m_space.reduce(count, [=](Index row, Sums sums) {
      Rows v = before(row);
      finish(diagonal != nullptr ? v.multiply(diagonal + row) : v, row, sums);
    });
  }

  /** Puts a factor on M^-1 if A M^-1 is so far from norm 1 that squares could leave the range. That changes no iterate.
   * \a w = A \a g is the first product of a run, and \a wSquare its squared norm. \returns whether both were scaled. */
  bool balance(const Real& wSquare, Scalar* g, Scalar* w) {
    const Real bound = NumTraits<Real>::epsilon() * NumTraits<Real>::epsilon();
    if (wSquare > bound && wSquare * bound < Real(1)) return false;
    const Real norm = m_space.norm(w);
    if (isFinite(norm) && norm > Real(0)) {
      m_gain = Real(1) / scaleNear(norm);
      m_space.scale(Scalar(m_gain), g, g);
      m_space.scale(Scalar(m_gain), w, w);
    }
    return true;
  }

 private:
  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  PreconditionerKind m_kind = PreconditionerKind::General;
  Real m_gain = Real(1);
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_FUSED_PRECONDITIONER_H
