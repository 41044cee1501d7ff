// SPDX-License-Identifier: MPL-2.0
// The groups regret-*: the automatic choice of AdaptiveILU against each method that can be named, at the default
// tolerance.

#include <complex>
#include <functional>
#include <limits>
#include <sstream>
#include <string>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <vector>

#include "problems/Collection.h"
#include "problems/CoupledModels.h"
#include "problems/Models.h"
#include "suite/Benchmarks.h"
#include "suite/Race.h"
#include "suite/Sequences.h"
#include "suite/Stopwatch.h"

namespace suite {
namespace {

constexpr double kBackwardError = 1e-12;  // at which a single solve counts as solved
constexpr double kCapOverFastest = 2;     // a slower method cannot be the best
constexpr int kSteps = 20;

template <typename Scalar>
using Source = std::function<problems::System<Scalar>()>;

/** Those that are likely to win come first, so that the others are cut short. */
std::vector<Entrant> forEachMethod(const std::function<Entrant(const std::string&, Method)>& enterMethod) {
  std::vector<Entrant> entrants;
  for (const Method method : {Method::Automatic, Method::LU, Method::Multigrid, Method::Fields, Method::ILU,
                              Method::Jacobi, Method::Identity}) {
    std::ostringstream name;
    name << method;
    entrants.push_back(enterMethod(name.str(), method));
  }
  return entrants;
}

/** The residual is over ||A| |x|| + ||b||, since rounding leaves a large one on an ill-conditioned system. */
template <typename Scalar>
Attempt solveBy(Method method, const problems::System<Scalar>& system) {
  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Scalar>, Eigen::AdaptiveILU<Scalar>> solver;
  solver.preconditioner().setMethod(method);
  Eigen::Matrix<Scalar, Eigen::Dynamic, 1> x;
  Attempt attempt;
  attempt.setUpSeconds = secondsFor([&] { solver.compute(system.A); });
  attempt.solveSeconds = secondsFor([&] { x = solver.solve(system.b); });
  attempt.iterations = double(solver.iterations());
  const double terms = (system.A.cwiseAbs() * x.cwiseAbs()).norm() + system.b.norm();
  if (solver.info() == Eigen::Success) attempt.residual = (system.b - system.A * x).norm() / terms;
  return attempt;
}

template <typename Scalar>
void addSingle(const std::string& name, const Source<Scalar>& source, const Options& options) {
  registerRace(name, [=, &options](benchmark::State& state) {
    const problems::System<Scalar> system = source();
    const auto enterMethod = [&](const std::string& word, Method method) {
      return Entrant{word, [&system, method](double /*tolerance*/) { return solveBy(method, system); }};
    };
    race(state, forEachMethod(enterMethod), options, {Rules::Process::Own, kBackwardError, kCapOverFastest});
  });
}

void addSequence(const std::string& name, const SolveJob& job, const Source<double>& source, const Options& options) {
  registerRace(name, [=, &options](benchmark::State& state) {
    const SequenceSolver::Matrix A = source().A;
    const auto enterMethod = [&](const std::string& word, Method method) {
      return enter({word, [method] { return makeAdaptive(Refresh::Always, false, method); }}, job, A,
                   std::numeric_limits<double>::infinity());
    };
    race(state, forEachMethod(enterMethod), options, {Rules::Process::Own, kTargetResidual, kCapOverFastest});
  });
}

/** \a name ends in that of the system. */
void addAllJobs(const std::string& name, const Source<double>& source, const Options& options) {
  addSingle("regret-single" + name, source, options);
  addSequence("regret-refactor" + name, {kSteps, 1, 1e-3}, source, options);
  addSequence("regret-successive" + name, {kSteps}, source, options);
}

}  // namespace

void registerRegret(const Options& options) {
  using Complex = std::complex<double>;
  for (const StoredSystem& stored : options.realSystems) {
    addAllJobs(
        "/" + stored.name, [=] { return problems::loadSystem<double>(stored.folder, stored.name); }, options);
  }
  for (const StoredSystem& stored : options.complexSystems) {
    addSingle<Complex>(
        "regret-single/" + stored.name, [=] { return problems::loadSystem<Complex>(stored.folder, stored.name); },
        options);
  }
  std::vector<std::string> names;
  names.reserve(problems::kModels.size() + problems::kWaveModels.size());
  for (const problems::Model& model : problems::kModels) names.emplace_back(model.name);
  for (const problems::WaveModel& wave : problems::kWaveModels) names.emplace_back(wave.model.name);
  for (const std::string& name : names) {
    addAllJobs(
        "-models/" + name, [name, &options] { return problems::generateModel(name, options.unknowns); }, options);
  }
  for (const problems::CoupledModel& model : problems::coupledModels()) {
    const auto source = [model, &options] {
      const problems::CoupledSystem system = model.assemble({options.unknowns, false, false, {}});
      return problems::System<double>{system.A, system.b};
    };
    addAllJobs("-models/" + model.name, source, options);
  }
}

}  // namespace suite
