// SPDX-License-Identifier: MPL-2.0

// The constrained pressure residual method (CPR) of Wallis (1983), for one field that diffuses among transported ones.

#ifndef MLNBICGSTABT_FIELDS_CPR_H
#define MLNBICGSTABT_FIELDS_CPR_H

#include <algorithm>
#include <numeric>
#include <utility>

#include "../Multigrid/BlockCycle.h"
#include "../Multigrid/Multigrid.h"
#include "NodeOrder.h"

MLNBICGSTABT_BEGIN_NAMESPACE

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

/** Makes \a coarse from the columns of the \a pressure. \returns false if there is no room. */
template <typename Scalar, typename StorageIndex>
bool sumPressureEquations(const BlockCsr<Scalar, StorageIndex> blocks, const Csr<Scalar, StorageIndex> weights,
                          int pressure, BlockCsr<Scalar, StorageIndex>& coarse, Storage& storage) {
  const Index each = blocks.rows / weights.rows, size = blocks.size;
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
  return RowSummation<Scalar, StorageIndex>(weights.rows, weights.rows, 1, blocks.entries())
      .run(termsOf, coarse, storage);
}

/** Multigrid on the field \a pressure, and then block ILU(0) on all. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> buildCpr(const Csr<Scalar, StorageIndex>& a, const Nodes<StorageIndex>& nodes,
                                          int pressure, Budget& budget) {
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  InversePtr<Scalar> inverse, inner;
  auto& order = emplace<NodeOrder<Scalar, StorageIndex>>(inverse, a.rows, budget);
  Storage scratch(budget), blockStorage(budget);
  Blocks blocks, prolongation, coarse;
  if (!order.arrange(a, nodes, blocks, blockStorage)) return budget.failure();
  const Index each = order.blocksOfANode(), stride = each * blocks.size, places = nodes.count * stride;
  Csr<Scalar, StorageIndex> weights;
  weights.allocate(nodes.count, places, places, scratch);
  if (!prolongation.allocate(places, nodes.count, nodes.count, 1, scratch)) return Outcome::OutOfMemory;
  weighEquations(blocks, int(each), pressure, weights);
  std::iota(prolongation.column, prolongation.column + nodes.count, StorageIndex(0));
  std::fill_n(prolongation.value, nodes.count, Scalar(1));
  for (Index k = 0; k < places; ++k) prolongation.start[k + 1] = prolongation.start[k] + Index(k % stride == pressure);
  auto& cycle = emplace<BlockCycle<Scalar, StorageIndex>>(inner, places, budget);
  if (!sumPressureEquations(blocks, weights, pressure, coarse, scratch) ||
      !cycle.setTransfers(Blocks(weights), prolongation)) {
    return Outcome::OutOfMemory;
  }
  Outcome outcome = cycle.setMatrix(blocks, order.partition());
  if (outcome != Outcome::Done) return outcome;
  blockStorage.clear();
  MultigridParameters grids;
  grids.mayBalance = true;
  Result<Scalar> below = analyzeAndBuild(coarse.scalars(), AnalysisParameters(), grids, budget);
  if (below.outcome != Outcome::Done) return below;
  outcome = doneIf(cycle.setCoarseSolver(std::move(below.inverse), false));
  if (outcome == Outcome::Done) outcome = order.adopt({outcome, std::move(inner)});
  return {outcome, std::move(inverse)};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_CPR_H
