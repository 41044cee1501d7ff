// SPDX-License-Identifier: MPL-2.0

// Dense products on the panels of complete factors. They compile in a fraction of the time of Eigen's general ones.

#ifndef MLNBICGSTABT_LU_PANEL_KERNELS_H
#define MLNBICGSTABT_LU_PANEL_KERNELS_H

#include <Eigen/Core>
#include <limits>
#include <numeric>
#include <type_traits>

#include "../Kernels/Bundle.h"
#include "../Kernels/PacketLoads.h"
#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Arrays of one length that lie \a stride apart: the columns of a front or of L, or the rows of U. */
template <typename Scalar>
struct Lines {
  Scalar* operator[](Index k) const { return data + k * stride; }
  /** The same lines, from their entry \a k on. */
  Lines from(Index k) const { return {data + k, stride}; }

  Scalar* data;
  Index stride;
};

/** All lengths are padded(), so no loop has a scalar remainder. */
template <typename Scalar>
class PanelKernels {
  using Real = typename NumTraits<Scalar>::Real;
  using Packet = typename packet_traits<Scalar>::type;
  using RealPacket = typename packet_traits<Real>::type;
  static constexpr Index kSize = packet_traits<Scalar>::size;

  // A complex packet times the real and the imaginary part of a factor is two real products, without any shuffle.
  static constexpr int kParts = NumTraits<Scalar>::IsComplex && sizeof(Packet) == sizeof(RealPacket) ? 2 : 1;
  using Part = std::conditional_t<kParts == 2, Real, Scalar>;
  using PartPacket = typename packet_traits<Part>::type;

  // The sums of a tile take half of the registers.
  static constexpr int kTilePackets = EIGEN_ARCH_DEFAULT_NUMBER_OF_REGISTERS >= 32 ? 4 : 2;
  static constexpr int kTileColumns = 4 / kParts;

 public:
  static Index padded(Index length) { return roundedDown(length + kPadding - 1); }
  static Index roundedDown(Index length) { return length / kPadding * kPadding; }

  /** to[i] = from[i] - sum of lines[s][i] factors[s][0] over s < \a depth, for i < \a length. */
  static void subtractCombination(const Scalar* from, Lines<Scalar> lines, Lines<Scalar> factors, Index depth,
                                  Index length, Scalar* to) {
    subtractTiles<1>(from, 0, lines, factors, depth, length, to);
  }

  /** The same for vectors of a wider type. */
  template <typename Wide>
  static void subtractCombination(const Wide* from, Lines<Scalar> lines, Lines<Wide> factors, Index depth, Index length,
                                  Wide* to) {
    for (Index s = 0; s < depth; ++s, from = to) {
      const Wide factor = *factors[s];
      for (Index i = 0; i < length; ++i) to[i] = from[i] - times(Wide(lines[s][i]), factor);
    }
  }

  /** The same in place for the columns j of \a target with first <= j < last, each with the factors[s][j]. */
  static void subtractProduct(Lines<Scalar> lines, Lines<Scalar> factors, Index depth, Index length, Index first,
                              Index last, Lines<Scalar> target) {
    const Index cachedLength = padded(Index(kCachedBytes + sizeof(Scalar) - 1) / Index(sizeof(Scalar)));
    for (Index i = 0; i < length; i += cachedLength) {
      for (Index j = first / kTileColumns * kTileColumns; j < last; j += kTileColumns) {
        subtractTiles<kTileColumns>(target[j] + i, target.stride, lines.from(i), factors.from(j), depth,
                                    numext::mini(length - i, cachedLength), target[j] + i);
      }
    }
  }

  // A deep product works on packed strips of its factors. The sums of its tile take three quarters of the registers.
  static constexpr int kStripColumns = kTileColumns;
  static constexpr int kStripRows = kTilePackets * 3 / 2 * kSize;

  /** Copies the first \a length entries of so many \a lines into strips of the given \a Width, which are padded with
   * zeros. Each strip has room for \a depth lines. */
  template <int Width>
  static void pack(Lines<Scalar> from, Index lines, Index length, Index depth, Scalar* strips) {
    for (Index s = 0; s < lines; ++s) {
      Scalar* to = strips + s * Width;
      Index i = 0;
      for (; i + Width <= length; i += Width, to += depth * Width) {
        for (int k = 0; k < Width; ++k) to[k] = from[s][i + k];
      }
      for (int k = 0; i < length && k < Width; ++k) to[k] = i + k < length ? from[s][i + k] : Scalar(0);
    }
  }

  /** Subtracts the product of packed strips from so many \a rows and \a columns of \a target, both padded(). */
  static MLNBICGSTABT_KERNEL void subtractPacked(Scalar* left, Scalar* right, Index depth, Index rows, Index columns,
                                                 Lines<Scalar> target) {
    for (Index j = 0; j < columns; j += kStripColumns) {
      const Lines<Scalar> factors{right + j * depth, kStripColumns};
      for (Index i = 0; i < rows; i += kStripRows) {
        const Lines<Scalar> lines{left + i * depth, kStripRows};
        Scalar* const to = target[j] + i;
        if (i + kStripRows > rows) {
          subtractTiles<kStripColumns>(to, target.stride, lines, factors, depth, rows - i, to);
          break;
        }
        for (int c = 0; c < kStripColumns; ++c) {
          for (int k = 0; k < kStripRows + kLine - 1; k += kLine)
            request(to + c * target.stride + numext::mini(k, kStripRows - 1));
        }
        subtractTile<kStripRows / kSize, kStripColumns>(to, target.stride, lines, factors, depth, to);
      }
    }
  }

  /** Rounds to multiples of a number whose square is still normal. Subnormal products would slow a processor down. */
  static void dropTiny(Index length, Scalar* x) {
    const auto shift = pset1<RealPacket>(squareRoot((std::numeric_limits<Real>::min)()) / NumTraits<Real>::epsilon());
    Real* const parts = reinterpret_cast<Real*>(x);
    for (Index i = 0; i < length * (NumTraits<Scalar>::IsComplex ? 2 : 1); i += packet_traits<Real>::size) {
      pstoreu(parts + i, psub(padd(ploadu<RealPacket>(parts + i), shift), shift));
    }
  }

  /** Without conjugation. */
  static Scalar dot(const Scalar* x, const Scalar* y, Index length) {
    Packet sum = pset1<Packet>(Scalar(0));
    for (Index i = 0; i < length; i += kSize) sum = pmadd(ploadu<Packet>(x + i), ploadu<Packet>(y + i), sum);
    return predux(sum);
  }

  template <typename Wide>
  static Wide dot(const Scalar* x, const Wide* y, Index length) {
    Wide sums[kPadding] = {};
    for (Index i = 0; i < length; i += kPadding) {
      for (Index k = 0; k < kPadding; ++k) sums[k] += times(Wide(x[i + k]), y[i + k]);
    }
    return std::accumulate(sums, sums + kPadding, Wide(0));
  }

  static void scale(const Scalar& factor, Index length, Scalar* x) {
    const Packet packet = pset1<Packet>(factor);
    for (Index i = 0; i < length; i += kSize) pstoreu(x + i, pmul(packet, ploadu<Packet>(x + i)));
  }

  /** Of the real and imaginary parts. */
  static Real largestMagnitude(const Scalar* x, Index length) {
    const Real* const parts = reinterpret_cast<const Real*>(x);
    RealPacket largest = pset1<RealPacket>(Real(0));
    for (Index i = 0; i < length * (NumTraits<Scalar>::IsComplex ? 2 : 1); i += packet_traits<Real>::size) {
      largest = pmax(largest, pabs(ploadu<RealPacket>(parts + i)));
    }
    return predux_max(largest);
  }

  /** Calls put(i, the sum over j < \a width of entries[i down + j across] get(j)) for each i < \a height. */
  template <typename Get, typename Put>
  static void multiplyBundles(const Scalar* entries, Index down, Index across, Index height, Index width,
                              const Get& get, const Put& put) {
    const auto multiplyRows = [&](Index i, auto rows) {
      Bundle<Scalar> sums[decltype(rows)::value];
      MLNBICGSTABT_UNROLL
      for (Bundle<Scalar>& sum : sums) sum = Bundle<Scalar>(0);
      for (Index j = 0; j < width; ++j) {
        MLNBICGSTABT_UNROLL
        for (int r = 0; r < decltype(rows)::value; ++r)
          sums[r] += Bundle<Scalar>(entries[(i + r) * down + j * across]) * get(j);
      }
      MLNBICGSTABT_UNROLL
      for (int r = 0; r < decltype(rows)::value; ++r) put(i + r, sums[r]);
    };
    constexpr int kRows = sizeof(Bundle<Scalar>) <= 2 * sizeof(RealPacket) ? 4 : 2;
    Index i = 0;
    for (; i + kRows <= height; i += kRows) multiplyRows(i, std::integral_constant<int, kRows>());
    for (; i < height; ++i) multiplyRows(i, std::integral_constant<int, 1>());
  }

 private:
  // So much of each line of a panel stays in the first cache while all columns pass by.
  static constexpr double kCachedBytes = 1024;
  static constexpr int kLine = sizeof(Scalar) < 64 ? 64 / sizeof(Scalar) : 1;  // entries of a cache line
  static constexpr Index kPadding = kSize > kTileColumns ? kSize : kTileColumns;

  template <int Columns>
  static MLNBICGSTABT_KERNEL void subtractTiles(const Scalar* from, Index stride, Lines<Scalar> lines,
                                                Lines<Scalar> factors, Index depth, Index length, Scalar* to) {
    // One column alone needs a taller tile, or its few sums would wait for each other.
    constexpr int kTall = Columns == 1 ? 8 / kParts : kTilePackets;
    Index i = 0;
    for (; kTall > kTilePackets && i + kTall * kSize <= length; i += kTall * kSize) {
      subtractTile<kTall, Columns>(from + i, stride, lines.from(i), factors, depth, to + i);
    }
    for (; i + kTilePackets * kSize <= length; i += kTilePackets * kSize) {
      subtractTile<kTilePackets, Columns>(from + i, stride, lines.from(i), factors, depth, to + i);
    }
    if (kTilePackets > 2 && i + 2 * kSize <= length) {
      subtractTile<2, Columns>(from + i, stride, lines.from(i), factors, depth, to + i);
      i += 2 * kSize;
    }
    if (i < length) subtractTile<1, Columns>(from + i, stride, lines.from(i), factors, depth, to + i);
  }

  template <int Packets, int Columns>
  static void subtractTile(const Scalar* from, Index stride, Lines<Scalar> lines, Lines<Scalar> factors, Index depth,
                           Scalar* to) {
    PartPacket sums[Packets][Columns * kParts];
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < Packets; ++p) {
      MLNBICGSTABT_UNROLL
      for (int c = 0; c < Columns * kParts; ++c) sums[p][c] = pset1<PartPacket>(Part(0));
    }
    // The entries stay in registers, and one factor at a time takes the last.
    for (Index s = 0; s < depth; ++s) {
      PartPacket entries[Packets];
      MLNBICGSTABT_UNROLL
      for (int p = 0; p < Packets; ++p) entries[p] = loadOnce(reinterpret_cast<const Part*>(lines[s] + p * kSize));
      MLNBICGSTABT_UNROLL
      for (int c = 0; c < Columns * kParts; ++c) {
        const auto factor = pset1<PartPacket>(reinterpret_cast<const Part*>(factors[s])[c]);
        MLNBICGSTABT_UNROLL
        for (int p = 0; p < Packets; ++p) sums[p][c] = pmadd(entries[p], factor, sums[p][c]);
      }
    }
    MLNBICGSTABT_UNROLL
    for (int c = 0; c < Columns; ++c) {
      MLNBICGSTABT_UNROLL
      for (int p = 0; p < Packets; ++p) {
        const Index at = c * stride + p * kSize;
        const Packet sum = joined(sums[p] + c * kParts, std::integral_constant<int, kParts>());
        pstoreu(to + at, psub(ploadu<Packet>(from + at), sum));
      }
    }
  }

  static Packet joined(const PartPacket* parts, std::integral_constant<int, 1> /*parts*/) { return parts[0]; }

  /** parts[0] + i parts[1] */
  static Packet joined(const PartPacket* parts, std::integral_constant<int, 2> /*parts*/) {
    Scalar byReal[kSize], byImaginary[kSize];
    pstoreu(reinterpret_cast<Real*>(byReal), parts[0]);
    pstoreu(reinterpret_cast<Real*>(byImaginary), parts[1]);
    return padd(ploadu<Packet>(byReal), pcplxflip(pconj(ploadu<Packet>(byImaginary))));
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_PANEL_KERNELS_H
