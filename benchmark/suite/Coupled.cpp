// SPDX-License-Identifier: MPL-2.0
// The groups coupled, growth-coupled, parallel-coupled and fronts: systems of several fields.

#include <string>
#include <vector>

#include "problems/CoupledModels.h"
#include "suite/Benchmarks.h"
#include "suite/Entrants.h"
#include "suite/Race.h"

namespace suite {
namespace {

/** Numbered field by field, it also keeps its fixed rows. */
struct CoupledProblem : Problem<double> {
  CoupledProblem(const problems::CoupledModel& model, int unknowns, bool isByField)
      : system(model.assemble({unknowns, isByField, isByField, {}})) {
    byColumns.swap(system.A);
    byRows = byColumns;
    b = system.b;
    leastLimit = 20000;  // so high that the cap on time decides
    hints = &system;
  }
  CoupledProblem(const CoupledProblem&) = delete;
  CoupledProblem& operator=(const CoupledProblem&) = delete;
  ~CoupledProblem() = default;

  Entrant adaptive() const { return pick(factorizingEntrants<double>(*this), "mln-adaptive"); }

  problems::CoupledSystem system;
};

void raceCoupled(benchmark::State& state, const CoupledProblem& problem, const Options& options, const Guests& guests) {
  std::vector<Entrant> entrants{problem.adaptive()};
  if (problem.system.rigidBodyModes.size() > 0) entrants.push_back(hintedEntrant(problem));
  if (guests) append(entrants, guests(problem));
  race(state, entrants, options, {Rules::Process::Own, kTargetResidual, options.peerCap});
}

void raceFronts(benchmark::State& state, const CoupledProblem& problem, const Options& options, const Guests& guests) {
  std::vector<Entrant> entrants = onOneAndTwoThreads(multifrontalEntrant(problem));
  for (const Entrant& guest : guests ? guests(problem) : std::vector<Entrant>()) {
    if (guest.name.find("mumps") != std::string::npos) entrants.push_back(guest);
  }
  race(state, entrants, options);
}

}  // namespace

void registerCoupled(const Options& options, const Guests& guests) {
  using benchmark::State;
  for (const problems::CoupledModel& model : problems::coupledModels()) {
    for (const bool isByField : {false, true}) {
      registerRace("coupled/" + model.name + (isByField ? "-byfield" : ""), [&, model, isByField](State& state) {
        raceCoupled(state, CoupledProblem(model, options.unknowns, isByField), options, guests);
      });
    }
    registerRace("growth-coupled/" + model.name, [&, model](State& state) {
      const CoupledProblem small(model, options.unknowns, false), large(model, 10 * options.unknowns, false);
      race(state, {small.adaptive(), {"mln-adaptive-10x", large.adaptive().attempt}}, options);
    });
    registerRace("parallel-coupled/" + model.name, [&, model](State& state) {
      const CoupledProblem problem(model, options.unknowns, false);
      race(state, onOneAndTwoThreads(problem.adaptive()), options);
    });
    registerRace("fronts/" + model.name, [&, model](State& state) {
      raceFronts(state, CoupledProblem(model, options.unknowns, false), options, guests);
    });
  }
}

}  // namespace suite
