// SPDX-License-Identifier: MPL-2.0

// Decides which rows of a sparse matrix go side by side in its packed copy.

#ifndef MLNBICGSTABT_SPARSE_PACKED_LAYOUT_H
#define MLNBICGSTABT_SPARSE_PACKED_LAYOUT_H

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <limits>

#include "../Support/Arena.h"
#include "../Support/ScalarMath.h"
#include "ScatterShares.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A slice is a sequence of layers of kSliceHeight slots, one for each of its rows, filled up with zeros. The slots of
 * the single rows come first, then those of the gathered slices, then those of the banded ones. The layout depends on
 * the pattern alone, in which a stored zero is an entry like any other. */
class PackedLayout {
 public:
  using Offset = std::uint32_t;

  /** A long row that has no company of its length. Its slots are consecutive. */
  struct Single {
    Offset end;  // of its slots
    Offset row;
  };
  /** Rows of similar length, with a column index for each slot. */
  struct Gathered {
    Offset end;
    Offset rows[kSliceHeight];  // an idle lane repeats rows[0]
  };
  /** Consecutive rows. A layer lies on one diagonal, and so has one column index and one contiguous load of x. */
  struct Banded {
    Offset end;
    Offset firstRow;
  };

  /** Slices whose slots follow each other. */
  template <typename Slice>
  struct List {
    Offset begin(Index k) const { return k == 0 ? start : slices[k - 1].end; }
    Offset end() const { return begin(count); }
    /** The first slice of one of several shares. */
    Index cut(int share, int shares) const { return shares == 1 ? count * share : startOfShare(share, shares, count); }
    Slice* slices = nullptr;
    Index count = 0;
    Offset start = 0;
  };

  /** The next free slot of a row, and the end of its slots. While the layout is made, its length and a mark. */
  struct Cursor {
    Offset next, end;
  };

  /** About what build() takes from the arena. */
  static std::size_t bytesFor(Index size) { return std::size_t(size) * 16 + 1024; }

  /** \returns false if the matrix is too large for the format or the memory. */
  template <typename Arrays>
  bool build(const Arrays& A, Arena& arena, int threads) {
    *this = PackedLayout();
    size = A.size;
    const Index groups = size / kSliceHeight + 1;
    cursors = take<Cursor>(arena, size + 2 * kSliceHeight);
    m_diagonals = take<Offset>(arena, groups);
    if (size > kMostSlots || cursors == nullptr || m_diagonals == nullptr) return false;
    std::fill_n(cursors, size + 2 * kSliceHeight, Cursor{0, kNever});
    std::fill_n(m_diagonals, groups, 0);
    count(A, threads);
    return arrange(arena);
  }

  /** Points the cursor of each row at its first slot. */
  void rewindCursors() const {
    for (Index k = 0; k < singles.count; ++k)
      cursors[singles.slices[k].row] = {singles.begin(k), singles.slices[k].end};
    for (Index k = 0; k < gathered.count; ++k) {
      const Gathered& slice = gathered.slices[k];
      for (Offset lane = kSliceHeight; lane-- > 0;) cursors[slice.rows[lane]] = {gathered.begin(k) + lane, slice.end};
    }
    for (Index k = 0; k < banded.count; ++k) {
      const Banded slice = banded.slices[k];
      const Offset begin = banded.begin(k);
      for (Offset lane = 0; lane < kSliceHeight; ++lane) cursors[slice.firstRow + lane] = {begin + lane, slice.end};
    }
  }

  Index slots() const { return banded.end(); }
  /** Where the column index of a banded slot stands. Any other has it at its own position. */
  static Offset indexOfBandedSlot(Offset slot, Offset bandedStart) {
    return bandedStart + (slot - bandedStart) / kSliceHeight;
  }
  Index indices() const { return indexOfBandedSlot(banded.end(), banded.start); }

  Index size = 0;
  List<Single> singles;
  List<Gathered> gathered;
  List<Banded> banded;
  Cursor* cursors = nullptr;

 private:
  enum : Index {
    kWindow = 256,  // rows are sorted by length within windows of this size, which keeps their part of x in the cache
    kLongRow = 16,  // from this length up, a row that stands out in its window looks for company in all of A
    kLengthClasses = 128,
    kMostSlots = (std::numeric_limits<std::int32_t>::max)()
  };
  enum : Offset { kNever = 0xFFFFFFFF, kNotBanded = 0x80000000 };

  template <typename T>
  static T* take(Arena& arena, Index count) {
    return static_cast<T*>(arena.take(std::size_t(count) * sizeof(T)));
  }

  Index length(Index row) const { return cursors[row].next; }
  bool isBanded(Index row) const { return m_diagonals[row / kSliceHeight] < kNotBanded; }

  /** The most diagonals that a group of rows may have. Up to half as many zeros as \a entries cost no more than the
   * indices and the scalar loads that they save. */
  static Offset mostDiagonals(Index entries) { return Offset(3 * Count(entries) / (2 * Count(kSliceHeight)) + 1); }

  Index entriesOfGroup(Index firstRow) const {
    Index entries = 0;
    for (Index lane = 0; lane < kSliceHeight; ++lane) entries += length(firstRow + lane);
    return entries;
  }

  // These find the length of each row, and the number of diagonals of each group of kSliceHeight consecutive rows. A
  // diagonal is named by the column where it meets the group's first row, and counted unless its mark bears its tag.

  static void countDiagonal(Offset& mark, Index tag, bool leavesX, Offset& found) {
    found += Offset(mark != Offset(tag));
    mark = Offset(tag);
    if (leavesX) found |= kNotBanded;
  }

  /** By rows, one group is open at a time, so each diagonal has a mark. */
  template <typename Entry, typename StorageIndex>
  MLNBICGSTABT_KERNEL void count(const SparseArrays<Entry, StorageIndex, true> A, int /*threads*/) const {
    Cursor* const rows = cursors;
    for (Index row = 0; row < A.size; ++row) rows[row].next = Offset(A.end(row) - A.begin(row));
    for (Index first = 0, last = A.size - kSliceHeight; first <= last; first += kSliceHeight) {
      const Offset most = mostDiagonals(entriesOfGroup(first));
      Offset found = 0;
      for (Index lane = 0; lane < kSliceHeight && found <= most; ++lane) {
        for (Index k = A.begin(first + lane), end = A.end(first + lane); k < end; ++k) {
          const Index diagonal = A.indices[k] - lane;
          countDiagonal(rows[diagonal + kSliceHeight].end, first, std::size_t(diagonal) > std::size_t(last), found);
        }
      }
      m_diagonals[first / kSliceHeight] = found;
    }
  }

  template <typename Entry, typename StorageIndex>
  void count(const SparseArrays<Entry, StorageIndex, false>& A, int threads) const {
    ScatterShares(A, threads, kSliceHeight).run([&](IndexSpan columns, auto isOwn) {
      this->countColumns(A, columns, isOwn);
    });
  }

  /** By columns, a group has at most kSliceHeight consecutive diagonals open, so their remainder picks the mark. */
  template <typename Arrays, typename Filter>
  MLNBICGSTABT_KERNEL void countColumns(const Arrays A, IndexSpan columns, Filter isOwn) const {
    Cursor* const rows = cursors;
    Offset* const diagonals = m_diagonals;
    for (Index column = columns.first, last = A.size - kSliceHeight; column < columns.last; ++column) {
      for (Index k = A.begin(column), end = A.end(column); k < end; ++k) {
        const Index row = A.indices[k], lane = row & (kSliceHeight - 1), diagonal = column - lane;
        if (!isOwn(row)) continue;
        countDiagonal(rows[row - lane + (diagonal & (kSliceHeight - 1))].end, diagonal + kSliceHeight,
                      std::size_t(diagonal) > std::size_t(last), diagonals[std::size_t(row) / kSliceHeight]);
        ++rows[row].next;
      }
    }
  }

  bool fillsItsDiagonals(Index firstRow) const {
    return firstRow + kSliceHeight <= size &&
           m_diagonals[firstRow / kSliceHeight] <= mostDiagonals(entriesOfGroup(firstRow));
  }

  EIGEN_DONT_INLINE bool arrange(Arena& arena) {
    Index bandedGroups = 0, maybeLong = 0;
    for (Index row = 0; row < size; row += kSliceHeight) {
      if (!fillsItsDiagonals(row)) m_diagonals[row / kSliceHeight] = kNotBanded;
      bandedGroups += Index(isBanded(row));
    }
    for (Index row = 0; row < size; ++row) maybeLong += Index(length(row) >= kLongRow && !isBanded(row));
    banded.slices = take<Banded>(arena, bandedGroups);
    gathered.slices = take<Gathered>(arena, size / kSliceHeight - bandedGroups + size / kWindow + 3);
    singles.slices = take<Single>(arena, maybeLong);
    if (banded.slices == nullptr || gathered.slices == nullptr || singles.slices == nullptr) return false;

    // Until the last step, `end` holds a number of layers, and the list of single rows holds all the long ones.
    for (Index first = 0; first < size; first += kWindow)
      arrangeWindow(first, numext::mini<Index>(size, first + kWindow));
    arrangeLongRows();
    Index slot = 0;
    return place(singles, 1, slot) && place(gathered, kSliceHeight, slot) && place(banded, kSliceHeight, slot);
  }

  void arrangeWindow(Index first, Index last) {
    // A counting sort, longest first. The longest class takes all beyond it, and those rows always count as long.
    const auto classOf = [&](Index row) { return kLengthClasses - numext::mini<Index>(kLengthClasses, length(row)); };
    Offset order[kWindow];
    int starts[kLengthClasses + 2] = {};
    Index loose = 0;
    for (Index group = first; group < last; group += kSliceHeight) {
      if (isBanded(group)) {
        banded.slices[banded.count++] = {m_diagonals[group / kSliceHeight], Offset(group)};
        continue;
      }
      for (Index row = group; row < numext::mini(last, group + kSliceHeight); ++row, ++loose)
        ++starts[classOf(row) + 1];
    }
    if (loose == 0) return;
    for (Index k = 0; k <= kLengthClasses; ++k) starts[k + 1] += starts[k];
    for (Index row = first; row < last; ++row) {
      if (!isBanded(row)) order[starts[classOf(row)]++] = Offset(row);
    }

    Index k = 0;
    for (; k < loose && length(order[k]) >= kLongRow; ++k) {
      const Index own = length(order[k]),
                  middle = k + kSliceHeight / 2 < loose ? length(order[k + kSliceHeight / 2]) : 0;
      if (own < kLengthClasses && !standsOut(own, middle)) break;
      singles.slices[singles.count++] = {Offset(own), order[k]};
    }
    for (; k < loose; k += kSliceHeight) appendGathered(loose - k, [&](Index lane) { return order[k + lane]; });
  }

  /** Whether a row is far longer than another that would share its slice. */
  static bool standsOut(Index own, Index other) { return 2 * own > 3 * other; }

  /** Single rows are summed at about half the speed, but need no zeros. They stay sorted by length. */
  void arrangeLongRows() {
    Single* const rows = singles.slices;
    const Index count = singles.count;
    std::sort(rows, rows + count,
              [](const Single& a, const Single& b) { return a.end != b.end ? a.end > b.end : a.row < b.row; });
    singles.count = 0;
    for (Index k = 0; k < count;) {
      if (k + kSliceHeight > count || standsOut(rows[k].end, rows[k + kSliceHeight - 1].end)) {
        rows[singles.count++] = rows[k++];
        continue;
      }
      appendGathered(kSliceHeight, [&](Index lane) { return rows[k + lane].row; });
      k += kSliceHeight;
    }
  }

  template <typename RowOfLane>
  void appendGathered(Index available, const RowOfLane& rowOf) {
    Gathered& slice = gathered.slices[gathered.count++];
    for (Index lane = 0; lane < kSliceHeight; ++lane) slice.rows[lane] = rowOf(lane < available ? lane : 0);
    slice.end = Offset(length(slice.rows[0]));
  }

  /** Turns numbers of layers into positions, from \a slot on. */
  template <typename Slice>
  static bool place(List<Slice>& list, Index height, Index& slot) {
    slot = roundUp(slot, kSliceHeight);
    list.start = Offset(slot);
    for (Index k = 0; k < list.count; ++k) {
      if (Index(list.slices[k].end) > (kMostSlots - kSliceHeight - slot) / height) return false;
      list.slices[k].end = Offset(slot += height * Index(list.slices[k].end));
    }
    return true;
  }

  Offset* m_diagonals = nullptr;  // of each group; kNotBanded or more for one that is not banded
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_PACKED_LAYOUT_H
