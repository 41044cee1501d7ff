// SPDX-License-Identifier: MPL-2.0

// Ends a short run a step or two early, by the best combination of the directions that it has stored.

#ifndef MLNBICGSTABT_POLICIES_LEAST_SQUARES_FINISH_H
#define MLNBICGSTABT_POLICIES_LEAST_SQUARES_FINISH_H

#include <Eigen/Core>

#include "../Recurrence/Recurrence.h"
#include "../Vectors/GramFactor.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** min ||r - W y||, which in the first cycle is the residual of GMRES. Half the digits are enough for the
 * small gain that is sought. */
template <typename Scalar>
class LeastSquaresFinish {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  LeastSquaresFinish(VectorSpace<Scalar>& space, Recurrence<Scalar>& recurrence)
      : m_space(space), m_recurrence(recurrence) {}

  /** A saved step repays the attempts only in a short run near its goal; the sooner if the preconditioner is costly. */
  bool pays(Index iterationsDone, const Real& goal) const {
    const Real& norm = m_recurrence.residualNorm();
    if (!(norm > goal && norm < constant<Real>(kReach) * goal)) return false;
    const bool isCostly = m_space.system().preconditionerKind() == PreconditionerKind::General;
    if (!isCostly && !(iterationsDone < kVeryShortRun && norm < constant<Real>(kSureReach) * goal)) return false;
    return iterationsDone < kShortRun && m_recurrence.directions() <= SolveWorkspace<Scalar>::kLeastSquaresColumns;
  }

  /** \returns the least residual within reach. If it is at most \a goal, its iterate is written to \a to. The
   * recurrence itself does not move. */
  EIGEN_DONT_INLINE Real attempt(const Real& goal, Scalar* to) {
    const SolveWorkspace<Scalar>& work = m_space.work();
    const Index count = m_recurrence.directions();
    const Scalar* const r = m_recurrence.iterate().residual();

    const GramFactor<Scalar> R(m_space, work.W.starts, count, r, [](Index /*row*/) {});
    Real least = R.minimum();
    if (!(least <= goal)) return least;

    Scalar* const y = work.weightsOfG().data();
    R.solve(y, count);
    // d + G y
    m_space.sweep([=, G = work.G.starts, d = m_recurrence.iterate().current()](Index row) {
      d.at(row).add(y, G, 0, count, row).store(to + row);
    });
    return least;
  }

 private:
  static constexpr Index kShortRun = 100;     // beyond this, one step is under one per cent
  static constexpr Index kVeryShortRun = 12;  // up to this, it is several per cent
  static constexpr int kReach = 100;          // the combination seldom gains more
  static constexpr int kSureReach = 10;       // and often gains this much

  VectorSpace<Scalar>& m_space;
  Recurrence<Scalar>& m_recurrence;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_LEAST_SQUARES_FINISH_H
