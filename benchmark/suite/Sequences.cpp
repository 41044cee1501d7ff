// SPDX-License-Identifier: MPL-2.0
// The groups refactor, block, successive, transposed and stale: many solves with AdaptiveILU at its default tolerance.

#include "suite/Sequences.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "problems/Collection.h"
#include "problems/Random.h"
#include "suite/Benchmarks.h"
#include "suite/Race.h"
#include "suite/Stopwatch.h"

namespace suite {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Matrix = SequenceSolver::Matrix;

// The steps of a peer are all alike, so it is timed for this long at most, and the rest is extrapolated.
constexpr double kPeerSeconds = 0.2;
// Every solver takes these steps, so the errors in x are compared on them.
constexpr int kCommonSteps = 5;

void perturb(const Matrix& first, const SolveJob& job, problems::Random& random, Matrix& A) {
  for (Index j = 0; j < A.cols(); ++j) {
    for (Index k = A.outerIndexPtr()[j]; k < A.outerIndexPtr()[j + 1]; ++k) {
      if (job.changesOnlyDiagonal && A.innerIndexPtr()[k] != j) continue;
      A.valuePtr()[k] = first.valuePtr()[k] * (1 + random.uniform(-job.change, job.change));
    }
  }
}

/** Keeps the \a worst over the columns. */
void noteWorst(const MatrixXd& difference, const MatrixXd& reference, double& worst) {
  const Eigen::ArrayXd ratios = difference.colwise().norm().array() / reference.colwise().norm().array();
  worst = ratios.allFinite() ? std::max(worst, ratios.maxCoeff()) : INFINITY;
}

/** If A changes, the first matrix has a step of its own, which counts as a part of the set-up. */
Attempt carryOut(const SolveJob& job, const Matrix& first, SequenceSolver& solver, double mostSeconds) {
  Matrix A = first;
  problems::Random random(1);
  MatrixXd truth(A.rows(), job.columns), B, X = truth;
  const auto multiply = [&](const MatrixXd& x) { return job.isTransposed ? MatrixXd(A.transpose() * x) : A * x; };
  Attempt total{0, 0, 0, 0, false};
  bool isSetUp = false;
  total.setUpSeconds = secondsFor([&] { isSetUp = solver.compute(A); });
  int step = job.change > 0 ? -1 : 0;
  for (; isSetUp && step < job.steps && (step < kCommonSteps || total.solveSeconds < mostSeconds); ++step) {
    const bool changes = job.change > 0 && step >= 0;
    if (changes) perturb(first, job, random, A);
    for (double& entry : truth.reshaped()) entry = random.uniform(0, 1);
    B = multiply(truth);
    (step < 0 ? total.setUpSeconds : total.solveSeconds) += secondsFor([&] {
      if (changes) isSetUp = solver.refactorize(A);
      if (isSetUp) solver.solve(B, X);
    });
    noteWorst(B - multiply(X), B, total.residual);
    if (step < kCommonSteps) noteWorst(X - truth, truth, total.error);
  }
  if (!isSetUp) return {};
  total.solveSeconds *= double(job.steps) / step;
  return total;
}

Entrant enterAdaptive(const std::string& name, const SolveJob& job, const Matrix& A,
                      Refresh refresh = Refresh::Always) {
  return enter({name, [=] { return makeAdaptive(refresh, job.isTransposed); }}, job, A, INFINITY);
}

std::vector<Entrant> againstDirectSolvers(const SolveJob& job, const Matrix& A) {
  std::vector<Entrant> entrants{enterAdaptive("mln", job, A)};
  for (const SequenceEntry& peer : directSequenceSolvers()) entrants.push_back(enter(peer, job, A, kPeerSeconds));
  return entrants;
}

std::vector<Entrant> againstPlainSolves(const SolveJob& job, const Matrix& A) {
  SolveJob plain = job;
  plain.isTransposed = false;
  return {enterAdaptive("mln", job, A), enterAdaptive("plain", plain, A)};
}

std::vector<Entrant> againstFixedRules(const SolveJob& job, const Matrix& A) {
  return {enterAdaptive("mln", job, A, Refresh::Automatic), enterAdaptive("always", job, A),
          enterAdaptive("never", job, A, Refresh::Never)};
}

}  // namespace

Entrant enter(const SequenceEntry& entry, const SolveJob& job, const Matrix& A, double mostSeconds) {
  return {entry.name, [=, &A](double /*tolerance*/) { return carryOut(job, A, *entry.make(), mostSeconds); }};
}

void registerSequences(const Options& options) {
  const auto add = [&](const std::string& group, const SolveJob& job, const auto& entrantsFor) {
    for (const StoredSystem& stored : options.realSystems) {
      registerRace(group + "/" + stored.name, [=, &options](benchmark::State& state) {
        const Matrix A = problems::loadSystem<double>(stored.folder, stored.name).A;
        race(state, entrantsFor(job, A), options, {Rules::Process::Own, kTargetResidual, options.peerCap});
      });
    }
  };
  add("refactor", {100, 1, 0.1, true}, againstDirectSolvers);
  add("block", {1, 64}, againstDirectSolvers);
  add("successive", {100}, againstDirectSolvers);
  add("transposed", {20, 1, 0, false, true}, againstPlainSolves);
  for (const auto& [percent, change] : {std::pair{"0.1", 1e-3}, {"3", 0.03}, {"30", 0.3}}) {
    add(std::string("stale-") + percent, {20, 1, change}, againstFixedRules);
  }
}

}  // namespace suite
