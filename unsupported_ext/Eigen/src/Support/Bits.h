// SPDX-License-Identifier: MPL-2.0

// The places of the lowest and the highest set bit of a word that is not zero.

#ifndef MLNBICGSTABT_SUPPORT_BITS_H
#define MLNBICGSTABT_SUPPORT_BITS_H

#include <cstdint>

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

inline int highestBit(std::uint64_t word) {
#ifdef __GNUC__
  return 63 - __builtin_clzll(word);
#else
  int bit = 0;
  for (int width = 32; width > 0; width /= 2) bit += (word >> (bit + width)) != 0 ? width : 0;
  return bit;
#endif
}

inline int lowestBit(std::uint64_t word) {
#ifdef __GNUC__
  return __builtin_ctzll(word);
#else
  return highestBit(word & (~word + 1));
#endif
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_BITS_H
