// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_ARRANGEMENT_MATCHING_H
#define MLNBICGSTABT_ARRANGEMENT_MATCHING_H

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "Scaling.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** \internal
 * The row permutation that maximises the product of the magnitudes on the diagonal (Duff and Koster, 2001).
 *
 * This is the assignment problem for the costs c_ij = -log|a_ij|. Its dual variables keep the slack c_ij - u_i - v_j
 * non-negative everywhere and zero ("tight") on the matching, so they scale the matched entries to magnitude one and
 * all others to at most one.
 */
template <typename StorageIndex>
class MaximumProductMatching {
 public:
  using IndexVector = Matrix<StorageIndex, Dynamic, 1>;

  /** \a costs must be finite, and \a start is costs.equilibration(). */
  MaximumProductMatching(const CostMatrix<StorageIndex>& costs, const LogScaling& start)
      : m_costs(costs),
        m_duals(start),
        m_rowOf(IndexVector::Constant(costs.size(), kNone)),
        m_columnOf(IndexVector::Constant(costs.size(), kNone)) {
    if (!start.u.allFinite() || !start.v.allFinite()) return;
    matchGreedily();
    const bool needsSearch = !m_freeRows.empty();
    m_isPerfect = !needsSearch || matchFreeRows();
    if (m_isPerfect && needsSearch) raiseColumnDualsTowards(start.v);
  }

  /** False if the matrix is structurally singular. The other results then have no meaning. */
  bool isPerfect() const { return m_isPerfect; }
  /** The row matched to each column. */
  const IndexVector& rowOf() const { return m_rowOf; }
  /** The dual variables. */
  const LogScaling& scaling() const { return m_duals; }
  /** The work done by the searches, in entries visited. */
  Index visitedEntries() const { return m_visitedEntries; }

 private:
  static constexpr StorageIndex kNone = -1;
  // The passes over the matrix that the searches from single rows may cost in one round.
  static constexpr Index kPassesPerRound = 4;

  using Candidate = std::pair<double, StorageIndex>;  // distance, column

  static double infinity() { return CostMatrix<StorageIndex>::infinity(); }
  bool isTight(StorageIndex i, Index k) const { return m_costs.slack(m_duals, i, k) <= kTightSlack; }

  // The diagonal goes first, so that it is kept when it ties with another matching.
  void matchGreedily() {
    for (StorageIndex i = 0; i < m_costs.size(); ++i) {
      for (Index k = m_costs.begin(i); k < m_costs.end(i); ++k) {
        if (m_costs.column(k) == i && isTight(i, k)) m_rowOf[i] = m_columnOf[i] = i;
      }
    }
    for (StorageIndex i = 0; i < m_costs.size(); ++i) {
      if (m_columnOf[i] != kNone) continue;
      m_columnOf[i] = freeTightColumn(i);
      if (m_columnOf[i] == kNone) {
        m_freeRows.push_back(i);
      } else {
        m_rowOf[m_columnOf[i]] = i;
      }
    }
  }

  StorageIndex freeTightColumn(StorageIndex i) {
    m_visitedEntries += m_costs.end(i) - m_costs.begin(i);
    for (Index k = m_costs.begin(i); k < m_costs.end(i); ++k) {
      if (m_rowOf[m_costs.column(k)] == kNone && isTight(i, k)) return m_costs.column(k);
    }
    return kNone;
  }

  // One search per free row is cheap while paths are short, but quadratic once each covers most of the graph. So a
  // round gives such searches a budget, and serves the rows that remain with one joint search.
  bool matchFreeRows() {
    m_distance.setConstant(m_costs.size(), infinity());
    m_parent.resize(m_costs.size());
    m_root.resize(m_costs.size());
    m_endOfPath.setConstant(m_costs.size(), kNone);
    Index budget = kPassesPerRound * m_costs.nonZeros();
    do {
      for (bool backwards = false; augmentAlongTightPaths(backwards);) backwards = !backwards;
      for (const StorageIndex& root : m_freeRows) {
        augmentAlongShortestPaths(&root, 1, budget / Index(m_freeRows.size()));
      }
      if (!forgetMatchedRows()) budget /= 2;
      if (m_freeRows.empty()) return true;
      augmentAlongShortestPaths(m_freeRows.data(), Index(m_freeRows.size()), NumTraits<Index>::highest());
    } while (forgetMatchedRows());
    return false;
  }

  // Returns whether there were any.
  bool forgetMatchedRows() {
    const auto isMatched = [this](StorageIndex i) { return m_columnOf[i] != kNone; };
    const std::size_t before = m_freeRows.size();
    m_freeRows.erase(std::remove_if(m_freeRows.begin(), m_freeRows.end(), isMatched), m_freeRows.end());
    return m_freeRows.size() < before;
  }

  // One pass of disjoint depth-first searches over the tight entries (Pothen and Fan, 1990). Matrices with repeated
  // values, such as stencils, have so many ties that most augmenting paths need no change of the duals.
  bool augmentAlongTightPaths(bool backwards) {
    IndexVector tried = IndexVector::Zero(m_costs.size());  // per row, the number of its entries tried
    std::vector<StorageIndex> path;
    for (const StorageIndex root : m_freeRows) {
      path.assign(1, root);
      while (!path.empty() && m_columnOf[root] == kNone) {
        const StorageIndex i = path.back();
        const StorageIndex j = nextTightColumn(i, backwards, tried);
        if (j == kNone) {
          path.pop_back();
          continue;
        }
        m_parent[j] = i;
        if (m_rowOf[j] == kNone) {
          flipPath(j);
        } else {
          path.push_back(m_rowOf[j]);
        }
      }
    }
    return forgetMatchedRows();
  }

  // A tight column of row i that is free or, failing that, matched to a row not yet tried.
  StorageIndex nextTightColumn(StorageIndex i, bool backwards, IndexVector& tried) {
    const StorageIndex freeColumn = tried[i] == 0 ? freeTightColumn(i) : kNone;
    if (freeColumn != kNone) {
      tried[i] = 1;
      return freeColumn;
    }
    while (tried[i] < m_costs.end(i) - m_costs.begin(i)) {
      const Index k = backwards ? m_costs.end(i) - 1 - tried[i] : m_costs.begin(i) + tried[i];
      ++tried[i];
      if (isTight(i, k) && tried[m_rowOf[m_costs.column(k)]] == 0) return m_costs.column(k);
    }
    return kNone;
  }

  // Dijkstra's algorithm on the slacks grows disjoint trees of alternating paths from the free rows `roots`. Each tree
  // that reaches a free column enlarges the matching. Nothing changes if none does within `budget` visited entries.
  void augmentAlongShortestPaths(const StorageIndex* roots, Index rootCount, Index budget) {
    const Index visitedBefore = m_visitedEntries;
    m_wantsOnePath = rootCount == 1;
    for (Index r = 0; r < rootCount; ++r) {
      m_root[roots[r]] = roots[r];
      scanRow(roots[r]);
    }
    Index pathCount = 0;
    while (pathCount < rootCount && m_visitedEntries - visitedBefore <= budget) {
      const StorageIndex j = popNearestColumn();
      if (j == kNone) break;
      const StorageIndex root = m_root[m_parent[j]];
      if (m_rowOf[j] != kNone) {
        m_root[m_rowOf[j]] = root;
        scanRow(m_rowOf[j]);
      } else if (m_endOfPath[root] == kNone) {
        m_endOfPath[root] = j;
        ++pathCount;
      }
    }
    if (pathCount > 0) {
      // This makes every edge of the trees tight and keeps all slacks non-negative.
      for (const StorageIndex j : m_reached) shiftDuals(j, (std::min)(m_distance[j] - m_radius, 0.0));
      for (Index r = 0; r < rootCount; ++r) {
        m_duals.u[roots[r]] += m_radius;
        flipPath(m_endOfPath[roots[r]]);
      }
    }
    clearSearch();
  }

  // The duals are not unique, and the searches leave them needlessly far apart. The largest v <= limit that keeps the
  // matching tight and the slacks non-negative is the solution of one more shortest-path problem.
  void raiseColumnDualsTowards(const VectorXd& limit) {
    m_distance = limit - m_duals.v;
    for (StorageIndex j = 0; j < m_costs.size(); ++j) enqueue(j);
    for (StorageIndex j = popNearestColumn(); j != kNone; j = popNearestColumn()) scanRow(m_rowOf[j]);
    for (StorageIndex j = 0; j < m_costs.size(); ++j) shiftDuals(j, m_distance[j]);
  }

  void shiftDuals(StorageIndex j, double amount) {
    m_duals.v[j] += amount;
    if (m_rowOf[j] != kNone) m_duals.u[m_rowOf[j]] -= amount;
  }

  // Exchanges the matched and the unmatched entries on the path that ends in the free column j.
  void flipPath(StorageIndex j) {
    while (j != kNone) {
      m_rowOf[j] = m_parent[j];
      std::swap(j, m_columnOf[m_parent[j]]);
    }
  }

  // Extends the paths through row i, which lies at distance m_radius.
  void scanRow(StorageIndex i) {
    m_visitedEntries += m_costs.end(i) - m_costs.begin(i);
    for (Index k = m_costs.begin(i); k < m_costs.end(i); ++k) {
      const StorageIndex j = m_costs.column(k);
      const double slack = m_costs.slack(m_duals, i, k);
      const double distance = slack <= kTightSlack ? m_radius : m_radius + slack;
      if (distance >= (std::min)(m_distance[j], m_nearestFree.first)) continue;
      if (m_distance[j] == infinity()) m_reached.push_back(j);
      m_distance[j] = distance;
      m_parent[j] = i;
      if (m_wantsOnePath && m_rowOf[j] == kNone) m_nearestFree = {distance, j};
      enqueue(j);
    }
  }

  void enqueue(StorageIndex j) {
    if (m_distance[j] <= m_radius) {
      m_ties.push_back(j);
    } else {
      m_heap.emplace_back(m_distance[j], j);
      std::push_heap(m_heap.begin(), m_heap.end(), std::greater<>());
    }
  }

  // Ties are served in order of arrival, so that the trees grow at the same pace and the paths stay short.
  StorageIndex popNearestColumn() {
    if (m_nearestFree.first <= m_radius) return m_nearestFree.second;
    if (m_nextTie < m_ties.size()) return m_ties[m_nextTie++];
    while (!m_heap.empty()) {
      std::pop_heap(m_heap.begin(), m_heap.end(), std::greater<>());
      const Candidate nearest = m_heap.back();
      m_heap.pop_back();
      if (nearest.first > m_distance[nearest.second]) continue;  // superseded by a shorter path
      m_radius = nearest.first;
      return nearest.second;
    }
    return kNone;
  }

  void clearSearch() {
    for (const StorageIndex j : m_reached) m_distance[j] = infinity();
    m_reached.clear();
    m_heap.clear();
    m_ties.clear();
    m_nextTie = 0;
    m_radius = 0;
    m_nearestFree.first = infinity();
  }

  const CostMatrix<StorageIndex>& m_costs;
  LogScaling m_duals;
  IndexVector m_rowOf;
  IndexVector m_columnOf;
  std::vector<StorageIndex> m_freeRows;
  bool m_isPerfect = false;
  Index m_visitedEntries = 0;

  // The state of a search.
  double m_radius = 0;                     // distance of the column popped last
  VectorXd m_distance;                     // per column; infinite unless the column is in m_reached
  IndexVector m_parent;                    // per column, the row before it on its path
  IndexVector m_root;                      // per row, the free row at which its tree starts
  IndexVector m_endOfPath;                 // per root, the first free column in its tree
  std::vector<StorageIndex> m_reached;     // columns at a finite distance
  std::vector<StorageIndex> m_ties;        // queue of the columns at distance m_radius
  std::size_t m_nextTie = 0;               // head of that queue
  std::vector<Candidate> m_heap;           // columns further away
  bool m_wantsOnePath = false;             // whether the search ends at the first free column
  Candidate m_nearestFree{infinity(), 0};  // if so, the best one yet: longer paths are of no interest
};

template <typename StorageIndex>
constexpr StorageIndex MaximumProductMatching<StorageIndex>::kNone;

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_MATCHING_H
