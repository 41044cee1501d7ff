// SPDX-License-Identifier: MPL-2.0

// Small systems of coupled fields, and ways to disguise them.

#ifndef MLNBICGSTABT_ADAPTIVE_ILU_COUPLED_H
#define MLNBICGSTABT_ADAPTIVE_ILU_COUPLED_H

#include <vector>

#include "Loaded.h"
#include "problems/CoupledModels.h"

namespace coupled {

using matrices::Sparse;
using problems::CoupledSystem;

/** Numbered node by node without its fixed rows; or field by field, with them. */
template <typename Family>
CoupledSystem make(const Family& family, int unknowns, bool isByField = false) {
  return family({unknowns, isByField, isByField, {}});
}

inline const problems::Transport kSpecies{
    {1, 0.3, 0.1}, {1e4, -1e2, 0, -1e4, 1e2 + 1e5, -1e3, 0, -1e5, 1e3 + 1}, {1, 0.5, 0}};

/** The unknowns of \a system in the given \a order, which may leave some out. */
inline CoupledSystem rearranged(const CoupledSystem& system, const std::vector<int>& order) {
  Sparse p(Eigen::Index(order.size()), system.A.rows());
  CoupledSystem result;
  matrices::Entries entries;
  for (const int i : order) {
    entries.emplace_back(int(result.fields.size()), i, 1);
    result.fields.push_back(system.fields[i]);
    result.positions.push_back(system.positions[i]);
  }
  p.setFromTriplets(entries.begin(), entries.end());
  result.A = p * system.A * Sparse(p.transpose());
  result.b = p * system.b;
  result.constraintField = system.constraintField;
  return result;
}

inline Eigen::VectorXi labelsOf(const CoupledSystem& system) {
  return Eigen::VectorXi::Map(system.fields.data(), system.b.size());
}

}  // namespace coupled

#endif  // MLNBICGSTABT_ADAPTIVE_ILU_COUPLED_H
