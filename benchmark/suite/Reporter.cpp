// SPDX-License-Identifier: MPL-2.0

#include "suite/Reporter.h"

#include <cmath>
#include <cstdio>
#include <iostream>
#include <set>

#include "suite/Attempt.h"
#include "suite/Sequences.h"

namespace suite {
namespace {

using Counters = Reporter::Counters;
using Results = std::vector<Reporter::Result>;

bool has(const Counters& counters, const std::string& name) { return counters.count(name) > 0; }

/** The entrants of a race; none for any other benchmark. */
std::set<std::string> entrantsOf(const Counters& counters) {
  std::set<std::string> names;
  for (const auto& counter : counters) {
    const std::string name = counter.first.substr(0, counter.first.find('.'));
    if (has(counters, name + ".failed") || has(counters, name + ".solve")) names.insert(name);
  }
  return names;
}

void printCounters(const Counters& counters) {
  const std::set<std::string> entrants = entrantsOf(counters);
  for (const std::string& name : entrants) {
    if (has(counters, name)) {
      std::printf("  %s %.4g ms (%.0f)", name.c_str(), 1e3 * counters.at(name), counters.at(name + ".iterations"));
    } else if (has(counters, name + ".stopped")) {
      std::printf("  %s stopped at %.3g s", name.c_str(), counters.at(name + ".stopped"));
    } else {
      std::printf("  %s %s", name.c_str(), has(counters, name + ".died") ? "died" : "failed");
    }
  }
  if (!entrants.empty()) return;
  constexpr std::size_t kMostShown = 12;
  if (counters.size() > kMostShown) {
    std::printf("  %zu values, for --benchmark_out", counters.size());
    return;
  }
  for (const auto& counter : counters) std::printf("  %s=%.4g", counter.first.c_str(), counter.second);
}

/** Over the cases that both solve and on which the peer takes more than \a leastSeconds. */
void printRatio(const Results& results, const std::string& ours, const std::string& peer, double leastSeconds) {
  double logSum = 0, worst = INFINITY;
  int count = 0;
  const char* worstName = "";
  for (const Reporter::Result& result : results) {
    const Counters& counters = result.counters;
    if (!has(counters, ours) || !has(counters, peer) || counters.at(peer) <= leastSeconds) continue;
    const double ratio = counters.at(peer) / counters.at(ours);
    logSum += std::log(ratio);
    ++count;
    if (ratio < worst) worst = ratio, worstName = result.name.c_str();
  }
  if (count == 0) return;
  std::printf("  %-20s against %-22s %6.2fx over %2d cases, least %.2fx (%s)\n", ours.c_str(), peer.c_str(),
              std::exp(logSum / count), count, worst, worstName);
}

void printJacobiAndIluRatios(const Results& results, double leastSeconds) {
  for (const char* ours : {"mln-col", "n4-col"}) printRatio(results, ours, "bicgstab-col", leastSeconds);
  for (const char* peer : {"bicgstab-row", "idrs", "gmres", "bicgstabl", "idrstabl"}) {
    printRatio(results, "mln-row", peer, leastSeconds);
  }
  printRatio(results, "mln-ilut.solve", "bicgstab-ilut.solve", leastSeconds);
  printRatio(results, "mln-matched.solve", "bicgstab-matched.solve", leastSeconds);
  for (const char* ours : {"mln-ilut", "mln-matched", "bicgstab-matched"})
    printRatio(results, ours, "bicgstab-ilut", 0);
}

/** Each of our solvers against the fastest peer of each case, which is called \a best. */
void printAgainstBestPeer(Results results, const std::map<std::string, int>& entrants, const std::string& best) {
  for (Reporter::Result& result : results) {
    Counters& counters = result.counters;
    for (const auto& [name, solved] : entrants) {
      if (isOurs(name) || !has(counters, name)) continue;
      if (!has(counters, best) || counters.at(name) < counters.at(best)) counters[best] = counters.at(name);
    }
  }
  for (const auto& ours : entrants) {
    if (isOurs(ours.first)) printRatio(results, ours.first, best, 0);
  }
}

void printAgainstEveryPeer(const Results& results, const std::map<std::string, int>& entrants) {
  for (const auto& ours : entrants) {
    for (const auto& peer : entrants) {
      if (isOurs(ours.first) && !isOurs(peer.first)) printRatio(results, ours.first, peer.first, 0);
    }
  }
  printAgainstBestPeer(results, entrants, "the best peer");
}

/** Each entrant NAME beside NAME-10x, which had ten times the unknowns. */
void printGrowth(const Reporter::Result& result) {
  const Counters& counters = result.counters;
  for (const std::string& small : entrantsOf(counters)) {
    const std::string large = small + "-10x";
    if (!has(counters, small) || !has(counters, large)) continue;
    std::printf("  %-20s %-14s %.3g s to %.3g s (%.1fx)", result.name.c_str(), small.c_str(), counters.at(small),
                counters.at(large), counters.at(large) / counters.at(small));
    std::printf(", %.0f to %.0f iterations", counters.at(small + ".iterations"), counters.at(large + ".iterations"));
    if (has(counters, small + ".peak") && has(counters, large + ".peak")) {
      const double before = counters.at(small + ".peak"), after = counters.at(large + ".peak");
      std::printf(", peak %.0f MB to %.0f MB (%.1fx)", before / 1e6, after / 1e6, after / before);
    }
    std::printf("\n");
  }
}

/** The means leave these cases out, so a low cap on time shifts them. */
void printStopped(const Results& results) {
  std::map<std::string, int> stopped;
  for (const Reporter::Result& result : results) {
    for (const std::string& name : entrantsOf(result.counters)) {
      if (has(result.counters, name + ".stopped")) ++stopped[name];
    }
  }
  if (stopped.empty()) return;
  std::printf("  stopped by a cap on time:");
  for (const auto& [name, count] : stopped) std::printf(" %s %d", name.c_str(), count);
  std::printf("\n");
}

/** Counts the errors that are far above UMFPACK's, for the counter \a name. */
void printErrors(const Results& results, const std::string& name, bool isAtDefault) {
  std::string cases;
  int count = 0, successes = 0;
  for (const Reporter::Result& result : results) {
    const Counters& counters = result.counters;
    if (!has(counters, name + ".error")) continue;
    successes += int(counters.at(name + ".success"));
    if (!has(counters, "umfpack.error")) continue;
    const double error = counters.at(name + ".error"), peer = counters.at("umfpack.error");
    if (!(isAtDefault ? error > std::max(100 * peer, 1e-13) : error > 1e-2 && peer < 1e-3)) continue;
    ++count;
    cases += " " + result.name.substr(result.name.find('/') + 1);
  }
  std::printf("  %-12s Success on %d; %d with an error %s:%s\n", name.c_str(), successes, count,
              isAtDefault ? "over 100 times UMFPACK's and 1e-13" : "over 1e-2 where UMFPACK's is under 1e-3",
              cases.c_str());
}

void printAccuracy(const std::string& group, const Results& results) {
  std::printf("\n%s, %zu cases:\n", group.c_str(), results.size());
  for (const char* name : {"mln", "mln-untested"}) printErrors(results, name, group.find("default") != group.npos);
  printRatio(results, "mln", "mln-untested", 0);
  double with = 0, without = 0;
  for (const Reporter::Result& result : results) {
    if (!has(result.counters, "mln")) continue;
    with += result.counters.at("mln");
    without += result.counters.at("mln-untested");
  }
  std::printf("  all cases together take %.3g s, and %.3g s without the accuracy check\n", with, without);
}

/** If it \a omitsSetUp, only the steps count. The error is compared with that of the fastest peer. */
void printSequence(Results results, std::map<std::string, int> entrants, bool omitsSetUp) {
  std::string inaccurate;
  for (Reporter::Result& result : results) {
    Counters& counters = result.counters;
    std::string best;
    for (const auto& [name, solved] : entrants) {
      if (!has(counters, name)) continue;
      if (omitsSetUp) counters[name] = counters.at(name + ".solve");
      if (!isOurs(name) && (best.empty() || counters.at(name) < counters.at(best))) best = name;
    }
    if (!best.empty() && counters["mln.error"] > std::max(100 * counters[best + ".error"], 1e-13)) {
      inaccurate += " " + result.name;
    }
  }
  printAgainstEveryPeer(results, entrants);
  if (entrants.erase(kUnrefinedUmfpack) > 0) printAgainstBestPeer(results, entrants, "the best at its defaults");
  std::printf("  with an error over 100 times the best peer's and 1e-13:%s\n",
              inaccurate.empty() ? " none" : inaccurate.c_str());
}

/** The peers that are called fieldsplit are tuned, and stand apart from the others. */
void printCoupled(const Results& results, const std::map<std::string, int>& entrants) {
  std::map<std::string, int> untuned, tuned;
  for (const auto& entrant : entrants) {
    const bool isTuned = entrant.first.find("fieldsplit") != std::string::npos;
    if (!isTuned) untuned.insert(entrant);
    if (isTuned || isOurs(entrant.first)) tuned.insert(entrant);
  }
  printAgainstEveryPeer(results, untuned);
  printAgainstBestPeer(results, tuned, "the best fieldsplit");
}

void printFronts(const Results& results, const std::map<std::string, int>& entrants) {
  for (const auto& entrant : entrants) {
    if (isOurs(entrant.first)) continue;
    printRatio(results, "mln-lu", entrant.first, 0);
    printRatio(results, "mln-lu.peak", entrant.first + ".peak", 0);
  }
  printRatio(results, "mln-lu-2threads", "mln-lu", 0);
}

/** The time of the automatic choice over that of the best fixed method. */
void printRegret(const Results& results) {
  std::multimap<double, std::string, std::greater<>> cases;
  double logSum = 0;
  for (const Reporter::Result& result : results) {
    const Counters& counters = result.counters;
    std::string best;
    for (const std::string& name : entrantsOf(counters)) {
      if (name != "auto" && has(counters, name) && (best.empty() || counters.at(name) < counters.at(best))) best = name;
    }
    if (best.empty() != !has(counters, "auto"))
      std::printf("  only %s solves %s within the caps\n", best.empty() ? "auto" : "a fixed method",
                  result.name.c_str());
    if (best.empty() || !has(counters, "auto")) continue;
    const double regret = counters.at("auto") / counters.at(best);
    logSum += std::log(regret);
    cases.emplace(regret, result.name + " against " + best);
  }
  if (cases.empty()) return;
  std::printf("  auto takes %.2f times the best fixed method's time over %zu cases, and at most:\n",
              std::exp(logSum / double(cases.size())), cases.size());
  int shown = 0;
  for (const auto& [regret, name] : cases) {
    if (shown++ < 3 || regret > 2.5) std::printf("    %.2f on %s\n", regret, name.c_str());
  }
}

bool isOneOf(const std::string& kind, const std::set<std::string>& kinds) { return kinds.count(kind) > 0; }

void printSummary(const std::string& group, const Results& results) {
  if (group.rfind("accuracy", 0) == 0) return printAccuracy(group, results);
  std::map<std::string, int> solved;
  for (const Reporter::Result& result : results) {
    for (const std::string& name : entrantsOf(result.counters)) solved[name] += has(result.counters, name) ? 1 : 0;
  }
  if (solved.empty()) return;
  std::printf("\n%s, solved of %zu:", group.c_str(), results.size());
  for (const auto& entrant : solved) std::printf(" %s %d", entrant.first.c_str(), entrant.second);
  std::printf("\n");
  printStopped(results);

  const std::string kind = group.substr(0, group.find('-'));
  if (isOneOf(kind, {"direct", "large", "waves"})) {
    printAgainstEveryPeer(results, solved);
  } else if (isOneOf(kind, {"block", "successive", "refactor", "stale"})) {
    printSequence(results, solved, isOneOf(kind, {"refactor", "stale"}));
  } else if (kind == "regret") {
    printRegret(results);
  } else if (kind == "coupled") {
    printCoupled(results, solved);
  } else if (kind == "fronts") {
    printFronts(results, solved);
  } else if (kind == "transposed") {
    printRatio(results, "mln.solve", "plain.solve", 0);
  } else if (kind == "growth") {
    for (const Reporter::Result& result : results) printGrowth(result);
  } else if (kind == "parallel") {
    for (const auto& entrant : solved) printRatio(results, entrant.first + "-2threads", entrant.first, 0);
  } else if (kind == "rhs") {
    printRatio(results, "mln-ilut.solve", "bicgstab-ilut.solve", 0);
    printRatio(results, "mln-ilut", "bicgstab-ilut", 0);
  } else {
    const bool countsEveryCase = isOneOf(kind, {"short", "first", "steps", "tiny"});
    printJacobiAndIluRatios(results, countsEveryCase ? 0 : 1e-3);
  }
}

}  // namespace

bool Reporter::ReportContext(const Context& context) {
  PrintBasicContext(&std::cerr, context);
  std::printf("%s\n", m_heading.c_str());
  return true;
}

void Reporter::ReportRuns(const std::vector<Run>& runs) {
  for (const Run& run : runs) {
    if (run.run_type != Run::RT_Iteration) continue;
    Result result{run.run_name.function_name, {}};
    for (const auto& counter : run.counters) result.counters[counter.first] = counter.second;
    std::printf("%-24s %s", result.name.c_str(), run.report_label.c_str());
    printCounters(result.counters);
    std::printf("\n");
    std::fflush(stdout);
    m_groups[result.name.substr(0, result.name.find('/'))].push_back(result);
  }
}

void Reporter::Finalize() {
  for (const auto& group : m_groups) printSummary(group.first, group.second);
}

}  // namespace suite
