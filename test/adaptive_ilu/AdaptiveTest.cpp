// SPDX-License-Identifier: MPL-2.0

// AdaptiveILU as a user sees it.

#include <gtest/gtest.h>

#include <complex>
#include <cstdint>
#include <string>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <vector>

#include "../matched_ilut/Matrices.h"
#include "RealSet.h"
#include "problems/Models.h"

namespace {

using Eigen::Index;
using Eigen::VectorXd;
using matrices::Sparse;
using Preconditioner = Eigen::AdaptiveILU<double>;
using Solver = Eigen::MLnBiCGStabT<Sparse, Preconditioner>;
using Reason = Eigen::MLnBiCGStabTStopReason;

constexpr int kComplete = 5;

VectorXd probe(Index size) { return matrices::Random().vector(size); }

Sparse easy() { return matrices::shifted(matrices::convection(40, 40, 0.2), 20); }
Sparse indefinite(int side = 40) { return matrices::shifted(matrices::convection(side, side, 0.05), -1.3); }

template <typename AnySolver>
VectorXd expectSolves(AnySolver& solver, const Sparse& a, const VectorXd& b) {
  solver.setTolerance(1e-8);
  VectorXd x = solver.solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LE((b - a * x).norm(), 1e-8 * b.norm());
  return x;
}

double defect(const Preconditioner& m, const Sparse& a) {
  const VectorXd b = a * probe(a.rows());
  return (a * VectorXd(m.solve(b)) - b).norm() / b.norm();
}

TEST(AdaptiveILU, StartsWhereCheapFactsSuggest) {
  EXPECT_EQ(Preconditioner(easy()).level(), 0);
  EXPECT_EQ(Preconditioner(matrices::scattered(500)).level(), 2);
  EXPECT_EQ(Preconditioner(matrices::convection(3, 500, 0.5)).level(), kComplete);
  const Eigen::MatrixXd full = Eigen::MatrixXd::Ones(300, 300) + 900 * Eigen::MatrixXd::Identity(300, 300);
  EXPECT_EQ(Preconditioner(Sparse(full.sparseView())).level(), 0) << "a band without fill, but not a narrow one";
}

TEST(AdaptiveILU, GrowsMoreAccurateWithEachLevel) {
  const Sparse a = matrices::transformed(matrices::convection(30, 30, 0.3), [](Index i, int j, double value) {
    return i == j ? value : 1.001 * value;  // such row sums rule out compensation
  });
  const Preconditioner m(a);
  double former = 2;
  Index formerEntries = 0;
  for (int level = 0; level <= kComplete; ++level) {
    ASSERT_TRUE(m.setLevel(level));
    EXPECT_EQ(m.isDiagonal(), level == 0);
    EXPECT_STRNE(m.levelName(), Preconditioner::levelName(level - 1));
    EXPECT_LT(defect(m, a), former / 2);
    EXPECT_GT(m.nonZeros(), formerEntries);
    former = defect(m, a);
    formerEntries = m.nonZeros();
    EXPECT_EQ(m.fill(), double(m.nonZeros()) / double(a.nonZeros()));
  }
  EXPECT_LT(former, 1e-14);
  EXPECT_LT(m.raiseWork(), 0);
  EXPECT_FALSE(m.raiseLevel() || m.setLevel(-1) || m.setLevel(Preconditioner::maxLevel() + 1));
  EXPECT_EQ(m.level(), kComplete);
}

TEST(AdaptiveILU, StaysCheapOnAnEasySystemAndClimbsOnAHardOne) {
  Solver solver;
  for (const bool isHard : {false, true, false}) {
    const Sparse a = isHard ? indefinite() : easy();
    expectSolves(solver.compute(a), a, probe(a.rows()));
    EXPECT_EQ(solver.preconditioner().level() > 1, isHard);
  }
}

TEST(AdaptiveILU, SolvesEveryModelAndItsTranspose) {
  for (const problems::Model& model : problems::kModels) {
    SCOPED_TRACE(model.name);
    const auto system = problems::generateModel(model.name, 3000);
    for (const Sparse& a : {system.A, Sparse(system.A.transpose())}) {
      Solver solver(a);
      expectSolves(solver, a, a * probe(a.rows()));
      EXPECT_LT(solver.matrixProducts(), 300);
    }
  }
}

TEST(AdaptiveILU, TakesCompleteFactorsOfARadialNetwork) {
  const Sparse a = matrices::radialNetwork(3000);
  Solver solver(a);
  expectSolves(solver, a, a * VectorXd::LinSpaced(3000, 0, 1));
  EXPECT_EQ(solver.preconditioner().fill(), 1);
  EXPECT_LT(solver.matrixProducts(), 50);
}

TEST(AdaptiveILU, TakesCoarserGridsForLargeDiffusionWithinEveryMemoryLimit) {
  const auto system = problems::generateModel("rock", 50000);
  Solver solver(system.A);
  expectSolves(solver, system.A, system.b);
  EXPECT_STREQ(solver.preconditioner().levelName(), "multilevel ILU(0)");
  EXPECT_LT(solver.matrixProducts(), 60);
  Preconditioner m(system.A);
  ASSERT_TRUE(m.setLevel(1));
  const VectorXd expected = m.solve(system.b);
  std::size_t limit = 5 << 20;
  while (!m.setMemoryLimit(limit += 500000).compute(system.A).setLevel(1)) EXPECT_EQ(m.level(), 0);
  EXPECT_GT(limit, 10U << 20);
  EXPECT_EQ(VectorXd(m.solve(system.b)), expected);
}

TEST(AdaptiveILU, SolvesInComplexSinglePrecision) {
  using Scalar = std::complex<float>;
  using Matrix = Eigen::SparseMatrix<Scalar, Eigen::RowMajor, std::int64_t>;
  Matrix a = indefinite().cast<Scalar>();
  a.diagonal().array() += Scalar(0, 0.05F);
  Eigen::MLnBiCGStabT<Matrix, Eigen::AdaptiveILU<Scalar, std::int64_t>> solver(a);
  const Eigen::VectorXcf expected = probe(a.rows()).cast<Scalar>();
  const Eigen::VectorXcf x = solver.solve(a * expected);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_GT(solver.preconditioner().level(), 1);
  EXPECT_LT((x - expected).norm(), 1e-4F * expected.norm());
}

TEST(AdaptiveILU, ServesBiCGSTABAtTheLevelThatIsSet) {
  const Sparse a = matrices::convection(40, 40, 0.1);
  Eigen::BiCGSTAB<Sparse, Preconditioner> solver(a);
  Index former = 1000;
  for (int step = 0; step < 3; ++step) {
    ASSERT_TRUE(step < 2 ? solver.preconditioner().setLevel(2 * step) : solver.preconditioner().raiseLevel());
    const int level = solver.preconditioner().level();
    expectSolves(solver.factorize(a), a, probe(1600));
    EXPECT_EQ(solver.preconditioner().level(), level);
    EXPECT_LT(solver.iterations(), former);
    former = solver.iterations();
  }
}

TEST(AdaptiveILU, RepeatsBitForBit) {
  const Sparse a = indefinite(), other = matrices::scattered(700);
  const auto results = [&](Solver& solver) {
    std::vector<VectorXd> xs{expectSolves(solver.compute(a), a, probe(1600))};
    xs.push_back(expectSolves(solver, a, VectorXd::Ones(1600)));
    xs.push_back(expectSolves(solver.factorize(a), a, probe(1600)));
    return xs;
  };
  Solver fresh, used(other);
  expectSolves(used, other, probe(700));
  EXPECT_EQ(results(fresh), results(used));
}

TEST(AdaptiveILU, StartsLaterSolvesAtTheLevelReached) {
  const Sparse a = indefinite();
  Solver solver(a);
  expectSolves(solver, a, probe(1600));
  const Index first = solver.matrixProducts();
  expectSolves(solver, a, probe(1600));
  EXPECT_LT(solver.matrixProducts(), first);
}

TEST(AdaptiveILU, GrowsStrongerOverManySolves) {
  const Sparse a = matrices::shifted(matrices::convection(40, 40, 0.2), 2);
  Solver solver(a);
  expectSolves(solver, a, probe(1600));
  ASSERT_EQ(solver.preconditioner().level(), 0);
  const Index first = solver.matrixProducts();
  for (int solve = 0; solve < 30; ++solve) expectSolves(solver, a, probe(1600));
  EXPECT_LT(2 * solver.matrixProducts(), first);
}

TEST(AdaptiveILU, FollowsNewValuesAtItsLevelWithoutMoreMemory) {
  const Sparse pattern = matrices::convection(20, 20, 0);
  Preconditioner m(pattern);
  ASSERT_TRUE(m.setLevel(kComplete));
  const std::size_t memory = m.factorize(pattern).memoryUsed();
  const auto swapped = [](Index i, int j, double) { return i == (j ^ 1) ? 5.0 : double(i != j); };
  for (const Sparse& a : {matrices::shifted(pattern, 0.1), Sparse(1e200 * pattern), pattern}) {
    EXPECT_LT((VectorXd(m.factorize(a).solve(a * probe(400))) - probe(400)).norm(), 1e-12);
    EXPECT_EQ(m.level(), kComplete);
    EXPECT_EQ(m.memoryUsed(), memory);
  }
  const Sparse newPivots = matrices::transformed(pattern, swapped);
  EXPECT_LT(defect(m.factorize(newPivots), newPivots), 1e-12);
  EXPECT_EQ(m.factorize(matrices::convection(40, 10, 0)).level(), 0) << "another pattern starts afresh";
}

TEST(AdaptiveILU, ComesDownWhenTheMatricesHaveBecomeEasy) {
  const Sparse hard = indefinite(), later = easy();
  Solver solver(hard);
  expectSolves(solver, hard, probe(1600));
  EXPECT_GT(solver.factorize(later).preconditioner().level(), 1);
  for (int step = 0; step < 6; ++step) expectSolves(solver.factorize(later), later, probe(1600));
  EXPECT_EQ(solver.preconditioner().level(), 0);
}

TEST(AdaptiveILU, KeepsItsMemoryLimitAtEveryLevel) {
  constexpr std::size_t kMiB = 1 << 20;
  const Sparse a = problems::generateModel("timestep", 8000).A;
  Preconditioner m(a);
  ASSERT_TRUE(m.setLevel(kComplete));
  ASSERT_GT(m.memoryUsed(), 24 * kMiB);
  int former = kComplete;
  for (const std::size_t limit : {16 * kMiB, 6 * kMiB, 2 * kMiB, kMiB / 2, std::size_t(1)}) {
    ASSERT_EQ(m.setMemoryLimit(limit).compute(a).info(), Eigen::Success);
    while (m.raiseLevel()) EXPECT_LE(m.memoryUsed(), limit + 4 * kMiB);
    EXPECT_FALSE(m.setLevel(kComplete));
    EXPECT_LE(m.memoryUsed(), limit + 4 * kMiB);
    EXPECT_LE(m.level(), std::exchange(former, m.level()));
    EXPECT_EQ(m.level() > 0, limit > 2 * kMiB);
    EXPECT_LT(defect(m, a), 1);
  }
}

// Each limit makes another allocation the first to fail.
TEST(AdaptiveILU, SolvesWithWhatEachMemoryLimitAllows) {
  const Sparse a = matrices::convection(20, 20, 1.5);
  const Sparse shuffled = matrices::shuffleRows(a);
  Solver solver;
  for (std::size_t limit = 1; limit < 600000; limit += limit / 20 + 1000) {
    Preconditioner& m = solver.preconditioner().setMemoryLimit(limit);
    if (m.compute(shuffled).setLevel(kComplete)) {
      EXPECT_LT(defect(m, shuffled), 1e-12);
    }
    solver.compute(a).preconditioner().setLevel(kComplete);
    expectSolves(solver, a, probe(400));
  }
  EXPECT_EQ(solver.preconditioner().level(), kComplete);
}

TEST(AdaptiveILU, AbandonsALevelThatTakesTooMuchWork) {
  const Sparse a = indefinite();
  Preconditioner m;
  ASSERT_EQ(m.setMethod(Preconditioner::Method::ILU).compute(a).level(), 1);
  const double expected = m.raiseWork();
  EXPECT_FALSE(m.raiseLevel(expected / 2));
  EXPECT_FALSE(m.raiseLevel(expected)) << "the factors of an indefinite matrix fill in more than is typical";
  EXPECT_EQ(m.level(), 1);
  EXPECT_GT(m.raiseWork(), expected);
  EXPECT_TRUE(m.raiseLevel());
}

TEST(AdaptiveILU, SolvesAConsistentSingularSystemAtEveryLevel) {
  const Sparse a = matrices::insulated(30);
  const VectorXd b = a * probe(900);
  for (int level = 0; level <= kComplete; ++level) {
    Solver solver(a);
    ASSERT_TRUE(solver.preconditioner().setLevel(level));
    EXPECT_LT(expectSolves(solver, a, b).norm(), 1e3) << level;
  }
}

TEST(AdaptiveILU, EndsSoonWhereThereIsNoSolution) {
  const auto withoutRow = [](Index i, int, double value) { return i == 3 ? 0 : value; };
  for (const Sparse& a :
       {matrices::insulated(30), matrices::transformed(matrices::convection(30, 30, 0), withoutRow)}) {
    const VectorXd b = probe(900).array() + 0.1;
    Solver solver(a);
    const VectorXd x = solver.setTolerance(1e-8).solve(b);
    EXPECT_EQ(solver.stopReason(), Reason::Stagnation);
    EXPECT_LT(solver.iterations(), 2000);
    EXPECT_LE((b - a * x).norm(), b.norm());
  }
}

TEST(AdaptiveILU, ReportsBadInput) {
  Sparse a = easy();
  a.coeffs()[5] = std::nan("");
  Solver solver(a);
  EXPECT_EQ(solver.info(), Eigen::NumericalIssue);
  EXPECT_TRUE(solver.solve(probe(1600)).eval().allFinite());
  EXPECT_EQ(solver.stopReason(), Reason::InvalidInput);

  Preconditioner m;
  EXPECT_EQ(m.info(), Eigen::InvalidInput);
  EXPECT_FALSE(m.raiseLevel() || m.setLevel(2));
  EXPECT_EQ(m.compute(Sparse(3, 4)).info(), Eigen::InvalidInput);
  EXPECT_EQ(m.compute(Sparse(0, 0)).info(), Eigen::Success);
  EXPECT_FALSE(m.compute(matrices::scattered(500)).setLevel(1)) << "ILU(0) needs a diagonal";
}

/** The least that a preconditioner needs in order to offer levels. */
class LazyILUT : public Eigen::DiagonalPreconditioner<double> {
 public:
  template <typename MatrixType>
  LazyILUT& compute(const MatrixType& a) {
    m_a = a;
    m_level = 0;
    Eigen::DiagonalPreconditioner<double>::compute(a);
    return *this;
  }
  template <typename Rhs>
  VectorXd solve(const Rhs& b) const {
    return m_level == 0 ? VectorXd(Eigen::DiagonalPreconditioner<double>::solve(b)) : VectorXd(m_ilut.solve(b));
  }

  int level() const { return m_level; }
  double applicationWork() const { return double(m_level == 0 ? m_a.rows() : 10 * m_a.nonZeros()); }
  double raiseWork() const { return m_level == 0 ? 1000.0 * double(m_a.nonZeros()) : -1; }
  bool raiseLevel(double /*workLimit*/) const { return m_ilut.compute(m_a).info() == Eigen::Success && setLevel(1); }
  bool setLevel(int level) const {
    m_level = level;
    return true;
  }

 private:
  Sparse m_a;
  mutable Eigen::IncompleteLUT<double> m_ilut;
  mutable int m_level = 0;
};

TEST(LevelHook, IsOpenToAnyPreconditioner) {
  Eigen::MLnBiCGStabT<Sparse, LazyILUT> solver;
  for (const bool isHard : {false, true}) {
    const Sparse a = isHard ? matrices::convection(1000, 1, 0) : easy();
    expectSolves(solver.compute(a), a, probe(a.rows()));
    EXPECT_EQ(solver.preconditioner().level(), int(isHard));
  }
}

TEST(AdaptiveILU, SolvesTheRealSet) {
  matrices::forEachSmallRealSystem([](const std::string& name, const problems::System<double>& system) {
    Solver solver(system.A);
    const VectorXd x = solver.setTolerance(1e-7).solve(system.b);
    EXPECT_LE((system.b - system.A * x).norm(), 1e-7 * system.b.norm()) << name;
  });
}

}  // namespace
