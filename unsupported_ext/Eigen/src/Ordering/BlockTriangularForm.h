// SPDX-License-Identifier: MPL-2.0

// The diagonal blocks of a reducible matrix, in an order in which none updates another.

#ifndef MLNBICGSTABT_ORDERING_BLOCK_TRIANGULAR_FORM_H
#define MLNBICGSTABT_ORDERING_BLOCK_TRIANGULAR_FORM_H

#include <algorithm>

#include "../Sparse/Csr.h"
#include "../Support/BoundedList.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The blocks are the strong components of the graph, which Tarjan's search (1972) finds. Each is alone in its rows or
 * in its columns once the earlier ones are gone. What it has in the others fills in, so the largest comes last. */
template <typename StorageIndex>
class BlockTriangularForm {
 public:
  /** Writes \a blockOf for the vertices of the \a graph that are not \a placed. \returns the number of the blocks; 0 if
   * there is no room. */
  EIGEN_DONT_INLINE static Index find(const CsrPattern<StorageIndex>& graph, const bool* placed, StorageIndex* blockOf,
                                      Budget& budget) {
    Storage scratch(budget);
    BlockTriangularForm self(graph, blockOf, scratch);
    if (self.m_number == nullptr) return 0;
    for (Index j = 0; j < graph.rows; ++j) self.m_number[j] = placed[j] ? graph.rows : StorageIndex(kUnseen);
    for (StorageIndex j = 0; j < graph.rows; ++j) {
      if (self.m_number[j] == kUnseen) self.searchFrom(j);
    }
    // A block has edges only to those that were found before it.
    const StorageIndex largest = self.m_largest, last = StorageIndex(self.m_blocks - 1);
    for (Index j = 0; j < graph.rows; ++j) {
      if (!placed[j] && blockOf[j] >= largest) blockOf[j] = StorageIndex(last - (blockOf[j] - largest));
    }
    return self.m_blocks;
  }

 private:
  enum : StorageIndex { kUnseen = -1 };

  struct Visit {
    Index next;  // edge
    StorageIndex vertex;
    StorageIndex lowest;  // number that is reached from it
  };

  BlockTriangularForm(const CsrPattern<StorageIndex>& graph, StorageIndex* blockOf, Storage& scratch)
      : m_graph(graph),
        m_blockOf(blockOf),
        m_path(scratch.take<Visit>(graph.rows)),
        m_open(scratch.take<StorageIndex>(graph.rows)),
        m_number(scratch.take<StorageIndex>(graph.rows)) {}

  void enter(StorageIndex j) {
    m_number[j] = StorageIndex(m_open.size());
    m_open.push(j);
    m_path.push({m_graph.start[j], j, m_number[j]});
  }

  void searchFrom(StorageIndex root) {
    for (enter(root); !m_path.empty();) {
      Visit& visit = m_path.back();
      const Index end = m_graph.start[visit.vertex + 1];
      for (; visit.next < end && m_number[m_graph.column[visit.next]] != kUnseen; ++visit.next) {
        visit.lowest = numext::mini(visit.lowest, m_number[m_graph.column[visit.next]]);
      }
      if (visit.next < end) {
        enter(m_graph.column[visit.next]);
      } else if (m_path.pop().lowest == m_number[visit.vertex]) {
        closeBlock(visit.lowest);
      } else {
        m_path.back().lowest = numext::mini(m_path.back().lowest, visit.lowest);
      }
    }
  }

  /** Of the open vertices from the \a first on. */
  void closeBlock(Index first) {
    if (m_open.size() - first > m_largestSize) {
      m_largestSize = m_open.size() - first;
      m_largest = m_blocks;
    }
    while (m_open.size() > first) {
      const StorageIndex j = m_open.pop();
      m_number[j] = m_graph.rows;
      m_blockOf[j] = m_blocks;
    }
    ++m_blocks;
  }

  const CsrPattern<StorageIndex> m_graph;
  StorageIndex* const m_blockOf;
  BoundedList<Visit> m_path;
  BoundedList<StorageIndex> m_open;  // the vertices that have been seen, and have no block yet
  StorageIndex* const m_number;      // the place in that list; beyond any, once a vertex has left it
  StorageIndex m_blocks = 0;
  StorageIndex m_largest = 0;
  Index m_largestSize = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_BLOCK_TRIANGULAR_FORM_H
