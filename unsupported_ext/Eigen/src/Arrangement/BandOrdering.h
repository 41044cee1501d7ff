// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H
#define MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "Scaling.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** \internal
 * The reverse Cuthill-McKee ordering of B + B^T, where row j of B is row rowOf[j] of a given pattern. Vertices of
 * unusually high degree ("hubs") would collapse the level structure and fill the factors, so they come last.
 */
template <typename StorageIndex>
class BandOrdering {
 public:
  using IndexVector = Matrix<StorageIndex, Dynamic, 1>;

  BandOrdering(const CostMatrix<StorageIndex>& pattern, const IndexVector& rowOf) {
    buildGraph(pattern, rowOf);
    const Index hubDegree = kHubFactor * m_neighbours.size() / pattern.size();
    std::vector<StorageIndex> hubs;
    m_isVisited.setZero(pattern.size());
    for (StorageIndex j = 0; j < pattern.size(); ++j) {
      m_isVisited[j] = degree(j) > hubDegree;
      if (m_isVisited[j]) hubs.push_back(j);
    }
    m_order.reserve(std::size_t(pattern.size()));
    for (StorageIndex j = 0; j < pattern.size(); ++j) {
      if (!m_isVisited[j]) appendComponent(j);
    }
    std::reverse(m_order.begin(), m_order.end());
    m_order.insert(m_order.end(), hubs.begin(), hubs.end());
    sortByDegreeFrom(m_order.size() - hubs.size());
  }

  /** The vertices in their new order. */
  Map<const IndexVector> order() const { return Map<const IndexVector>(m_order.data(), Index(m_order.size())); }

 private:
  static constexpr Index kHubFactor = 10;  // times the mean degree

  Index degree(StorageIndex j) const { return m_start[j + 1] - m_start[j]; }

  // An edge present in both B and B^T is listed twice, which is cheaper than merging and does no harm.
  void buildGraph(const CostMatrix<StorageIndex>& pattern, const IndexVector& rowOf) {
    m_start.setZero(pattern.size() + 1);
    for (Index k = 0; k < pattern.nonZeros(); ++k) ++m_start[pattern.column(k)];
    for (StorageIndex j = 0; j < pattern.size(); ++j) m_start[j] += pattern.end(rowOf[j]) - pattern.begin(rowOf[j]);
    std::partial_sum(m_start.data(), m_start.data() + m_start.size(), m_start.data());
    m_neighbours.resize(2 * pattern.nonZeros());
    for (StorageIndex j = 0; j < pattern.size(); ++j) {
      for (Index k = pattern.begin(rowOf[j]); k < pattern.end(rowOf[j]); ++k) {
        m_neighbours[--m_start[j]] = pattern.column(k);
        m_neighbours[--m_start[pattern.column(k)]] = j;
      }
    }
  }

  // A first traversal finds a vertex on the rim of the component, from which the second has narrow levels.
  void appendComponent(StorageIndex seed) {
    const std::size_t first = m_order.size();
    appendBreadthFirst(seed);
    const StorageIndex rim = m_order.back();
    for (; m_order.size() > first; m_order.pop_back()) m_isVisited[m_order.back()] = false;
    appendBreadthFirst(rim);
  }

  void appendBreadthFirst(StorageIndex seed) {
    m_isVisited[seed] = true;
    m_order.push_back(seed);
    for (std::size_t head = m_order.size() - 1; head < m_order.size(); ++head) {
      const StorageIndex j = m_order[head];
      const std::size_t firstChild = m_order.size();
      for (Index k = m_start[j]; k < m_start[j + 1]; ++k) {
        if (!std::exchange(m_isVisited[m_neighbours[k]], true)) m_order.push_back(m_neighbours[k]);
      }
      sortByDegreeFrom(firstChild);
    }
  }

  // The index breaks ties, so that the result does not depend on the standard library.
  void sortByDegreeFrom(std::size_t first) {
    std::sort(m_order.begin() + std::ptrdiff_t(first), m_order.end(), [this](StorageIndex i, StorageIndex j) {
      return std::make_pair(degree(i), i) < std::make_pair(degree(j), j);
    });
  }

  Matrix<Index, Dynamic, 1> m_start;  // vertex j has the neighbours m_start[j] <= k < m_start[j + 1]
  IndexVector m_neighbours;
  Matrix<bool, Dynamic, 1> m_isVisited;
  std::vector<StorageIndex> m_order;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_BAND_ORDERING_H
