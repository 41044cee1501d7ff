// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_KERNELS_PACKED_MATRIX_H
#define MLNBICGSTABT_KERNELS_PACKED_MATRIX_H

#include <Eigen/Core>
#include <cstdint>
#include <cstring>

#include "../Support/Buffer.h"
#include "../Support/Macros.h"
#include "../Support/Threads.h"
#include "PacketLoads.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A copy of a sparse matrix laid out for SIMD products. Packer builds it.
 *
 * The rows are cut into windows, the unit of threading, and each window into slices. A slice is a sequence of layers
 * of kHeight values, one for each lane, filled up with zeros. The three kinds differ in how a layer finds its entries
 * of x. */
template <typename Scalar>
class PackedMatrix {
 public:
  enum : Index { kHeight = 8, kWindow = 256, kPrefetchDistance = 2048 / sizeof(Scalar) };

  enum class Kind : std::uint8_t {
    Banded,   // consecutive rows; a layer lies on one diagonal, and so has one index and one contiguous load
    Sorted,   // rows of similar length from anywhere in the window; an index for each value
    LongRow,  // a single row dealt out over the lanes; an index for each value
  };

  struct Slice {
    std::uint32_t layers;
    Kind kind;
    std::uint8_t rows[kHeight];  // of each lane, within the window; an idle lane repeats rows[0]
  };

  /** Where a window starts in each array. */
  struct Window {
    Index slice, value, index;
  };

  /** y = A x */
  void apply(const Scalar* x, Scalar* y, int threads) const {
    forEachShare(threads, windowCount, [&](int /*thread*/, Index begin, Index end) {
      if (shortIndices.data() != nullptr) {
        applyWindows(shortIndices.data(), x, y, begin, end);
      } else {
        applyWindows(longIndices.data(), x, y, begin, end);
      }
    });
  }

  Index windowCount = 0;
  Buffer<Window> windows;  // and one more, for the end
  Buffer<Slice> slices;
  Buffer<Scalar> values;               // and kPrefetchDistance more
  Buffer<std::uint16_t> shortIndices;  // if every column fits; otherwise
  Buffer<std::uint32_t> longIndices;

 private:
  using Packet = typename find_best_packet<Scalar, kHeight>::type;
  static constexpr int kPacketSize = unpacket_traits<Packet>::size;
  static constexpr int kPackets = kHeight / kPacketSize;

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
    for (int lane = 0; lane < kHeight; ++lane) {
      std::uint64_t word = 0;
      std::memcpy(&word, from + lane / kPerWord * kPerWord, sizeof word);
      to[lane] = Column(word >> (8 * sizeof(Column) * (lane % kPerWord)));
    }
#else
    std::copy_n(from, Index(kHeight), to);
#endif
  }

  template <typename Column>
  MLNBICGSTABT_KERNEL void applyWindows(const Column* indices, const Scalar* x, Scalar* y, Index begin,
                                        Index end) const {
    const Scalar* value = values.data() + windows[begin].value;
    const Column* index = indices + windows[begin].index;
    const Slice* slice = slices.data() + windows[begin].slice;
    for (Index window = begin; window < end; ++window) {
      Scalar* const out = y + window * kWindow;
      for (const Slice* last = slices.data() + windows[window + 1].slice; slice != last; ++slice) {
        const Scalar* const valueEnd = value + Index(slice->layers) * kHeight;
        Lanes lanes;
        if (slice->kind == Kind::Banded) {
          for (; value != valueEnd; value += kHeight, ++index) {
            lanes.add(value, [from = x + *index](int lane) { return ploadu<Packet>(from + lane); });
          }
          lanes.store(out + slice->rows[0]);
          continue;
        }
        for (; value != valueEnd; value += kHeight, index += kHeight) {
          std::size_t columns[kHeight];
          readIndices(index, columns);
          lanes.add(value, [&](int lane) { return loadGathered<Packet>(x, columns + lane); });
        }
        scatter(lanes, *slice, out);
      }
    }
  }

  static void scatter(const Lanes& lanes, const Slice& slice, Scalar* out) {
    Scalar sums[kHeight];
    lanes.store(sums);
    if (slice.kind == Kind::LongRow) {
      out[slice.rows[0]] = ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
      return;
    }
    // Backwards, so that lane 0 overwrites the idle lanes.
    MLNBICGSTABT_UNROLL
    for (int lane = kHeight - 1; lane >= 0; --lane) out[slice.rows[lane]] = sums[lane];
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_PACKED_MATRIX_H
