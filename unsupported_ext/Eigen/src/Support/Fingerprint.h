// SPDX-License-Identifier: MPL-2.0

// A quick checksum of arrays, to notice that they have changed.

#ifndef MLNBICGSTABT_SUPPORT_FINGERPRINT_H
#define MLNBICGSTABT_SUPPORT_FINGERPRINT_H

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Fletcher's two running sums, in lanes that the compiler can vectorise. It guards against chance, not against malice.
 */
class Fingerprint {
 public:
  template <typename T>
  void add(const T* array, Index count) {
    addBytes(reinterpret_cast<const char*>(array), std::size_t(count) * sizeof(T));
  }

  std::uint64_t value() const { return m_value; }

 private:
  enum : std::size_t { kLanes = 16, kChunk = kLanes * sizeof(std::uint64_t) };

  MLNBICGSTABT_KERNEL void addBytes(const char* bytes, std::size_t count) {
    std::uint64_t sums[kLanes] = {}, weighted[kLanes] = {};
    const auto addChunk = [&](const char* chunk) {
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        std::uint64_t word = 0;
        std::memcpy(&word, chunk + lane * sizeof word, sizeof word);
        weighted[lane] += sums[lane] += word ^ (word >> 29);  // without the shift, two changes of sign would cancel
      }
    };
    std::size_t done = 0;
    for (; done + kChunk <= count; done += kChunk) addChunk(bytes + done);
    char rest[kChunk] = {};
    if (done < count) std::memcpy(rest, bytes + done, count - done);
    addChunk(rest);
    mix(count);
    for (std::size_t lane = 0; lane < kLanes; ++lane) mix(sums[lane] + 0x9E3779B97F4A7C15ULL * weighted[lane]);
  }

  void mix(std::uint64_t word) {
    m_value = (m_value ^ word) * 0xBF58476D1CE4E5B9ULL;
    m_value ^= m_value >> 31;
  }

  std::uint64_t m_value = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_FINGERPRINT_H
