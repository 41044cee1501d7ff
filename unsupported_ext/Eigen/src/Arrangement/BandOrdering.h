// SPDX-License-Identifier: MPL-2.0

// The reverse Cuthill-McKee ordering, in which coarse incomplete factors are at their best.

#ifndef MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H
#define MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H

#include <algorithm>

#include "BoundedList.h"
#include "SparseRows.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Writes the vertices of \a graph to \a order, except those for which isPlaced(vertex). The band is narrow only if the
 * graph is about symmetric. Its \a width is the size of the breadth-first level of a vertex, in the mean.
 * \returns false if there is no room. */
template <typename StorageIndex, typename IsPlaced>
bool orderByBand(const Pattern<StorageIndex>& graph, const IsPlaced& isPlaced, StorageIndex* order, double& width,
                 Workspace& workspace) {
  constexpr Index kAhead = 8;  // neighbours may be numbered far apart, and the queue tells which come next
  const Workspace::Frame frame(workspace);
  BoundedList<StorageIndex> queue(workspace.scratch().take<StorageIndex>(Index(graph.size) + 1));
  bool* const isVisited = workspace.scratch().takeFilled(graph.size, false);
  if (isVisited == nullptr) return false;

  const auto appendBreadthFirst = [&](StorageIndex seed) {
    const Index* const start = graph.start;
    const StorageIndex* const column = graph.column;
    BoundedList<StorageIndex> local = queue;  // stays in registers
    isVisited[seed] = true;
    local.push(seed);
    double squares = 1;
    for (const StorageIndex *levelEnd = local.end(), *head = levelEnd - 1; head != local.end(); ++head) {
      if (head == levelEnd) {
        levelEnd = local.end();
        squares += numext::abs2(double(levelEnd - head));
      }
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
    return squares / double(graph.size);
  };
  width = 0;
  for (StorageIndex j = 0; j < graph.size; ++j) {
    if (isVisited[j] || isPlaced(j)) continue;
    // A first traversal finds a vertex on the rim of the component, from which the second has narrow levels.
    const Index first = queue.size();
    appendBreadthFirst(j);
    const StorageIndex rim = queue.back();
    while (queue.size() > first) isVisited[queue.pop()] = false;
    width += appendBreadthFirst(rim);
    if (!isVisited[j]) width += appendBreadthFirst(j);
  }
  std::reverse_copy(queue.begin(), queue.end(), order);
  return true;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H
