// SPDX-License-Identifier: MPL-2.0

// Loads that Eigen's packet layer lacks. The packet-sized arrays that they fill stay in registers.

#ifndef MLNBICGSTABT_KERNELS_PACKET_LOADS_H
#define MLNBICGSTABT_KERNELS_PACKET_LOADS_H

#include <Eigen/Core>
#include <complex>
#include <cstdint>
#include <cstring>
#include <utility>

#include "../Support/Macros.h"
#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Converts Size 16-bit integers to Real. */
template <typename Real, int Size>
struct Widen {
  static void run(const std::int16_t* from, Real* to) {
    for (int k = 0; k < Size; ++k) to[k] = Real(from[k] * integerUnit<Real>());
  }
};

#define MLNBICGSTABT_WIDEN(Real, Size, statement)                           \
  template <>                                                               \
  struct Widen<Real, Size> {                                                \
    static void run(const std::int16_t* from, Real to[Size]) { statement; } \
  }

#ifdef EIGEN_VECTORIZE_SSE2
inline __m128i widenLowHalf(__m128i shorts) {
#ifdef EIGEN_VECTORIZE_SSE4_1
  return _mm_cvtepi16_epi32(shorts);
#else
  return _mm_srai_epi32(_mm_unpacklo_epi16(shorts, shorts), 16);
#endif
}
inline __m128i widen2(const std::int16_t* from) {
  int pair = 0;
  std::memcpy(&pair, from, sizeof pair);
  return widenLowHalf(_mm_cvtsi32_si128(pair));
}
inline __m128i widen4(const std::int16_t* from) {
  return widenLowHalf(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(from)));
}
MLNBICGSTABT_WIDEN(double, 2, _mm_storeu_pd(to, _mm_cvtepi32_pd(widen2(from))));
MLNBICGSTABT_WIDEN(float, 4, _mm_storeu_ps(to, _mm_cvtepi32_ps(widen4(from))));
#endif

#ifdef EIGEN_VECTORIZE_AVX2
inline __m256i widen8(const std::int16_t* from) {
  return _mm256_cvtepi16_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i*>(from)));
}
MLNBICGSTABT_WIDEN(double, 4, _mm256_storeu_pd(to, _mm256_cvtepi32_pd(widen4(from))));
MLNBICGSTABT_WIDEN(float, 8, _mm256_storeu_ps(to, _mm256_cvtepi32_ps(widen8(from))));
#endif

#ifdef EIGEN_VECTORIZE_AVX512
// The masked forms with a full mask are the plain instructions, without GCC 12's false warning about them.
inline __m512i widen16(const std::int16_t* from) {
  return _mm512_maskz_cvtepi16_epi32(0xFFFF, _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from)));
}
MLNBICGSTABT_WIDEN(double, 8, _mm512_storeu_pd(to, _mm512_maskz_cvtepi32_pd(0xFF, widen8(from))));
MLNBICGSTABT_WIDEN(float, 16, _mm512_storeu_ps(to, _mm512_maskz_cvtepi32_ps(0xFFFF, widen16(from))));
#endif

#undef MLNBICGSTABT_WIDEN

/** The packet whose real components are the integers at \a from: a complex entry takes two of them. */
template <typename Packet, typename Scalar>
Packet loadWidened(const std::int16_t* from) {
  using Real = typename NumTraits<Scalar>::Real;
  constexpr int kSize = unpacket_traits<Packet>::size;
  Scalar entries[kSize];
  Widen<Real, NumTraits<Scalar>::IsComplex ? 2 * kSize : kSize>::run(from, reinterpret_cast<Real*>(entries));
  return ploadu<Packet>(entries);
}

/** Copies x[index[k]] to to[k] for k < Size, by scalar loads: hardware gathers are slower on many processors. */
template <typename Scalar, int Size, typename = void>
struct Gather {
  static void run(const Scalar* x, const std::size_t* index, Scalar* to) {
    MLNBICGSTABT_UNROLL
    for (int k = 0; k < Size; ++k) to[k] = x[index[k]];
  }
};

#ifdef __GNUC__
// Building a vector value keeps the entries out of memory, where a wide load would stall on their narrow stores.
template <typename Scalar, int Size>
struct Gather<Scalar, Size, std::enable_if_t<(Size > 1) && sizeof(Scalar) % sizeof(float) == 0>> {
  using Word = std::conditional_t<sizeof(Scalar) % sizeof(double) == 0, double, float>;
  static constexpr std::size_t kWords = sizeof(Scalar) / sizeof(Word);
  typedef Word Words __attribute__((vector_size(Size * sizeof(Scalar))));  // NOLINT(modernize-use-using): GCC's syntax

  static Word word(const Scalar* entry, std::size_t k) {
    Word result;
    std::memcpy(&result, reinterpret_cast<const char*>(entry) + k * sizeof(Word), sizeof(Word));
    return result;
  }
  template <std::size_t... K>
  static void run(const Scalar* x, const std::size_t* index, Scalar* to, std::index_sequence<K...> /*words*/) {
    const Words words = {word(x + index[K / kWords], K % kWords)...};
    std::memcpy(static_cast<void*>(to), &words, sizeof words);
  }
  static void run(const Scalar* x, const std::size_t* index, Scalar* to) {
    run(x, index, to, std::make_index_sequence<Size * kWords>());
  }
};
#endif

/** The packet of the entries x[index[0]], x[index[1]], ... */
template <typename Packet, typename Scalar>
Packet loadGathered(const Scalar* x, const std::size_t* index) {
  constexpr int kSize = unpacket_traits<Packet>::size;
  Scalar entries[kSize];
  Gather<Scalar, kSize>::run(x, index, entries);
  return ploadu<Packet>(entries);
}

/** For a packet that is used several times. When it tunes for Zen, GCC would load it anew for each use, which costs a
 * dense product a quarter of its speed. */
template <typename Scalar>
EIGEN_ALWAYS_INLINE typename packet_traits<Scalar>::type loadOnce(const Scalar* from) {
  return ploadu<typename packet_traits<Scalar>::type>(from);
}

#if EIGEN_COMP_GNUC_STRICT && defined(EIGEN_VECTORIZE_AVX)
template <typename Packet>
EIGEN_ALWAYS_INLINE Packet inRegister(Packet packet) {
  __asm__("" : "+v"(packet));
  return packet;
}
EIGEN_ALWAYS_INLINE auto loadOnce(const float* from) { return inRegister(loadOnce<float>(from)); }
EIGEN_ALWAYS_INLINE auto loadOnce(const double* from) { return inRegister(loadOnce<double>(from)); }
#endif

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_PACKET_LOADS_H
