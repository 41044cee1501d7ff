// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_KERNELS_PACKER_H
#define MLNBICGSTABT_KERNELS_PACKER_H

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>

#include "../Support/Buffer.h"
#include "../Support/ScalarMath.h"
#include "PackedMatrix.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Builds a PackedMatrix in two passes over a sparse matrix of either storage order, with no copy in between.
 *
 * A group is kHeight consecutive rows, the candidates for a banded slice. A diagonal of a group is named by the column
 * where it meets the group's first row. Each window gets its long rows first, then its sorted slices, then its banded
 * ones; so up to those, a value and its index have the same offset within the window. */
template <typename Scalar>
class Packer {
  using Packed = PackedMatrix<Scalar>;
  using Kind = typename Packed::Kind;
  using Window = typename Packed::Window;
  using Offset = std::uint32_t;  // within a window
  enum : Index { kHeight = Packed::kHeight, kWindow = Packed::kWindow, kMaybeLong = 16, kAlwaysLong = 128 };

 public:
  /** \returns false, with \a result unchanged, if the matrix is too large for the format or the memory. */
  template <typename StorageIndex, bool IsRowMajor>
  static bool pack(const SparseArrays<Scalar, StorageIndex, IsRowMajor>& A, Packed& result) {
    Packer packer(A.size);
    if (!packer.allocateTables()) return false;
    packer.count(A);
    if (!packer.layOut()) return false;
    packer.fill(A);
    result = std::move(packer.m_packed);
    return true;
  }

 private:
  struct Group {
    Offset diagonals;  // counted by count(), and again by fill()
    Offset firstIndex;
    bool isBanded;
  };

  /** Tells whether a diagonal of a group was met before, and which layer it got. */
  struct Mark {
    std::int32_t tag;
    Offset layer;
  };

  explicit Packer(Index size) : m_size(size) { m_packed.windowCount = roundUp(size, kWindow) / kWindow; }

  bool allocateTables() {
    return m_size < (std::numeric_limits<std::int32_t>::max)() && m_rows.allocateFilled(m_size, 0) &&
           m_groups.allocateFilled(m_size / kHeight + 1, Group{0, 0, true}) && m_marks.allocate(m_size + kHeight) &&
           m_longRowsEnd.allocate(m_packed.windowCount) && m_packed.windows.allocate(m_packed.windowCount + 1);
  }

  void clearMarks() { std::fill_n(m_marks.data(), m_size + kHeight, Mark{-std::int32_t(kHeight), 0}); }

  // By rows, one group is open at a time, so the diagonal is the key. By columns, a group has at most kHeight
  // consecutive diagonals open, so their remainder is.
  template <bool IsRowMajor>
  Mark& visitDiagonal(Index firstRow, Index diagonal, bool& isNew) const {
    Mark& mark = m_marks[IsRowMajor ? diagonal + kHeight : firstRow + (diagonal & (kHeight - 1))];
    const auto tag = std::int32_t(IsRowMajor ? firstRow : diagonal);
    isNew = mark.tag != tag;
    mark.tag = tag;
    return mark;
  }

  template <typename StorageIndex, bool IsRowMajor>
  void count(const SparseArrays<Scalar, StorageIndex, IsRowMajor>& A) {
    clearMarks();
    A.forEachEntry([this](Index row, Index column, const Scalar& /*value*/) {
      const Index lane = row & (kHeight - 1), diagonal = column - lane;
      Group& group = m_groups[std::size_t(row) / kHeight];
      bool isNew = false;
      visitDiagonal<IsRowMajor>(row - lane, diagonal, isNew);
      group.diagonals += Offset(isNew);
      ++m_rows[row];
      if (diagonal < 0 || diagonal + kHeight > m_size) group.isBanded = false;  // its loads would leave x
    });
  }

  bool layOut() {
    const Index longRows =
        std::count_if(m_rows.data(), m_rows.data() + m_size, [](Offset n) { return n >= kMaybeLong; });
    if (!m_packed.slices.allocate(m_size / kHeight + m_packed.windowCount + longRows)) return false;
    m_packed.windows[0] = m_end;
    for (Index window = 0; window < m_packed.windowCount; ++window) {
      layOutWindow(window);
      if (m_end.value - m_packed.windows[window].value > (std::numeric_limits<std::int32_t>::max)()) return false;
      m_packed.windows[window + 1] = m_end;
    }
    return m_packed.values.allocateFilled(m_end.value + Packed::kPrefetchDistance, Scalar(0)) &&
           (m_size <= 65536 ? m_packed.shortIndices.allocateFilled(m_end.index, 0)
                            : m_packed.longIndices.allocateFilled(m_end.index, 0));
  }

  /** Appends the window's slices, and turns each row's length into the offset of its first value. */
  void layOutWindow(Index window) {
    const Index first = window * kWindow, height = numext::mini<Index>(kWindow, m_size - first);
    const Window start = m_end;
    Offset* const rows = m_rows.data() + first;
    Group* const groups = m_groups.data() + first / kHeight;
    const auto append = [&](Kind kind, Index layers, const std::uint8_t* members, Index count) {
      auto& slice = m_packed.slices[m_end.slice++];
      slice.kind = kind;
      slice.layers = Offset(layers);
      for (Index lane = 0; lane < kHeight; ++lane) slice.rows[lane] = members[lane < count ? lane : 0];
      for (Index lane = 0; lane < count; ++lane) rows[members[lane]] = Offset(m_end.value - start.value + lane);
      m_end.value += layers * kHeight;
      m_end.index += kind == Kind::Banded ? layers : layers * kHeight;
    };

    for (Index row = 0; row < height; row += kHeight) {
      Group& group = groups[row / kHeight];
      group.isBanded = group.isBanded && row + kHeight <= height && fillsItsDiagonals(group, rows + row);
    }
    std::uint8_t order[kWindow];
    const Index loose = sortLooseRows(rows, groups, height, order);

    // A row goes alone if the rows that would share its slice are far shorter.
    Index k = 0;
    for (; k < loose && rows[order[k]] >= kMaybeLong; ++k) {
      const Index length = rows[order[k]], middle = k + kHeight / 2 < loose ? rows[order[k + kHeight / 2]] : 0;
      if (length < kAlwaysLong && 2 * length <= 3 * middle) break;
      append(Kind::LongRow, roundUp(length, kHeight) / kHeight, order + k, 1);
    }
    m_longRowsEnd[window] = Offset(m_end.value - start.value);
    for (; k < loose; k += kHeight)
      append(Kind::Sorted, rows[order[k]], order + k, numext::mini<Index>(kHeight, loose - k));

    for (Index row = 0; row < height; row += kHeight) {
      Group& group = groups[row / kHeight];
      if (!group.isBanded) continue;
      for (Index lane = 0; lane < kHeight; ++lane) order[lane] = std::uint8_t(row + lane);
      group.firstIndex = Offset(m_end.index - start.index);
      append(Kind::Banded, std::exchange(group.diagonals, 0), order, kHeight);
    }
  }

  /** Up to half as many zeros as entries cost no more than the indices and the scalar loads that they save. */
  static bool fillsItsDiagonals(const Group& group, const Offset* lengths) {
    Index entries = 0;
    for (Index lane = 0; lane < kHeight; ++lane) entries += lengths[lane];
    return 2 * (Index(group.diagonals) - 1) * kHeight <= 3 * entries;
  }

  /** Lists the rows outside banded groups, longest first, by a counting sort. \returns how many there are. */
  static Index sortLooseRows(const Offset* lengths, const Group* groups, Index height, std::uint8_t (&order)[kWindow]) {
    const auto bucket = [&](Index row) { return kAlwaysLong - numext::mini<Index>(kAlwaysLong, lengths[row]); };
    int starts[kAlwaysLong + 2] = {};
    for (Index row = 0; row < height; ++row) {
      if (!groups[row / kHeight].isBanded) ++starts[bucket(row) + 1];
    }
    for (Index k = 0; k <= kAlwaysLong; ++k) starts[k + 1] += starts[k];
    for (Index row = 0; row < height; ++row) {
      if (!groups[row / kHeight].isBanded) order[starts[bucket(row)]++] = std::uint8_t(row);
    }
    return starts[kAlwaysLong + 1];
  }

  template <typename StorageIndex, bool IsRowMajor>
  void fill(const SparseArrays<Scalar, StorageIndex, IsRowMajor>& A) {
    clearMarks();
    A.forEachEntry([this](Index row, Index column, const Scalar& value) {
      const Window& window = m_packed.windows[std::size_t(row) / kWindow];
      Group& group = m_groups[std::size_t(row) / kHeight];
      Offset& offset = m_rows[row];
      if (group.isBanded) {
        const Index lane = row & (kHeight - 1);
        bool isNew = false;
        Mark& mark = visitDiagonal<IsRowMajor>(row - lane, column - lane, isNew);
        if (isNew) {
          mark.layer = group.diagonals++;
          setIndex(window.index + group.firstIndex + mark.layer, column - lane);
        }
        m_packed.values[window.value + offset + Index(mark.layer) * kHeight] += value;
      } else {
        m_packed.values[window.value + offset] = value;
        setIndex(window.index + offset, column);
        offset += offset < m_longRowsEnd[std::size_t(row) / kWindow] ? Offset(1) : Offset(kHeight);
      }
    });
  }

  void setIndex(Index position, Index column) const {
    if (m_packed.shortIndices.data() != nullptr) {
      m_packed.shortIndices[position] = std::uint16_t(column);
    } else {
      m_packed.longIndices[position] = std::uint32_t(column);
    }
  }

  Index m_size;
  Packed m_packed;
  Window m_end = {0, 0, 0};  // of what is laid out so far
  Buffer<Offset> m_rows;     // the length of each row; after layOut(), the offset of its next value
  Buffer<Group> m_groups;
  Buffer<Mark> m_marks;
  Buffer<Offset> m_longRowsEnd;  // of each window
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_PACKER_H
