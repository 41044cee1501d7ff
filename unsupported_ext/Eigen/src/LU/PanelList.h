// SPDX-License-Identifier: MPL-2.0

// The dense panels of complete factors, and the list to which an elimination appends them.

#ifndef MLNBICGSTABT_LU_PANEL_LIST_H
#define MLNBICGSTABT_LU_PANEL_LIST_H

#include "../Support/BoundedList.h"
#include "../Support/Pile.h"
#include "PanelKernels.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Some consecutive columns of L and rows of U. Pivot t lies in row rows[t] and column columns[t] of B. */
template <typename Scalar, typename StorageIndex>
struct Panel {
  enum { kMostPivots = 32 };

  /** Entry i of line t belongs to rows[i], and counts from i = t + 1 on. Entry t is the inverse of the pivot. What
   * shares a packet with it and lies ahead of it is zero, here and in upper(). */
  Lines<Scalar> lower() const { return {values, PanelKernels<Scalar>::padded(height)}; }
  /** Entry j of line t belongs to columns[j], and counts from j = t + 1 on. */
  Lines<Scalar> upper() const { return {values + room * lower().stride, PanelKernels<Scalar>::padded(width)}; }
  StorageIndex* columns() const { return rows + height; }

  Scalar* values;
  StorageIndex* rows;
  StorageIndex height;
  StorageIndex width;
  StorageIndex room;  // for pivots
  StorageIndex pivots;
  bool opensFront;  // if not, its rows and columns are those that the panel before it has left
};

template <typename Scalar, typename StorageIndex>
class PanelList {
  using Kernels = PanelKernels<Scalar>;
  using OnePanel = Panel<Scalar, StorageIndex>;

 public:
  explicit PanelList(Budget& budget) : m_storage(budget) {}

  /** In \a room for them all. They are likely to have so many \a entries. */
  void begin(OnePanel* room, double entries) {
    // Little is left over of small pieces, and they fit the holes that the work space leaves.
    constexpr double kPieces = 8, kLargestPiece = 1 << 18;
    m_piece = allowanceOf(numext::mini(entries / kPieces, kLargestPiece));
    panels = BoundedList<OnePanel>(room);
  }

  /** Appends a panel without pivots, but with \a room for so many. \returns null if there is no memory. */
  OnePanel* add(Index height, Index width, Index room, bool opensFront) {
    const Index count = room * (Kernels::padded(height) + Kernels::padded(width));
    Scalar* const values = !m_values.hasRoomFor(count) && count > m_piece / 16 + kSmallPanel
                               ? m_storage.take<Scalar>(count)
                           : m_values.reserve(count, m_piece, m_storage) ? m_values.push(count)
                                                                         : nullptr;
    if (values == nullptr || !m_indices.reserve(height + width, m_piece / 4, m_storage)) return nullptr;
    panels.push({values, m_indices.push(height + width), StorageIndex(height), StorageIndex(width), StorageIndex(room),
                 0, opensFront});
    return &panels.back();
  }

  /** Of the values and the indices. */
  Storage& storage() { return m_storage; }

  BoundedList<OnePanel> panels;

 private:
  enum : Index { kSmallPanel = 4096 };  // a larger one may get an array of its own

  Storage m_storage;
  Index m_piece = 0;
  Pile<Scalar> m_values;
  Pile<StorageIndex> m_indices;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_PANEL_LIST_H
