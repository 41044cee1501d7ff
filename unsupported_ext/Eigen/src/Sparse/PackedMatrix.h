// SPDX-License-Identifier: MPL-2.0

// A copy of a sparse matrix in a sliced ELLPACK format (SELL-C-sigma), and its SIMD product.

#ifndef MLNBICGSTABT_SPARSE_PACKED_MATRIX_H
#define MLNBICGSTABT_SPARSE_PACKED_MATRIX_H

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <cstring>

#include "../Kernels/PacketLoads.h"
#include "../Support/Arena.h"
#include "../Support/Macros.h"
#include "../Support/Threads.h"
#include "ColumnFiller.h"
#include "PackedLayout.h"
#include "RowFiller.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Every row is summed from left to right, so the product has the same bits as that of SparseArrays. */
template <typename Scalar>
class PackedMatrix {
  using Layout = PackedLayout;

 public:
  /** Sets memory aside, untouched, for a later pack() of a matrix of this size: in what \a lender has to spare if that
   * is enough, which saves a small system a second huge page. */
  void expect(Index size, Index entries, Arena& lender) {
    if (!m_arena.isEmpty()) return;
    const std::size_t bytesPerSlot = sizeof(Scalar) + (hasShortIndices(size) ? 2 : 4);
    const std::size_t bytes =
        Layout::bytesFor(size) + std::size_t(Count(entries) + entries / 4 + kPrefetchDistance) * bytesPerSlot;
    if (!m_arena.borrow(bytes, lender)) m_arena.reserve(bytes);
  }

  /** Holds no matrix any more, and nothing of a lender's. */
  void clear() {
    m_values = nullptr;
    m_arena.endLoan();
  }

  /** Lays \a A out anew. \returns false if it is too large for the format or the memory. */
  template <typename Arrays>
  EIGEN_DONT_INLINE bool pack(const Arrays& A, int threads = 1) {
    m_values = nullptr;
    m_arena.clear();
    if (!m_layout.build(A, m_arena, threads)) return false;
    const std::size_t indexSize = hasShortIndices(A.size) ? 2 : 4;
    m_indices = m_arena.take(std::size_t(m_layout.indices()) * indexSize);
    if (m_indices == nullptr) return false;
    m_values = static_cast<Scalar*>(m_arena.take(std::size_t(m_layout.slots() + kPrefetchDistance) * sizeof(Scalar)));
    if (m_values == nullptr) return false;
    m_arena.trim();
    return fill(A, threads, true);
  }

  /** Copies the entries of \a A into the layout at hand. \returns false, and holds no matrix, if they do not fit. */
  template <typename Arrays>
  bool refresh(const Arrays& A, int threads = 1) {
    return m_values != nullptr && A.size == m_layout.size && fill(A, threads, false);
  }

  bool holdsMatrix() const { return m_values != nullptr; }
  const Layout& layout() const { return m_layout; }
  std::size_t bytes() const { return m_arena.capacity(); }

  /** y = A x */
  void apply(const Scalar* x, Scalar* y, int threads) const {
    forEachShare(threads, threads, [&](int share, Index /*begin*/, Index /*end*/) {
      if (hasShortIndices(m_layout.size)) {
        applyShare(static_cast<const std::uint16_t*>(m_indices), x, y, share, threads);
      } else {
        applyShare(static_cast<const std::uint32_t*>(m_indices), x, y, share, threads);
      }
    });
  }

 private:
  enum : Index { kPrefetchDistance = 2048 / sizeof(Scalar), kChains = 4 };
  using Packet = SlicePacket<Scalar>;
  static constexpr int kPacketSize = unpacket_traits<Packet>::size;
  static constexpr int kPackets = kSliceHeight / kPacketSize;

  static bool hasShortIndices(Index size) { return size <= 65536; }

  template <typename Arrays>
  EIGEN_DONT_INLINE bool fill(const Arrays& A, int threads, bool isNew) {
    const bool fits = hasShortIndices(A.size) ? fill(A, static_cast<std::uint16_t*>(m_indices), threads, isNew)
                                              : fill(A, static_cast<std::uint32_t*>(m_indices), threads, isNew);
    if (!fits) m_values = nullptr;
    return fits;
  }

  template <typename Entry, typename StorageIndex, typename Column>
  bool fill(const SparseArrays<Entry, StorageIndex, true>& A, Column* indices, int threads, bool /*isNew*/) const {
    return RowFiller<Scalar, Column>::fill(A, m_layout, m_values, indices, threads);
  }

  template <typename Entry, typename StorageIndex, typename Column>
  bool fill(const SparseArrays<Entry, StorageIndex, false>& A, Column* indices, int threads, bool isNew) const {
    return ColumnFiller<Scalar, Column>::fill(A, m_layout, m_values, indices, threads, isNew);
  }

  /** One sum for each lane. */
  struct Lanes {
    Lanes() {
      MLNBICGSTABT_UNROLL
      for (int p = 0; p < kPackets; ++p) sums[p] = pset1<Packet>(Scalar(0));
    }
    template <typename Source>
    void add(const Scalar* layer, const Source& xAtLane) {
      prefetch(layer + kPrefetchDistance);
      MLNBICGSTABT_UNROLL
      for (int p = 0; p < kPackets; ++p) {
        sums[p] = pmadd(pload<Packet>(layer + p * kPacketSize), xAtLane(p * kPacketSize), sums[p]);
      }
    }
    void store(Scalar* to) const {
      MLNBICGSTABT_UNROLL
      for (int p = 0; p < kPackets; ++p) pstoreu(to + p * kPacketSize, sums[p]);
    }
    Packet sums[kPackets];
  };

  // The loads are the bottleneck, so several indices share one where the byte order allows.
  template <typename Column>
  static void readIndices(const Column* from, std::size_t* to) {
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    constexpr int kPerWord = sizeof(std::uint64_t) / sizeof(Column);
    MLNBICGSTABT_UNROLL
    for (int lane = 0; lane < kSliceHeight; ++lane) {
      std::uint64_t word = 0;
      std::memcpy(&word, from + lane / kPerWord * kPerWord, sizeof word);
      to[lane] = Column(word >> (8 * sizeof(Column) * (lane % kPerWord)));
    }
#else
    std::copy_n(from, kSliceHeight, to);
#endif
  }

  template <typename Column>
  void applyShare(const Column* indices, const Scalar* x, Scalar* y, int share, int shares) const {
    const Layout& layout = m_layout;
    applyBanded(indices, x, y, layout.banded.cut(share, shares), layout.banded.cut(share + 1, shares));
    applyGathered(indices, x, y, layout.gathered.cut(share, shares), layout.gathered.cut(share + 1, shares));
    for (Index k = kChains * share; k < layout.singles.count; k += kChains * shares) applySingles(indices, x, y, k);
  }

  /** Up to kChains single rows from \a first on. Each sum is a chain of dependent steps, so the rows take turns. */
  template <typename Column>
  MLNBICGSTABT_KERNEL void applySingles(const Column* indices, const Scalar* x, Scalar* y, Index first) const {
    const Layout::List<Layout::Single> list = m_layout.singles;
    const auto add = [values = m_values, indices, x](Packet& sum, Index slot) {
      sum = pmadd(pset1<Packet>(values[slot]), pset1<Packet>(x[indices[slot]]), sum);
    };
    Packet sums[kChains];
    Index rows[kChains], begins[kChains];
    MLNBICGSTABT_UNROLL
    for (Index c = 0; c < kChains; ++c) {
      rows[c] = numext::mini(first + c, list.count - 1);  // an idle chain repeats the last row
      begins[c] = list.begin(rows[c]);
      sums[c] = pset1<Packet>(Scalar(0));
    }
    // The lengths descend, so the chains end from the last to the first.
    Index done = 0;
    MLNBICGSTABT_UNROLL
    for (Index last = kChains - 1; last >= 0; --last) {
      for (const Index length = list.slices[rows[last]].end - begins[last]; done < length; ++done) {
        MLNBICGSTABT_UNROLL
        for (Index c = 0; c <= last; ++c) add(sums[c], begins[c] + done);
      }
      y[list.slices[rows[last]].row] = pfirst(sums[last]);
    }
  }

  template <typename Column>
  MLNBICGSTABT_KERNEL void applyBanded(const Column* indices, const Scalar* x, Scalar* y, Index begin,
                                       Index end) const {
    const Layout::List<Layout::Banded> list = m_layout.banded;
    const Scalar *const values = m_values, *value = values + list.begin(begin);
    const Column* index = indices + Layout::indexOfBandedSlot(list.begin(begin), list.start);
    for (const Layout::Banded* slice = list.slices + begin; slice != list.slices + end; ++slice) {
      Lanes lanes;
      for (const Scalar* const last = values + slice->end; value != last; value += kSliceHeight, ++index) {
        lanes.add(value, [from = x + *index](int lane) { return ploadu<Packet>(from + lane); });
      }
      lanes.store(y + slice->firstRow);
    }
  }

  template <typename Column>
  MLNBICGSTABT_KERNEL void applyGathered(const Column* indices, const Scalar* x, Scalar* y, Index begin,
                                         Index end) const {
    const Layout::List<Layout::Gathered> list = m_layout.gathered;
    const Scalar *const values = m_values, *value = values + list.begin(begin);
    const Column* index = indices + list.begin(begin);
    for (const Layout::Gathered* slice = list.slices + begin; slice != list.slices + end; ++slice) {
      Lanes lanes;
      for (const Scalar* const last = values + slice->end; value != last;
           value += kSliceHeight, index += kSliceHeight) {
        std::size_t columns[kSliceHeight];
        readIndices(index, columns);
        lanes.add(value, [&](int lane) { return loadGathered<Packet>(x, columns + lane); });
      }
      Scalar sums[kSliceHeight];
      lanes.store(sums);
      // Backwards, so that lane 0 overwrites the idle lanes.
      MLNBICGSTABT_UNROLL
      for (int lane = kSliceHeight - 1; lane >= 0; --lane) y[slice->rows[lane]] = sums[lane];
    }
  }

  Arena m_arena;
  Layout m_layout;
  Scalar* m_values = nullptr;  // one for each slot, and kPrefetchDistance more; null while there is no matrix
  void* m_indices = nullptr;   // of 16 bits if every column fits, and else of 32
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_PACKED_MATRIX_H
