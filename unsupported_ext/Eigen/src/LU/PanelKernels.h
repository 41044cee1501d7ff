// SPDX-License-Identifier: MPL-2.0

// Dense products on the panels of complete factors. They compile in a fraction of the time of Eigen's general ones.

#ifndef MLNBICGSTABT_LU_PANEL_KERNELS_H
#define MLNBICGSTABT_LU_PANEL_KERNELS_H

#include <Eigen/Core>
#include <type_traits>

#include "../Kernels/Bundle.h"
#include "../Support/ScalarMath.h"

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

  /** Without conjugation. */
  static Scalar dot(const Scalar* x, const Scalar* y, Index length) {
    Packet sum = pset1<Packet>(Scalar(0));
    for (Index i = 0; i < length; i += kSize) sum = pmadd(ploadu<Packet>(x + i), ploadu<Packet>(y + i), sum);
    return predux(sum);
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
  static constexpr Index kPadding = kSize > kTileColumns ? kSize : kTileColumns;

  template <int Columns>
  static MLNBICGSTABT_KERNEL void subtractTiles(const Scalar* from, Index stride, Lines<Scalar> lines,
                                                Lines<Scalar> factors, Index depth, Index length, Scalar* to) {
    Index i = 0;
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
    for (Index s = 0; s < depth; ++s) {
      MLNBICGSTABT_UNROLL
      for (int p = 0; p < Packets; ++p) {
        const auto entries = ploadu<PartPacket>(reinterpret_cast<const Part*>(lines[s] + p * kSize));
        MLNBICGSTABT_UNROLL
        for (int c = 0; c < Columns * kParts; ++c) {
          sums[p][c] = pmadd(entries, pset1<PartPacket>(reinterpret_cast<const Part*>(factors[s])[c]), sums[p][c]);
        }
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
