// SPDX-License-Identifier: MPL-2.0

// A graph whose vertices stand for groups of those of another.

#ifndef MLNBICGSTABT_ORDERING_WEIGHTED_GRAPH_H
#define MLNBICGSTABT_ORDERING_WEIGHTED_GRAPH_H

#include <algorithm>
#include <numeric>

#include "../Sparse/Csr.h"
#include "../Support/BoundedList.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A vertex weighs as much as its members, and an edge, whose weight is its value, as much as theirs. */
template <typename StorageIndex>
struct WeightedGraph : Csr<StorageIndex, StorageIndex> {
  /** Merges the vertices of \a fine into so many \a groups, and leaves out those whose groupOf is -1. Null arrays of
   * weights in \a fine stand for ones. \returns false if there is no room. */
  EIGEN_DONT_INLINE bool contract(const WeightedGraph fine, const StorageIndex* groupOf, Index groups,
                                  Storage& storage) {
    Storage scratch(storage.budget());
    StorageIndex* const firstOf = scratch.takeFilled<StorageIndex>(groups, -1);
    StorageIndex* const nextOf = scratch.take<StorageIndex>(fine.rows);
    Index* const slots = scratch.takeFilled<Index>(groups + 1, -1);
    if (slots == nullptr) return false;
    Index bound = 0;
    for (StorageIndex j = fine.rows; j-- > 0;) {
      if (groupOf[j] < 0) continue;
      nextOf[j] = std::exchange(firstOf[groupOf[j]], j);
      bound += fine.length(j);
    }
    weight = storage.takeFilled<StorageIndex>(groups, 0);
    if (!this->allocate(groups, groups, bound + 2, storage)) return false;
    const WeightedGraph coarse = *this;
    Index* const slotOf = slots + 1;
    // Edges that lead nowhere, or back into the group, go to a spare place.
    coarse.value[slotOf[-1] = bound + 1] = 0;
    for (Index group = 0, next = 0; group < groups; coarse.start[++group] = next) {
      const Index begin = next;
      slotOf[group] = slotOf[-1];
      for (Index j = firstOf[group]; j >= 0; j = nextOf[j]) {
        weight[group] += fine.weight != nullptr ? fine.weight[j] : 1;
        for (Index k = fine.start[j], end = fine.start[j + 1]; k < end; ++k) {
          const StorageIndex other = groupOf[fine.column[k]];
          const bool isNew = slotOf[other] < begin;
          coarse.column[next] = other;
          coarse.value[next] = 0;
          const Index slot = slotOf[other] = isNew ? next : slotOf[other];
          coarse.value[slot] += fine.value != nullptr ? fine.value[k] : 1;
          next += Index(isNew);
        }
      }
      slotOf[group] = -1;
    }
    return true;
  }

  Index totalWeight() const { return std::accumulate(weight, weight + this->rows, Index(0)); }

  StorageIndex* weight = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_WEIGHTED_GRAPH_H
