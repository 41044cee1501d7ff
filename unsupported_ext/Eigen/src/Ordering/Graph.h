// SPDX-License-Identifier: MPL-2.0

// The undirected graph that the orderings work on.

#ifndef MLNBICGSTABT_ORDERING_GRAPH_H
#define MLNBICGSTABT_ORDERING_GRAPH_H

#include <utility>

#include "../Sparse/Permutation.h"
#include "../Support/BoundedList.h"
#include "BlockTriangularForm.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The pattern of B + B^T off the diagonal, without the vertices whose place in the order is plain:
 * - A singleton, which is alone in its row or column of what remains of B, causes no fill, and comes first.
 * - One of unusually high degree (a dense row or column) would slow the ordering and fill the factors, and comes last.
 *
 * On request it also leaves out the edges between the blocks of the block triangular form.
 */
template <typename StorageIndex>
class Graph : public CsrPattern<StorageIndex> {
  using List = BoundedList<StorageIndex>;

 public:
  using CsrPattern<StorageIndex>::rows;
  using CsrPattern<StorageIndex>::start;
  using CsrPattern<StorageIndex>::column;

  /** Row j of B is row rowOf[j] of \a a, less the entries k for which counts(rowOf[j], k) is false. Writes the two ends
   * of \a order. \returns false on Budget::failure(). */
  template <typename Counts>
  bool assign(const CsrPattern<StorageIndex>& a, const StorageIndex* rowOf, const Counts& counts, Index denseDegree,
              bool findsBlocks, StorageIndex* order, Storage& storage) {
    Storage scratch(storage.budget());
    const StorageIndex size = a.rows;
    m_isPlaced = storage.takeFilled(size, false);
    CsrPattern<StorageIndex> out;
    if (m_isPlaced == nullptr || !out.allocate(size, size, a.nonZeros(), scratch)) return false;
    List targets(out.column);
    for (StorageIndex j = 0; j < size; ++j) {
      const Index i = rowOf[j];
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        targets.pushIf((a.column[k] != j) & counts(i, k), a.column[k]);
      }
      out.start[j + 1] = targets.size();
    }

    CsrPattern<StorageIndex> in;
    StorageIndex* const outDegree = scratch.take<StorageIndex>(size);
    StorageIndex* const inDegree = scratch.take<StorageIndex>(size);
    if (!fitsIndex(2 * Count(out.nonZeros()) + 1)) return false;
    if (!in.allocate(size, size, out.nonZeros(), scratch)) return false;
    if (!this->allocate(size, size, 2 * out.nonZeros(), storage)) return false;
    transpose(out, in, [](Index, Index) {});
    m_first = placeSingletons(out, in, outDegree, inDegree, order);
    m_last = size;
    const Index entries = out.nonZeros();
    if (findsBlocks && !separateBlocks(out, in, outDegree, inDegree, storage)) return false;
    for (StorageIndex j = 0; j < size; ++j) {
      if (m_isPlaced[j] || numext::maxi(outDegree[j], inDegree[j]) <= denseDegree) continue;
      m_isPlaced[j] = true;
      order[--m_last] = j;
      inDegree[j] = StorageIndex((Count(outDegree[j]) + inDegree[j]) / 2);  // the key of the sort
    }
    sortByKeys(order + m_last, size - m_last, inDegree);
    unite(out, in, outDegree);
    m_placedEntries = entries - m_innerEntries;
    return storage.budget().spend(kSearchWork * double(a.nonZeros()));
  }

  const bool* placed() const { return m_isPlaced; }

  /** The other vertices take the places firstPlace() <= k < lastPlace() of the order. */
  Index firstPlace() const { return m_first; }
  Index lastPlace() const { return m_last; }

  /** Among those, the blocks must follow one another by their numbers. */
  Index blocks() const { return m_blocks; }
  Index blockOf(Index vertex) const { return m_blockOf != nullptr ? m_blockOf[vertex] : 0; }

  /** The entries of B off the diagonal that lie in the row or column of a placed vertex, or between two blocks. */
  Index placedEntries() const { return m_placedEntries; }

  /** The share of the edges that are entries of B: from 1/2, to 1 for a symmetric pattern. */
  double symmetry() const { return double(m_innerEntries + 1) / double(this->nonZeros() + 1); }

 private:
  /** \returns their number, and leaves the degrees of the rest. */
  Index placeSingletons(const CsrPattern<StorageIndex>& out, const CsrPattern<StorageIndex>& in,
                        StorageIndex* outDegree, StorageIndex* inDegree, StorageIndex* order) {
    List queue(order);
    const auto placeIf = [&](bool isAlone, StorageIndex j) {
      if (isAlone && !std::exchange(m_isPlaced[j], true)) queue.push(j);
    };
    for (StorageIndex j = 0; j < rows; ++j) {
      outDegree[j] = StorageIndex(out.length(j));
      inDegree[j] = StorageIndex(in.length(j));
      placeIf(outDegree[j] == 0 || inDegree[j] == 0, j);
    }
    for (Index head = 0; head < queue.size(); ++head) {
      const Index j = queue[head];
      for (Index k = out.start[j]; k < out.start[j + 1]; ++k) placeIf(--inDegree[out.column[k]] == 0, out.column[k]);
      for (Index k = in.start[j]; k < in.start[j + 1]; ++k) placeIf(--outDegree[in.column[k]] == 0, in.column[k]);
    }
    return queue.size();
  }

  /** Removes the edges between the blocks, and corrects the degrees. \returns false if there is no room. */
  EIGEN_DONT_INLINE bool separateBlocks(const CsrPattern<StorageIndex>& out, const CsrPattern<StorageIndex>& in,
                                        StorageIndex* outDegree, StorageIndex* inDegree, Storage& storage) {
    // If as many edges enter each vertex as leave it, every edge lies on a cycle.
    bool isBalanced = true;
    for (Index j = 0; j < rows; ++j) isBalanced &= m_isPlaced[j] || outDegree[j] == inDegree[j];
    if (isBalanced) return true;
    m_blockOf = storage.takeFilled<StorageIndex>(rows, -1);
    if (m_blockOf == nullptr) return false;
    m_blocks = BlockTriangularForm<StorageIndex>::find(out, m_isPlaced, m_blockOf, storage.budget());
    if (m_blocks > 1) {
      keepWithinBlocks(out, outDegree);
      keepWithinBlocks(in, inDegree);
    }
    return m_blocks > 0;
  }

  void keepWithinBlocks(const CsrPattern<StorageIndex> edges, StorageIndex* degree) const {
    List kept(edges.column);
    for (Index j = 0, k = 0; j < rows; ++j) {
      for (const Index end = edges.start[j + 1]; k < end; ++k) {
        kept.pushIf(m_blockOf[edges.column[k]] == m_blockOf[j], StorageIndex(edges.column[k]));
      }
      edges.start[j + 1] = kept.size();
      degree[j] = StorageIndex(edges.length(j));
    }
  }

  EIGEN_DONT_INLINE void unite(const CsrPattern<StorageIndex> out, const CsrPattern<StorageIndex> in,
                               StorageIndex* seenFrom) {
    // A placed vertex counts as seen from every other.
    for (StorageIndex j = 0; j < rows; ++j) seenFrom[j] = m_isPlaced[j] ? rows : StorageIndex(-1);
    List neighbours(column);
    for (StorageIndex j = 0; j < rows; ++j) {
      if (!m_isPlaced[j]) {
        for (Index k = out.start[j], end = out.start[j + 1]; k < end; ++k) {
          const StorageIndex l = out.column[k];
          neighbours.pushIf(seenFrom[l] < j, l);
          seenFrom[l] = numext::maxi(seenFrom[l], j);
        }
        m_innerEntries += neighbours.size() - start[j];
        for (Index k = in.start[j], end = in.start[j + 1]; k < end; ++k) {
          neighbours.pushIf(seenFrom[in.column[k]] < j, in.column[k]);
        }
      }
      start[j + 1] = neighbours.size();
    }
  }

  bool* m_isPlaced = nullptr;
  StorageIndex* m_blockOf = nullptr;  // null if there was no search
  Index m_blocks = 1;
  Index m_first = 0;
  Index m_last = 0;
  Index m_innerEntries = 0;
  Index m_placedEntries = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_GRAPH_H
