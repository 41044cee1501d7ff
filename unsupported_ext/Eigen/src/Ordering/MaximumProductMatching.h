// SPDX-License-Identifier: MPL-2.0

// The row permutation that puts large entries on the diagonal, and the scaling that comes with it.

#ifndef MLNBICGSTABT_ORDERING_MAXIMUM_PRODUCT_MATCHING_H
#define MLNBICGSTABT_ORDERING_MAXIMUM_PRODUCT_MATCHING_H

#include <algorithm>
#include <utility>

#include "../Support/BoundedList.h"
#include "DistanceQueue.h"
#include "LogScaling.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Maximises the product of the magnitudes on the diagonal (Duff and Koster, 2001), as MC64 does.
 *
 * This is the assignment problem for the costs c_ij = -log|a_ij|. Its dual variables keep the slack c_ij - u_i - v_j
 * non-negative everywhere and zero ("tight") on the matching, so they scale the matched entries to magnitude one and
 * all others to at most one.
 */
template <typename StorageIndex>
class MaximumProductMatching {
 public:
  MaximumProductMatching(const CostMatrix<StorageIndex>& costs, StorageIndex* rowOf, const LogScaling& duals,
                         Budget& budget)
      : m_costs(costs), m_duals(duals), m_rowOf(rowOf), m_budget(budget) {}

  /** Finds the row of each column, and the duals. It starts from an \a equilibration, which has no negative slack.
   * Singular if the matrix is structurally so. */
  EIGEN_DONT_INLINE Outcome run(const LogScaling& equilibration) {
    Storage scratch(m_budget);
    if (!allocate(scratch)) return Outcome::OutOfMemory;
    std::fill_n(m_rowOf, m_costs.rows, kNone);
    std::copy_n(equilibration.u, m_costs.rows, m_duals.u);
    std::copy_n(equilibration.v, m_costs.rows, m_duals.v);
    matchGreedily();
    const bool needsSearch = !m_freeRows.empty(), isPerfect = !needsSearch || matchFreeRows();
    if (isPerfect && needsSearch) raiseColumnDualsTowards(equilibration.v);
    return !mayGoOn() ? Outcome::Cancelled : isPerfect ? Outcome::Done : Outcome::Singular;
  }

 private:
  static constexpr StorageIndex kNone = -1;
  // The passes over the matrix that the searches from single rows may cost: at first, and in each later round.
  static constexpr Index kPassesForShortPaths = 20;
  static constexpr Index kPassesPerRound = 4;

  using List = BoundedList<StorageIndex>;

  bool allocate(Storage& storage) {
    const Index n = m_costs.rows;
    m_columnOf = storage.takeFilled(n, kNone);
    m_endOfPath = storage.takeFilled(n, kNone);
    for (StorageIndex** array : {&m_parent, &m_root, &m_tried}) *array = storage.take<StorageIndex>(n);
    for (List* list : {&m_freeRows, &m_path}) *list = List(storage.take<StorageIndex>(n));
    return m_queue.allocate(n, m_costs.nonZeros() + n, storage);
  }

  bool mayGoOn() {
    return m_budget.spend(kSearchWork * double(m_visitedEntries - std::exchange(m_paidEntries, m_visitedEntries)));
  }

  bool isTight(StorageIndex i, Index k) const { return m_costs.slack(m_duals, i, k) == 0; }

  // The diagonal goes first, so that it is kept when it ties with another matching.
  void matchGreedily() {
    for (StorageIndex i = 0; i < m_costs.rows; ++i) {
      for (Index k = m_costs.start[i], end = m_costs.start[i + 1]; k < end; ++k) {
        if (m_costs.column[k] == i && isTight(i, k)) m_rowOf[i] = m_columnOf[i] = i;
      }
    }
    for (StorageIndex i = 0; i < m_costs.rows; ++i) {
      if (m_columnOf[i] != kNone) continue;
      m_columnOf[i] = freeTightColumn(i);
      if (m_columnOf[i] == kNone) {
        m_freeRows.push(i);
      } else {
        m_rowOf[m_columnOf[i]] = i;
      }
    }
  }

  StorageIndex freeTightColumn(StorageIndex i) {
    m_visitedEntries += m_costs.length(i);
    for (Index k = m_costs.start[i], end = m_costs.start[i + 1]; k < end; ++k) {
      if (m_rowOf[m_costs.column[k]] == kNone && isTight(i, k)) return m_costs.column[k];
    }
    return kNone;
  }

  // One search per free row is cheap while paths are short, and that settles most matrices.
  bool matchFreeRows() {
    augmentAlongTightPaths(false);
    for (const StorageIndex& root : m_freeRows) {
      if (m_visitedEntries > kPassesForShortPaths * m_costs.nonZeros()) break;
      augmentAlongShortestPaths(&root, 1, m_costs.nonZeros());
    }
    forgetMatchedRows();
    return m_freeRows.empty() || matchDistantRows();
  }

  // Such searches are quadratic once each covers most of the graph. So a round gives them an allowance, and serves the
  // rows that remain with one joint search.
  bool matchDistantRows() {
    Index allowance = kPassesPerRound * m_costs.nonZeros();
    do {
      for (bool backwards = false; mayGoOn() && augmentAlongTightPaths(backwards);) backwards = !backwards;
      for (const StorageIndex& root : m_freeRows) {
        augmentAlongShortestPaths(&root, 1, allowance / m_freeRows.size());
      }
      if (!forgetMatchedRows()) allowance /= 2;
      if (m_freeRows.empty()) return true;
      augmentAlongShortestPaths(m_freeRows.begin(), m_freeRows.size(), NumTraits<Index>::highest());
    } while (forgetMatchedRows());
    return false;
  }

  // Returns whether there were any.
  bool forgetMatchedRows() {
    const auto isMatched = [this](StorageIndex i) { return m_columnOf[i] != kNone; };
    const Index before = m_freeRows.size();
    m_freeRows.truncate(std::remove_if(m_freeRows.begin(), m_freeRows.end(), isMatched) - m_freeRows.begin());
    return m_freeRows.size() < before;
  }

  // One pass of disjoint depth-first searches over the tight entries (Pothen and Fan, 1990). Matrices with repeated
  // values, such as stencils, have so many ties that most augmenting paths need no change of the duals.
  bool augmentAlongTightPaths(bool backwards) {
    std::fill_n(m_tried, m_costs.rows, StorageIndex(0));
    for (const StorageIndex root : m_freeRows) {
      m_path.clear();
      m_path.push(root);
      while (!m_path.empty() && m_columnOf[root] == kNone) {
        const StorageIndex i = m_path.back();
        const StorageIndex j = nextTightColumn(i, backwards);
        if (j == kNone) {
          m_path.pop();
          continue;
        }
        m_parent[j] = i;
        if (m_rowOf[j] == kNone) {
          flipPath(j);
        } else {
          m_path.push(m_rowOf[j]);
        }
      }
    }
    return forgetMatchedRows();
  }

  // A tight column of row i that is free or, failing that, matched to a row not yet tried.
  StorageIndex nextTightColumn(StorageIndex i, bool backwards) {
    const StorageIndex freeColumn = m_tried[i] == 0 ? freeTightColumn(i) : kNone;
    if (freeColumn != kNone) {
      m_tried[i] = 1;
      return freeColumn;
    }
    while (m_tried[i] < m_costs.length(i)) {
      const Index k = backwards ? m_costs.start[i + 1] - 1 - m_tried[i] : m_costs.start[i] + m_tried[i];
      ++m_tried[i];
      if (isTight(i, k) && m_tried[m_rowOf[m_costs.column[k]]] == 0) return m_costs.column[k];
    }
    return kNone;
  }

  // Dijkstra's algorithm on the slacks grows disjoint trees of alternating paths from the free rows `roots`. Each tree
  // that reaches a free column enlarges the matching. Nothing changes if none does within `allowance` visited entries.
  void augmentAlongShortestPaths(const StorageIndex* roots, Index rootCount, Index allowance) {
    if (!mayGoOn()) return;
    const Index visitedBefore = m_visitedEntries;
    m_wantsOnePath = rootCount == 1;
    for (Index r = 0; r < rootCount; ++r) {
      m_root[roots[r]] = roots[r];
      scanRow(roots[r]);
    }
    Index pathCount = 0;
    while (pathCount < rootCount && m_visitedEntries - visitedBefore <= allowance) {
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
      const Log radius = m_queue.radius();
      for (const StorageIndex j : m_queue.reached()) shiftDuals(j, numext::mini(m_queue.distance(j) - radius, Log(0)));
      for (Index r = 0; r < rootCount; ++r) {
        m_duals.u[roots[r]] += radius;
        flipPath(m_endOfPath[roots[r]]);
      }
    }
    m_queue.clear();
    m_nearestFreeDistance = kInfiniteLog;
  }

  // The duals are not unique, and the searches leave them needlessly far apart. The largest v <= limit that keeps the
  // matching tight and the slacks non-negative is the solution of one more shortest-path problem.
  void raiseColumnDualsTowards(const Log* limit) {
    m_wantsOnePath = false;
    for (StorageIndex j = 0; j < m_costs.rows; ++j) m_queue.push(j, limit[j] - m_duals.v[j]);
    for (StorageIndex j = m_queue.pop(); j != kNone; j = m_queue.pop()) scanRow(m_rowOf[j]);
    for (StorageIndex j = 0; j < m_costs.rows; ++j) shiftDuals(j, m_queue.distance(j));
  }

  void shiftDuals(StorageIndex j, Log amount) {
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

  // Extends the paths through row i, which lies at the radius of the queue.
  void scanRow(StorageIndex i) {
    m_visitedEntries += m_costs.length(i);
    const Log offset = m_queue.radius() - m_duals.u[i];
    for (Index k = m_costs.start[i], end = m_costs.start[i + 1]; k < end; ++k) {
      const StorageIndex j = m_costs.column[k];
      const Log distance = offset + m_costs.cost[k] - m_duals.v[j];
      if (distance >= numext::mini(m_queue.distance(j), m_nearestFreeDistance)) continue;
      m_queue.push(j, distance);
      m_parent[j] = i;
      if (!m_wantsOnePath || m_rowOf[j] != kNone) continue;
      m_nearestFree = j;
      m_nearestFreeDistance = distance;
    }
  }

  StorageIndex popNearestColumn() {
    const StorageIndex j = m_queue.pop();
    return m_nearestFreeDistance <= m_queue.radius() ? m_nearestFree : j;
  }

  const CostMatrix<StorageIndex> m_costs;
  const LogScaling m_duals;
  StorageIndex* m_rowOf;
  Budget& m_budget;
  StorageIndex* m_columnOf = nullptr;
  List m_freeRows;
  Index m_visitedEntries = 0;
  Index m_paidEntries = 0;

  // The state of a depth-first search.
  StorageIndex* m_tried = nullptr;  // per row, the number of its entries tried
  List m_path;                      // rows

  // The state of a search for shortest paths.
  DistanceQueue<StorageIndex> m_queue;       // of columns
  StorageIndex* m_parent = nullptr;          // per column, the row before it on its path
  StorageIndex* m_root = nullptr;            // per row, the free row at which its tree starts
  StorageIndex* m_endOfPath = nullptr;       // per root, the first free column in its tree
  bool m_wantsOnePath = false;               // whether the search ends at the first free column
  StorageIndex m_nearestFree = kNone;        // if so, the best one yet
  Log m_nearestFreeDistance = kInfiniteLog;  // longer paths are of no interest
};

template <typename StorageIndex>
constexpr StorageIndex MaximumProductMatching<StorageIndex>::kNone;

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_MAXIMUM_PRODUCT_MATCHING_H
