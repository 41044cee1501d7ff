// SPDX-License-Identifier: MPL-2.0

// Merges the supernodes of an elimination tree into fronts, puts them in postorder, and counts their cost.

#ifndef MLNBICGSTABT_SYMBOLIC_ASSEMBLY_TREE_H
#define MLNBICGSTABT_SYMBOLIC_ASSEMBLY_TREE_H

#include <algorithm>
#include <utility>

#include "../Ordering/ApproximateMinimumDegree.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Of complete factors, if the pattern were symmetric and no pivot were delayed. */
struct FillCount {
  /** Of an elimination by rows, of which there are so many. */
  double workByRows(double rows) const { return rowWork(rows, entries, updates); }

  /** Of so many \a refactorizations and \a solves with the factors. */
  double workOfUses(bool byFronts, double rows, double refactorizations, double solves) const {
    constexpr double kKnownFronts = 0.38;  // the share that is left without the searches, apart from the dense products
    const double known = kKnownFronts * workByFronts + (1 - kKnownFronts) * denseWork(updates);
    if (byFronts) return refactorizations * known + solves * panelSolveWork(rows, frontEntries);
    return refactorizations * rowRefactorizationWork(rows, entries, updates) + solves * sparseSolveWork(rows, entries);
  }

  /** That a factorization cannot do without. Another pattern than the symmetric one seldom saves more than half. */
  double leastEntries() const { return isExact ? frontEntries + largestFront : entries / 2; }

  double entries = 0;  // off the diagonal
  double updates = 0;  // the multiply-adds that compute them
  double workByFronts = 0;
  double largestFront = 0;     // its entries
  double mostWaiting = 0;      // the entries of the contributions that wait for their fronts at one time
  double frontEntries = 0;     // of the factors, with the zeros that amalgamation has brought
  bool isExact = false;        // since the pattern is symmetric, or nearly so
  bool isProvisional = false;  // a nested dissection would lower it
};

/** A supernode joins the front of its parent if that saves more than the zeros cost which it brings. */
template <typename StorageIndex>
class AssemblyTree {
 public:
  struct Front {
    StorageIndex end;         // the place that follows its pivots
    StorageIndex neighbours;  // its other rows
    StorageIndex parent;      // a later front; -1 for a root
  };

  /** Writes the places of \a order that \a graph has left open, subtree by subtree. That keeps the fill of \a tree, and
   * the elimination in the cache. \returns false if there is no room. */
  EIGEN_DONT_INLINE bool assign(const Graph<StorageIndex>& graph, const EliminationTree<StorageIndex>& tree,
                                bool isProvisional, StorageIndex* order, Storage& storage) {
    *this = AssemblyTree();
    m_fill.isProvisional = isProvisional;
    Storage scratch(storage.budget());
    const auto first = StorageIndex(graph.firstPlace()), last = StorageIndex(graph.lastPlace());
    const Index count = tree.supernodes.size();
    // Each block has a further node, as the parent of its roots. Each singleton has a front, and the dense rows share
    // one.
    Node* const nodes = scratch.takeFilled(Count(count) + graph.blocks(), Node());
    Index* const parents = scratch.take<Index>(count);
    if (parents == nullptr) return false;
    for (Index k = 0, pivot = 0; k < count; pivot += tree.supernodes[k++].pivots) {
      const StorageIndex parent = tree.supernodes[k].parent;
      parents[k] = parent != kNone ? parent : count + graph.blockOf(tree.pivots[pivot]);
    }
    amalgamate(tree, parents, nodes);
    Node sum{0, first, first, kNone, 0};
    for (Index k = count; k < count + graph.blocks(); ++k) {
      nodes[k] =
          sum = {0, StorageIndex(sum.subtree + nodes[k].subtree), StorageIndex(sum.fronts + nodes[k].fronts), kNone, k};
    }
    m_size = sum.fronts + StorageIndex(last < graph.rows);
    m_fronts = storage.take<Front>(m_size);
    StorageIndex* const frontOf = storage.take<StorageIndex>(graph.rows);
    double* const waiting = scratch.takeFilled(m_size, 0.0);
    if (frontOf == nullptr || waiting == nullptr) return false;
    for (StorageIndex k = 0; k < first; ++k) m_fronts[k] = {StorageIndex(k + 1), 0, kNone};
    if (last < graph.rows) m_fronts[m_size - 1] = {graph.rows, 0, kNone};
    place(tree, parents, nodes, order);
    m_frontOf = frontOf;
    m_fill.entries += double(graph.placedEntries());
    m_fill.isExact = graph.symmetry() > kNearlySymmetric;
    measure(waiting);
    return true;
  }

  bool isEmpty() const { return m_frontOf == nullptr; }
  Index size() const { return m_size; }
  const Front& operator[](Index f) const { return m_fronts[f]; }
  Index begin(Index f) const { return f > 0 ? m_fronts[f - 1].end : 0; }
  StorageIndex frontOf(Index place) const { return m_frontOf[place]; }
  const FillCount& fill() const { return m_fill; }

  /** Deals small subtrees out to so many \a workers, each to the one with the least work so far. The fronts above them
   * get -1. \a work has a zero for each front and for each worker. */
  void dealSubtrees(int workers, double* work, int* workerOf) const {
    constexpr double kSubtreesOfAWorker = 8;
    const double largest = m_fill.workByFronts / (kSubtreesOfAWorker * workers);
    for (Index f = 0; f < m_size; ++f) {
      work[f] += workOf(double(m_fronts[f].end - begin(f)), double(m_fronts[f].neighbours));
      if (m_fronts[f].parent != kNone) work[Index(m_fronts[f].parent)] += work[f];
    }
    double* const loads = work + m_size;
    for (Index f = m_size; f-- > 0;) {
      workerOf[f] = m_fronts[f].parent != kNone ? workerOf[m_fronts[f].parent] : -1;
      if (workerOf[f] < 0 && work[f] <= largest)
        loads[workerOf[f] = int(std::min_element(loads, loads + workers) - loads)] += work[f];
    }
  }

 private:
  enum : StorageIndex { kNone = -1 };
  static constexpr double kNearlySymmetric = 0.99;

  /** Once a supernode is placed, each of its three counts becomes the end of what is left to hand out. */
  struct Node {
    StorageIndex front;    // its pivots and those that have joined it; 0 if it has joined its parent
    StorageIndex subtree;  // its pivots and those of all its descendants
    StorageIndex fronts;   // in its subtree
    StorageIndex number;   // of its front
    Index host;            // the supernode whose front it is in
  };

  static double workOf(double pivots, double neighbours) {
    return frontWork(pivots, pivots + neighbours, pivots + neighbours);
  }

  void amalgamate(const EliminationTree<StorageIndex>& tree, const Index* parents, Node* nodes) {
    for (Index k = 0; k < tree.supernodes.size(); ++k) nodes[k].front = nodes[k].subtree = tree.supernodes[k].pivots;
    for (Index k = 0; k < tree.supernodes.size(); ++k) {
      const auto supernode = tree.supernodes[k];
      eigen_assert(supernode.parent == kNone || supernode.parent > k);
      for (Index degree = supernode.neighbours + supernode.pivots; degree-- > supernode.neighbours;) {
        m_fill.entries += 2 * double(degree);
        m_fill.updates += double(degree) * double(degree);
      }
      Node &node = nodes[k], &parent = nodes[parents[k]];
      if (supernode.parent != kNone) {
        const auto pivots = double(parent.front), neighbours = double(tree.supernodes[supernode.parent].neighbours);
        const double apart = workOf(double(node.front), double(supernode.neighbours)) + workOf(pivots, neighbours);
        if (workOf(pivots + double(node.front), neighbours) <= apart) parent.front += std::exchange(node.front, 0);
      }
      node.fronts += StorageIndex(node.front > 0);
      parent.subtree += node.subtree;
      parent.fronts += node.fronts;
    }
  }

  void place(const EliminationTree<StorageIndex>& tree, const Index* parents, Node* nodes, StorageIndex* order) {
    const StorageIndex* pivots = tree.pivots.end();
    for (auto k = StorageIndex(tree.supernodes.size()); k-- > 0;) {
      const auto supernode = tree.supernodes[k];
      Node& node = nodes[k];
      node.host = nodes[parents[k]].host;
      if (node.front > 0) {
        Node& above = nodes[node.host];
        const StorageIndex end = std::exchange(above.subtree, above.subtree - node.subtree);
        const StorageIndex f = std::exchange(above.fronts, above.fronts - node.fronts) - 1;
        m_fronts[f] = {end, supernode.neighbours, above.number};
        node = {end, StorageIndex(end - node.front), f, f, k};
      }
      pivots -= supernode.pivots;
      std::copy_n(pivots, supernode.pivots, order + (nodes[node.host].front -= supernode.pivots));
    }
  }

  /** \a waiting has a zero for each front. */
  void measure(double* waiting) {
    double stack = 0;
    for (StorageIndex f = 0; f < m_size; ++f) {
      const Front front = m_fronts[f];
      std::fill(m_frontOf + begin(f), m_frontOf + front.end, f);
      const auto pivots = double(front.end - begin(f)), neighbours = double(front.neighbours);
      m_fill.workByFronts += workOf(pivots, neighbours);
      m_fill.largestFront = numext::maxi(m_fill.largestFront, numext::abs2(pivots + neighbours));
      m_fill.frontEntries += pivots * (pivots + 2 * neighbours);
      stack -= waiting[f];
      if (front.parent == kNone) continue;
      eigen_assert(front.parent > f);
      waiting[Index(front.parent)] += neighbours * neighbours;
      m_fill.mostWaiting = numext::maxi(m_fill.mostWaiting, stack += neighbours * neighbours);
    }
  }

  Front* m_fronts = nullptr;
  StorageIndex m_size = 0;
  StorageIndex* m_frontOf = nullptr;  // for each place
  FillCount m_fill;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SYMBOLIC_ASSEMBLY_TREE_H
