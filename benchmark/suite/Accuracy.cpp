// SPDX-License-Identifier: MPL-2.0
// The groups accuracy-*: the error in x where the solution is known, beside UMFPACK's.

#include <array>
#include <limits>
#include <string>
#include <vector>

#include "problems/Random.h"
#include "suite/Benchmarks.h"
#include "suite/Entrants.h"
#include "suite/Race.h"

namespace suite {
namespace {

void compareErrors(benchmark::State& state, problems::System<double> system, double tolerance, int rounds) {
  problems::Random random(1);
  Eigen::VectorXd expected(system.A.cols());
  for (double& entry : expected) entry = random.normal();
  system.b = system.A * expected;
  const Problem<double> problem(system);
  const auto errorOf = [&](const Eigen::VectorXd& x) {
    if (!x.allFinite()) return std::numeric_limits<double>::max();  // JSON has no NaN
    return (x - expected).lpNorm<Eigen::Infinity>() / expected.lpNorm<Eigen::Infinity>();
  };

  const std::array<std::string, 2> names{"mln", "mln-untested"};
  std::array<std::vector<double>, 2> seconds;
  while (state.KeepRunning()) {
    for (int round = 0; round <= rounds; ++round) {
      for (std::size_t k = 0; k < names.size(); ++k) {
        const Solution solution = solveAdaptively(problem, tolerance, k == 0);
        if (round > 0) seconds[k].push_back(solution.seconds);  // after a warm-up
        state.counters[names[k] + ".error"] = errorOf(solution.x);
        state.counters[names[k] + ".success"] = double(solution.claimsSuccess);
      }
    }
  }
  for (std::size_t k = 0; k < names.size(); ++k) state.counters[names[k]] = median(seconds[k]);
  if (const auto x = solveByUmfpack(problem)) state.counters["umfpack.error"] = errorOf(*x);
}

}  // namespace

void registerAccuracy(const Options& options) {
  for (const bool isAtDefault : {true, false}) {
    const double tolerance = isAtDefault ? std::numeric_limits<double>::epsilon() : kTargetResidual;
    for (const bool isTransposed : {false, true}) {
      const std::string group =
          std::string("accuracy") + (isAtDefault ? "-default" : "-1e-7") + (isTransposed ? "-transposed/" : "/");
      for (const StoredSystem& stored : options.realSystems) {
        registerRace(group + stored.name, [=, &options](benchmark::State& state) {
          problems::System<double> system = problems::loadSystem<double>(stored.folder, stored.name);
          if (isTransposed) system.A = Eigen::SparseMatrix<double>(system.A.transpose());
          compareErrors(state, system, tolerance, options.rounds);
        });
      }
    }
  }
}

}  // namespace suite
