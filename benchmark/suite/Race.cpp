// SPDX-License-Identifier: MPL-2.0

#include "suite/Race.h"

#include <cmath>
#include <exception>
#include <limits>
#include <memory>

#include "suite/Process.h"
#include "suite/Stopwatch.h"

namespace suite {
namespace {

constexpr double kLeastSecondsPerRound = 0.02;  // a quick problem gets further rounds to fill this time
constexpr double kLeastPeerCap = 0.005;         // in seconds; a shorter attempt is mostly the start of its process
constexpr int kMaxTightenings = 6;

/** An attempt that takes longer is timed once, with no warm-up. Pages are held only after one. */
double slowSeconds(const Options& options) { return options.rounds == 1 && !options.holdsPages ? 0.2 : 5; }

/** An entrant and its times. */
struct Lane {
  /** \a cap is in seconds, and 0 is none. */
  void run(double cap) { last = child ? child->attempt(setting, cap) : entrant->attempt(setting); }

  /** A solver that claims success too early, as one that tests a preconditioned residual does, may try again with a
   * tighter setting. Only the attempt that passes is timed. */
  void qualify(double tolerance, double cap) {
    setting = tolerance;
    run(cap);
    peakBytes = last.peakBytes;
    for (int k = 0; k < kMaxTightenings && last.claimsSuccess && last.residual > tolerance; ++k) {
      const double previous = last.residual;
      setting *= std::max(1e-3, 0.5 * tolerance / last.residual);
      run(cap);
      if (k > 0 && last.residual > 0.9 * previous) break;
    }
  }

  void record() {
    seconds.push_back(last.seconds());
    solveSeconds.push_back(last.solveSeconds);
  }

  void report(benchmark::UserCounters& counters, double tolerance) const {
    const std::string& name = entrant->name;
    if (last.residual <= tolerance) {
      counters[name] = median(seconds);
      counters[name + ".solve"] = median(solveSeconds);
      counters[name + ".iterations"] = last.iterations;
      if (last.error > 0) counters[name + ".error"] = last.error;
      if (peakBytes > 0) counters[name + ".peak"] = peakBytes;
      return;
    }
    counters[name + ".failed"] = std::fmin(last.residual, std::numeric_limits<double>::max());  // JSON has no NaN
    if (last.ending == Attempt::Ending::OutOfTime) counters[name + ".stopped"] = last.seconds();
    if (last.ending == Attempt::Ending::Died) counters[name + ".died"] = 1;
  }

  const Entrant* entrant = nullptr;
  std::unique_ptr<Child> child;
  double setting = 0;  // the tolerance that the solver is given
  double peakBytes = 0;
  bool needsRounds = false;
  Attempt last;
  std::vector<double> seconds, solveSeconds;
};

std::vector<Lane> qualifyAll(const std::vector<Entrant>& entrants, const Options& options, const Rules& rules) {
  const bool isCapped = options.timeCap.has_value() || options.memoryCap.has_value();
  const bool isApart = rules.process == Rules::Process::Own || (rules.process != Rules::Process::Shared && isCapped);
  double peerSeconds = options.mostSeconds();
  std::vector<Lane> lanes;
  for (const Entrant& entrant : entrants) {
    if (!options.wantsSolver(entrant.name)) continue;
    Lane& lane = lanes.emplace_back();
    lane.entrant = &entrant;
    if (isApart) {
      lane.child = std::make_unique<Child>([&](Channel parent) { serve(parent, entrant); }, options.mostGigabytes());
    }
    const bool isPeer = !isOurs(entrant.name);
    lane.qualify(rules.tolerance, isPeer ? peerSeconds : options.mostSeconds());
    const bool solved = lane.last.residual <= rules.tolerance;
    if (solved && isPeer && rules.peerCap > 0)
      peerSeconds = std::min(peerSeconds, std::max(rules.peerCap * lane.last.seconds(), kLeastPeerCap));
    lane.needsRounds = solved && lane.last.seconds() <= slowSeconds(options);
    if (lane.needsRounds) continue;
    lane.record();
    lane.child.reset();
  }
  return lanes;
}

void runRounds(std::vector<Lane>& lanes, int rounds, double tolerance) {
  const auto needsRounds = [](const Lane& lane) { return lane.needsRounds; };
  double spent = 0;
  for (int round = 0; round < rounds || spent < kLeastSecondsPerRound * rounds; ++round) {
    if (std::none_of(lanes.begin(), lanes.end(), needsRounds)) return;
    for (Lane& lane : lanes) {
      if (!lane.needsRounds) continue;
      spent += secondsFor([&] { lane.run(0); });
      lane.record();
      lane.needsRounds = lane.last.residual <= tolerance;
    }
  }
}

}  // namespace

void race(benchmark::State& state, const std::vector<Entrant>& entrants, const Options& options, const Rules& rules) {
  std::vector<Lane> lanes = qualifyAll(entrants, options, rules);
  while (state.KeepRunning()) runRounds(lanes, options.rounds, rules.tolerance);
  for (const Lane& lane : lanes) lane.report(state.counters, rules.tolerance);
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
