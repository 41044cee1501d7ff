// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_RANDOM_H
#define MLNBICGSTABT_PROBLEMS_RANDOM_H

/** \file
 * Random numbers that are the same on every platform. The standard fixes its engines, but not its distributions. */

#include <cmath>
#include <cstdint>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

namespace problems {

/** A seeded stream. Draw at most once in an expression, since the order of evaluation differs between compilers. */
class Random {
 public:
  explicit Random(std::uint64_t seed) : m_engine(seed) {}

  /** Uniform between \a low and \a high. */
  double uniform(double low, double high) { return low + (high - low) * (double(m_engine() >> 11) * 0x1p-53); }

  /** Standard normal, by Box and Muller. Its last bits depend on the C library. */
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform(0, 1)));
    return radius * std::cos(uniform(0, 2 * std::acos(-1.0)));
  }

  /** One of 0, ..., count − 1. */
  int below(int count) { return int(m_engine() % std::uint64_t(count)); }

  /** 0, ..., count − 1 in a random order. */
  std::vector<int> permutation(int count) {
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    for (int k = count - 1; k > 0; --k) std::swap(order[k], order[below(k + 1)]);
    return order;
  }

 private:
  std::mt19937_64 m_engine;
};

/** 2^exponent, interpolated linearly between whole exponents. Unlike std::exp2 it rounds alike everywhere. */
inline double roughPowerOfTwo(double exponent) {
  const double whole = std::floor(exponent);
  return std::ldexp(1 + (exponent - whole), int(whole));
}

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_RANDOM_H
