// SPDX-License-Identifier: MPL-2.0

// Nested dissection, and the large fronts that it leads to.

#include <gtest/gtest.h>

#include <complex>
#include <numeric>
#include <vector>

#include "Coupled.h"

namespace factors {
namespace {

/** The multiply-adds of the orders of a matrix, as their trees give them. */
struct Orders : Loaded<> {
  explicit Orders(const Sparse& a) : Loaded(a), order(std::size_t(a.rows())), firstOf(order) {
    std::iota(firstOf.begin(), firstOf.end(), 0);
    EXPECT_TRUE(graph.assign(
        rows(), firstOf.data(), [](Index, Index) { return true; }, a.rows(), false, order.data(), storage));
  }

  double updates(bool dissects) {
    impl::NestedDissection<int> dissection(budget());
    impl::ApproximateMinimumDegree<int> amd;
    EXPECT_TRUE(amd.run(graph, firstOf.data(), dissects ? dissection.run(graph, firstOf.data()) : nullptr, storage));
    std::vector<int> pivots(amd.tree().pivots.begin(), amd.tree().pivots.end());
    std::sort(pivots.begin(), pivots.end());
    EXPECT_EQ(std::unique(pivots.begin(), pivots.end()) - pivots.begin(), graph.lastPlace() - graph.firstPlace());
    return amd.tree().updates();
  }

  impl::Storage storage{budget()};
  impl::Graph<int> graph;
  std::vector<int> order, firstOf;
};

TEST(NestedDissection, HalvesTheWorkOnACube) {
  Orders cube(matrices::cube(26));
  EXPECT_LT(cube.updates(true), 0.6 * cube.updates(false));
}

TEST(NestedDissection, OrdersAnyGraph) {
  matrices::Entries star, pairs;
  for (int i = 0; i < 500; ++i) {
    star.insert(star.end(), {{i, i, 1}, {i, 0, 1}, {0, i, 1}});
    pairs.insert(pairs.end(), {{i, i, 1}, {i, i ^ 1, 1}});
  }
  for (const Sparse& a :
       {matrices::assemble(500, star), matrices::assemble(500, pairs), Sparse(MatrixXd::Ones(150, 150).sparseView()),
        matrices::radialNetwork(2000), matrices::scattered(600)}) {
    Orders orders(a);
    EXPECT_LT(orders.updates(true), 3 * orders.updates(false) + 100 * double(a.rows()));
  }
}

TEST(Supervariables, AreTheUnknownsOfANodeAndCostNoFill) {
  Orders solid(coupled::make(problems::Solid{3, 1, 0.3, 1}, 2000).A);
  const double apart = solid.updates(false);
  ASSERT_TRUE(impl::findSupervariables(solid.graph.pattern(), solid.firstOf.data(), solid.budget()));
  int merged = 0;  // entries that happen to be zero keep a few apart
  for (int i = 0; i < solid.graph.rows; ++i) merged += int(solid.firstOf[i] < i && solid.firstOf[i] / 3 == i / 3);
  EXPECT_GT(merged, solid.graph.rows / 2);
  EXPECT_LT(solid.updates(false), 1.2 * apart);
}

/** Two dense blocks, which meet in a third. Only pivots from beyond their windows can start their elimination. */
template <typename Scalar>
void expectLargeFrontsToSolve(const Scalar& phase) {
  constexpr int kOwn = 301, kShared = 203, kSize = 2 * kOwn + kShared;
  MatrixXd dense = matrices::Random().vector(Index(kSize) * kSize).reshaped(kSize, kSize);
  dense.block(0, kOwn, kOwn, kOwn).setZero();
  dense.block(kOwn, 0, kOwn, kOwn).setZero();
  dense.topLeftCorner(150, 150) *= 1e-9;
  const Eigen::SparseMatrix<Scalar> a = turned(dense.sparseView(), phase);
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  const Vector b = matrices::Random().vector(kSize).cast<Scalar>();
  Loaded<Scalar> f(a);
  ASSERT_EQ(f.run({Pivots::Diagonal, Scaling::Fitting, Order::Amd}, fronts()), Outcome::Done);
  const auto expectSolution = [&] {
    Vector x(kSize);
    f.built->solve(false, b.data(), x.data());
    EXPECT_LT((b - a * x).norm(), 100 * Eigen::NumTraits<Scalar>::epsilon() * a.norm() * x.norm());
  };
  expectSolution();
  impl::FrontRefactorization<Scalar, IndexFor<Scalar>> again(f.budget());
  ASSERT_EQ(again.run(f.rows(), static_cast<impl::PanelFactors<Scalar, IndexFor<Scalar>>&>(*f.built)), Outcome::Done);
  expectSolution();
}

TEST(Multifrontal, DefersTheCornersOfLargeFronts) {
  expectLargeFrontsToSolve<double>(1);
  expectLargeFrontsToSolve<std::complex<float>>({0.6F, 0.8F});
}

TEST(Multifrontal, InSinglePrecisionIsLinearAndTakesLessMemory) {
  const Sparse a = 1e100 * matrices::cube(12, 0.5);
  Loaded<> f(a);
  ASSERT_EQ(f.run(kSparsest, fronts()), Outcome::Done);
  const std::size_t bytes = f.built->statistics().bytes;
  ASSERT_EQ(f.run(kSparsest, impl::NarrowLuParameters()), Outcome::Done);
  EXPECT_FALSE(f.built->statistics().isComplete);
  EXPECT_LT(f.built->statistics().bytes, 0.75 * double(bytes));
  for (const bool isTransposed : {false, true}) {
    const Eigen::VectorXd b = matrices::Random().vector(a.rows());
    Eigen::VectorXd x = b, y = 3 * b;
    f.built->solve(isTransposed, x.data(), x.data());
    f.built->solve(isTransposed, y.data(), y.data());
    EXPECT_LT((b - (isTransposed ? Sparse(a.transpose()) : a) * x).norm(), 1e-2 * b.norm());
    EXPECT_TRUE(y.isApprox(3 * x, 1e-11));
  }
}

}  // namespace
}  // namespace factors
