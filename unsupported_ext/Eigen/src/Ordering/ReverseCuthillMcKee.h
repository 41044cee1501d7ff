// SPDX-License-Identifier: MPL-2.0

// The reverse Cuthill-McKee ordering (RCM), in which coarse incomplete factors are at their best.

#ifndef MLNBICGSTABT_ORDERING_REVERSE_CUTHILL_MC_KEE_H
#define MLNBICGSTABT_ORDERING_REVERSE_CUTHILL_MC_KEE_H

#include <algorithm>

#include "../Sparse/Csr.h"
#include "../Support/BoundedList.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Writes the vertices of \a graph to \a order, except those that are \a placed, if that is not null. The band is
 * narrow only if the graph is about symmetric. \returns false on Budget::failure(). */
template <typename StorageIndex>
EIGEN_DONT_INLINE bool reverseCuthillMcKee(const CsrPattern<StorageIndex>& graph, const bool* placed,
                                           StorageIndex* order, Budget& budget) {
  constexpr Index kAhead = 8;  // neighbours may be numbered far apart, and the queue tells which come next
  Storage scratch(budget);
  BoundedList<StorageIndex> queue(scratch.take<StorageIndex>(Index(graph.rows) + 1));
  bool* const isVisited = scratch.takeFilled(graph.rows, false);
  if (isVisited == nullptr) return false;

  const auto appendBreadthFirst = [&](StorageIndex seed) {
    const Index* const start = graph.start;
    const StorageIndex* const column = graph.column;
    BoundedList<StorageIndex> local = queue;  // stays in registers
    isVisited[seed] = true;
    local.push(seed);
    for (const StorageIndex* head = local.end() - 1; head != local.end(); ++head) {
      if (local.end() - head > 2 * kAhead) {
        request(start + head[2 * kAhead]);
        request(column + start[head[kAhead]]);
      }
      for (Index k = start[*head], end = start[*head + 1]; k < end; ++k) {
        const StorageIndex j = column[k];
        local.pushIf(!isVisited[j], j);
        isVisited[j] = true;
      }
    }
    queue = local;
  };
  for (StorageIndex j = 0; j < graph.rows; ++j) {
    if (isVisited[j] || (placed != nullptr && placed[j])) continue;
    // A first traversal finds a vertex on the rim of the component, from which the second has narrow levels.
    const Index first = queue.size();
    appendBreadthFirst(j);
    const StorageIndex rim = queue.back();
    while (queue.size() > first) isVisited[queue.pop()] = false;
    appendBreadthFirst(rim);
    if (!isVisited[j]) appendBreadthFirst(j);
  }
  std::reverse_copy(queue.begin(), queue.end(), order);
  return budget.spend(kSearchWork * double(graph.nonZeros()));
}

/** The size of the breadth-first level in which a typical vertex lies: the half width of a band, in whatever order the
 * graph comes. 0 if there is no room. */
template <typename StorageIndex>
EIGEN_DONT_INLINE double meanLevelWidth(const CsrPattern<StorageIndex> graph, Budget& budget) {
  Storage scratch(budget);
  BoundedList<StorageIndex> queue(scratch.take<StorageIndex>(Index(graph.rows) + 1));
  bool* const isVisited = scratch.takeFilled(graph.rows, false);
  if (isVisited == nullptr) return 0;
  double squares = 0;
  for (StorageIndex seed = 0, head = 0; seed < graph.rows; ++seed) {
    queue.pushIf(!std::exchange(isVisited[seed], true), seed);
    while (head < queue.size()) {
      squares += numext::abs2(double(queue.size() - head));
      for (const Index last = queue.size(); head < last; ++head) {
        for (Index k = graph.start[queue[head]], end = graph.start[queue[head] + 1]; k < end; ++k) {
          queue.pushIf(!std::exchange(isVisited[graph.column[k]], true), graph.column[k]);
        }
      }
    }
  }
  return squares / double(graph.rows);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_REVERSE_CUTHILL_MC_KEE_H
