// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_VECTORS_COLUMNS_H
#define MLNBICGSTABT_VECTORS_COLUMNS_H

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "../Support/Buffer.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A matrix that grows by columns without moving those it has. A column is left untouched until it is written. */
template <typename Entry>
class Columns {
 public:
  Columns() = default;
  Columns(const Columns&) = delete;
  Columns& operator=(const Columns&) = delete;

  /** Grows to at least \a count columns, the new ones \a stride entries apart. On failure nothing is lost. */
  EIGEN_DONT_INLINE bool reserve(Index count, Index stride) {
    if (count <= m_count) return true;
    Buffer<Entry> block;
    if (!block.allocate((count - m_count) * stride) || !growTable(count) || !retireNewestBlock()) return false;
    for (Index j = m_count; j < count; ++j) m_table[j] = block.data() + (j - m_count) * stride;
    m_newestBlock = std::move(block);
    m_count = count;
    return true;
  }

  Entry* operator[](Index j) const { return m_table[j]; }
  Entry* const* data() const { return m_table; }

 private:
  // Up to this many columns take a single allocation, which counts in the solve of a tiny system.
  static constexpr Index kFewColumns = 4;

  bool growTable(Index count) {
    if (count <= kFewColumns) return true;
    Buffer<Entry*> table;
    if (!table.allocate(count)) return false;
    std::copy_n(m_table, m_count, table.data());
    m_longTable = std::move(table);
    m_table = m_longTable.data();
    return true;
  }

  bool retireNewestBlock() {
    if (m_count == 0) return true;
    Buffer<Buffer<Entry>> blocks;
    if (!blocks.allocate(m_olderCount + 1)) return false;
    std::move(m_olderBlocks.data(), m_olderBlocks.data() + m_olderCount, blocks.data());
    blocks[m_olderCount++] = std::move(m_newestBlock);
    m_olderBlocks = std::move(blocks);
    return true;
  }

  Entry* m_shortTable[kFewColumns] = {};
  Buffer<Entry*> m_longTable;
  Entry** m_table = m_shortTable;  // where each column starts
  Index m_count = 0;
  Buffer<Entry> m_newestBlock;
  Buffer<Buffer<Entry>> m_olderBlocks;
  Index m_olderCount = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_COLUMNS_H
