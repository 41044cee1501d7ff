// SPDX-License-Identifier: MPL-2.0

// The aggregates, the coarse matrices and the cycle.

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "Loaded.h"

namespace factors {
namespace {

using Eigen::VectorXd;

/** Diffusion in a square whose cells have the conductivity(x, y). It loses \a leak at the first cell. */
template <typename Conductivity>
Sparse diffusion(int side, double leak, const Conductivity& conductivity) {
  matrices::Entries entries{{0, 0, leak}};
  const auto at = [&](int i) { return conductivity(i % side, i / side); };
  for (int i = 0; i < side * side; ++i) {
    for (const int stride : {1, side}) {
      if (i / stride % side == 0) continue;
      const int j = i - stride;
      const double c = 2 / (1 / at(i) + 1 / at(j));
      entries.insert(entries.end(), {{i, i, c}, {j, j, c}, {i, j, -c}, {j, i, -c}});
    }
  }
  return matrices::assemble(side * side, entries);
}

double uniform(int /*x*/, int /*y*/) { return 1; }
/** Good conductors, one cell apart. */
double islands(int x, int y) { return x % 6 == 0 || y % 6 == 0 ? 1 : 1e6; }

/** The steps of conjugate residuals with full orthogonalisation that reduce a residual in the range by 1e-6. */
int stepsToSolve(const Loaded<>& f, const Sparse& a) {
  const VectorXd b = a * VectorXd::LinSpaced(a.rows(), 0, 1);
  std::vector<VectorXd> images;
  for (VectorXd r = b, x = b; r.norm() > 1e-6 * b.norm() && images.size() < 200;) {
    f.solve(r.data(), x.data());
    VectorXd image = a * x;
    for (const VectorXd& former : images) image -= former.dot(image) * former;
    images.push_back(image.normalized());
    r -= images.back().dot(r) * images.back();
  }
  return int(images.size());
}

TEST(Coarsening, AgreesWithDenseProducts) {
  // The row of the identity gets no aggregate, and the hub has a row that is too long to be ranked by counting.
  MatrixXd dense(1e60 * matrices::convection(20, 20, 0.3));
  dense.row(77) = 1e60 * Eigen::RowVectorXd::Unit(400, 77);
  dense.row(5).array() -= 1e57;
  Loaded<> f(dense.sparseView());
  impl::Coarsening<double, int> coarsening;
  impl::SparseRows<double, int> coarse;
  ASSERT_TRUE(coarsening.assign(*f.rows(), coarse, f.workspace()));
  const Index m = coarse.size;
  EXPECT_LT(m, 100);

  MatrixXd p(400, m), product(400, m), galerkin = MatrixXd::Zero(m, m);
  const VectorXd zero = VectorXd::Zero(400);
  for (Index j = 0; j < m; ++j) {
    const VectorXd c = VectorXd::Unit(m + 1, j + 1);
    for (Index i = 0; i < 400; ++i) p(i, j) = coarsening.spread(c.data() + 1, i);
    coarsening.subtractProduct(zero.data(), c.data() + 1, product.col(j).data());
    EXPECT_TRUE(std::is_sorted(coarse.column + coarse.start[j], coarse.column + coarse.start[j + 1]));
    for (Index k = coarse.start[j]; k < coarse.start[j + 1]; ++k) galerkin(j, coarse.column[k]) = coarse.value[k];
  }
  EXPECT_EQ(p.rowwise().sum().eval(), (VectorXd::Ones(400) - VectorXd::Unit(400, 77)).eval());
  EXPECT_TRUE(galerkin.isApprox(p.transpose() * dense * p, 1e-14));
  EXPECT_TRUE(product.isApprox(-dense * p, 1e-6));
  EXPECT_LT((product + dense * p).rowwise().sum().norm(), 1e-14 * dense.norm());
}

TEST(Multilevel, NeedsAboutAsManyStepsOnEveryGrid) {
  for (const int side : {6, 40, 160}) {
    const Sparse a = diffusion(side, 1, uniform);
    Loaded<> f(a);
    ASSERT_EQ(f.eliminateOnGrids(false), Outcome::Done);
    EXPECT_LE(stepsToSolve(f, a), side == 6 ? 1 : 25) << side;
    EXPECT_LT(f.factors().nonZeros(), side == 6 ? 1297 : 3 * a.nonZeros() / 2);
  }
}

TEST(Multilevel, KeepsGoodConductorsApart) {
  const Sparse a = diffusion(120, 1, islands);
  Loaded<> f(a);
  ASSERT_EQ(f.eliminateOnGrids(false), Outcome::Done);
  EXPECT_LE(stepsToSolve(f, a), 25);
}

TEST(Multilevel, TakesAScrambledMatrixInBandOrder) {
  const Eigen::PermutationMatrix<Eigen::Dynamic> shuffle(matrices::Random().permutation(3600));
  const Sparse a = shuffle.inverse() * diffusion(60, 1, uniform) * shuffle;
  Loaded<> f(a);
  ASSERT_EQ(f.eliminateOnGrids(false), Outcome::Done);
  const int scrambled = stepsToSolve(f, a);
  ASSERT_EQ(f.arrange({Pivots::Diagonal, Order::PlainBand, 0, Scaling::Unit}), Outcome::Done);
  ASSERT_EQ(f.eliminateOnGrids(true), Outcome::Done);
  EXPECT_LT(stepsToSolve(f, a), scrambled);
}

TEST(Multilevel, DoesNotMagnifyTheNullVectorsOfInsulatedParts) {
  // One large part, and many of two cells, each of which becomes a single unknown of the next grid.
  MatrixXd dense = MatrixXd::Zero(500, 500);
  dense.topLeftCorner(400, 400) = diffusion(20, 0, uniform);
  for (int i = 400; i < 500; i += 2) dense.block<2, 2>(i, i) << 0.1 + 0.2, -0.3, -0.3, 0.3;
  Loaded<> f(dense.sparseView());
  ASSERT_EQ(f.eliminateOnGrids(false), Outcome::Done);
  EXPECT_LT(f.inverse().norm(), 1e4);
  EXPECT_LE(stepsToSolve(f, dense.sparseView()), 25);
}

}  // namespace
}  // namespace factors
