// SPDX-License-Identifier: MPL-2.0

// Copies the entries of a sparse matrix into the slots of a PackedLayout, and checks that they fit.

#ifndef MLNBICGSTABT_KERNELS_SLOT_FILLER_H
#define MLNBICGSTABT_KERNELS_SLOT_FILLER_H

#include <Eigen/Core>
#include <algorithm>
#include <limits>

#include "PackedLayout.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** One pass serves both the first copy and every later one. It trusts nothing about A, so whatever a caller has
 * changed, the result is either a true copy or a refusal. */
template <typename Scalar, typename Column>
class SlotFiller {
  using Offset = PackedLayout::Offset;
  using Cursor = PackedLayout::Cursor;

 public:
  /** The \a values are zero. */
  SlotFiller(const PackedLayout& layout, Scalar* values, Column* indices)
      : m_values(values),
        m_indices(indices),
        m_gatheredStart(layout.gathered.start),
        m_bandedStart(layout.banded.start),
        m_lastDiagonal(layout.size - kSliceHeight) {}

  /** Puts the next entry of a row in its place. \returns false if there is none. */
  EIGEN_ALWAYS_INLINE bool put(Cursor& cursor, Index row, Index column, const Scalar& value) const {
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
      slot = findLayer(slot, cursor.end, diagonal);
      if (slot >= cursor.end) return false;
    }
    m_values[slot] += value;
    cursor.next = slot + kSliceHeight;
    return true;
  }

 private:
  Column& diagonalOf(Offset slot) const { return m_indices[PackedLayout::indexOfBandedSlot(slot, m_bandedStart)]; }

  /** The slot on \a diagonal, from \a slot on; \a end if there is none. The layers of a slice ascend, and a diagonal
   * that is new takes a free layer from the end. */
  Offset findLayer(Offset slot, Offset end, Index diagonal) const {
    if (diagonal < 0 || diagonal > m_lastDiagonal) return end;
    while (slot < end && Index(diagonalOf(slot)) < diagonal) slot += kSliceHeight;
    if (slot >= end || Index(diagonalOf(slot)) == diagonal) return slot;

    const Column free = (std::numeric_limits<Column>::max)();
    if (diagonalOf(end - 1) != free) return end;
    const Offset layer = slot / kSliceHeight * kSliceHeight;
    Offset last = layer;
    while (diagonalOf(last) != free) last += kSliceHeight;
    for (; last > layer; last -= kSliceHeight) {
      diagonalOf(last) = diagonalOf(last - kSliceHeight);
      std::copy_n(m_values + last - kSliceHeight, kSliceHeight, m_values + last);
    }
    std::fill_n(m_values + layer, kSliceHeight, Scalar(0));
    diagonalOf(layer) = Column(diagonal);
    return slot;
  }

  Scalar* m_values;
  Column* m_indices;
  Offset m_gatheredStart;
  Offset m_bandedStart;
  Index m_lastDiagonal;
};

/** Copies the rows from \a first up to \a last, which cut through no banded slice, so that threads can share the rows.
 * \returns whether all their entries found a slot. The cursors of \a layout have been rewound. */
template <typename Entry, typename StorageIndex, bool IsRowMajor, typename Scalar, typename Column>
MLNBICGSTABT_KERNEL bool fillSlots(const SparseArrays<Entry, StorageIndex, IsRowMajor> A, const PackedLayout& layout,
                                   Scalar* values, Column* indices, Index first, Index last) {
  const SlotFiller<Scalar, Column> filler(layout, values, indices);
  PackedLayout::Cursor* const cursors = layout.cursors;
  for (Index outer = IsRowMajor ? first : 0; outer < (IsRowMajor ? last : A.size); ++outer) {
    PackedLayout::Cursor ofRow = IsRowMajor ? cursors[outer] : PackedLayout::Cursor();
    for (Index k = A.begin(outer), end = A.end(outer); k < end; ++k) {
      const Index inner = A.indices[k];
      if (!IsRowMajor && std::size_t(inner - first) >= std::size_t(last - first)) continue;
      const bool fits = IsRowMajor ? filler.put(ofRow, outer, inner, Scalar(A.values[k]))
                                   : filler.put(cursors[inner], inner, outer, Scalar(A.values[k]));
      if (!fits) return false;
    }
  }
  return true;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_SLOT_FILLER_H
