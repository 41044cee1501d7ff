// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_RACE_H
#define MLNBICGSTABT_SUITE_RACE_H

/** \file
 * The timing of several solvers on one problem. */

#include <benchmark/benchmark.h>

#include <functional>
#include <string>
#include <vector>

#include "suite/Attempt.h"
#include "suite/Options.h"

namespace suite {

/** What differs between the groups of races. */
struct Rules {
  /** Where the entrants run. The caps on time and memory hold only in a process of their own. */
  enum class Process { Shared, OwnIfCapped, Own };

  Process process = Process::Own;
  double tolerance = kTargetResidual;
  /** A peer is stopped at this multiple of the time of the fastest peer before it; 0 is never. */
  double peerCap = 0;
};

/** Times the entrants in turns, so that a slow spell of the machine hits them alike.
 *
 * An entrant whose residual meets the tolerance gets the counters NAME (median seconds), NAME.solve (without the
 * set-up), NAME.iterations and, where known, NAME.peak (bytes). One that misses it gets NAME.failed, its residual, and
 * no time; also NAME.stopped (seconds) if it ran into a cap on time, or NAME.died if its process ended otherwise. */
void race(benchmark::State& state, const std::vector<Entrant>& entrants, const Options& options,
          const Rules& rules = {});

/** Registers a benchmark that calls race() once. */
void registerRace(const std::string& name, const std::function<void(benchmark::State&)>& body);

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_RACE_H
