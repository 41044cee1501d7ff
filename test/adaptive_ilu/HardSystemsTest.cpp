// SPDX-License-Identifier: MPL-2.0

// Kinds of systems and sequences on which a factorization easily loses accuracy, sparsity or time.

#include <gtest/gtest.h>

#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <vector>

#include "../matched_ilut/Matrices.h"

namespace hard {
namespace {

using Eigen::Index;
using Eigen::VectorXd;
using matrices::Sparse;
using Solver = Eigen::MLnBiCGStabT<Sparse, Eigen::AdaptiveILU<double>>;

/** At the default tolerance. \returns the counted work, set-up included. */
template <typename AnySolver>
double expectSolved(const AnySolver& solver, const Sparse& a) {
  const VectorXd b = matrices::Random().vector(a.rows()), x = solver.solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success) << solver.preconditioner().setupRecord();
  EXPECT_LT((b - a * x).norm(), 1e-14 * (a.cwiseAbs() * x.cwiseAbs()).norm());
  double work = double(solver.matrixProducts()) * double(a.nonZeros() + solver.preconditioner().nonZeros());
  for (const auto& step : solver.preconditioner().setupRecord().steps) work += step.work;
  return work;
}

TEST(PeriodicSystems, AreSolvedWithLittleFillThoughTheirEntriesGrow) {
  for (const Sparse& system : matrices::growingSystems()) {
    for (const Sparse& a : {system, Sparse(system.transpose())}) {
      SCOPED_TRACE(a.rows());
      const Solver solver(a);
      expectSolved(solver, a);
      ASSERT_TRUE(solver.preconditioner().setLevel(5));
      expectSolved(solver, a);
      EXPECT_LT(solver.matrixProducts(), 30);
      EXPECT_LT(solver.preconditioner().fill(), 10);
      expectSolved(Eigen::MLnBiCGStabT<Sparse, Eigen::MatchedIncompleteLUT<double>>(a), a);
    }
  }
}

/** Diffusion on a grid, with a conductance() for each link and a \a leak at each node. */
template <typename Conductance>
matrices::Entries resistors(int width, int height, double leak, const Conductance& conductance) {
  matrices::Entries entries;
  for (int i = 0; i < width * height; ++i) {
    entries.emplace_back(i, i, leak);
    for (const int j : {i % width > 0 ? i - 1 : -1, i - width}) {
      const double g = conductance();
      if (j >= 0) entries.insert(entries.end(), {{i, i, g}, {j, j, g}, {i, j, -g}, {j, i, -g}});
    }
  }
  return entries;
}

TEST(BorderedSystems, KeepTheirSparsity) {
  for (const int width : {5000, 50}) {
    const int n = width == 50 ? 2500 : width;
    for (const double weight : {1.0 / n, 1.0}) {
      matrices::Entries entries = resistors(width, n / width, 0, [] { return 1.0; });
      for (int i = 0; i < n; ++i) entries.insert(entries.end(), {{i, n, weight}, {n, i, weight}});
      const Sparse a = matrices::assemble(n + 1, entries);
      const Solver solver(a);
      EXPECT_LT(expectSolved(solver, a), 3000 * double(a.nonZeros()));
      EXPECT_LT(solver.preconditioner().fill(), 10);
    }
  }
}

void expectFactorizeToMatchCompute(const Sparse& first, const Sparse& second) {
  Solver solver(first);
  expectSolved(solver, first);
  EXPECT_LT(expectSolved(solver.factorize(second), second), 1.5 * expectSolved(Solver(second), second));
}

TEST(Factorize, DropsAScalingAndAnOrderThatNoLongerServe) {
  matrices::Random random;
  const auto draw = [&] {
    return matrices::assemble(3600, resistors(60, 60, 1e-3, [&] { return random.below(2) == 0 ? 1e3 : 1e-6; }));
  };
  const Sparse first = draw();
  expectFactorizeToMatchCompute(first, draw());
  const Sparse waves = matrices::waves(60);
  const VectorXd scales = (10 * random.vector(3600)).array().exp();
  expectFactorizeToMatchCompute(waves, waves * scales.asDiagonal());
}

TEST(Factorize, SeesStoredZerosComeToLife) {
  const auto coupled = [](double c) {
    const Sparse k = matrices::waves(50);
    matrices::Entries entries;
    for (int j = 0; j < 2500; ++j) {
      for (Sparse::InnerIterator it(k, j); it; ++it) {
        entries.insert(entries.end(), {{it.index(), j, it.value()}, {it.index() + 2500, j + 2500, it.value()}});
      }
      entries.insert(entries.end(), {{j, j + 2500, c}, {j + 2500, j, -c}});
    }
    return matrices::assemble(5000, entries);
  };
  expectFactorizeToMatchCompute(coupled(0), coupled(0.23));
}

TEST(Factorize, StartsAfreshWhenTheInheritedLevelFails) {
  // Modified and plain ILU(0) alike are unstable on the second matrix, which Jacobi solves.
  const Sparse first = matrices::convection(40, 40, 0.1), second = matrices::convection(40, 40, 30);
  Solver solver;
  solver.preconditioner().setMemoryLimit(500000);
  ASSERT_TRUE(solver.compute(first).preconditioner().setLevel(1));
  ASSERT_EQ(solver.factorize(second).preconditioner().level(), 1);
  expectSolved(solver, second);
  EXPECT_EQ(solver.preconditioner().level(), 0);
}

TEST(ScaledDiffusion, IsStillSolvedByMultigrid) {
  const Sparse poisson = matrices::convection(300, 300, 0);
  const VectorXd d = 1.25 + 0.75 * matrices::Random().vector(poisson.rows()).array();
  for (const Sparse& a : {Sparse(d.asDiagonal() * poisson), Sparse(poisson * d.asDiagonal())}) {
    const Solver solver(a);
    expectSolved(solver, a);
    EXPECT_STREQ(solver.preconditioner().levelName(), "multilevel ILU(0)");
    EXPECT_LT(solver.matrixProducts(), 80);
  }
}

}  // namespace
}  // namespace hard
