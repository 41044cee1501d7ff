// SPDX-License-Identifier: MPL-2.0
// Single solves against Eigen's iterative solvers, on the folders' systems and on generated ones.

#include <cmath>
#include <complex>
#include <functional>
#include <string>

#include "problems/Collection.h"
#include "problems/Generators.h"
#include "problems/Models.h"
#include "suite/Benchmarks.h"
#include "suite/Entrants.h"
#include "suite/Race.h"

namespace suite {
namespace {

using Complex = std::complex<double>;
template <typename Scalar>
using Source = std::function<problems::System<Scalar>()>;

constexpr double kFloatTolerance = 2e-4;  // just above the 1000 epsilon that asks for the rounding floor
constexpr double kGridIterations = 5000;
constexpr Eigen::Index kLeastSizeApart = 100;  // a change of process would disturb a solve of microseconds

template <typename Scalar>
std::vector<Entrant> allWithJacobi(const Problem<Scalar>& problem) {
  std::vector<Entrant> entrants = jacobiEntrants(problem);
  for (const Entrant& peer : peerEntrants(problem)) entrants.push_back(peer);
  return entrants;
}

template <typename Scalar, typename SourceScalar>
void add(const std::string& name, const Source<SourceScalar>& source,
         std::vector<Entrant> (*field)(const Problem<Scalar>&), const Options& options, double leastLimit = 0) {
  registerRace(name, [=, &options](benchmark::State& state) {
    Problem<Scalar> problem(source());
    problem.leastLimit = leastLimit;
    race(state, field(problem), options,
         {problem.b.size() < kLeastSizeApart ? Rules::Process::Shared : Rules::Process::OwnIfCapped,
          std::is_same<Scalar, float>::value ? kFloatTolerance : kTargetResidual});
  });
}

template <typename Scalar>
problems::System<Scalar> withRowSums(const Eigen::SparseMatrix<Scalar>& A) {
  return {A, problems::rowSums(A)};
}

void addFolders(const Options& options) {
  for (const StoredSystem& stored : options.complexSystems) {
    const Source<Complex> source = [=] { return problems::loadSystem<Complex>(stored.folder, stored.name); };
    add("complex/" + stored.name, source, allWithJacobi<Complex>, options);
  }
  const auto addReal = [&](const std::string& group, auto field) {
    for (const StoredSystem& stored : options.realSystems) {
      const Source<double> source = [=] { return problems::loadSystem<double>(stored.folder, stored.name); };
      add(group + "/" + stored.name, source, field, options);
    }
  };
  addReal("real", allWithJacobi<double>);
  addReal("float", jacobiEntrants<float>);
  addReal("ilu", iluEntrants);
}

void addGrids(int exponent, const Options& options) {
  const std::string size = "1e" + std::to_string(exponent);
  const auto side = [=](int dimensions) { return std::lround(std::pow(10.0, double(exponent) / dimensions)); };
  for (const int dimensions : {2, 3}) {
    const std::string group = "grid" + std::to_string(dimensions) + "d-" + size;
    for (const double peclet : {0.1, 2.0}) {
      const Source<double> source = [=] {
        return withRowSums(problems::convectionDiffusion(dimensions, side(dimensions), peclet));
      };
      add(group + (peclet < 1 ? "/mild" : "/strong"), source, allWithJacobi<double>, options, kGridIterations);
    }
  }
  for (const int dimensions : {2, 3}) {
    const Source<Complex> source = [=] { return withRowSums(problems::helmholtz(dimensions, side(dimensions))); };
    add("helmholtz-" + size + "/" + std::to_string(dimensions) + "d", source, allWithJacobi<Complex>, options,
        kGridIterations);
  }
}

/** Eigenvalues near the imaginary axis. */
void addWaves(const Options& options) {
  const auto field = +[](const Problem<double>& problem) {
    std::vector<Entrant> entrants = peerEntrants(problem);
    for (const char* name : {"mln-row", "mln-col", "bicgstab-row"})
      entrants.push_back(pick(jacobiEntrants(problem), name));
    return entrants;
  };
  for (const problems::WaveModel& wave : problems::kWaveModels) {
    const Source<double> source = [=] { return problems::generateModel(wave.model.name, wave.unknowns); };
    add(std::string("waves/") + wave.model.name, source, field, options, kGridIterations);
  }
  for (const StoredSystem& stored : options.realSystems) {
    const Source<double> source = [=] { return problems::loadSystem<double>(stored.folder, stored.name); };
    if (stored.name == "viscoplastic1") add("waves/" + stored.name, source, field, options);
  }
}

/** Where the set-up of a solve is most of its time: tiny systems, and ones so dominant that a few steps do. */
void addShortSolves(const Options& options) {
  for (const int side : {2, 3, 5, 7, 9}) {
    const Source<double> source = [=] { return withRowSums(problems::convectionDiffusion(2, side, 0.5)); };
    add("short/n" + std::to_string(side * side), source, jacobiEntrants<double>, options);
  }
  for (const int exponent : {8, 3, 1}) {
    const Source<double> source = [=] {
      Eigen::SparseMatrix<double> A = problems::convectionDiffusion(2, 200, 0.5);
      A.diagonal() *= std::pow(10.0, exponent);
      return withRowSums(A);
    };
    add("short/dominant1e" + std::to_string(exponent), source, jacobiEntrants<double>, options);
  }
}

}  // namespace

void registerSolves(const Options& options) {
  addFolders(options);
  addWaves(options);
  addShortSolves(options);
  for (const int exponent : {4, 5, 6}) addGrids(exponent, options);
}

}  // namespace suite
