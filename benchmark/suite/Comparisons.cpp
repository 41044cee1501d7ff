// SPDX-License-Identifier: MPL-2.0
// The groups direct, large, growth and parallel: a preconditioned solve against whatever else a user might choose.

#include <complex>
#include <string>
#include <vector>

#include "problems/Models.h"
#include "suite/Benchmarks.h"
#include "suite/Entrants.h"
#include "suite/Race.h"

namespace suite {
namespace {

using Entrants = std::vector<Entrant>;

Problem<double> modelProblem(const problems::Model& model, int unknowns) {
  Problem<double> problem(problems::generateModel(model.name, unknowns));
  problem.leastLimit = 20000;  // so high that the cap on time decides
  return problem;
}

template <typename Scalar>
void raceDirect(benchmark::State& state, const StoredSystem& stored, const Options& options, const Guests& guests) {
  const Problem<Scalar> problem(problems::loadSystem<Scalar>(stored.folder, stored.name));
  Entrants entrants = factorizingEntrants(problem);
  append(entrants, directEntrants(problem));
  if constexpr (!Eigen::NumTraits<Scalar>::IsComplex) {
    entrants.push_back(multifrontalEntrant(problem));
    if (guests) append(entrants, guests(problem));
  }
  race(state, entrants, options);
}

/** The peers that are likely to win come first, so that --peer-cap can cut the others short. */
void raceLarge(benchmark::State& state, const problems::Model& model, const Options& options, const Guests& guests) {
  const Problem<double> problem = modelProblem(model, options.unknowns);
  const bool suitsDirectSolver = model.dimensions < 3;
  Entrants entrants = factorizingEntrants(problem);
  if (suitsDirectSolver) append(entrants, umfpackEntrants(problem));
  entrants.push_back(pick(jacobiEntrants(problem), "bicgstab-row"));
  if (guests) append(entrants, guests(problem));
  entrants.push_back(pick(iluEntrants(problem), "bicgstab-ilut"));
  if (!suitsDirectSolver) append(entrants, umfpackEntrants(problem));
  race(state, entrants, options, {Rules::Process::Own, kTargetResidual, options.peerCap});
}

void raceTenTimesTheSize(benchmark::State& state, const problems::Model& model, const Options& options) {
  const auto field = [](const Problem<double>& problem) {
    Entrants entrants{pick(factorizingEntrants(problem), "mln-adaptive"),
                      pick(jacobiEntrants(problem), "bicgstab-row")};
    append(entrants, umfpackEntrants(problem));
    return entrants;
  };
  const Problem<double> small = modelProblem(model, options.unknowns);
  const Problem<double> large = modelProblem(model, 10 * options.unknowns);
  Entrants entrants = field(small);
  for (const Entrant& entrant : field(large)) entrants.push_back({entrant.name + "-10x", entrant.attempt});
  race(state, entrants, options);
}

#ifdef EIGEN_HAS_OPENMP
void raceSecondThread(benchmark::State& state, const problems::Model& model, const Options& options) {
  const Problem<double> problem = modelProblem(model, options.unknowns);
  race(state, onOneAndTwoThreads(pick(factorizingEntrants(problem), "mln-adaptive")), options);
}
#endif

}  // namespace

void registerComparisons(const Options& options, const Guests& guests) {
  using benchmark::State;
  for (const StoredSystem& stored : options.realSystems) {
    registerRace("direct/" + stored.name, [&](State& state) { raceDirect<double>(state, stored, options, guests); });
  }
  for (const StoredSystem& stored : options.complexSystems) {
    registerRace("direct-complex/" + stored.name,
                 [&](State& state) { raceDirect<std::complex<double>>(state, stored, options, guests); });
  }
  for (const problems::Model& model : problems::kModels) {
    const std::string name = model.name;
    registerRace("large/" + name, [&](State& state) { raceLarge(state, model, options, guests); });
    registerRace("growth/" + name, [&](State& state) { raceTenTimesTheSize(state, model, options); });
#ifdef EIGEN_HAS_OPENMP
    if (model.dimensions < 3) continue;
    registerRace("parallel/" + name, [&](State& state) { raceSecondThread(state, model, options); });
#endif
  }
}

}  // namespace suite
