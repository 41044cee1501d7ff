// SPDX-License-Identifier: MPL-2.0

// Reproducible random numbers for the shadow vectors.

#ifndef MLNBICGSTABT_SUPPORT_RANDOM_ENTRIES_H
#define MLNBICGSTABT_SUPPORT_RANDOM_ENTRIES_H

#include <Eigen/Core>
#include <cstdint>
#include <type_traits>

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** An endless sequence of 16-bit integers. An entry is a hash of the key and its position, so it is the same on every
 * platform and however the rows are spread over processes. */
class RandomEntries {
 public:
  /** The root mean square of the entries. */
  static constexpr double rootMeanSquare() { return 18918.6; }

  RandomEntries(std::uint64_t seed, Index draw, Index column)
      : m_key(hash(hash(hash(0, seed), std::uint64_t(draw)), std::uint64_t(column))) {}

  /** Writes the entries at positions first, first + 1, ... One hash gives four. All are odd, so none is zero. An
   * Entry that is no integer gets them divided by 2^15. */
  template <typename Entry>
  EIGEN_DONT_INLINE void fill(Index first, Index count, Entry* to) const {
    for (Index k = 0; k < count;) {
      const std::uint64_t bits = word(first + k);
      if (((first + k) & 3) != 0 || k + 4 > count) {
        to[k] = part<Entry>(bits, (first + k) & 3);
        ++k;
        continue;
      }
      to[k++] = part<Entry>(bits, 0);
      to[k++] = part<Entry>(bits, 1);
      to[k++] = part<Entry>(bits, 2);
      to[k++] = part<Entry>(bits, 3);
    }
  }

 private:
  // Output number `counter` of the SplitMix64 generator (Steele, Lea and Flood, 2014) seeded with `key`.
  static std::uint64_t hash(std::uint64_t key, std::uint64_t counter) {
    std::uint64_t z = key + (counter + 1) * 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
  }
  std::uint64_t word(Index position) const { return hash(m_key, std::uint64_t(position) / 4) | 0x0001000100010001ULL; }
  template <typename Entry>
  static Entry part(std::uint64_t bits, Index k) {
    const auto integer = std::int16_t(std::uint16_t(bits >> (16 * k)));
    if (std::is_integral<Entry>::value) return Entry(typename NumTraits<Entry>::Real(integer));
    return Entry(typename NumTraits<Entry>::Real(integer / 32768.0));
  }

  std::uint64_t m_key;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_RANDOM_ENTRIES_H
