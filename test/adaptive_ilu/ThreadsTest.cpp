// SPDX-License-Identifier: MPL-2.0

// The factors under OpenMP.

#include <gtest/gtest.h>

#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

#include "../matched_ilut/Matrices.h"
#include "problems/CoupledModels.h"

namespace {

using Eigen::VectorXd;
using matrices::cube;

TEST(ThreadedFactors, AreAboutAsGoodAsSerialOnesAndRepeat) {
  const matrices::Sparse a = cube(40);
  const VectorXd expected = matrices::Random().vector(a.rows());
  const VectorXd b = a * expected;
  for (const int level : {1, 2}) {
    double serialError = 0;
    for (const int threads : {1, 2, 3}) {
      SCOPED_TRACE(testing::Message() << "level " << level << ", threads " << threads);
      Eigen::setNbThreads(threads);
      Eigen::AdaptiveILU<double> m(a);
      ASSERT_TRUE(m.setLevel(level));
      const VectorXd x = m.solve(b);
      if (threads == 1) serialError = (x - expected).norm();
      EXPECT_EQ((x - expected).norm() != serialError, threads > 1) << "the order has not been cut";
      // Two parts both run towards their border. With more, some start at one, which costs a little accuracy.
      EXPECT_LT((x - expected).norm(), (threads <= 2 ? 1.2 : 1.5) * serialError);
      ASSERT_TRUE(m.compute(a).setLevel(level));
      EXPECT_EQ(VectorXd(m.solve(b)), x);
      Eigen::setNbThreads(1);
      EXPECT_EQ(VectorXd(m.solve(b)), x) << "the threads of a solve must not change its result";
    }
    EXPECT_LT(serialError, 0.5 * expected.norm());
  }
  Eigen::setNbThreads(0);
}

TEST(ThreadedFactors, AreRefactorizedPartByPart) {
  const matrices::Sparse a = cube(30), doubled = 2 * a;
  const VectorXd b = matrices::Random().vector(a.rows());
  Eigen::setNbThreads(2);
  Eigen::AdaptiveILU<double> m(a);
  ASSERT_TRUE(m.setLevel(1));
  const VectorXd x = m.solve(b);
  EXPECT_EQ(m.factorize(doubled).setupRecord().steps.size(), 1U);
  EXPECT_LT((2 * VectorXd(m.solve(b)) - x).norm(), 1e-5 * x.norm());
  Eigen::setNbThreads(0);
}

TEST(ThreadedFactors, GiveABlockTheSameBitsOnAnyThreads) {
  const matrices::Sparse a = cube(12);
  const Eigen::MatrixXd b = matrices::Random().vector(45 * a.rows()).reshaped(a.rows(), 45);
  const Eigen::MLnBiCGStabT<matrices::Sparse, Eigen::AdaptiveILU<double>> solver(a);
  ASSERT_TRUE(solver.preconditioner().setLevel(5));
  Eigen::setNbThreads(1);
  const Eigen::MatrixXd x = solver.solve(b);
  EXPECT_LT((b - a * x).norm(), 1e-14 * b.norm());
  const std::size_t bytes = solver.retainedBytes();
  Eigen::setNbThreads(3);
  EXPECT_EQ(Eigen::MatrixXd(solver.solve(b)), x);
  EXPECT_GT(solver.retainedBytes(), bytes) << "each thread has its own work space";
  Eigen::setNbThreads(0);
}

/** Of Richardson's iteration after a few steps, which shows the extreme eigenvalues of M^-1 A. */
double growthOfError(const Eigen::AdaptiveILU<double>& m, const matrices::Sparse& a) {
  VectorXd error = matrices::Random().vector(a.rows());
  for (int step = 0; step < 10; ++step) error = (error - VectorXd(m.solve(a * error))).normalized();
  return (error - VectorXd(m.solve(a * error))).norm();
}

TEST(ThreadedFactors, OfADiffusionProblemKeepTheirConditionOnMoreThreads) {
  const matrices::Sparse a = matrices::shifted(matrices::convection(260, 260, 0), 0.01);
  for (const int level : {1, 2}) {
    double serial = 0;
    for (const int threads : {1, 6, 3}) {
      Eigen::setNbThreads(threads);
      const Eigen::AdaptiveILU<double> m(a);
      ASSERT_TRUE(m.setLevel(level));
      if (threads == 1) serial = growthOfError(m, a);
      EXPECT_LT(growthOfError(m, a), 1.2 * serial) << "level " << level << ", threads " << threads;
    }
  }
  Eigen::setNbThreads(0);
}

TEST(ThreadedFactors, AreNotCutForThreadsThatAreNotGranted) {
  const matrices::Sparse a = cube(30);
  const auto solution = [&a](int level) {
    const Eigen::AdaptiveILU<double> m(a);
    EXPECT_TRUE(m.setLevel(level));
    return VectorXd(m.solve(VectorXd::Ones(a.rows())));
  };
  for (const int level : {1, 2}) {
    Eigen::setNbThreads(1);
    const VectorXd serial = solution(level);
    Eigen::setNbThreads(2);
    EXPECT_FALSE(solution(level) == serial);
#pragma omp parallel num_threads(2)
    EXPECT_TRUE(solution(level) == serial);
  }
  Eigen::setNbThreads(0);
}

TEST(ThreadedFactors, HaveTheSameCoarserGrids) {
  const matrices::Sparse a = cube(40, 6);
  const VectorXd expected = VectorXd::LinSpaced(a.rows(), 1, 2);
  Eigen::Index serialEntries = 0;
  double serialError = 0;
  for (const int threads : {1, 2, 3}) {
    Eigen::setNbThreads(threads);
    const Eigen::AdaptiveILU<double> m(a);
    ASSERT_TRUE(m.setLevel(1));
    ASSERT_STREQ(m.levelName(), "multilevel ILU(0)");
    const double error = (VectorXd(m.solve(a * expected)) - expected).norm();
    if (threads == 1) {
      serialEntries = m.nonZeros();
      serialError = error;
    }
    EXPECT_EQ(m.nonZeros(), serialEntries);
    EXPECT_NEAR(error / serialError, 1, 0.1);
  }
  Eigen::setNbThreads(0);
}

TEST(ThreadedFactors, AreTheSerialOnesWhenComplete) {
  const matrices::Sparse a = cube(18);
  const auto solution = [&a](int threads) {
    Eigen::setNbThreads(threads);
    const Eigen::AdaptiveILU<double> m(a);
    EXPECT_TRUE(m.setLevel(5));
    return VectorXd(m.solve(a * VectorXd::Ones(a.rows())));
  };
  const VectorXd x = solution(3);
  EXPECT_TRUE(x.isOnes(1e-12));
  EXPECT_EQ(solution(1), x);
  Eigen::setNbThreads(0);
}

TEST(ThreadedFactors, NoticeAStoredZeroThatComesToJoinTwoParts) {
  matrices::Sparse a = cube(30);
  const Eigen::Index last = a.rows() - 1;
  a.insert(0, last) = 0;
  a.insert(last, 0) = 0;
  a.makeCompressed();
  Eigen::setNbThreads(2);
  Eigen::AdaptiveILU<double> kept(a), fresh;
  ASSERT_TRUE(kept.setLevel(2));
  a.coeffRef(0, last) = a.coeffRef(last, 0) = -2;
  ASSERT_EQ(kept.factorize(a).level(), 2);
  ASSERT_TRUE(fresh.compute(a).setLevel(2));
  const VectorXd b = matrices::Random().vector(a.rows());
  EXPECT_EQ(VectorXd(kept.solve(b)), VectorXd(fresh.solve(b)));
  Eigen::setNbThreads(0);
}

/** Two cubes, of which the first depends on the second. Its dense row comes last, and so outlives its own subtree. */
matrices::Sparse reducibleWithADenseRow() {
  const matrices::Sparse part = cube(16);
  const int n = int(part.rows());
  matrices::Entries entries;
  for (int j = 0; j < n; ++j) {
    for (matrices::Sparse::InnerIterator a(part, j); a; ++a)
      entries.insert(entries.end(), {{a.index(), j, a.value()}, {n + a.index(), n + j, a.value()}});
    entries.insert(entries.end(), {{0, j, 1e-3}, {j, 0, 1e-3}});
    if (j % 500 == 7) entries.emplace_back(j, n + j, 0.3);
  }
  return matrices::assemble(2 * n, entries);
}

TEST(ThreadedFactors, OfSubtreesHaveTheBitsOfSerialOnesAlsoUnderAMonitor) {
  for (const matrices::Sparse& a : {matrices::saddlePoint(70), cube(18, 0.5), reducibleWithADenseRow()}) {
    const VectorXd b = matrices::Random().vector(a.rows());
    VectorXd serial;
    for (const int threads : {1, 2, 3}) {
      Eigen::setNbThreads(threads);
      Eigen::AdaptiveILU<double> m;
      if (threads == 3) m.setSetupMonitor([](const Eigen::SparseSetupRecord::Step&) { return true; });
      ASSERT_TRUE(m.compute(a).setLevel(5));
      if (threads == 1) serial = m.solve(b);
      EXPECT_TRUE(VectorXd(m.solve(b)) == serial);
    }
    EXPECT_LT((b - a * serial).norm(), 1e-8 * b.norm());
  }
}

TEST(ThreadedFactors, ForCoupledFieldsNeedAboutAsManyIterations) {
  for (const problems::CoupledSystem& s :
       {problems::Solid{2, 1, 0.3, 1}({30000, false, false, {}}), problems::Reservoir{3}({60000, true, false, {}})}) {
    Eigen::Index serial = 0;
    for (const int threads : {1, 2}) {
      Eigen::setNbThreads(threads);
      Eigen::MLnBiCGStabT<matrices::Sparse, Eigen::AdaptiveILU<double>> solver;
      solver.preconditioner().setFields(Eigen::VectorXi::Map(s.fields.data(), s.b.size()));
      ASSERT_TRUE(solver.setTolerance(1e-7).compute(s.A).preconditioner().setLevel(1));
      EXPECT_LT((s.b - s.A * VectorXd(solver.solve(s.b))).norm(), 1e-7 * s.b.norm());
      EXPECT_EQ(solver.preconditioner().level(), 1);
      if (threads == 1) serial = solver.iterations();
      EXPECT_LT(solver.iterations(), serial + serial / 3);
    }
  }
}

}  // namespace
