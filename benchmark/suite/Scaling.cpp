// SPDX-License-Identifier: MPL-2.0
// The groups threads and huge: Jacobi on the largest grids.

#include <string>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <vector>

#include "problems/Collection.h"
#include "problems/Generators.h"
#include "suite/Benchmarks.h"
#include "suite/Entrants.h"
#include "suite/Process.h"
#include "suite/Race.h"
#include "suite/Triad.h"

namespace suite {
namespace {

using Sparse = Eigen::SparseMatrix<double>;

#ifdef EIGEN_HAS_OPENMP
void secondThread(benchmark::State& state, double peclet) {
  const Sparse A = problems::convectionDiffusion(3, 100, peclet);
  Problem<double> problem(problems::System<double>{A, problems::rowSums(A)});
  problem.leastLimit = 5000;
  const Entrant solver = jacobiEntrants(problem).front();
  Triad triad(8000000);
  const int threadsBefore = Eigen::nbThreads();
  std::vector<double> seconds[2], triadSeconds[2];
  bool solved = true;
  while (state.KeepRunning()) {
    for (int turn = 0; turn < 6; ++turn) {
      const int threads = 1 + turn % 2;
      Eigen::setNbThreads(threads);
      const Attempt attempt = solver.attempt(1e-7);
      solved = solved && attempt.residual <= 1e-7;
      seconds[threads - 1].push_back(attempt.seconds());
      for (int k = 0; k < 5; ++k) triadSeconds[threads - 1].push_back(secondsFor([&] { triad.run(threads); }));
    }
  }
  Eigen::setNbThreads(threadsBefore);
  if (!solved) throw std::runtime_error("not solved");
  state.counters["gain"] = median(seconds[0]) / median(seconds[1]);
  state.counters["triad_gain"] = median(triadSeconds[0]) / median(triadSeconds[1]);
}
#endif

/** One solve at 1e7 unknowns. The peak is what the solve adds to the resident memory. */
template <typename Solver>
void hugeSolve(benchmark::State& state) {
  const Sparse A = problems::convectionDiffusion(3, 216, 0.1);
  const Eigen::VectorXd b = problems::rowSums(A);
  Eigen::VectorXd x = Eigen::VectorXd::Constant(b.size(), 1);
  const PeakMemory memory;
  Solver solver;
  solver.setTolerance(1e-7).setMaxIterations(3000);
  double seconds = 0;
  while (state.KeepRunning()) seconds = secondsFor([&] { x = solver.compute(A).solve(b); });
  const double peak = memory.bytes();
  const double residual = (b - A * x).norm() / b.norm();
  state.counters["residual"] = residual;
  state.counters["iterations_taken"] = double(solver.iterations());
  state.counters["seconds_per_iteration"] = seconds / double(solver.iterations());
  if (residual <= 1e-7) state.counters["seconds"] = seconds;
  if (peak > 0) state.counters["peak_bytes"] = peak;
}

}  // namespace

void registerScaling() {
#ifdef EIGEN_HAS_OPENMP
  registerRace("threads/mild", [](benchmark::State& state) { secondThread(state, 0.1); });
  registerRace("threads/strong", [](benchmark::State& state) { secondThread(state, 2.0); });
#endif
  registerRace("huge/mln", hugeSolve<Eigen::MLnBiCGStabT<Sparse>>);
  registerRace("huge/bicgstab", hugeSolve<Eigen::BiCGSTAB<Sparse>>);
}

}  // namespace suite
