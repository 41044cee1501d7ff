// SPDX-License-Identifier: MPL-2.0

// Copies a row-major matrix into the slots of a PackedLayout, slice by slice, and checks that it fits.

#ifndef MLNBICGSTABT_SPARSE_ROW_FILLER_H
#define MLNBICGSTABT_SPARSE_ROW_FILLER_H

#include <Eigen/Core>
#include <algorithm>
#include <atomic>
#include <limits>

#include "../Support/Threads.h"
#include "PackedLayout.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Writes every slot and every index once. Nothing about A is taken on trust, so whatever a caller has changed, the
 * result is either a true copy or a refusal. */
template <typename Scalar, typename Column>
class RowFiller {
 public:
  /** \returns whether all entries found a slot. */
  template <typename Arrays>
  static bool fill(const Arrays& A, const PackedLayout& layout, Scalar* values, Column* indices, int threads) {
    std::atomic<bool> fits{true};
    forEachShare(threads, threads, [&](int share, Index /*begin*/, Index /*end*/) {
      if (!copyShare(A, layout, values, indices, share, threads)) fits = false;
    });
    return fits;
  }

 private:
  template <typename Arrays>
  MLNBICGSTABT_KERNEL static bool copyShare(const Arrays A, const PackedLayout& layout, Scalar* values, Column* indices,
                                            int share, int shares) {
    const auto allOf = [=](const auto list, const auto& copy) {
      for (Index k = list.cut(share, shares), last = list.cut(share + 1, shares); k < last; ++k) {
        if (!copy(list.slices[k], list.begin(k))) return false;
      }
      return true;
    };
    const auto copySingle = [=](const PackedLayout::Single& single, Index begin) {
      return copyRow(A, single.row, begin, single.end, 1, values, indices);
    };
    const auto copyGathered = [=](const PackedLayout::Gathered& slice, Index begin) {
      for (Index lane = 0; lane < kSliceHeight; ++lane) {
        if (!copyRow(A, slice.rows[lane], begin + lane, slice.end, kSliceHeight, values, indices)) return false;
      }
      return true;
    };
    const auto copyBanded = [=, start = layout.banded.start](const PackedLayout::Banded& slice, Index begin) {
      const Index layers = (slice.end - begin) / kSliceHeight;
      Column* const diagonals = indices + PackedLayout::indexOfBandedSlot(PackedLayout::Offset(begin), start);
      return areFull(A, slice.firstRow, layers) ? copyFullRows(A, slice.firstRow, layers, values + begin, diagonals)
                                                : mergeRows(A, slice.firstRow, layers, values + begin, diagonals);
    };
    return allOf(layout.singles, copySingle) && allOf(layout.gathered, copyGathered) &&
           allOf(layout.banded, copyBanded);
  }

  /** Into the slots from \a slot up to \a end, at a distance of \a stride. */
  template <typename Arrays>
  static bool copyRow(const Arrays& A, Index row, Index slot, Index end, Index stride, Scalar* values,
                      Column* indices) {
    Index k = A.begin(row);
    for (const Index last = A.end(row); k < last && slot < end; ++k, slot += stride) {
      values[slot] = Scalar(A.values[k]);
      indices[slot] = Column(A.indices[k]);
    }
    for (; slot < end; slot += stride) {
      values[slot] = Scalar(0);
      indices[slot] = 0;
    }
    return k == A.end(row);
  }

  /** Whether the rows of a slice follow each other in memory, each with an entry for every layer. */
  template <typename Arrays>
  static bool areFull(const Arrays& A, Index firstRow, Index layers) {
    if (A.counts != nullptr) return false;
    Index mismatch = 0;
    MLNBICGSTABT_UNROLL
    for (Index row = firstRow; row < firstRow + kSliceHeight; ++row)
      mismatch |= A.starts[row + 1] - A.starts[row] - layers;
    return mismatch == 0;
  }

  /** Such rows fit only if they share all their diagonals. */
  template <typename Arrays>
  static bool copyFullRows(const Arrays& A, Index firstRow, Index layers, Scalar* values, Column* diagonals) {
    Index mismatch = 0;
    for (Index k = A.begin(firstRow), last = k + layers; k < last && mismatch == 0; ++k, values += kSliceHeight) {
      const auto diagonal = A.indices[k];
      *diagonals++ = Column(diagonal);
      MLNBICGSTABT_UNROLL
      for (Index lane = 0; lane < kSliceHeight; ++lane) {
        values[lane] = Scalar(A.values[k + lane * layers]);
        mismatch |= A.indices[k + lane * layers] - lane - diagonal;
      }
    }
    return mismatch == 0;
  }

  /** Each layer takes the lowest diagonal on which one of the rows has its next entry. */
  template <typename Arrays>
  static bool mergeRows(const Arrays& A, Index firstRow, Index layers, Scalar* values, Column* diagonals) {
    constexpr Index kNone = (std::numeric_limits<Index>::max)();
    Index next[kSliceHeight], ends[kSliceHeight];
    MLNBICGSTABT_UNROLL
    for (Index lane = 0; lane < kSliceHeight; ++lane) {
      next[lane] = A.begin(firstRow + lane);
      ends[lane] = A.end(firstRow + lane);
    }
    const auto nextDiagonal = [&](Index lane) {
      return next[lane] < ends[lane] ? A.indices[next[lane]] - lane : kNone;
    };
    for (Index layer = 0; layer < layers; ++layer, values += kSliceHeight) {
      Index diagonal = kNone, own[kSliceHeight];
      MLNBICGSTABT_UNROLL
      for (Index lane = 0; lane < kSliceHeight; ++lane)
        diagonal = numext::mini(diagonal, own[lane] = nextDiagonal(lane));
      if (diagonal == kNone) diagonal = 0;
      if (diagonal < 0 || diagonal > A.size - kSliceHeight) return false;
      diagonals[layer] = Column(diagonal);
      MLNBICGSTABT_UNROLL
      for (Index lane = 0; lane < kSliceHeight; ++lane)
        values[lane] = own[lane] == diagonal ? Scalar(A.values[next[lane]++]) : Scalar(0);
    }
    return std::equal(next, next + kSliceHeight, ends);
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_ROW_FILLER_H
