// SPDX-License-Identifier: MPL-2.0

// The methods for fields that share their nodes: block ILU(0), smoothed aggregation, and a pressure correction.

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

/** The restriction of CPR. It combines the equations of each node so that its other fields drop out (quasi-IMPES). The
 * weights have a sum of one, which keeps the result near a balance of the whole mass. */
template <typename Scalar, typename StorageIndex>
void weighEquations(const BlockCsr<Scalar, StorageIndex> a, int blocksOfANode, int pressure,
                    const Csr<Scalar, StorageIndex> weights) {
  using Real = typename NumTraits<Scalar>::Real;
  const int stride = blocksOfANode * a.size;
  forEachRow(weights.rows, [=](Index node) {
    Scalar block[kMostFields * kMostFields] = {}, inverse[kMostFields * kMostFields];
    for (int part = 0; part < blocksOfANode * blocksOfANode; ++part) {
      const int row = part % blocksOfANode, column = part / blocksOfANode;
      const Index k = a.find(node * blocksOfANode + row, node * blocksOfANode + column);
      for (int c = 0; k >= 0 && c < a.size; ++c) {
        std::copy_n(a.block(k) + c * a.size, a.size, block + (column * a.size + c) * stride + row * a.size);
      }
    }
    const bool isRegular = invertBlock(block, stride, inverse);
    Real sum(0);
    for (int f = 0; f < stride; ++f) sum += magnitude(inverse[f * stride + pressure]);
    weights.start[node + 1] = (node + 1) * stride;
    for (int f = 0; f < stride; ++f) {
      weights.column[node * stride + f] = StorageIndex(node * stride + f);
      weights.value[node * stride + f] =
          isRegular && sum > Real(0) ? Scalar(inverse[f * stride + pressure] / sum) : Scalar(1);
    }
  });
}

/** The constrained pressure residual method (CPR) of Wallis (1983): multigrid on the field \a pressure, and then block
 * ILU(0) on all. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> buildCpr(const Csr<Scalar, StorageIndex>& a, const Nodes<StorageIndex>& nodes,
                                          int pressure, Budget& budget) {
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  InversePtr<Scalar> inverse, inner;
  auto& order = emplace<NodeOrder<Scalar, StorageIndex>>(inverse, a.rows, budget);
  Storage scratch(budget), blockStorage(budget);
  Blocks blocks, prolongation, coarse;
  if (!order.arrange(a, nodes, blocks, blockStorage)) return budget.failure();
  const Index each = order.blocksOfANode(), size = blocks.size, stride = each * size, places = nodes.count * stride;
  Csr<Scalar, StorageIndex> weights;
  weights.allocate(nodes.count, places, places, scratch);
  if (!prolongation.allocate(places, nodes.count, nodes.count, 1, scratch)) return Outcome::OutOfMemory;
  weighEquations(blocks, int(each), pressure, weights);
  std::iota(prolongation.column, prolongation.column + nodes.count, StorageIndex(0));
  std::fill_n(prolongation.value, nodes.count, Scalar(1));
  for (Index k = 0; k < places; ++k) prolongation.start[k + 1] = prolongation.start[k] + Index(k % stride == pressure);
  const auto termsOf = [=](Index node, const auto& term) {
    for (Index i = node * each; i < (node + 1) * each; ++i) {
      for (Index k = blocks.start[i]; k < blocks.start[i + 1]; ++k) {
        if (each > 1 && blocks.column[k] % each != pressure / size) continue;
        term(each > 1 ? blocks.column[k] / each : blocks.column[k], [&](Scalar* sum) {
          const Scalar* const column = blocks.block(k) + pressure % size * size;
          for (Index r = 0; r < size; ++r) *sum += times(weights.value[i * size + r], column[r]);
        });
      }
    }
  };
  auto& cycle = emplace<BlockCycle<Scalar, StorageIndex>>(inner, places, budget);
  if (!RowSummation<Scalar, StorageIndex>(nodes.count, nodes.count, 1, a.nonZeros()).run(termsOf, coarse, scratch) ||
      !cycle.setTransfers(Blocks(weights), prolongation)) {
    return Outcome::OutOfMemory;
  }
  Outcome outcome = cycle.setMatrix(blocks, order.partition());
  if (outcome != Outcome::Done) return outcome;
  blockStorage.clear();
  MultigridParameters<Scalar, StorageIndex> grids;
  grids.mayBalance = true;
  Result<Scalar> below = analyzeAndBuild(coarse.scalars(), AnalysisParameters(), grids, budget);
  if (below.outcome != Outcome::Done) return below;
  outcome = doneIf(cycle.setCoarseSolver(std::move(below.inverse), false));
  if (outcome == Outcome::Done) outcome = order.adopt({outcome, std::move(inner)});
  return {outcome, std::move(inverse)};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_NODAL_METHODS_H
