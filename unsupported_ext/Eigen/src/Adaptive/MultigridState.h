// SPDX-License-Identifier: MPL-2.0

// The state of AlgebraicMultigrid.

#ifndef MLNBICGSTABT_ADAPTIVE_MULTIGRID_STATE_H
#define MLNBICGSTABT_ADAPTIVE_MULTIGRID_STATE_H

#include "../Multigrid/Multigrid.h"
#include "BuiltInverse.h"
#include "Measurements.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex>
class MultigridState final : public BuiltInverse<Scalar, StorageIndex> {
  using BuiltInverse<Scalar, StorageIndex>::m_builder;

 public:
  struct Parameters {};

  template <typename Arrays>
  ComputationInfo setUp(const Arrays& a, const Parameters& /*parameters*/) {
    const ComputationInfo info = this->load(a);
    return info == Success ? buildGrids() : info;
  }

 private:
  ComputationInfo buildGrids() {
    const Csr<Scalar, StorageIndex>* const a = m_builder.analyzer().matrix().rows();
    if (a == nullptr) return this->infoOf(Outcome::OutOfMemory);
    AnalysisParameters analysis;
    if (measureShape(*a, 0).isScrambled()) analysis.order = Order::PlainRcm;
    MultigridParameters parameters;
    parameters.isSymmetric = seemsHermitian(*a);
    parameters.mayBalance = true;
    const char* const reason = parameters.isSymmetric ? "a symmetric cycle" : "a cycle that smooths once";
    Result<Scalar> result = m_builder.attempt({"multigrid", -1, reason}, analysis, parameters, Budget::unlimitedWork());
    this->m_inverse = std::move(result.inverse);
    return this->infoOf(m_builder.end(result.outcome));
  }
};

MLNBICGSTABT_FOR_COMPILED_SCALARS(MLNBICGSTABT_INSTANCES_OF_STATE, MultigridState)

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_MULTIGRID_STATE_H
