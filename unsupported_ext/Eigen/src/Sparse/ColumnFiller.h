// SPDX-License-Identifier: MPL-2.0

// Copies a column-major matrix into the slots of a PackedLayout, entry by entry, and checks that it fits.

#ifndef MLNBICGSTABT_SPARSE_COLUMN_FILLER_H
#define MLNBICGSTABT_SPARSE_COLUMN_FILLER_H

#include <Eigen/Core>
#include <algorithm>
#include <atomic>
#include <limits>

#include "../Support/Threads.h"
#include "PackedLayout.h"
#include "ScatterShares.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Each row has a cursor at its next free slot. Nothing about A is taken on trust, so whatever a caller has changed,
 * the result is either a true copy or a refusal. */
template <typename Scalar, typename Column>
class ColumnFiller {
  using Offset = PackedLayout::Offset;
  using Cursor = PackedLayout::Cursor;

 public:
  /** \returns whether all entries found a slot. In a layout that \a isNew, no banded layer has its diagonal yet. */
  template <typename Arrays>
  static bool fill(const Arrays& A, const PackedLayout& layout, Scalar* values, Column* indices, int threads,
                   bool isNew) {
    const ScatterShares shares(A, threads, kSliceHeight);
    forEachShare(shares.threads(), layout.slots(),
                 [=](int /*share*/, Index begin, Index end) { std::fill(values + begin, values + end, Scalar(0)); });
    layout.rewindCursors();
    if (isNew) {
      std::fill_n(indices, layout.banded.start, Column(0));
      std::fill(indices + layout.banded.start, indices + layout.indices(), noDiagonal());
    }
    std::atomic<bool> fits{true};
    shares.run([&](IndexSpan columns, auto isOwn) {
      if (!copy(A, columns, isOwn, ColumnFiller(layout, values, indices))) fits = false;
    });
    return fits;
  }

 private:
  template <typename Arrays, typename Filter>
  MLNBICGSTABT_KERNEL static bool copy(const Arrays A, IndexSpan columns, Filter isOwn, const ColumnFiller filler) {
    for (Index column = columns.first; column < columns.last; ++column) {
      for (Index k = A.begin(column), end = A.end(column); k < end; ++k) {
        const Index row = A.indices[k];
        if (isOwn(row) && !filler.put(row, column, Scalar(A.values[k]))) return false;
      }
    }
    return true;
  }

  ColumnFiller(const PackedLayout& layout, Scalar* values, Column* indices)
      : m_cursors(layout.cursors),
        m_values(values),
        m_indices(indices),
        m_gatheredStart(layout.gathered.start),
        m_bandedStart(layout.banded.start),
        m_lastDiagonal(layout.size - kSliceHeight) {}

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

  /** Moves up a slice's layers from \a layer on, and the cursors that have passed it. */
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
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_COLUMN_FILLER_H
