// SPDX-License-Identifier: MPL-2.0

// Makes a vertex separator lighter, by local moves.

#ifndef MLNBICGSTABT_ORDERING_SEPARATOR_REFINEMENT_H
#define MLNBICGSTABT_ORDERING_SEPARATOR_REFINEMENT_H

#include <algorithm>
#include <array>
#include <cstdint>

#include "WeightedGraph.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Of a vertex: one of the two sides, or the separator between them. */
enum Side : std::uint8_t { kLeft, kRight, kSeparator };

/** The one-sided form of the method of Fiduccia and Mattheyses. A pass moves vertices from the separator to one side,
 * which draws their neighbours from the other side into it. It goes on through losses, and keeps the best state on its
 * way. */
template <typename StorageIndex>
class SeparatorRefinement {
 public:
  /** For graphs of up to so many \a vertices and \a edges. \returns false if there is no room. */
  bool allocate(Index vertices, Index edges, Storage& storage) {
    m_gain = storage.take<StorageIndex>(vertices);
    m_separator = BoundedList<StorageIndex>(storage.take<StorageIndex>(Count(vertices) + 1));
    m_moved = BoundedList<StorageIndex>(storage.take<StorageIndex>(vertices));
    m_heap = BoundedList<Offer>(storage.take<Offer>(Count(vertices) + edges));
    return m_heap.begin() != nullptr;
  }

  /** \returns the cost of the \a sides that it leaves. */
  EIGEN_DONT_INLINE double run(const WeightedGraph<StorageIndex>& graph, Side* sides) {
    m_graph = graph;
    m_sides = sides;
    m_weights = {};
    m_separator.clear();
    for (StorageIndex j = 0; j < graph.rows; ++j) {
      m_weights[sides[j]] += graph.weight[j];
      m_separator.pushIf(sides[j] == kSeparator, j);
    }
    Side to = m_weights[kLeft] < m_weights[kRight] ? kLeft : kRight;
    for (int passes = 0, failures = 0; failures < 2 && passes < kMostPasses; ++passes, to = Side(1 - to)) {
      failures = pass(to) ? 0 : failures + 1;
    }
    return cost();
  }

 private:
  enum : Index { kMostPasses = 10, kMostVainMoves = 100 };

  struct Offer {
    bool operator<(const Offer& other) const { return gain < other.gain; }
    StorageIndex gain;
    StorageIndex vertex;
  };

  /** It takes some imbalance for a lighter separator. Without the square, a small graph would be left whole. */
  double cost() const {
    return (double(m_weights[kSeparator]) + 1) /
           numext::abs2((double(m_weights[kLeft]) + 1) * (double(m_weights[kRight]) + 1));
  }

  void offer(StorageIndex j, StorageIndex gain) {
    m_heap.push({m_gain[j] = gain, j});
    std::push_heap(m_heap.begin(), m_heap.end());
  }

  void put(StorageIndex j, Side side) {
    m_weights[m_sides[j]] -= m_graph.weight[j];
    m_weights[m_sides[j] = side] += m_graph.weight[j];
  }

  /** Of a move of j, which has just come into the separator. If it \a hasLeft the side \a from, its neighbours gain. */
  void offerWithGain(StorageIndex j, Side from, bool hasLeft) {
    const WeightedGraph<StorageIndex> graph = m_graph;
    StorageIndex gain = graph.weight[j];
    for (Index k = graph.start[j], end = graph.start[j + 1]; k < end; ++k) {
      const StorageIndex l = graph.column[k];
      gain -= m_sides[l] == from ? graph.weight[l] : 0;
      if (hasLeft && m_sides[l] == kSeparator) offer(l, m_gain[l] + graph.weight[j]);
    }
    offer(j, gain);
  }

  /** \returns whether the cost has fallen. */
  bool pass(Side to) {
    const auto from = Side(1 - to);
    m_heap.clear();
    m_moved.clear();
    for (const StorageIndex j : m_separator) offerWithGain(j, from, false);
    const Index patience = numext::mini(2 * m_separator.size(), Index(kMostVainMoves));
    double least = cost();
    Index moves = 0, drawn = m_separator.size();  // at the least cost
    while (!m_heap.empty() && m_moved.size() - moves <= patience) {
      std::pop_heap(m_heap.begin(), m_heap.end());
      const StorageIndex j = m_heap.pop().vertex;
      if (m_sides[j] != kSeparator) continue;  // gains only grow, so a better offer has come first
      move(j, to);
      if (cost() >= least) continue;
      least = cost();
      moves = m_moved.size();
      drawn = m_separator.size();
    }
    while (m_moved.size() > moves) put(m_moved.pop(), kSeparator);
    while (m_separator.size() > drawn) put(m_separator.pop(), from);
    const auto hasLeft = [this](StorageIndex j) { return m_sides[j] != kSeparator; };
    m_separator.truncate(std::remove_if(m_separator.begin(), m_separator.end(), hasLeft) - m_separator.begin());
    return moves > 0;
  }

  void move(StorageIndex j, Side to) {
    const auto from = Side(1 - to);
    put(j, to);
    m_moved.push(j);
    for (Index k = m_graph.start[j], end = m_graph.start[j + 1]; k < end; ++k) {
      const StorageIndex l = m_graph.column[k];
      if (m_sides[l] != from) continue;
      put(l, kSeparator);
      m_separator.push(l);
      offerWithGain(l, from, true);
    }
  }

  WeightedGraph<StorageIndex> m_graph;
  Side* m_sides = nullptr;
  std::array<Index, 3> m_weights{};
  StorageIndex* m_gain = nullptr;         // in the weight of the separator, if the vertex were moved
  BoundedList<StorageIndex> m_separator;  // during a pass, also those that have left it
  BoundedList<StorageIndex> m_moved;
  BoundedList<Offer> m_heap;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_SEPARATOR_REFINEMENT_H
