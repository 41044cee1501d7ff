// SPDX-License-Identifier: MPL-2.0

// The unit of a fused sweep: a stretch of a vector that is held in registers.

#ifndef MLNBICGSTABT_KERNELS_STRIP_H
#define MLNBICGSTABT_KERNELS_STRIP_H

#include <Eigen/Core>
#include <cstdint>

#include "../Support/Macros.h"
#include "PacketLoads.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** kRows consecutive entries of a vector, held in registers. A sweep is written as arithmetic on strips, so that each
 * vector crosses the memory bus once however many operations it takes part in. */
template <typename Scalar>
class Strip {
  using Packet = typename packet_traits<Scalar>::type;
  static constexpr Index kPacketSize = packet_traits<Scalar>::size;
  static constexpr int kPackets = 8;

 public:
  enum : Index { kRows = kPackets * kPacketSize, kLanes = kPacketSize };

  static Strip zero() {
    return generate([](Index) { return pset1<Packet>(Scalar(0)); });
  }
  static Strip load(const Scalar* from) {
    return generate([from](Index k) { return pload<Packet>(from + k); });
  }
  /** Loads entries whose real components are stored as integers. */
  static Strip load(const std::int16_t* from) {
    return generate([from](Index k) { return loadPacket(from, k); });
  }

  void store(Scalar* to) const {
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p) pstore(to + p * kPacketSize, m_packets[p]);
  }

  /** this *= a */
  Strip& scale(const Scalar& a) {
    const Packet factor = pset1<Packet>(a);
    MLNBICGSTABT_UNROLL
    for (Packet& packet : m_packets) packet = pmul(factor, packet);
    return *this;
  }

  /** this *= d, entry by entry */
  Strip& multiply(const Scalar* d) {
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p) m_packets[p] = pmul(loadPacket(d, p * kPacketSize), m_packets[p]);
    return *this;
  }

  /** this += a v */
  Strip& add(const Scalar& a, const Scalar* v) {
    const Packet factor = pset1<Packet>(a);
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p) m_packets[p] = pmadd(factor, loadPacket(v, p * kPacketSize), m_packets[p]);
    return *this;
  }

  /** this += t (target - this) */
  Strip& moveToward(const Scalar& t, const Strip& target) {
    const Packet factor = pset1<Packet>(t);
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p)
      m_packets[p] = pmadd(factor, psub(target.m_packets[p], m_packets[p]), m_packets[p]);
    return *this;
  }

  /** this += V[row:, begin:end] a[begin:end] */
  Strip& add(const Scalar* a, const Scalar* const* V, Index begin, Index end, Index row) {
    for (Index j = begin; j < end; ++j) add(a[j], V[j] + row);
    return *this;
  }

  /** Adds v^H this to the kLanes partial sums at \a lanes. Entry is Scalar or a 16-bit integer. */
  template <typename Entry>
  void dot(const Entry* v, Scalar* lanes) const {
    accumulate([v](int p) { return loadPacket(v, p * kPacketSize); }, lanes);
  }

  /** Adds this^H this to the kLanes partial sums at \a lanes. */
  void squaredNorm(Scalar* lanes) const {
    accumulate([this](int p) { return m_packets[p]; }, lanes);
  }

  static void clearLanes(Scalar* lanes) { pstore(lanes, pset1<Packet>(Scalar(0))); }
  static Scalar total(const Scalar* lanes) { return predux(pload<Packet>(lanes)); }

 private:
  static Packet loadPacket(const Scalar* v, Index k) { return pload<Packet>(v + k); }
  static Packet loadPacket(const std::int16_t* v, Index k) {
    return loadWidened<Packet, Scalar>(v + (NumTraits<Scalar>::IsComplex ? 2 * k : k));
  }

  template <typename Source>
  static Strip generate(const Source& packetAtRow) {
    Strip strip;
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p) strip.m_packets[p] = packetAtRow(p * kPacketSize);
    return strip;
  }

  // The running sum enters last, so that only one addition a strip waits for the strip before.
  template <typename Source>
  void accumulate(const Source& left, Scalar* lanes) const {
    const conj_helper<Packet, Packet, NumTraits<Scalar>::IsComplex, false> conjugating{};
    Packet even = conjugating.pmul(left(0), m_packets[0]);
    Packet odd = conjugating.pmul(left(1), m_packets[1]);
    MLNBICGSTABT_UNROLL
    for (int p = 2; p < kPackets; p += 2) {
      even = conjugating.pmadd(left(p), m_packets[p], even);
      odd = conjugating.pmadd(left(p + 1), m_packets[p + 1], odd);
    }
    pstore(lanes, padd(padd(even, odd), pload<Packet>(lanes)));
  }

  Packet m_packets[kPackets];
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_STRIP_H
