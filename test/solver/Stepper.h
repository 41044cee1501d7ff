// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SOLVER_STEPPER_H
#define MLNBICGSTABT_SOLVER_STEPPER_H

#include <utility>
#include <vector>

#include "Support.h"

namespace test {

/** The bare recurrence on dense operators, one k-iteration at a time. */
template <typename Scalar>
class Stepper final : public ml::LinearSystem<Scalar> {
  using V = Vector<Scalar>;

 public:
  struct Setup {
    Dense<Scalar> A, inverseM, Q;
    V b;
    ml::PreconditionerKind kind = ml::PreconditionerKind::Identity;
    ml::Form form = ml::Form::Adjoint;
    double kappa = 0;
    Index degree = 1;
  };

  Stepper(const Setup& setup, Index n)
      : ml::LinearSystem<Scalar>(shapeOf(setup)),
        m_setup(setup),
        m_space(*this, m_work),
        m_shadow(m_space, &m_setup.Q, 0),
        m_recurrence(m_space, m_shadow) {
    EXPECT_TRUE(m_work.prepare(this->shape()) && m_recurrence.reserve(n, setup.degree));
    m_recurrence.setDegree(setup.degree);
    view(m_work.b) = setup.b;
    m_space.clearPadding(m_work.b);
    m_recurrence.start(m_work.b, 1, n, 0, setup.form);
  }

  void apply(const Scalar* x, Scalar* y) override { view(y) = lastProduct = m_setup.A * copyOf(x); }
  void applyAdjoint(const Scalar* x, Scalar* y) override { view(y) = Dense<Scalar>(m_setup.A.adjoint()) * copyOf(x); }
  void precondition(const Scalar* x, Scalar* y) override { view(y) = m_setup.inverseM * copyOf(x); }

  void step() {
    ASSERT_EQ(m_recurrence.step(), ml::StepResult::Done);
    if (m_recurrence.lags()) m_recurrence.catchUp();
  }
  void endCycleIfDue() {
    if (!m_recurrence.isCycleComplete()) return;
    ASSERT_EQ(m_recurrence.endCycle(m_setup.kappa), ml::StepResult::Done);
  }
  void widen(Index n, Index degree = 1) {
    ASSERT_TRUE(m_recurrence.isBetweenPeriods() && m_recurrence.reserve(n, degree));
    m_recurrence.setDegree(degree);
    m_recurrence.widen(n);
  }
  /** The best iterate along the directions at hand, and its estimated residual. */
  std::pair<V, double> leastSquares() {
    const double least = ml::LeastSquaresFinish<Scalar>(m_space, m_recurrence).attempt(kInfinity, m_work.x);
    return {view(m_work.x), least};
  }
  V x() {
    m_recurrence.iterate().write(m_recurrence.iterate().current(), m_work.x);
    return view(m_work.x);
  }
  /** Runs \a steps with smoothing. \returns the smoothed iterate after each, and its estimated residual. */
  std::vector<std::pair<V, double>> smoothed(int steps) {
    ml::BestIterate<Scalar> best(m_space, m_recurrence, m_setup.b.norm());
    ml::ResidualSmoothing<Scalar> smoothing(m_space, m_recurrence, best, m_work.b, 1, m_setup.b.norm());
    std::vector<std::pair<V, double>> results;
    for (int k = 0; k < steps; ++k) {
      endCycleIfDue();
      step();
      smoothing.update();
      results.emplace_back(view(m_work.best), best.norm());
    }
    return results;
  }
  /** Puts an error of relative \a size into r. \returns the residual gap after an attempt to close it. */
  double gapAfterReplacement(double size) {
    view(m_recurrence.iterate().residual())[0] += size * estimate();
    ml::ResidualReplacement<Scalar>(m_space, m_recurrence, m_work.b, 1).closeGap(0);
    return (view(m_work.r) - r()).norm() / estimate();
  }
  V r() { return m_setup.b - m_setup.A * x(); }
  double estimate() const { return m_recurrence.residualNorm(); }

  V lastProduct;

 private:
  static ml::SystemShape shapeOf(const Setup& setup) {
    ml::SystemShape shape;
    shape.rows = shape.globalRows = setup.b.size();
    shape.hasAdjoint = true;
    shape.preconditioner = setup.kind;
    return shape;
  }
  Eigen::Map<V> view(Scalar* x) const { return {x, m_setup.b.size()}; }
  V copyOf(const Scalar* x) const { return Eigen::Map<const V>(x, m_setup.b.size()); }

  Setup m_setup;
  ml::SolveWorkspace<Scalar> m_work;
  ml::VectorSpace<Scalar> m_space;
  ml::ShadowSpace<Scalar> m_shadow;
  ml::Recurrence<Scalar> m_recurrence;
};

/** A system that converges slowly enough for every iterate to differ from the last. */
template <typename Scalar>
typename Stepper<Scalar>::Setup slowSetup(Index size, Index n,
                                          ml::PreconditionerKind kind = ml::PreconditionerKind::Identity) {
  Random random(std::uint64_t(size + n));
  typename Stepper<Scalar>::Setup result;
  const Dense<Scalar> identity = Dense<Scalar>::Identity(size, size);
  const double spread = 1 / std::sqrt(double(size));
  result.A = 1.2 * identity + spread * random.matrix<Scalar>(size, size);
  result.b = random.vector<Scalar>(size);
  result.Q = random.matrix<Scalar>(size, n);
  result.kind = kind;
  result.inverseM = identity;
  if (kind == ml::PreconditionerKind::Diagonal) result.inverseM.diagonal() += 0.3 * random.vector<Scalar>(size);
  if (kind == ml::PreconditionerKind::General) result.inverseM += 0.3 * spread * random.matrix<Scalar>(size, size);
  return result;
}

}  // namespace test

#endif  // MLNBICGSTABT_SOLVER_STEPPER_H
