// SPDX-License-Identifier: MPL-2.0

#ifndef EIGEN_MLNBICGSTABT_COLUMNS_H
#define EIGEN_MLNBICGSTABT_COLUMNS_H

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "Buffer.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {

/** A matrix that grows by columns without moving those it has. A column is left untouched until it is written. */
template <typename Entry>
class Columns {
 public:
  /** Grows to at least \a count columns, the new ones \a stride entries apart. */
  bool reserve(Index count, Index stride) {
    if (count <= m_count) return true;
    Buffer<Entry*> columns;
    Buffer<Buffer<Entry>> blocks;
    if (!columns.allocate(count) || !blocks.allocate(m_blockCount + 1)) return false;
    if (!blocks[m_blockCount].allocate((count - m_count) * stride)) return false;
    for (Index j = 0; j < count; ++j) {
      columns[j] = j < m_count ? m_columns[j] : blocks[m_blockCount].data() + (j - m_count) * stride;
    }
    std::move(m_blocks.data(), m_blocks.data() + m_blockCount, blocks.data());
    m_columns = std::move(columns);
    m_blocks = std::move(blocks);
    m_count = count;
    ++m_blockCount;
    return true;
  }

  Entry* operator[](Index j) const { return m_columns[j]; }
  Entry* const* data() const { return m_columns.data(); }

 private:
  Buffer<Entry*> m_columns;
  Buffer<Buffer<Entry>> m_blocks;
  Index m_count = 0;
  Index m_blockCount = 0;
};

}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // EIGEN_MLNBICGSTABT_COLUMNS_H
