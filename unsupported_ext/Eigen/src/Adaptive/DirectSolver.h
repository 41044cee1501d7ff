// SPDX-License-Identifier: MPL-2.0

// The state of MultifrontalLU: complete factors as the Strategy would choose them, and iterative refinement with them.

#ifndef MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_H
#define MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_H

#include "../LU/Determinant.h"
#include "BuiltInverse.h"
#include "DirectSolverInterface.h"
#include "Measurements.h"
#include "RefinedFactors.h"
#include "Strategy.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex>
class DirectSolver final : public BuiltInverse<Scalar, StorageIndex, DirectSolverInterface<Scalar>> {
  using Base = BuiltInverse<Scalar, StorageIndex, DirectSolverInterface<Scalar>>;
  using Base::m_builder;
  using Base::m_inverse;  // refines with m_factors and the copy of A

 public:
  struct Parameters {
    std::size_t memoryLimit;
    double pivotTolerance;
    bool onlyAnalyzes;  // the values are then a hint, and if they are of no use, all is left to the factorization
  };

  template <typename Arrays>
  ComputationInfo setUp(const Arrays& a, const Parameters& parameters) {
    m_factors.reset();
    this->forgetFailures();
    m_builder.setMemoryLimit(parameters.memoryLimit);
    const ComputationInfo info = this->load(a);
    if (!parameters.onlyAnalyzes) return info == Success ? this->infoOf(factorize(parameters.pivotTolerance)) : info;
    if (info == Success && measure() == Outcome::Done) m_builder.analyze({"ordering"}, decide().analysis);
    return info == InvalidInput ? info : Success;
  }

  void reset() override {
    Base::reset();
    this->forgetFailures();
    m_factors.reset();
    m_features = MatrixFeatures();
  }

  void releaseMemory() override { m_builder.budget().heap().trim(); }
  Index nonZeros() const override { return m_inverse != nullptr ? m_factors->statistics().entries : 0; }

  typename Base::Determinant determinant() const override {
    typename Base::Determinant result{Scalar(0), 0};
    if (m_inverse == nullptr) return result;
    if (m_hasFronts) {
      findDeterminant(static_cast<const PanelFactors<Scalar, StorageIndex>&>(*m_factors), result.mantissa,
                      result.exponent);
    } else {
      findDeterminant(static_cast<const TriangularFactors<Scalar, StorageIndex>&>(*m_factors), result.mantissa,
                      result.exponent);
    }
    return result;
  }

 private:
  Outcome measure() {
    m_builder.budget().begin({"equilibration", -1, "to weigh the diagonal"});
    const Csr<Scalar, StorageIndex>& a = m_builder.analyzer().matrix().stored();
    Index zeros = 0;
    for (Index i = 0; i < a.rows; ++i) zeros += Index(a.find(i, i) < 0);
    const bool delaysPivots = m_features.delaysPivots && m_builder.analyzer().isInherited();
    m_features = measureShape(a, zeros);
    m_features.delaysPivots = delaysPivots;
    m_features.learn(Feature::Magnitudes);
    return m_builder.end(measureMagnitudes(m_builder.analyzer(), m_features));
  }

  Decision decide() const { return Strategy(m_features).toBuild(kComplete); }

  Outcome factorize(double pivotTolerance) {
    const Outcome outcome = measure();
    if (outcome != Outcome::Done) return outcome;
    Decision decision = decide();
    decision.lu.pivoting.tolerance = pivotTolerance;
    decision.lu.pivoting.perturbs = false;
    Result<Scalar> result = m_builder.attemptLu(decision.step, decision.analysis, decision.lu, Budget::unlimitedWork());
    m_features.delaysPivots |= decision.lu.hasDelayed;
    if (result.outcome != Outcome::Done) return m_builder.end(result.outcome);
    if (result.inverse->statistics().perturbedPivots > 0) return m_builder.end(Outcome::Singular);

    m_factors = std::move(result.inverse);
    const Csr<Scalar, StorageIndex>& a = m_builder.analyzer().matrix().stored();
    m_hasFronts = decision.lu.usesFronts(m_builder.analysis().tree(), a.rows);
    if (!emplace<RefinedFactors<Scalar, StorageIndex>>(m_inverse, a, *m_factors, this->m_failures, m_builder.budget())
             .prepare()) {
      m_inverse.reset();
    }
    return m_builder.end(doneIf(m_inverse != nullptr));
  }

  InversePtr<Scalar> m_factors;
  bool m_hasFronts = false;
  MatrixFeatures m_features;
};

MLNBICGSTABT_FOR_COMPILED_SCALARS(MLNBICGSTABT_INSTANCES_OF_STATE, DirectSolver)

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_H
