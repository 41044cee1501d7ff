// SPDX-License-Identifier: MPL-2.0

#include "suite/Reporter.h"

#include <cmath>
#include <cstdio>
#include <iostream>
#include <set>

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
      std::printf("  %s %.3g ms (%.0f)", name.c_str(), 1e3 * counters.at(name), counters.at(name + ".iterations"));
    } else {
      std::printf("  %s failed", name.c_str());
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

void printSummary(const std::string& group, const Results& results) {
  std::map<std::string, int> solved;
  for (const Reporter::Result& result : results) {
    for (const std::string& name : entrantsOf(result.counters)) solved[name] += has(result.counters, name) ? 1 : 0;
  }
  if (solved.empty()) return;
  std::printf("\n%s, solved of %zu:", group.c_str(), results.size());
  for (const auto& entrant : solved) std::printf(" %s %d", entrant.first.c_str(), entrant.second);
  std::printf("\n");

  const double leastSeconds = group == "short" ? 0 : 1e-3;
  for (const char* ours : {"mln-col", "n4-col"}) printRatio(results, ours, "bicgstab-col", leastSeconds);
  for (const char* peer : {"bicgstab-row", "idrs", "gmres", "bicgstabl", "idrstabl"}) {
    printRatio(results, "mln-row", peer, leastSeconds);
  }
  printRatio(results, "mln-ilut.solve", "bicgstab-ilut.solve", leastSeconds);
  printRatio(results, "mln-matched.solve", "bicgstab-matched.solve", leastSeconds);
  for (const char* ours : {"mln-ilut", "mln-matched", "bicgstab-matched"})
    printRatio(results, ours, "bicgstab-ilut", 0);
}

}  // namespace

bool Reporter::ReportContext(const Context& context) {
  PrintBasicContext(&std::cerr, context);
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
