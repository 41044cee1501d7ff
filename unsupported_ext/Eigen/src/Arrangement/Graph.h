// SPDX-License-Identifier: MPL-2.0

// The undirected graph that the orderings work on.

#ifndef MLNBICGSTABT_ARRANGEMENT_GRAPH_H
#define MLNBICGSTABT_ARRANGEMENT_GRAPH_H

#include <algorithm>
#include <numeric>

#include "BoundedList.h"
#include "SparseRows.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A hub has at least this many times the mean degree. */
constexpr double kHubFactor = 10;

/** The pattern of B + B^T off the diagonal, without the vertices whose place in the order is plain:
 * - One that is alone in its row or column of what remains of B causes no fill, and comes first.
 * - One of unusually high degree (a hub) would slow the ordering and fill the factors, and comes last. */
template <typename StorageIndex>
class Graph : public Pattern<StorageIndex> {
  using List = BoundedList<StorageIndex>;

 public:
  using Pattern<StorageIndex>::size;
  using Pattern<StorageIndex>::start;
  using Pattern<StorageIndex>::column;

  /** Row j of B is row rowOf[j] of \a a, less the entries k for which counts(rowOf[j], k) is false. Writes the two ends
   * of \a order. \returns false if there is no room. */
  template <typename Counts>
  bool assign(const Pattern<StorageIndex>& a, const StorageIndex* rowOf, const Counts& counts, Index hubDegree,
              StorageIndex* order, Workspace& workspace) {
    Workspace::Stack& stack = workspace.scratch();
    size = a.size;
    m_isPlaced = stack.takeFilled(size, false);
    Pattern<StorageIndex> out;
    if (!allocate(out, a.nonZeros(), stack)) return false;
    List targets(out.column);
    for (StorageIndex j = 0; j < size; ++j) {
      const Index i = rowOf[j];
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        targets.pushIf((a.column[k] != j) & counts(i, k), a.column[k]);
      }
      out.start[j + 1] = targets.size();
    }

    Pattern<StorageIndex> in;
    StorageIndex* const outDegree = stack.take<StorageIndex>(size);
    StorageIndex* const inDegree = stack.take<StorageIndex>(size);
    if (!fitsIndex(2 * Count(out.nonZeros()) + 1)) return false;
    if (!allocate(in, out.nonZeros(), stack) || !allocate(*this, 2 * out.nonZeros(), stack)) return false;
    transpose(out, in);
    m_first = placeSingletons(out, in, outDegree, inDegree, order);
    m_last = size;
    for (StorageIndex j = 0; j < size; ++j) {
      if (m_isPlaced[j] || numext::maxi(outDegree[j], inDegree[j]) <= hubDegree) continue;
      m_isPlaced[j] = true;
      order[--m_last] = j;
    }
    std::sort(order + m_last, order + size, [=](StorageIndex i, StorageIndex j) {
      return std::make_pair(Index(outDegree[i]) + inDegree[i], i) <
             std::make_pair(Index(outDegree[j]) + inDegree[j], j);
    });
    unite(out, in, outDegree);
    m_placedEntries = out.nonZeros() - m_innerEntries;
    return true;
  }

  bool isPlaced(Index j) const { return m_isPlaced[j]; }

  /** The other vertices take the places firstPlace() <= k < lastPlace() of the order. */
  Index firstPlace() const { return m_first; }
  Index lastPlace() const { return m_last; }

  /** The entries of B off the diagonal that lie in the row or column of a placed vertex. */
  Index placedEntries() const { return m_placedEntries; }

 private:
  bool allocate(Pattern<StorageIndex>& pattern, Index entries, Workspace::Stack& stack) const {
    pattern.size = size;
    pattern.start = stack.takeFilled<Index>(Index(size) + 2, 0);
    pattern.column = stack.take<StorageIndex>(entries + 1);
    return pattern.column != nullptr;
  }

  static void transpose(const Pattern<StorageIndex> from, const Pattern<StorageIndex> to) {
    Index* const next = to.start + 1;
    for (Index k = 0, end = from.nonZeros(); k < end; ++k) ++next[from.column[k] + 1];
    std::partial_sum(next, next + from.size, next);
    for (StorageIndex j = 0; j < from.size; ++j) {
      for (Index k = from.start[j], end = from.start[j + 1]; k < end; ++k) to.column[next[from.column[k]]++] = j;
    }
  }

  /** \returns their number, and leaves the degrees of the rest. */
  Index placeSingletons(const Pattern<StorageIndex>& out, const Pattern<StorageIndex>& in, StorageIndex* outDegree,
                        StorageIndex* inDegree, StorageIndex* order) {
    List queue(order);
    const auto placeIf = [&](bool isAlone, StorageIndex j) {
      if (isAlone && !std::exchange(m_isPlaced[j], true)) queue.push(j);
    };
    for (StorageIndex j = 0; j < size; ++j) {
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

  void unite(const Pattern<StorageIndex> out, const Pattern<StorageIndex> in, StorageIndex* seenFrom) {
    // A placed vertex counts as seen from every other.
    for (StorageIndex j = 0; j < size; ++j) seenFrom[j] = m_isPlaced[j] ? size : StorageIndex(-1);
    List neighbours(column);
    for (StorageIndex j = 0; j < size; ++j) {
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
  Index m_first = 0;
  Index m_last = 0;
  Index m_innerEntries = 0;
  Index m_placedEntries = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_GRAPH_H
