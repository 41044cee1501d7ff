// SPDX-License-Identifier: MPL-2.0

// Copies a column-major matrix into the slots of a PackedLayout, entry by entry, and checks that it fits.

#ifndef MLNBICGSTABT_KERNELS_COLUMN_FILLER_H
#define MLNBICGSTABT_KERNELS_COLUMN_FILLER_H

#include <Eigen/Core>
#include <algorithm>
#include <limits>

#include "../Support/Threads.h"
#include "PackedLayout.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Each row has a cursor at its next free slot. Nothing about A is taken on trust, so
 * whatever a caller has changed, the result is either a true copy or a refusal. */
template <typename Scalar, typename Column>
class ColumnFiller {
  using Offset = PackedLayout::Offset;
  using Cursor = PackedLayout::Cursor;

 public:
  /** Call before the shares are filled. In a layout that \a isNew, no banded layer has its diagonal yet. */
  static void prepare(const PackedLayout& layout, Scalar* values, Column* indices, int threads, bool isNew) {
    forEachShare(threads, layout.slots(),
                 [=](int /*share*/, Index begin, Index end) { std::fill(values + begin, values + end, Scalar(0)); });
    layout.rewindCursors();
    if (!isNew) return;
    std::fill_n(indices, layout.banded.start, Column(0));
    std::fill(indices + layout.banded.start, indices + layout.indices(), noDiagonal());
  }

  /** Copies one of several shares of the rows. \returns whether all their entries found a slot. */
  template <typename Arrays>
  MLNBICGSTABT_KERNEL static bool fill(const Arrays A, const PackedLayout& layout, Scalar* values, Column* indices,
                                       int share, int shares) {
    const auto cut = [&](Index k) { return numext::mini(roundUp(A.size * k / shares, kSliceHeight), A.size); };
    const Index first = cut(share), last = cut(share + 1);
    const ColumnFiller filler(layout, values, indices, last - 1);
    for (Index column = 0; column < A.size; ++column) {
      for (Index k = A.begin(column), end = A.end(column); k < end; ++k) {
        const Index row = A.indices[k];
        if (std::size_t(row - first) >= std::size_t(last - first)) continue;
        if (!filler.put(row, column, Scalar(A.values[k]))) return false;
      }
    }
    return true;
  }

 private:
  enum : Index { kRowsAhead = 4 * kSliceHeight };

  ColumnFiller(const PackedLayout& layout, Scalar* values, Column* indices, Index lastRow)
      : m_cursors(layout.cursors),
        m_values(values),
        m_indices(indices),
        m_gatheredStart(layout.gathered.start),
        m_bandedStart(layout.banded.start),
        m_lastDiagonal(layout.size - kSliceHeight),
        m_lastRow(lastRow) {}

  static constexpr Column noDiagonal() { return (std::numeric_limits<Column>::max)(); }
  Column& diagonalOf(Offset slot) const { return m_indices[PackedLayout::indexOfBandedSlot(slot, m_bandedStart)]; }

  /** Puts the next entry of a row in its place. \returns false if there is none. */
  bool put(Index row, Index column, const Scalar& value) const {
    Cursor& cursor = m_cursors[row];
    Offset slot = cursor.next;
    if (slot >= cursor.end) return false;
    if (slot < m_bandedStart) {
      m_values[slot] = value;
      m_indices[slot] = Column(column);
      cursor.next = slot + (slot < m_gatheredStart ? 1 : kSliceHeight);
      return true;
    }
    // The columns sweep down each diagonal, and so over the slices at a stride that the processor does not foresee.
    prefetch(m_values + m_cursors[numext::mini<Index>(row + kRowsAhead, m_lastRow)].next);
    const Index diagonal = column - (row & (kSliceHeight - 1));
    if (Index(diagonalOf(slot)) != diagonal || diagonal > m_lastDiagonal) {
      slot = findLayer(row, diagonal);
      if (slot >= cursor.end) return false;
    }
    m_values[slot] = value;
    cursor.next = slot + kSliceHeight;
    return true;
  }

  /** The slot of \a row on \a diagonal; the end of its slots if there is none. The layers of a slice ascend, and a
   * diagonal that is new takes a free layer from the end. */
  Offset findLayer(Index row, Index diagonal) const {
    Offset slot = m_cursors[row].next;
    const Offset end = m_cursors[row].end;
    if (diagonal < 0 || diagonal > m_lastDiagonal) return end;
    while (slot < end && Index(diagonalOf(slot)) < diagonal) slot += kSliceHeight;
    if (slot >= end || Index(diagonalOf(slot)) == diagonal) return slot;
    if (diagonalOf(end - 1) != noDiagonal()) return end;
    if (diagonalOf(slot) != noDiagonal()) insertLayer(slot / kSliceHeight * kSliceHeight, row & -kSliceHeight);
    diagonalOf(slot) = Column(diagonal);
    return slot;
  }

  /** Moves up the layers from \a layer on, in the slice of \a firstRow, and with them the cursors that have passed it.
   */
  void insertLayer(Offset layer, Index firstRow) const {
    Offset last = layer;
    while (diagonalOf(last) != noDiagonal()) last += kSliceHeight;
    for (; last > layer; last -= kSliceHeight) {
      diagonalOf(last) = diagonalOf(last - kSliceHeight);
      std::copy_n(m_values + last - kSliceHeight, kSliceHeight, m_values + last);
    }
    std::fill_n(m_values + layer, kSliceHeight, Scalar(0));
    for (Index row = firstRow; row < firstRow + kSliceHeight; ++row) {
      if (m_cursors[row].next >= layer + kSliceHeight) m_cursors[row].next += kSliceHeight;
    }
  }

  Cursor* m_cursors;
  Scalar* m_values;
  Column* m_indices;
  Offset m_gatheredStart;
  Offset m_bandedStart;
  Index m_lastDiagonal;
  Index m_lastRow;  // of the share
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_COLUMN_FILLER_H
