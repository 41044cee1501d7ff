// SPDX-License-Identifier: MPL-2.0

#include <algorithm>
#include <string>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "problems/Collection.h"
#include "problems/Generators.h"
#include "problems/PublishedCounts.h"
#include "suite/Benchmarks.h"
#include "suite/Race.h"

namespace suite {
namespace {

namespace ml = Eigen::internal::mlnbicgstabt;
using Eigen::Index;
using Sparse = Eigen::SparseMatrix<double>;
using System = problems::System<double>;

constexpr double kTolerance = 1e-7;

double residual(const System& system, const Eigen::Ref<const Eigen::VectorXd>& x) {
  return (system.b - system.A * x).norm() / system.b.norm();
}

/** The paper's first experiment: no preconditioner, kappa = 0, at most 10 N iterations. */
void countIterations(benchmark::State& state, const System& system, Index n, double paperIterations) {
  Eigen::MLnBiCGStabT<Sparse, Eigen::IdentityPreconditioner> solver(system.A);
  solver.setRowEquilibration(false).setShadowDim(n).setKappa(0).setTolerance(kTolerance);
  Eigen::VectorXd x;
  while (state.KeepRunning()) x = solver.solve(system.b);
  state.counters["paper"] = paperIterations;
  state.counters["ours"] = double(solver.iterations());
  state.counters["residual"] = residual(system, x);
}

/** Runs the bare recurrence, with no residual replacement or restart, until its own residual meets the tolerance.
 * \returns the true residual then; 0 if that never happens. */
double uncorrectedError(const System& problem, ml::LinearSystem<double>& system, Index n, ml::Form form) {
  ml::SolveWorkspace<double> work;
  ml::VectorSpace<double> space(system, work);
  ml::ShadowSpace<double> shadow(space, nullptr, 0);
  ml::Recurrence<double> recurrence(space, shadow);
  if (!work.prepare(system.shape()) || !recurrence.reserve(n)) throw std::bad_alloc();
  Eigen::Map<Eigen::VectorXd> vector(work.x, problem.b.size());
  vector = problem.b;
  space.clearPadding(vector.data());
  recurrence.start(vector.data(), 1 / problem.b.norm(), n, 0, form);
  for (Index step = 0; step < problem.b.size(); ++step) {
    const ml::StepResult result = recurrence.isCycleComplete() ? recurrence.endCycle(0) : recurrence.step();
    if (result != ml::StepResult::Done) break;
    if (recurrence.residualNorm() >= kTolerance) continue;
    recurrence.iterate().write(recurrence.iterate().current(), vector.data());
    return residual(problem, problem.b.norm() * vector);
  }
  return 0;
}

/** The paper's second experiment. The counters are adjoint.N and transpose-free.N, for each n that converges. */
void errorAgainstShadowDim(benchmark::State& state, const System& problem, Index leastN) {
  Eigen::MatchedIncompleteLUT<double> ilu;
  ilu.setDroptol(1e-3);
  ilu.setFillfactor(3);  // with more, a few steps solve either system, and nothing has time to drift
  if (ilu.compute(problem.A).info() != Eigen::Success) throw std::runtime_error("the ILU failed");
  if (residual(problem, ilu.solve(problem.b)) < kTolerance) throw std::runtime_error("the ILU is complete");
  using IluSystem = ml::EigenSystem<Sparse, decltype(ilu)>;
  IluSystem::Kept kept;
  IluSystem system(problem.A, ilu, kept);
  while (state.KeepRunning()) {
    for (Index n = leastN; n <= 100; ++n) {
      for (const ml::Form form : {ml::Form::Adjoint, ml::Form::TransposeFree}) {
        const double error = uncorrectedError(problem, system, n, form);
        const std::string name = form == ml::Form::Adjoint ? "adjoint." : "transpose-free.";
        if (error > 0) state.counters[name + std::to_string(n)] = error;
      }
    }
  }
}

/** Jacobi, which sees BiCGSTAB's residual in every second call. */
struct RecordingJacobi : Eigen::DiagonalPreconditioner<double> {
  Eigen::VectorXd solve(const Eigen::VectorXd& v) const {
    norms.push_back(v.norm());
    return DiagonalPreconditioner::solve(v);
  }
  mutable std::vector<double> norms;
};

/** Each solver's own residual as it goes. The counters are SOLVER.PRODUCTS. */
void recordHistories(benchmark::State& state) {
  const Sparse A = problems::convectionDiffusion(2, 100, 5);
  const Eigen::VectorXd b = problems::rowSums(A);
  Eigen::MLnBiCGStabT<Sparse> solver(A);
  Eigen::BiCGSTAB<Sparse, RecordingJacobi> peer(A);
  const auto record = [&](const std::string& name, Index shadowDim) {
    double products = 0;
    solver.setShadowDim(shadowDim).setTolerance(kTolerance).setMonitor([&](Index, double estimate, Index n) {
      products += 1 + 1 / double(n);
      state.counters[name + "." + std::to_string(std::lround(products))] = estimate;
      return true;
    });
    benchmark::DoNotOptimize(solver.solve(b).eval());
  };
  while (state.KeepRunning()) {
    record("automatic n", 0);
    record("n = 4", 4);
    benchmark::DoNotOptimize(peer.setTolerance(kTolerance).solve(b).eval());
  }
  const std::vector<double>& norms = peer.preconditioner().norms;
  for (std::size_t k = 1; k < norms.size(); k += 2) {
    if (std::isfinite(norms[k])) state.counters["BiCGSTAB." + std::to_string(k)] = norms[k] / b.norm();
  }
}

}  // namespace

void registerExperiments(const Options& options) {
  registerRace("history/convection", recordHistories);
  if (options.matrices.empty()) return;
  const std::string folder = options.matrices;
  const std::vector<std::string> names = problems::listSystems(folder);
  const auto isPresent = [&](const std::string& name) { return std::count(names.begin(), names.end(), name) > 0; };

  for (const problems::PublishedCount& row : problems::readPublishedCounts(folder)) {
    if (!isPresent(row.name)) continue;
    registerRace("paper/" + row.name + "/" + std::to_string(row.n), [=](benchmark::State& state) {
      countIterations(state, problems::loadSystem<double>(folder, row.name), row.n, double(row.iterations));
    });
  }
  const auto addStability = [&](const std::string& name, Index leastN) {
    if (!isPresent(name)) return;
    registerRace("stability/" + name, [=](benchmark::State& state) {
      errorAgainstShadowDim(state, problems::loadSystem<double>(folder, name), leastN);
    });
  };
  addStability("e40r0100", 17);
  addStability("utm5940", 1);
}

}  // namespace suite
