// SPDX-License-Identifier: MPL-2.0

// The reverse Cuthill-McKee ordering, in which coarse incomplete factors are at their best.

#ifndef MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H
#define MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H

#include <algorithm>

#include "Graph.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Writes the part of \a order that \a graph leaves open. \returns false if there is no room. */
template <typename StorageIndex>
bool orderByBand(const Graph<StorageIndex>& graph, StorageIndex* order, Workspace& workspace) {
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
    for (const StorageIndex* head = local.end() - 1; head != local.end(); ++head) {
      for (Index k = start[*head], end = start[*head + 1]; k < end; ++k) {
        const StorageIndex j = column[k];
        local.pushIf(!isVisited[j], j);
        isVisited[j] = true;
      }
    }
    queue = local;
  };
  for (StorageIndex j = 0; j < graph.size; ++j) {
    if (isVisited[j] || graph.isPlaced(j)) continue;
    // A first traversal finds a vertex on the rim of the component, from which the second has narrow levels.
    const Index first = queue.size();
    appendBreadthFirst(j);
    const StorageIndex rim = queue.back();
    while (queue.size() > first) isVisited[queue.pop()] = false;
    appendBreadthFirst(rim);
  }
  std::reverse_copy(queue.begin(), queue.end(), order + graph.firstPlace());
  return true;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H
