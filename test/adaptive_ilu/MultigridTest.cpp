// SPDX-License-Identifier: MPL-2.0

// The aggregates, the coarse matrices and the cycle.

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "Loaded.h"

namespace factors {
namespace {

using Eigen::VectorXd;
using Grids = impl::MultigridParameters;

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
    f.built->solve(false, r.data(), x.data());
    VectorXd image = a * x;
    for (const VectorXd& former : images) image -= former.dot(image) * former;
    images.push_back(image.normalized());
    r -= images.back().dot(r) * images.back();
  }
  return int(images.size());
}

TEST(TwoGridCycle, AgreesWithDenseProducts) {
  // The row of the identity gets no aggregate, and the hub has a row that is too long to be ranked by counting.
  MatrixXd dense(1e60 * matrices::convection(20, 20, 0.3));
  dense.row(77) = 1e60 * Eigen::RowVectorXd::Unit(400, 77);
  dense.row(5).array() -= 1e57;
  Loaded<> f(dense.sparseView());
  impl::Storage storage(f.budget());
  Eigen::VectorXi aggregateOf(400);
  impl::Aggregation<double, int> aggregation(f.rows(), aggregateOf.data());
  ASSERT_TRUE(aggregation.run(storage));
  impl::TwoGridCycle<double, int> cycle(400, f.budget());
  impl::Csr<double, int> coarse;
  ASSERT_TRUE(cycle.coarsen(f.rows(), coarse, storage));
  const Index m = coarse.rows;
  EXPECT_LT(m, 100);
  MatrixXd p(400, m), galerkin(m, m);
  for (int j = 0; j < m; ++j) {
    p.col(j) = (aggregateOf.array() == j).cast<double>();
    for (Index i = 0; i < m; ++i) galerkin(i, j) = coarse.coeff(i, j);
  }
  EXPECT_EQ(p.rowwise().sum().eval(), (VectorXd::Ones(400) - VectorXd::Unit(400, 77)).eval());
  EXPECT_TRUE(galerkin.isApprox(product(product(p.transpose(), dense), p), 1e-14));

  ASSERT_EQ(f.run(kAsGiven, impl::Ilu0Parameters()), Outcome::Done);
  const impl::Result<double> solver = impl::solveDensely(coarse, f.budget());
  cycle.connect(*f.built, *solver.inverse, 1.5);
  const MatrixXd correction = 1.5 * product(p, dense_algebra::solve(galerkin, p.transpose()));
  EXPECT_TRUE(matrixOf(cycle).isApprox(
      correction + product(f.inverse(), MatrixXd::Identity(400, 400) - product(dense, correction)), 1e-12));
}

TEST(Multigrid, NeedsAboutAsManyStepsOnEveryGrid) {
  for (const int side : {6, 40, 160}) {
    const Sparse a = diffusion(side, 1, uniform);
    Loaded<> f(a);
    ASSERT_EQ(f.run(kAsGiven, Grids()), Outcome::Done);
    EXPECT_LE(stepsToSolve(f, a), side == 6 ? 1 : 25) << side;
    EXPECT_LT(f.entries(), side == 6 ? 1297 : 3 * a.nonZeros() / 2);
  }
}

TEST(Multigrid, KeepsGoodConductorsApart) {
  const Sparse a = diffusion(120, 1, islands);
  Loaded<> f(a);
  ASSERT_EQ(f.run(kAsGiven, Grids()), Outcome::Done);
  EXPECT_LE(stepsToSolve(f, a), 25);
}

TEST(Multigrid, TakesAScrambledMatrixInBandOrder) {
  const Eigen::PermutationMatrix<Eigen::Dynamic> shuffle(matrices::Random().permutation(3600));
  const Sparse a = shuffle.inverse() * diffusion(60, 1, uniform) * shuffle;
  Loaded<> f(a);
  ASSERT_EQ(f.run(kAsGiven, Grids()), Outcome::Done);
  const int scrambled = stepsToSolve(f, a);
  ASSERT_EQ(f.run({Pivots::Diagonal, Scaling::Unit, Order::PlainRcm}, Grids()), Outcome::Done);
  EXPECT_LT(stepsToSolve(f, a), scrambled);
}

TEST(Multigrid, UndoesAScalingOfTheRowsOrColumns) {
  const VectorXd d = matrices::Random().vector(3600).unaryExpr([](double t) { return std::exp2(t); });
  const Sparse symmetric = diffusion(60, 1, uniform), flow = matrices::convection(60, 60, 0.05);
  for (const Sparse& a : {Sparse(d.asDiagonal() * symmetric), Sparse(symmetric * d.asDiagonal()),
                          Sparse(d.asDiagonal() * flow), Sparse(d.asDiagonal() * flow * d.asDiagonal())}) {
    Loaded<> f(a);
    Grids grids;
    grids.mayBalance = true;
    ASSERT_EQ(f.run(kAsGiven, grids), Outcome::Done);
    EXPECT_LE(stepsToSolve(f, a), 25);
  }
}

TEST(Multigrid, DoesNotMagnifyTheNullVectorsOfInsulatedParts) {
  // One large part, and many of two cells, each of which becomes a single unknown of the next grid.
  MatrixXd dense = MatrixXd::Zero(500, 500);
  dense.topLeftCorner(400, 400) = diffusion(20, 0, uniform);
  for (int i = 400; i < 500; i += 2) dense.block<2, 2>(i, i) << 0.1 + 0.2, -0.3, -0.3, 0.3;
  Loaded<> f(dense.sparseView());
  ASSERT_EQ(f.run(kAsGiven, Grids()), Outcome::Done);
  EXPECT_LT(f.inverse().norm(), 1e4);
  EXPECT_LE(stepsToSolve(f, dense.sparseView()), 25);
}

TEST(Multigrid, MayStayOnTheFineGridWhereTheOrderFollowsAStrongFlow) {
  for (const double peclet : {0.01, 1.0}) {
    factors::Loaded<> f(matrices::convection(60, 60, peclet));
    factors::impl::MultigridParameters parameters;
    parameters.mayStayFine = true;
    ASSERT_EQ(f.run(factors::kAsGiven, parameters), factors::Outcome::Done);
    EXPECT_EQ(f.entries() == f.rows().nonZeros(), peclet == 1);
  }
}

}  // namespace
}  // namespace factors
