// SPDX-License-Identifier: MPL-2.0
// The groups first, steps, rhs and tiny: the ways in which programs call a solver, other than one long solve.

#include <unistd.h>

#include <array>
#include <cerrno>
#include <cmath>
#include <cstdlib>
#include <string>
#include <system_error>
#include <type_traits>
#include <variant>
#include <vector>

#include "problems/Generators.h"
#include "problems/Lattice.h"
#include "problems/Random.h"
#include "suite/Benchmarks.h"
#include "suite/Entrants.h"
#include "suite/Process.h"
#include "suite/Race.h"

namespace suite {
namespace {

using Eigen::Index;
using Eigen::VectorXd;
using problems::internal::Lattice;

constexpr double kCellPeclet = 0.1;
constexpr int kTimedSteps = 10;
constexpr int kRightHandSides = 20;
constexpr int kTinySolves = 100;

using Shape = std::array<Index, 2>;  // rows and non-zeros

struct Steps {
  Lattice grid;
  double dt;
  bool changesMatrix;
};

/** What a fresh process is to time: these steps, or one solve of a system of this shape, whose arrays follow. */
using Job = std::variant<Steps, Shape>;
static_assert(std::is_trivially_copyable_v<Job>);

/** Calls transfer(data, bytes) on each array of \a problem, until one returns false. */
template <typename SomeProblem, typename Transfer>
bool forEachArray(SomeProblem& problem, const Shape& shape, const Transfer& transfer) {
  const auto matrix = [&](auto& A) {
    return transfer(A.outerIndexPtr(), sizeof(int) * (shape[0] + 1)) &&
           transfer(A.innerIndexPtr(), sizeof(int) * shape[1]) && transfer(A.valuePtr(), sizeof(double) * shape[1]);
  };
  return matrix(problem.byColumns) && transfer(problem.b.data(), sizeof(double) * shape[0]) && matrix(problem.byRows);
}

[[noreturn]] void restartProgram(Channel parent, const std::string& solver, const Options& options) {
  const std::string solvers = "--solvers=" + solver, threads = "--threads=" + std::to_string(options.threads);
  const char* allocator = options.holdsPages ? "--allocator=hold" : "--allocator=default";
  const char* program = options.program.c_str();
  dup2(parent.descriptor, STDIN_FILENO);
  setenv("OPENBLAS_NUM_THREADS", "1", 1);  // its idle threads would spin for longer than the solve takes
  execlp(program, program, kFreshProcessArgument, solvers.c_str(), threads.c_str(), allocator, nullptr);
  throw std::system_error(errno, std::system_category(), "cannot start " + options.program);
}

/** Every attempt starts the program anew. A mere fork would inherit the heap and the adapted thresholds of malloc, and
 * the times would depend on the cases that ran before. */
void raceInFreshProcesses(benchmark::State& state, const Job& job, const Problem<double>* problem,
                          const Options& options) {
  const auto enterFresh = [&](const std::string& solver) -> Entrant {
    return {solver, [&, solver](double tolerance) {
              Child child([&](Channel parent) { restartProgram(parent, solver, options); }, options.mostGigabytes());
              const auto send = [&](const void* data, std::size_t bytes) { return child.channel().send(data, bytes); };
              if (send(&job, sizeof job) && problem != nullptr) forEachArray(*problem, std::get<Shape>(job), send);
              return child.attempt(tolerance, options.mostSeconds());
            }};
  };
  race(state, {enterFresh("mln-row"), enterFresh("bicgstab-row")}, options, {Rules::Process::Shared});
}

void raceFirstSolve(benchmark::State& state, const StoredSystem& stored, const Options& options) {
  const Problem<double> problem(problems::loadSystem<double>(stored.folder, stored.name));
  raceInFreshProcesses(state, Shape{problem.b.size(), problem.byRows.nonZeros()}, &problem, options);
}

/** The arrays are read into place, so that the solve finds no freed memory to reuse. */
void serveFirstSolve(Channel parent, const Shape& shape, const std::string& solver) {
  Problem<double> problem;
  problem.byColumns.resize(shape[0], shape[0]);
  problem.byColumns.resizeNonZeros(shape[1]);
  problem.byRows.resize(shape[0], shape[0]);
  problem.byRows.resizeNonZeros(shape[1]);
  problem.b.resize(shape[0]);
  const auto receive = [&](void* data, std::size_t bytes) { return parent.receive(data, bytes); };
  if (forEachArray(problem, shape, receive)) serve(parent, pick(jacobiEntrants(problem), solver));
}

struct Stepping {
  const char* name;
  Lattice grid;
  // In units of h² over the diffusivity. They give BiCGSTAB about 60 and about 5 iterations a step.
  double longStep, shortStep;
};
constexpr std::array<Stepping, 4> kSteppings{{{"2d-1e4", {2, 100}, 25, 0.4},
                                              {"2d-1e5", {2, 316}, 20, 0.5},
                                              {"3d-3e4", {3, 31}, 100, 0.2},
                                              {"3d-1e5", {3, 46}, 25, 0.3}}};

/** A smooth peak that circles the middle of the domain, once in about thirty steps. */
VectorXd movingSource(const Lattice& grid, int step) {
  const std::array<double, 3> centre{0.5 + 0.25 * std::cos(0.2 * step), 0.5 + 0.25 * std::sin(0.2 * step), 0.5};
  return VectorXd::NullaryExpr(grid.size(), [&](Index index) {
    const Lattice::Point point = grid.point(int(index));
    double spread = 1;
    for (int axis = 0; axis < grid.dimensions; ++axis) {
      const double offset = (point[axis] + 0.5) / grid.side - centre[axis];
      spread += 50 * offset * offset;
    }
    return 1 / (spread * spread);
  });
}

/** Backward Euler steps (I + dt L) x = x_old + source. A changing dt rewrites A in place, with no call to the solver.
 */
void serveSteps(Channel parent, const Steps& steps, const std::string& solver) {
  const Lattice& grid = steps.grid;
  Problem<double> problem(problems::System<double>{
      problems::convectionDiffusion(grid.dimensions, grid.side, kCellPeclet), VectorXd::Zero(grid.size())});
  const VectorXd operatorValues = problem.byRows.coeffs();
  std::vector<VectorXd> sources(1 + kTimedSteps);
  for (int step = 0; step <= kTimedSteps; ++step) sources[step] = movingSource(grid, step);
  const auto prepare = [&](int step, const VectorXd& x, Problem<double>& next) {
    next.b = x + sources[step];
    if (step > 0 && !steps.changesMatrix) return;
    next.byRows.coeffs() = steps.dt * (1 + 0.1 * std::sin(step)) * operatorValues;
    next.byRows.diagonal().array() += 1;
  };
  serve(parent, pick(jacobiSeriesEntrants(problem, {prepare, 1 + kTimedSteps, 1, true}), solver));
}

/** The right-hand sides A x, for random x between 0 and 1. */
Series randomSolutions(const Problem<double>& problem, int solves, int untimedSolves) {
  problems::Random random(1);
  std::vector<VectorXd> sides(solves);
  VectorXd x(problem.b.size());
  for (VectorXd& b : sides) {
    for (double& entry : x) entry = random.below(1 << 20) * 0x1p-20;
    b = problem.byRows * x;
  }
  return {[sides](int k, const VectorXd&, Problem<double>& next) { next.b = sides[k]; }, solves, untimedSolves, false};
}

void raceRightHandSides(benchmark::State& state, const StoredSystem& stored, const Options& options) {
  Problem<double> problem(problems::loadSystem<double>(stored.folder, stored.name));
  race(state, iluSeriesEntrants(problem, randomSolutions(problem, kRightHandSides, 0)), options);
}

void raceTiny(benchmark::State& state, Index side, const Options& options) {
  Problem<double> problem(
      problems::System<double>{problems::convectionDiffusion(2, side, kCellPeclet), VectorXd::Zero(side * side)});
  race(state, jacobiSeriesEntrants(problem, randomSolutions(problem, 1 + kTinySolves, 1)), options,
       {Rules::Process::Shared});
}

}  // namespace

void serveAsFreshProcess(const std::string& solver) {
  const Channel parent{STDIN_FILENO};
  Job job;
  if (!parent.receive(&job, sizeof job)) return;
  if (const Steps* steps = std::get_if<Steps>(&job)) {
    serveSteps(parent, *steps, solver);
  } else {
    serveFirstSolve(parent, std::get<Shape>(job), solver);
  }
}

void registerUses(const Options& options) {
  using benchmark::State;
  for (const StoredSystem& stored : options.realSystems) {
    registerRace("first/" + stored.name, [&](State& state) { raceFirstSolve(state, stored, options); });
  }
  for (const bool changes : {false, true}) {
    for (const Stepping& stepping : kSteppings) {
      const auto add = [&](const std::string& group, double dt) {
        registerRace(group + (changes ? "-changing/" : "-constant/") + stepping.name, [=, &options](State& state) {
          raceInFreshProcesses(state, Steps{stepping.grid, dt, changes}, nullptr, options);
        });
      };
      add("steps-60", stepping.longStep);
      add("steps-5", stepping.shortStep);
    }
  }
  for (const StoredSystem& stored : options.realSystems) {
    registerRace("rhs/" + stored.name, [&](State& state) { raceRightHandSides(state, stored, options); });
  }
  for (const Index side : {2, 3, 5, 7, 9, 16}) {
    registerRace("tiny/n" + std::to_string(side * side), [&, side](State& state) { raceTiny(state, side, options); });
  }
}

}  // namespace suite
