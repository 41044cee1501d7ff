// SPDX-License-Identifier: MPL-2.0

#include <string>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <vector>

#include "problems/Generators.h"
#include "suite/Benchmarks.h"
#include "suite/Race.h"
#include "suite/Stopwatch.h"
#include "suite/Triad.h"

namespace suite {
namespace {

namespace ml = Eigen::internal::mlnbicgstabt;
using Eigen::Index;
using Sparse = Eigen::SparseMatrix<double>;
using JacobiSystem = ml::EigenSystem<Sparse, Eigen::DiagonalPreconditioner<double>>;

constexpr Index kSide = 200;  // 8e6 unknowns: 64 MB a vector, which exceeds the cache
constexpr int kRounds = 5;

/** Calls \a kernel, which returns its seconds, in turns with the triad. */
template <typename Kernel>
void measure(benchmark::State& state, double bytes, const Kernel& kernel) {
  Triad triad(kSide * kSide * kSide);
  std::vector<double> seconds, triadSeconds;
  while (state.KeepRunning()) {
    for (int round = 0; round < kRounds; ++round) {
      triadSeconds.push_back(secondsFor([&] { triad.run(Eigen::nbThreads()); }));
      seconds.push_back(kernel());
    }
  }
  const double rate = bytes / median(seconds), triadRate = triad.bytes() / median(triadSeconds);
  state.counters["bytes_per_second"] = rate;
  state.counters["triad_bytes_per_second"] = triadRate;
  state.counters["share_of_triad"] = rate / triadRate;
}

/** Passes everything on, and adds up the time of the products. */
class TimedSystem final : public ml::LinearSystem<double> {
 public:
  explicit TimedSystem(JacobiSystem& system) : LinearSystem(system.shape()), m_system(system) {}
  void apply(const double* x, double* y) override {
    productSeconds += secondsFor([&] { m_system.apply(x, y); });
  }
  void applyAdjoint(const double* x, double* y) override { m_system.applyAdjoint(x, y); }
  void precondition(const double* x, double* y) override { m_system.precondition(x, y); }

  double productSeconds = 0;

 private:
  JacobiSystem& m_system;
};

/** The vectors that the sweeps of a cycle read or write, each read and each write once. A narrow column is a quarter.
 */
double vectorsPerCycle(Index n) {
  const auto shadowColumns = [n](Index first) { return first == 0 ? 1 + double(n - 1) / 4 : double(n - first) / 4; };
  double vectors = 3;  // x in and out, and the last column of G
  for (Index i = 0; i <= n; ++i) {
    vectors += 5 + 2 * double(n - i);                  // r in and out, the pending W, M^-1, G[i] out; W[i:], G[i:]
    if (i > 0 && i < n) vectors += 2 + 2 * double(i);  // F[:i]; G[i] in and out, G[:i]
    vectors += 2 + shadowColumns(i < n ? i : 0);       // r, w and Q
  }
  return vectors;
}

/** The solver's own sweeps: a cycle of the recurrence, less its products. */
void sweeps(benchmark::State& state, Index n) {
  const Sparse A = problems::convectionDiffusion(3, kSide, 0.1);
  const Eigen::DiagonalPreconditioner<double> jacobi(A);
  JacobiSystem::Kept kept;
  JacobiSystem plain(A, jacobi, kept);
  plain.expectManyProducts();
  TimedSystem system(plain);
  ml::VectorSpace<double> space(system, kept.work);
  ml::ShadowSpace<double> shadow(space, nullptr, 0);
  ml::Recurrence<double> recurrence(space, shadow);
  if (!kept.work.prepare(system.shape()) || !recurrence.reserve(n)) throw std::bad_alloc();
  space.fill(kept.work.b, 1.0);
  recurrence.start(kept.work.b, 1 / space.norm(kept.work.b), n, 0, ml::Form::Adjoint);

  const auto cycle = [&] {
    system.productSeconds = 0;
    const double seconds = secondsFor([&] {
      for (Index i = 0; i <= n; ++i) {
        const ml::StepResult result = i < n ? recurrence.step() : recurrence.endCycle(0.7);
        if (result != ml::StepResult::Done) throw std::runtime_error("the recurrence broke down");
      }
    });
    return seconds - system.productSeconds;
  };
  cycle();  // builds F and touches the work space
  cycle();
  measure(state, vectorsPerCycle(n) * sizeof(double) * double(A.rows()), cycle);
}

void product(benchmark::State& state) {
  const Sparse A = problems::convectionDiffusion(3, kSide, 0.1);
  ml::PackedMatrix<double> packed;
  if (!packed.pack(ml::arraysOf(A))) throw std::bad_alloc();
  const Eigen::VectorXd x = Eigen::VectorXd::Ones(A.rows());
  Eigen::VectorXd y = x;
  const ml::PackedLayout& layout = packed.layout();
  const double bytes = sizeof(double) * double(layout.slots() + 2 * A.rows()) +
                       sizeof(std::uint32_t) * double(layout.indices()) +
                       sizeof(ml::PackedLayout::Banded) * double(layout.banded.count) +
                       sizeof(ml::PackedLayout::Gathered) * double(layout.gathered.count);
  measure(state, bytes, [&] { return secondsFor([&] { packed.apply(x.data(), y.data(), Eigen::nbThreads()); }); });
}

}  // namespace

void registerKernels() {
  for (const Index n : {1, 4, 16}) {
    registerRace("kernel/sweeps-n" + std::to_string(n), [n](benchmark::State& state) { sweeps(state, n); });
  }
  registerRace("kernel/product", product);
}

}  // namespace suite
