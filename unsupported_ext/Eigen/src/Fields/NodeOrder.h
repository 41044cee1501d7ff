// SPDX-License-Identifier: MPL-2.0

// Lets a method work on a matrix of blocks, node by node.

#ifndef MLNBICGSTABT_FIELDS_NODE_ORDER_H
#define MLNBICGSTABT_FIELDS_NODE_ORDER_H

#include <numeric>
#include <utility>

#include "../Operators/InverseOperator.h"
#include "../Ordering/Partition.h"
#include "../Ordering/ReverseCuthillMcKee.h"
#include "../Sparse/SparseAlgebra.h"
#include "Nodes.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Renumbers b and x around an operator that it owns. A node has one block or several, whose spare places are padded.
 */
template <typename Scalar, typename StorageIndex>
class NodeOrder final : public InverseOperator<Scalar> {
  using Rows = Csr<Scalar, StorageIndex>;
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  using InverseOperator<Scalar>::m_storage;

 public:
  NodeOrder(Index rows, Budget& budget) : InverseOperator<Scalar>(rows, budget) {}

  /** Makes the \a blocks of \a a in \a storage. Without \a nodes, each unknown is one. \returns false on
   * Budget::failure(). */
  EIGEN_DONT_INLINE bool arrange(const Rows& a, const Nodes<StorageIndex>& nodes, Blocks& blocks, Storage& storage) {
    Storage scratch(storage.budget());
    const bool hasNodes = nodes.slotOf != nullptr;
    const Index count = hasNodes ? nodes.count : a.rows, fields = nodes.fields;
    m_blocksOfANode = (fields + kLargestBlock - 1) / kLargestBlock;
    const Index size = (fields + m_blocksOfANode - 1) / m_blocksOfANode, stride = size * m_blocksOfANode;
    m_places = count * stride;
    m_unknownAt = m_storage.template take<StorageIndex>(m_places);
    m_placeOf = m_storage.template take<StorageIndex>(a.rows);
    StorageIndex* const order = scratch.take<StorageIndex>(count);
    if (order == nullptr || m_placeOf == nullptr) return false;
    const auto takeOrder = [&] {
      for (Index place = 0; place < m_places; ++place) {
        const Index field = place % stride, slot = order[place / stride] * fields + field;
        const StorageIndex i = m_unknownAt[place] = field >= fields ? -1
                                                    : hasNodes      ? nodes.unknownAt[slot]
                                                                    : StorageIndex(slot);
        if (i >= 0) m_placeOf[i] = StorageIndex(place);
      }
    };
    std::iota(order, order + count, StorageIndex(0));
    takeOrder();
    Blocks graph;
    if (!gather(a, stride, 0, graph, scratch) || !orderNodes(graph, order, scratch)) return false;
    takeOrder();
    scratch.clear();
    if (!gather(a, size, int(size), blocks, storage)) return false;
    fillDiagonal(blocks);
    return storage.budget().spend(4 * kPassWork * double(a.nonZeros()));
  }

  Index blocksOfANode() const { return m_blocksOfANode; }
  /** Of the block rows. */
  const Partition& partition() const { return m_partition; }
  Index placeOf(Index unknown) const { return m_placeOf[unknown]; }

  /** Comes last. */
  Outcome adopt(Result<Scalar> inner) {
    if (inner.outcome != Outcome::Done) return inner.outcome;
    m_inner = std::move(inner.inverse);
    const Statistics statistics = m_inner->statistics();
    this->m_statistics = {statistics.entries, statistics.bytes, statistics.work + 4 * double(m_places)};
    return doneIf(this->reserveWork(m_places));
  }

 private:
  /** Sums over groups of so many places, into blocks of that \a size or of none. */
  bool gather(const Rows a, Index group, int size, Blocks& blocks, Storage& storage) const {
    Storage scratch(storage.budget());
    struct Target {
      StorageIndex group;
      int offset;
    };
    Target* const targets = scratch.take<Target>(a.rows);
    if (targets == nullptr) return false;
    for (Index j = 0; j < a.rows; ++j)
      targets[j] = {StorageIndex(m_placeOf[j] / group), int(m_placeOf[j] % group) * size};
    const auto termsOf = [=, unknownAt = m_unknownAt](Index row, const auto& term) {
      term(row, [](Scalar*) {});
      for (Index r = 0; r < group; ++r) {
        const Index i = unknownAt[row * group + r];
        if (i < 0) continue;
        for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
          const Target target = targets[a.column[k]];
          term(target.group, [&](Scalar* block) {
            if (size > 0) block[target.offset + r] = a.value[k];
          });
        }
      }
    };
    return RowSummation<Scalar, StorageIndex>(m_places / group, m_places / group, size, a.nonZeros(), size > 0)
        .run(termsOf, blocks, storage);
  }

  /** A band suits ILU(0), the cache and the threads. */
  bool orderNodes(const CsrPattern<StorageIndex>& graph, StorageIndex* order, Storage& scratch) {
    StorageIndex* const identity = scratch.take<StorageIndex>(graph.rows);
    if (identity == nullptr) return false;
    std::copy_n(order, graph.rows, identity);
    if (!reverseCuthillMcKee(graph, nullptr, order, scratch.budget())) return false;
    m_partition = cutIntoParts(graph, identity, grantedThreadsFor(m_places), order, scratch.budget());
    for (Index& start : m_partition.start) start *= m_blocksOfANode;
    return true;
  }

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* y) const override {
    forEachRow(m_places,
               [=, unknownAt = m_unknownAt](Index k) { y[k] = unknownAt[k] >= 0 ? b[unknownAt[k]] : Scalar(0); });
    m_inner->solve(isTransposed, y, y);
    forEachRow(this->rows(), [=, placeOf = m_placeOf](Index i) { x[i] = y[placeOf[i]]; });
  }

  Index m_blocksOfANode = 1;
  Index m_places = 0;
  StorageIndex* m_unknownAt = nullptr;  // -1 for padding
  StorageIndex* m_placeOf = nullptr;
  Partition m_partition;
  InversePtr<Scalar> m_inner;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_NODE_ORDER_H
