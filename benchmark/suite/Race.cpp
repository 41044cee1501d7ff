// SPDX-License-Identifier: MPL-2.0

#include "suite/Race.h"

#include <cmath>
#include <exception>
#include <limits>

#include "suite/Stopwatch.h"

namespace suite {
namespace {

constexpr double kLeastSeconds = 0.1;  // for the rounds of a quick problem
constexpr double kSlowSeconds = 5;     // an entrant this slow is timed once
constexpr int kMaxTightenings = 6;

struct Lane {
  void record(const Attempt& attempt) {
    seconds.push_back(attempt.setUpSeconds + attempt.solveSeconds);
    solveSeconds.push_back(attempt.solveSeconds);
  }

  const Entrant* entrant;
  double tolerance;
  std::vector<double> seconds, solveSeconds;
};

/** A solver that claims success too early, as one that tests a preconditioned residual does, may try again with a
 * tighter setting. Only the attempt that passes is timed. */
Attempt qualify(Lane& lane, double tolerance) {
  Attempt attempt = lane.entrant->attempt(lane.tolerance);
  for (int k = 0; k < kMaxTightenings && attempt.claimsSuccess && attempt.residual > tolerance; ++k) {
    const double previous = attempt.residual;
    lane.tolerance *= std::max(1e-3, 0.5 * tolerance / attempt.residual);
    attempt = lane.entrant->attempt(lane.tolerance);
    if (k > 0 && attempt.residual > 0.9 * previous) break;
  }
  return attempt;
}

void runRounds(std::vector<Lane>& lanes, int rounds) {
  double spent = 0;
  for (int round = 0; round < rounds || spent < kLeastSeconds; ++round) {
    for (Lane& lane : lanes) {
      if (!lane.seconds.empty() && lane.seconds.front() > kSlowSeconds) continue;
      lane.record(lane.entrant->attempt(lane.tolerance));
      spent += lane.seconds.back();
    }
    if (std::all_of(lanes.begin(), lanes.end(), [](const Lane& lane) { return lane.seconds[0] > kSlowSeconds; })) break;
  }
}

}  // namespace

void race(benchmark::State& state, const std::vector<Entrant>& entrants, double tolerance, const Options& options) {
  std::vector<Lane> lanes;
  for (const Entrant& entrant : entrants) {
    if (!options.wantsSolver(entrant.name)) continue;
    Lane lane{&entrant, tolerance, {}, {}};
    const Attempt attempt = qualify(lane, tolerance);
    if (attempt.residual <= tolerance) {
      state.counters[entrant.name + ".iterations"] = attempt.iterations;
      if (attempt.setUpSeconds + attempt.solveSeconds > kSlowSeconds) lane.record(attempt);
      lanes.push_back(lane);
    } else {  // JSON has no NaN
      state.counters[entrant.name + ".failed"] = std::fmin(attempt.residual, std::numeric_limits<double>::max());
    }
  }
  while (state.KeepRunning()) runRounds(lanes, options.rounds);
  for (const Lane& lane : lanes) {
    state.counters[lane.entrant->name] = median(lane.seconds);
    state.counters[lane.entrant->name + ".solve"] = median(lane.solveSeconds);
  }
}

void registerRace(const std::string& name, const std::function<void(benchmark::State&)>& body) {
  const auto guarded = [body](benchmark::State& state) {
    try {
      body(state);
    } catch (const std::exception& error) {  // one unreadable file does not end the run
      state.SetLabel(error.what());
      state.SkipWithError(error.what());
    }
  };
  benchmark::RegisterBenchmark(name.c_str(), guarded)->Iterations(1)->Unit(benchmark::kMillisecond);
}

}  // namespace suite
