// SPDX-License-Identifier: MPL-2.0

// The approximate minimum degree ordering (AMD), which keeps accurate factors small.

#ifndef MLNBICGSTABT_ORDERING_APPROXIMATE_MINIMUM_DEGREE_H
#define MLNBICGSTABT_ORDERING_APPROXIMATE_MINIMUM_DEGREE_H

#include <algorithm>
#include <cstdint>
#include <utility>

#include "Graph.h"
#include "ReverseCuthillMcKee.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** An order as a tree of supernodes: sets of pivots that share their neighbours in the factors. Those are all among the
 * pivots and the neighbours of the parent. */
template <typename StorageIndex>
struct EliminationTree {
  struct Supernode {
    StorageIndex pivots;
    StorageIndex neighbours;  // the column count of its last pivot, without the diagonal
    StorageIndex parent;      // a later supernode; -1 for a root
  };

  /** The multiply-adds of an elimination in this order. */
  double updates() const {
    double sum = 0;
    for (const Supernode& supernode : supernodes) {
      const double last = double(supernode.neighbours) - 0.5, first = last + double(supernode.pivots);
      sum += (first * first * first - last * last * last) / 3;
    }
    return sum;
  }

  BoundedList<Supernode> supernodes;
  BoundedList<StorageIndex> pivots;  // supernode by supernode
};

/** The method of Amestoy, Davis and Duff (1996). An eliminated vertex becomes an element, which stands for the clique
 * of its neighbours. A vertex that is not yet eliminated is a variable; those with the same neighbours are merged
 * into a supervariable. */
template <typename StorageIndex>
class ApproximateMinimumDegree {
 public:
  /** Orders the vertices that \a graph leaves open, into a tree() in \a storage. \a firstOf is from
   * findSupervariables(). The stages, if there are any, follow one another. \returns false on Budget::failure(). */
  EIGEN_DONT_INLINE bool run(const Graph<StorageIndex>& graph, const StorageIndex* firstOf, const std::uint8_t* stageOf,
                             Storage& storage) {
    Budget& budget = storage.budget();
    Storage scratch(budget);
    m_size = graph.lastPlace() - graph.firstPlace();
    m_tree.supernodes = decltype(m_tree.supernodes)(storage.take<Supernode>(m_size));
    m_tree.pivots = BoundedList<StorageIndex>(storage.take<StorageIndex>(m_size));
    if (m_tree.pivots.begin() == nullptr || !allocate(graph, scratch) || !load(graph, firstOf, stageOf, scratch))
      return false;
    while (m_remaining > 0) {
      while (m_firstOfDegree[m_leastDegree] == kNone) ++m_leastDegree;
      if (m_leastDegree == m_size) {
        beginNextStage();
        continue;
      }
      if (!budget.spend(kSearchWork * double(eliminate(m_firstOfDegree[m_leastDegree])))) return false;
    }
    for (const StorageIndex e : m_elements) {
      if (m_nodes[e].next != kNone) m_tree.supernodes[m_nodes[e].elements].parent = m_nodes[m_nodes[e].next].elements;
    }
    return true;
  }

  const EliminationTree<StorageIndex>& tree() const { return m_tree; }

 private:
  using Supernode = typename EliminationTree<StorageIndex>::Supernode;

  enum : StorageIndex { kNone = -1 };
  static constexpr Index kCachedVertices = 20000;

  struct Node {
    StorageIndex* list;     // of a variable: its elements, then its variables; of an element: its variables
    StorageIndex length;    // of the list
    StorageIndex elements;  // of a variable: the elements in its list; of an element: its supernode
    StorageIndex degree;    // of a variable: a bound on its degree; of an element: the weight of its variables
    StorageIndex next;      // of a variable: among those of one degree or hash value; of an element: its absorber
    StorageIndex previous;  // of a variable: among those of one degree, or its hash value
    StorageIndex merged;    // the next in the ring of the vertices that were merged
    std::uint8_t stage;
  };

  bool allocate(const Graph<StorageIndex>& graph, Storage& storage) {
    const Index n = m_size;
    // The lists never hold more than the graph did, apart from the element that is being formed.
    if (!fitsIndex(2 * Count(graph.nonZeros()) + n)) return false;
    m_poolSize = 2 * graph.nonZeros() + n;
    m_pool = storage.take<StorageIndex>(m_poolSize);
    m_sparePool = storage.take<StorageIndex>(m_poolSize);
    m_elements = BoundedList<StorageIndex>(storage.take<StorageIndex>(n));
    m_nodes = storage.take<Node>(n + 1);
    m_vertexOf = storage.take<StorageIndex>(n);
    m_weight = storage.takeFilled<StorageIndex>(n, 1);
    m_stamp = storage.takeFilled<std::int64_t>(n, 1);
    m_firstOfDegree = storage.takeFilled<StorageIndex>(n + 1, kNone);
    m_firstOfHash = storage.takeFilled<StorageIndex>(kHashValues, kNone);
    return m_firstOfHash != nullptr;
  }

  /** In a graph that exceeds the cache, the nodes are numbered so that neighbours lie close together. */
  bool load(const Graph<StorageIndex>& graph, const StorageIndex* firstOf, const std::uint8_t* stageOf,
            Storage& storage) {
    if (m_size > kCachedVertices) {
      if (!reverseCuthillMcKee(graph, graph.placed(), m_vertexOf, storage.budget())) return false;
    } else {
      for (StorageIndex j = 0, k = 0; k < m_size; ++j) k += StorageIndex(!graph.placed()[m_vertexOf[k] = j]);
    }
    StorageIndex* const nodeOf = storage.take<StorageIndex>(graph.rows);
    if (nodeOf == nullptr) return false;
    for (StorageIndex k = 0; k < m_size; ++k) nodeOf[m_vertexOf[k]] = k;

    ++m_nodes;  // a write to node kNone is harmless, which spares the lists their branches
    m_free = m_pool;
    m_remaining = m_size;
    for (StorageIndex k = 0; k < m_size; ++k) {
      const StorageIndex vertex = m_vertexOf[k];
      BoundedList<StorageIndex> list(m_free);
      for (Index e = graph.start[vertex], end = firstOf[vertex] == vertex ? graph.start[vertex + 1] : e; e < end; ++e) {
        list.pushIf(firstOf[graph.column[e]] == graph.column[e], nodeOf[graph.column[e]]);
      }
      m_nodes[k] = {std::exchange(m_free, list.end()),
                    StorageIndex(list.size()),
                    0,
                    StorageIndex(graph.length(vertex)),
                    kNone,
                    kNone,
                    k,
                    stageOf != nullptr ? stageOf[vertex] : std::uint8_t(0)};
    }
    for (StorageIndex k = 0; k < m_size; ++k) {
      const StorageIndex first = nodeOf[firstOf[m_vertexOf[k]]];
      if (first == k) continue;
      m_weight[first] += std::exchange(m_weight[k], 0);
      std::swap(m_nodes[first].merged, m_nodes[k].merged);
      --m_nodes[first].degree;
    }
    for (StorageIndex k = 0; k < m_size; ++k) {
      if (m_weight[k] > 0) link(k);
    }
    return true;
  }

  /** The variables of later stages wait under a degree that none can have. */
  StorageIndex& headOf(const Node& node) const { return m_firstOfDegree[node.stage > m_stage ? m_size : node.degree]; }

  EIGEN_DONT_INLINE void beginNextStage() {
    ++m_stage;
    m_leastDegree = 0;
    for (StorageIndex j = std::exchange(m_firstOfDegree[m_size], kNone); j != kNone;)
      link(std::exchange(j, m_nodes[j].next));
  }

  void link(StorageIndex j) {
    Node& node = m_nodes[j];
    node.previous = kNone;
    node.next = std::exchange(headOf(node), j);
    m_nodes[node.next].previous = j;
  }

  void unlink(const Node& node) {
    m_nodes[node.next].previous = node.previous;
    *(node.previous == kNone ? &headOf(node) : &m_nodes[node.previous].next) = node.next;
  }

  /** \returns a measure of the work, in entries of lists. */
  Index eliminate(StorageIndex pivot) {
    Node& element = m_nodes[pivot];
    unlink(element);
    if (m_pool + m_poolSize - m_free < m_remaining) compactLists();
    const Index before = m_remaining;
    place(pivot, m_weight[pivot]);
    formElement(element, pivot);
    measureElements(element, pivot);
    Index visited = 0;
    for (Index k = 0; k < element.length; ++k) {
      visited += m_nodes[element.list[k]].length + 1;
      updateVariable(element.list[k], pivot);
    }
    m_now += m_size + 1;
    if (element.length > 1) mergeIndistinguishable(element);
    relink(element);
    element.next = kNone;
    element.elements = StorageIndex(m_elements.size());
    m_elements.push(pivot);
    m_tree.supernodes.push({StorageIndex(before - m_remaining), element.degree, kNone});
    return visited;
  }

  void place(StorageIndex j, StorageIndex weight) {
    m_remaining -= weight;
    m_weight[j] = 0;
    for (; weight > 0; --weight, j = m_nodes[j].merged) m_tree.pivots.push(m_vertexOf[j]);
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

  void mergeIndistinguishable(const Node& element) {
    for (Index k = 0; k < element.length; ++k) {
      if (m_weight[element.list[k]] == 0) continue;
      StorageIndex j = std::exchange(m_firstOfHash[m_nodes[element.list[k]].previous], kNone);
      for (; j != kNone && m_nodes[j].next != kNone; j = m_nodes[j].next) mergeInto(j);
    }
  }

  /** Among the variables that follow j in its list of one hash value. */
  void mergeInto(StorageIndex j) {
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
      std::swap(variable.merged, other.merged);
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
  int m_stage = 0;
  Index m_poolSize = 0;
  StorageIndex* m_pool = nullptr;
  StorageIndex* m_sparePool = nullptr;
  StorageIndex* m_free = nullptr;
  BoundedList<StorageIndex> m_elements;
  EliminationTree<StorageIndex> m_tree;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_APPROXIMATE_MINIMUM_DEGREE_H
