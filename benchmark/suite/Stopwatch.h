// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_STOPWATCH_H
#define MLNBICGSTABT_SUITE_STOPWATCH_H

/** \file
 * Wall times and their median. */

#include <algorithm>
#include <chrono>
#include <vector>

namespace suite {

/** The wall time that \a action takes. */
template <typename Action>
double secondsFor(const Action& action) {
  const auto start = std::chrono::steady_clock::now();
  action();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_STOPWATCH_H
