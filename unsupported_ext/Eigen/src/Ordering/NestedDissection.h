// SPDX-License-Identifier: MPL-2.0

// Nested dissection, by multilevel vertex separators (Karypis and Kumar, 1998).

#ifndef MLNBICGSTABT_ORDERING_NESTED_DISSECTION_H
#define MLNBICGSTABT_ORDERING_NESTED_DISSECTION_H

#include <algorithm>
#include <array>

#include "../Support/Work.h"
#include "Graph.h"
#include "ReverseCuthillMcKee.h"
#include "SeparatorRefinement.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** It only sorts the vertices into stages: the small domains, and then the separators from the last to the first. A
 * minimum-degree order that keeps to the stages does the rest. So no flaw of a separator can make an order invalid. */
template <typename StorageIndex>
class NestedDissection {
  using Weighted = WeightedGraph<StorageIndex>;

 public:
  explicit NestedDissection(Budget& budget) : m_storage(budget) {}

  /** \a firstOf is from findSupervariables(). \returns the stage of each vertex; null on Budget::failure(). */
  EIGEN_DONT_INLINE const std::uint8_t* run(const Graph<StorageIndex>& graph, const StorageIndex* firstOf) {
    Storage scratch(m_storage.budget());
    m_stageOf = m_storage.takeFilled<std::uint8_t>(graph.rows, 0);
    StorageIndex* const groupOf = scratch.takeFilled<StorageIndex>(graph.rows, -1);
    StorageIndex* const band = scratch.take<StorageIndex>(graph.rows);
    if (m_stageOf == nullptr || band == nullptr || !reverseCuthillMcKee(graph, graph.placed(), band, scratch.budget()))
      return nullptr;
    BoundedList<StorageIndex> vertices(band);
    for (Index k = 0; k < graph.lastPlace() - graph.firstPlace(); ++k) {
      const StorageIndex j = band[k];
      if (firstOf[j] == j) groupOf[j] = StorageIndex(vertices.size());
      vertices.pushIf(firstOf[j] == j, j);
    }
    for (Index j = 0; j < graph.rows; ++j) groupOf[j] = groupOf[firstOf[j]];
    Weighted plain, compressed;
    static_cast<CsrPattern<StorageIndex>&>(plain) = graph.pattern();
    if (!compressed.contract(plain, groupOf, vertices.size(), scratch) ||
        !m_refinement.allocate(compressed.rows, compressed.nonZeros(), scratch)) {
      return nullptr;
    }
    m_largestDomain = numext::maxi(Index(kSmallDomain), Index(compressed.rows / kMostDomains));
    if (!dissect(compressed, band, kFirstSeparator)) return nullptr;
    for (Index j = 0; j < graph.rows; ++j) m_stageOf[j] = m_stageOf[firstOf[j]];
    return m_stageOf;
  }

 private:
  enum : Index {
    kFirstSeparator = 24,  // its stage
    kSmallDomain = 100,    // smaller ones, or more, are ordered as well by minimum degree
    kMostDomains = 128,
    kTrials = 4,         // for each of the separators of the first three depths, which cause most of the work
    kTrialGraph = 3000,  // they branch at a graph of so many vertices
    kLargeGraph = 1000,  // above it, a cluster has three vertices in place of two
    kCoarsest = 60
  };

  /** \a vertices names those of \a graph. */
  bool dissect(const Weighted& graph, const StorageIndex* vertices, Index stage) {
    if (graph.rows <= m_largestDomain || stage == 0) return true;
    Storage scratch(m_storage.budget());
    Side* const sides = scratch.take<Side>(graph.rows);
    StorageIndex* const groupOf = scratch.take<StorageIndex>(graph.rows);
    StorageIndex* const names = scratch.take<StorageIndex>(graph.rows);
    if (names == nullptr || !bisect(graph, sides, kFirstSeparator - stage < 3 ? Index(kTrials) : 1)) return false;
    if (!scratch.budget().spend(kSearchWork * double(graph.nonZeros()))) return false;
    for (const Side side : {kLeft, kRight}) {
      BoundedList<StorageIndex> members(names);
      for (Index j = 0; j < graph.rows; ++j) {
        groupOf[j] = StorageIndex(sides[j] == side ? members.size() : -1);
        members.pushIf(sides[j] == side, vertices[j]);
        if (sides[j] == kSeparator) m_stageOf[vertices[j]] = std::uint8_t(stage);
      }
      if (members.size() <= m_largestDomain || members.size() == graph.rows) continue;
      Storage storage(scratch.budget());
      Weighted part;
      if (!part.contract(graph, groupOf, members.size(), storage) || !dissect(part, names, stage - 1)) return false;
    }
    return true;
  }

  /** Takes the best of so many \a trials from the first graph on that is small. \returns false if there is no room. */
  bool bisect(const Weighted& graph, Side* sides, Index trials) {
    Storage scratch(m_storage.budget());
    StorageIndex* const groupOf = scratch.take<StorageIndex>(graph.rows);
    Side* const trial = scratch.take<Side>(2 * Count(graph.rows));
    if (trial == nullptr) return false;
    const bool branches = graph.rows <= kTrialGraph;
    const Index own = graph.rows <= kCoarsest ? Index(kTrials) : branches ? trials : 1;
    double least = infinity<double>();
    for (Index k = 0; k < own; ++k) {
      const Index seed = (m_turn = (m_turn * 7 + 12345) % 1000003) % graph.rows;
      const Index groups = graph.rows > kCoarsest ? cluster(graph, branches ? seed : 0, groupOf) : graph.rows;
      if (10 * Count(groups) > 9 * Count(graph.rows)) {
        grow(graph, seed, groupOf, trial);
      } else {
        Storage storage(scratch.budget());
        Weighted coarse;
        if (!coarse.contract(graph, groupOf, groups, storage) ||
            !bisect(coarse, trial + graph.rows, branches ? 1 : trials))
          return false;
        for (Index j = 0; j < graph.rows; ++j) trial[j] = trial[graph.rows + groupOf[j]];
      }
      const double cost = m_refinement.run(graph, trial);
      if (cost < least) std::copy_n(trial, graph.rows, sides);
      least = numext::mini(least, cost);
    }
    return true;
  }

  /** From vertex \a first on, each free one takes the free neighbours to which it is tied most. \returns the groups. */
  static Index cluster(const Weighted graph, Index first, StorageIndex* groupOf) {
    std::fill_n(groupOf, graph.rows, StorageIndex(-1));
    const int size = graph.rows > kLargeGraph ? 3 : 2;
    StorageIndex groups = 0;
    for (Index turn = 0, j = first; turn < graph.rows; ++turn, j = j + 1 < graph.rows ? j + 1 : 0) {
      if (groupOf[j] >= 0) continue;
      groupOf[j] = groups;
      for (int member = 1; member < size; ++member) {
        Index best = j;
        float tightest = 0;
        for (Index k = graph.start[j], end = graph.start[j + 1]; k < end; ++k) {
          const StorageIndex l = graph.column[k];
          const float tie = groupOf[l] < 0 ? float(graph.value[k]) / float(graph.weight[l]) : 0;
          best = tie > tightest ? l : best;
          tightest = numext::maxi(tightest, tie);
        }
        groupOf[best] = groups;
      }
      ++groups;
    }
    return groups;
  }

  /** The left side grows breadth first from the \a seed until it is no lighter than the right one. */
  static void grow(const Weighted& graph, Index seed, StorageIndex* room, Side* sides) {
    std::fill_n(sides, graph.rows, kRight);
    BoundedList<StorageIndex> queue(room);
    Index lead = graph.totalWeight();
    const auto reach = [&](Index j) {
      if (sides[j] != kRight) return;
      sides[j] = kSeparator;
      lead -= graph.weight[j];
      queue.push(StorageIndex(j));
    };
    for (Index head = 0; lead > 0; ++head) {
      for (; head == queue.size(); seed = (seed + 1) % graph.rows) reach(seed);
      const StorageIndex j = queue[head];
      sides[j] = kLeft;
      lead -= graph.weight[j];
      std::for_each(graph.column + graph.start[j], graph.column + graph.start[j + 1], reach);
    }
  }

  Storage m_storage;
  std::uint8_t* m_stageOf = nullptr;
  SeparatorRefinement<StorageIndex> m_refinement;
  Index m_largestDomain = 0;
  Index m_turn = 0;  // of a fixed sequence of seeds
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_NESTED_DISSECTION_H
