// SPDX-License-Identifier: MPL-2.0

// Groups the steps of an elimination into fronts, orders them subtree by subtree, and counts their cost.

#ifndef MLNBICGSTABT_ARRANGEMENT_ASSEMBLY_TREE_H
#define MLNBICGSTABT_ARRANGEMENT_ASSEMBLY_TREE_H

#include <algorithm>

#include "Workspace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The time to eliminate so many \a pivots from a dense front, in multiply-adds of a sparse product. The terms are for
 * the front, its indices, its assembly, its entries of L and U, and their products. */
inline double frontWork(double pivots, double rows, double columns) {
  constexpr double kUpdate = 1.2 / int(packet_traits<double>::size);
  const double updates = pivots * (rows * columns - pivots * (rows + columns) / 2 + pivots * pivots / 3);
  return 400 + 200 * pivots + 10 * (rows + columns) + 2 * rows * columns + 5 * pivots * (rows + columns) +
         kUpdate * updates;
}

/** Of complete factors, if the pattern were symmetric. */
struct FillCount {
  double entries = 0;       // off the diagonal
  double updates = 0;       // the multiply-adds that compute them
  double frontWork = 0;     // of an elimination by fronts
  double largestFront = 0;  // its entries
};

/** A node is a set of pivots that share their neighbours. Those are all among the pivots and neighbours of its parent.
 * A node joins the front of its parent if that saves more than the zeros cost which it brings. */
template <typename StorageIndex>
class AssemblyTree {
 public:
  /** \returns false if there is no room for so many \a nodes. */
  bool allocate(Index nodes, Workspace::Stack& stack) {
    m_nodes = stack.take<Node>(nodes);
    return m_nodes != nullptr;
  }

  /** \returns the number of the new node. */
  StorageIndex add(Index pivots, Index neighbours) {
    const auto own = StorageIndex(pivots);
    m_nodes[m_count] = {own, StorageIndex(neighbours), kNone, own, own};
    for (Index degree = neighbours + pivots; degree-- > neighbours;) {
      m_fill.entries += 2 * double(degree);
      m_fill.updates += double(degree) * double(degree);
    }
    return m_count++;
  }

  /** The \a parent was added after the \a node. */
  void setParent(StorageIndex node, StorageIndex parent) { m_nodes[node].parent = parent; }

  /** Rearranges the \a pivots, which are listed node by node, into the places of \a order from \a first on. That keeps
   * the fill, and the elimination in the cache. frontEnd[k] becomes the place that follows the front of place k. */
  void writeOrder(const StorageIndex* pivots, Index first, StorageIndex* order, StorageIndex* frontEnd) {
    auto end = StorageIndex(first);
    for (Node* node = m_nodes; node != m_nodes + m_count; ++node) {
      pivots += node->pivots;
      (node->parent == kNone ? end : m_nodes[node->parent].subtree) += node->subtree;
      joinParentIfCheaper(*node);
    }
    // From here on, `front` and `subtree` are the ends of the places that are left for the pivots and the children.
    for (StorageIndex k = m_count; k-- > 0;) {
      Node& node = m_nodes[k];
      const StorageIndex host = node.parent == kNone ? kNone : m_nodes[node.parent].parent;
      if (node.front == 0) {
        node.parent = host;
      } else {
        StorageIndex& left = host == kNone ? end : m_nodes[host].subtree;
        const StorageIndex last = std::exchange(left, left - node.subtree);
        std::fill_n(frontEnd + last - node.front, node.front, last);
        node.subtree = last - node.front;
        node.front = last;
        node.parent = k;
      }
      pivots -= node.pivots;
      std::copy_n(pivots, node.pivots, order + (m_nodes[node.parent].front -= node.pivots));
    }
  }

  /** Complete after writeOrder(). */
  const FillCount& fill() const { return m_fill; }

 private:
  enum : StorageIndex { kNone = -1 };

  struct Node {
    StorageIndex pivots;
    StorageIndex neighbours;
    StorageIndex parent;   // once it is placed: the node whose front it is in
    StorageIndex front;    // its pivots and those that have joined it; 0 if it has joined its parent
    StorageIndex subtree;  // its pivots and those of all its descendants
  };

  static double workOf(double pivots, double neighbours) {
    return frontWork(pivots, pivots + neighbours, pivots + neighbours);
  }

  void joinParentIfCheaper(Node& node) {
    const double own = workOf(double(node.front), double(node.neighbours));
    if (node.parent != kNone) {
      Node& parent = m_nodes[node.parent];
      const auto pivots = double(parent.front), neighbours = double(parent.neighbours);
      if (workOf(pivots + double(node.front), neighbours) <= own + workOf(pivots, neighbours)) {
        parent.front += std::exchange(node.front, 0);
        return;
      }
    }
    m_fill.frontWork += own;
    m_fill.largestFront = numext::maxi(m_fill.largestFront, numext::abs2(double(node.front) + double(node.neighbours)));
  }

  Node* m_nodes = nullptr;
  StorageIndex m_count = 0;
  FillCount m_fill;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_ASSEMBLY_TREE_H
