// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_RACE_H
#define MLNBICGSTABT_SUITE_RACE_H

#include <benchmark/benchmark.h>

#include <functional>
#include <string>
#include <vector>

#include "suite/Options.h"

namespace suite {

/** One compute() and solve(). */
struct Attempt {
  double setUpSeconds;
  double solveSeconds;
  double iterations;
  double residual;  // relative, recomputed by the benchmark
  bool claimsSuccess;
};

/** A solver bound to a problem. */
struct Entrant {
  std::string name;
  std::function<Attempt(double tolerance)> attempt;
};

/** Times the entrants in turns, so that a slow spell of the machine hits them alike.
 *
 * An entrant whose residual meets \a tolerance gets the counters NAME (median seconds), NAME.solve (without the set-up)
 * and NAME.iterations. One that misses it gets NAME.failed, its residual, and no time. */
void race(benchmark::State& state, const std::vector<Entrant>& entrants, double tolerance, const Options& options);

/** Registers a benchmark that calls race() once. */
void registerRace(const std::string& name, const std::function<void(benchmark::State&)>& body);

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_RACE_H
