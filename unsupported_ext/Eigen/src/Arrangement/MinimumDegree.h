// SPDX-License-Identifier: MPL-2.0

// The approximate minimum degree ordering, which keeps accurate factors small.

#ifndef MLNBICGSTABT_ARRANGEMENT_MINIMUM_DEGREE_H
#define MLNBICGSTABT_ARRANGEMENT_MINIMUM_DEGREE_H

#include <algorithm>
#include <cstdint>
#include <utility>

#include "AssemblyTree.h"
#include "BandOrdering.h"
#include "Graph.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The method of Amestoy, Davis and Duff (1996). An eliminated vertex becomes an element, which stands for the clique
 * of its neighbours. A vertex that is not yet eliminated is a variable; those with the same neighbours are merged. */
template <typename StorageIndex>
class MinimumDegree {
 public:
  /** Writes the part of \a order that \a graph leaves open, and of \a frontEnd as in AssemblyTree. \returns false if
   * there is no room. */
  bool run(const Graph<StorageIndex>& graph, StorageIndex* order, StorageIndex* frontEnd, Workspace& workspace) {
    const Workspace::Frame frame(workspace);
    if (!allocate(graph, workspace.scratch()) || !load(graph, workspace)) return false;
    while (m_remaining > 0) {
      while (m_firstOfDegree[m_leastDegree] == kNone) ++m_leastDegree;
      eliminate(m_firstOfDegree[m_leastDegree]);
    }
    for (const StorageIndex e : m_pivots) {
      if (m_nodes[e].next != kNone) m_tree.setParent(m_nodes[e].elements, m_nodes[m_nodes[e].next].elements);
    }
    m_tree.writeOrder(m_order.begin(), graph.firstPlace(), order, frontEnd);
    return true;
  }

  /** For the vertices that were ordered, if the pattern were symmetric. */
  const FillCount& fill() const { return m_tree.fill(); }

 private:
  enum : StorageIndex { kNone = -1 };
  static constexpr Index kCachedVertices = 20000;

  struct Node {
    StorageIndex* list;     // of a variable: its elements, then its variables; of an element: its variables
    StorageIndex length;    // of the list
    StorageIndex elements;  // of a variable: the elements in its list; of an element: its node in m_tree
    StorageIndex degree;    // of a variable: a bound on its degree; of an element: the weight of its variables
    StorageIndex next;      // of a variable: among those of one degree or hash value; of an element: its absorber
    StorageIndex previous;  // of a variable: among those of one degree, or its hash value
    StorageIndex twin;      // the next in the ring of the vertices that were merged
  };

  bool allocate(const Graph<StorageIndex>& graph, Workspace::Stack& stack) {
    const Index n = m_size = graph.lastPlace() - graph.firstPlace();
    // The lists never hold more than the graph did, apart from the element that is being formed.
    if (!fitsIndex(2 * Count(graph.nonZeros()) + n)) return false;
    m_poolSize = 2 * graph.nonZeros() + n;
    m_pool = stack.take<StorageIndex>(m_poolSize);
    m_sparePool = stack.take<StorageIndex>(m_poolSize);
    m_order = BoundedList<StorageIndex>(stack.take<StorageIndex>(n));
    m_pivots = BoundedList<StorageIndex>(stack.take<StorageIndex>(n));
    m_nodes = stack.take<Node>(n + 1);
    m_vertexOf = stack.take<StorageIndex>(n);
    m_weight = stack.takeFilled<StorageIndex>(n, 1);
    m_stamp = stack.takeFilled<std::int64_t>(n, 1);
    m_firstOfDegree = stack.takeFilled<StorageIndex>(n + 1, kNone);
    m_firstOfHash = stack.takeFilled<StorageIndex>(kHashValues, kNone);
    return m_tree.allocate(n, stack);
  }

  /** In a graph that exceeds the cache, the nodes are numbered so that neighbours lie close together. */
  bool load(const Graph<StorageIndex>& graph, Workspace& workspace) {
    const auto isPlaced = [&graph](Index j) { return graph.isPlaced(j); };
    if (m_size > kCachedVertices) {
      double width = 0;
      if (!orderByBand(graph, isPlaced, m_vertexOf, width, workspace)) return false;
    } else {
      for (StorageIndex j = 0, k = 0; k < m_size; ++j) k += StorageIndex(!isPlaced(m_vertexOf[k] = j));
    }
    StorageIndex* const nodeOf = workspace.scratch().take<StorageIndex>(graph.size);
    if (nodeOf == nullptr) return false;
    for (StorageIndex k = 0; k < m_size; ++k) nodeOf[m_vertexOf[k]] = k;

    ++m_nodes;  // a write to node kNone is harmless, which spares the lists their branches
    m_free = m_pool;
    m_remaining = m_size;
    for (StorageIndex k = 0; k < m_size; ++k) {
      const StorageIndex* const neighbours = graph.column + graph.start[m_vertexOf[k]];
      const auto length = StorageIndex(graph.length(m_vertexOf[k]));
      m_nodes[k] = {m_free, length, 0, length, kNone, kNone, k};
      m_free = std::transform(neighbours, neighbours + length, m_free, [=](StorageIndex j) { return nodeOf[j]; });
      link(k);
    }
    return true;
  }

  void link(StorageIndex j) {
    Node& node = m_nodes[j];
    node.previous = kNone;
    node.next = std::exchange(m_firstOfDegree[node.degree], j);
    m_nodes[node.next].previous = j;
  }

  void unlink(const Node& node) {
    m_nodes[node.next].previous = node.previous;
    *(node.previous == kNone ? m_firstOfDegree + node.degree : &m_nodes[node.previous].next) = node.next;
  }

  void eliminate(StorageIndex pivot) {
    Node& element = m_nodes[pivot];
    unlink(element);
    if (m_pool + m_poolSize - m_free < m_remaining) compactLists();
    const Index before = m_remaining;
    place(pivot, m_weight[pivot]);
    formElement(element, pivot);
    measureElements(element, pivot);
    for (Index k = 0; k < element.length; ++k) updateVariable(element.list[k], pivot);
    m_now += m_size + 1;
    if (element.length > 1) mergeTwins(element);
    relink(element);
    element.next = kNone;
    element.elements = m_tree.add(before - m_remaining, element.degree);
    m_pivots.push(pivot);
  }

  void place(StorageIndex j, StorageIndex weight) {
    m_remaining -= weight;
    m_weight[j] = 0;
    for (; weight > 0; --weight, j = m_nodes[j].twin) m_order.push(m_vertexOf[j]);
  }

  /** Unites the neighbours of a pivot, and absorbs its elements. A negative weight marks the members. */
  void formElement(Node& element, StorageIndex pivot) {
    BoundedList<StorageIndex> members(m_free);
    StorageIndex total = 0;
    const auto add = [&](const StorageIndex* j, const StorageIndex* end) {
      for (; j != end; ++j) {
        const StorageIndex weight = m_weight[*j];
        const bool isNew = weight > 0;
        members.pushIf(isNew, *j);
        total += isNew ? weight : 0;
        m_weight[*j] = isNew ? -weight : weight;
      }
    };
    for (Index k = 0; k < element.elements; ++k) {
      Node& absorbed = m_nodes[element.list[k]];
      add(absorbed.list, absorbed.list + absorbed.length);
      absorbed.next = pivot;
      m_stamp[element.list[k]] = 0;
    }
    add(element.list + element.elements, element.list + element.length);
    element.list = members.begin();
    element.length = StorageIndex(members.size());
    element.degree = total;
  }

  /** Leaves m_stamp[e] - m_now at the weight that e has outside the new element. */
  void measureElements(const Node& element, StorageIndex pivot) {
    const std::int64_t now = m_now;
    for (Index k = 0; k < element.length; ++k) {
      const Node& variable = m_nodes[element.list[k]];
      const StorageIndex weight = -m_weight[element.list[k]];
      unlink(variable);
      for (const StorageIndex *e = variable.list, *end = e + variable.elements; e != end; ++e) {
        const std::int64_t stamp = m_stamp[*e], fresh = now + m_nodes[*e].degree;
        const std::int64_t outside = (stamp >= now ? stamp : fresh) - weight;
        m_stamp[*e] = stamp == 0 ? 0 : outside;
        m_nodes[*e].next = pivot;  // the last to write this is the one that covers e
      }
    }
  }

  /** Drops from the list of j what the new element covers, and bounds the degree of j outside it. */
  void updateVariable(StorageIndex j, StorageIndex pivot) {
    Node& variable = m_nodes[j];
    const StorageIndex* item = variable.list;
    BoundedList<StorageIndex> kept(variable.list);
    const std::int64_t now = m_now;
    std::int64_t degree = 0;
    std::size_t hash = 0;
    for (const StorageIndex* end = variable.list + variable.elements; item != end; ++item) {
      const StorageIndex e = *item;
      const std::int64_t outside = numext::maxi(m_stamp[e] - now, std::int64_t(0));
      kept.pushIf(outside > 0, e);
      degree += outside;
      hash += outside > 0 ? std::size_t(e) : 0;
    }
    const Index elements = kept.size();
    for (const StorageIndex* end = variable.list + variable.length; item != end; ++item) {
      const StorageIndex l = *item;
      const StorageIndex weight = numext::maxi(m_weight[l], StorageIndex(0));
      kept.pushIf(weight > 0, l);
      degree += weight;
      hash += weight > 0 ? std::size_t(l) : 0;
    }
    if (degree == 0) {  // it can follow the pivot without fill
      m_nodes[pivot].degree += m_weight[j];
      variable.length = 0;
      place(j, -m_weight[j]);
      return;
    }
    // The pivot, or one of its elements, has left the list, so there is room for the new element.
    kept.push(pivot);
    std::swap(kept[elements], kept.back());
    variable.length = StorageIndex(kept.size());
    variable.elements = StorageIndex(elements + 1);
    variable.degree = StorageIndex(numext::mini(std::int64_t(variable.degree), degree));
    variable.previous = StorageIndex(hash % kHashValues);
    variable.next = m_nodes[pivot].length > 1 ? std::exchange(m_firstOfHash[variable.previous], j) : kNone;
  }

  void mergeTwins(const Node& element) {
    for (Index k = 0; k < element.length; ++k) {
      if (m_weight[element.list[k]] == 0) continue;
      StorageIndex j = std::exchange(m_firstOfHash[m_nodes[element.list[k]].previous], kNone);
      for (; j != kNone && m_nodes[j].next != kNone; j = m_nodes[j].next) mergeTwinsOf(j);
    }
  }

  /** Among the variables that follow j in its list of one hash value. */
  void mergeTwinsOf(StorageIndex j) {
    Node& variable = m_nodes[j];
    const std::int64_t now = m_now++;
    for (Index k = 0; k < variable.length; ++k) m_stamp[variable.list[k]] = now;
    const auto isShared = [&](StorageIndex l) { return m_stamp[l] == now; };
    for (StorageIndex* link = &variable.next; *link != kNone;) {
      Node& other = m_nodes[*link];
      if (other.length != variable.length || !std::all_of(other.list, other.list + other.length, isShared)) {
        link = &other.next;
        continue;
      }
      m_weight[j] += std::exchange(m_weight[*link], 0);
      std::swap(variable.twin, other.twin);
      other.length = 0;
      *link = other.next;
    }
  }

  void relink(Node& element) {
    BoundedList<StorageIndex> members(element.list);
    for (Index k = 0; k < element.length; ++k) {
      const StorageIndex j = element.list[k];
      const StorageIndex weight = m_weight[j] = -m_weight[j];
      if (weight == 0) continue;
      Node& variable = m_nodes[j];
      variable.degree = StorageIndex(numext::mini(Index(variable.degree) + element.degree, m_remaining) - weight);
      m_leastDegree = numext::mini(m_leastDegree, variable.degree);
      link(j);
      members.push(j);
    }
    element.length = StorageIndex(members.size());
    m_free = members.end();
  }

  /** Moves the live lists to the spare pool. An element is live if a variable lists it. */
  EIGEN_DONT_INLINE void compactLists() {
    std::swap(m_pool, m_sparePool);
    m_free = m_pool;
    const std::int64_t now = m_now++;
    const auto move = [this](Node& node) {
      const StorageIndex* const from = std::exchange(node.list, m_free);
      m_free = std::copy_n(from, node.length, m_free);
    };
    for (Index j = 0; j < m_size; ++j) {
      if (m_weight[j] == 0) continue;
      move(m_nodes[j]);
      for (Index k = 0; k < m_nodes[j].elements; ++k) {
        const StorageIndex e = m_nodes[j].list[k];
        if (std::exchange(m_stamp[e], now) != now) move(m_nodes[e]);
      }
    }
  }

  enum : std::size_t { kHashValues = 1021 };  // only the variables of one element are hashed at a time

  Index m_size = 0;
  Index m_remaining = 0;
  Node* m_nodes = nullptr;
  StorageIndex* m_vertexOf = nullptr;
  StorageIndex* m_weight = nullptr;  // the vertices that a variable stands for; 0 for any other node
  std::int64_t* m_stamp = nullptr;   // under m_now between eliminations; 0 for an absorbed element
  std::int64_t m_now = 2;
  StorageIndex* m_firstOfDegree = nullptr;
  StorageIndex* m_firstOfHash = nullptr;
  StorageIndex m_leastDegree = 0;
  Index m_poolSize = 0;
  StorageIndex* m_pool = nullptr;
  StorageIndex* m_sparePool = nullptr;
  StorageIndex* m_free = nullptr;
  BoundedList<StorageIndex> m_order;
  BoundedList<StorageIndex> m_pivots;
  AssemblyTree<StorageIndex> m_tree;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_MINIMUM_DEGREE_H
