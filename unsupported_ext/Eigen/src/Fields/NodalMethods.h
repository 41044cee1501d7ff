// SPDX-License-Identifier: MPL-2.0

// The methods for fields that share their nodes: block ILU(0), and smoothed aggregation.

#ifndef MLNBICGSTABT_FIELDS_NODAL_METHODS_H
#define MLNBICGSTABT_FIELDS_NODAL_METHODS_H

#include <utility>

#include "../Multigrid/Multigrid.h"
#include "../Multigrid/SmoothedAggregation.h"
#include "FieldSurvey.h"
#include "NodeOrder.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Block ILU(0) alone. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> buildOnNodes(const Csr<Scalar, StorageIndex>& a, const Nodes<StorageIndex>& nodes,
                                              Budget& budget) {
  InversePtr<Scalar> inverse;
  auto& order = emplace<NodeOrder<Scalar, StorageIndex>>(inverse, a.rows, budget);
  Storage scratch(budget);
  BlockCsr<Scalar, StorageIndex> blocks;
  if (!order.arrange(a, nodes, blocks, scratch)) return budget.failure();
  const Outcome outcome = order.adopt(buildBlockIlu0(blocks, order.partition(), budget));
  return {outcome, std::move(inverse)};
}

/** Smoothed aggregation, for the modes of the \a hints or else a constant in each field. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> buildOnModes(const Csr<Scalar, StorageIndex>& a, const Nodes<StorageIndex>& nodes,
                                              const FieldHints<Scalar>& hints, Budget& budget) {
  InversePtr<Scalar> inverse;
  auto& order = emplace<NodeOrder<Scalar, StorageIndex>>(inverse, a.rows, budget);
  Storage scratch(budget);
  NodalGrid<Scalar, StorageIndex> grid;
  if (!order.arrange(a, nodes, grid.a, scratch)) return budget.failure();
  grid.blocksOfANode = order.blocksOfANode();
  grid.isSymmetric = seemsHermitian(a);
  const Index m = grid.modeCount = hints.modes != nullptr ? hints.modeCount : nodes.fields;
  grid.modes = scratch.takeFilled(Count(grid.unknowns()) * m, Scalar(0));
  if (grid.modes == nullptr) return Outcome::OutOfMemory;
  for (Index i = 0; i < a.rows; ++i) {
    if (a.length(i) < 2) continue;  // its own equation settles it
    Scalar* const row = grid.modes + order.placeOf(i) * m;
    if (hints.modes != nullptr) {
      std::copy_n(hints.modes + i * m, m, row);
    } else {
      row[order.placeOf(i) % grid.unknownsOfANode()] = Scalar(1);
    }
  }
  const Outcome outcome =
      order.adopt(SmoothedAggregation<Scalar, StorageIndex>::build(grid, order.partition(), budget));
  return {outcome, std::move(inverse)};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_NODAL_METHODS_H
