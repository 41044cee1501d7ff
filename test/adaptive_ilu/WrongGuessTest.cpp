// SPDX-License-Identifier: MPL-2.0

// Kinds of system that mislead the choice of a method.

#include <string>
#include <vector>

#include "Sequences.h"

namespace sequences {
namespace {

using Method = Eigen::AdaptiveILUMethod;

template <typename Scalar>
double setUpWork(const Adaptive<Scalar>& solver) {
  double work = 0;
  for (const auto& step : solver.preconditioner().setupRecord().steps) work += step.work;
  return work;
}

/** The steady state of a driven and damped chain of spins. The first row has the trace added. */
Eigen::SparseMatrix<Complex> lindblad(int spins) {
  const int size = 1 << spins;
  const auto bit = [](int state, int k) { return state >> k & 1; };
  std::vector<Eigen::Triplet<Complex>> entries;
  for (int row = 0; row < size * size; ++row) {
    const int left = row % size, right = row / size;
    for (int k = 0; k < spins; ++k) {
      const auto bond = [&](int state) { return k > 0 && bit(state, k) != bit(state, k - 1) ? 1.0 : 0.0; };
      entries.emplace_back(row, row, Complex(-0.15 * (bit(left, k) + bit(right, k)), bond(left) - bond(right)));
      entries.emplace_back(row, row ^ (1 << k), Complex(0, -0.7));
      entries.emplace_back(row, row ^ (size << k), Complex(0, 0.7));
      if (bit(left, k) + bit(right, k) == 0) entries.emplace_back(row, row + (1 << k) + (size << k), 0.3);
    }
    if (left == right) entries.emplace_back(0, row, 1);
  }
  Eigen::SparseMatrix<Complex> a(Index(size) * size, Index(size) * size);
  a.setFromTriplets(entries.begin(), entries.end());
  return a;
}

TEST(WrongGuess, CostsLittleWhereNoPreconditionerIsBest) {
  const Eigen::SparseMatrix<Complex> a = lindblad(6);
  const Eigen::VectorXcd b = Eigen::VectorXcd::Unit(a.rows(), 0);
  Adaptive<Complex> solver(a), plain;
  plain.preconditioner().setMethod(Method::Identity);
  const Eigen::VectorXcd x = solver.solve(b), expected = plain.compute(a).solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT((b - a * x).norm(), 1e-13);
  EXPECT_TRUE(x.isApprox(expected, 1e-11));
  EXPECT_EQ(solver.preconditioner().presentMethod(), Method::Identity);
  const auto best = double(plain.matrixProducts() * a.nonZeros());
  EXPECT_LT(setUpWork(solver) + double(solver.matrixProducts() * a.nonZeros()), 2 * best);
}

TEST(WrongGuess, IsNotMadeInALargeMatrixOfSmallBlocks) {
  matrices::Entries entries;
  matrices::Random random;
  for (int i = 0; i < 80000; ++i) {
    for (int j = i / 4 * 4; j < i / 4 * 4 + 4; ++j) entries.emplace_back(i, j, random.symmetric());
  }
  const Sparse a = matrices::assemble(80000, entries);
  const Adaptive<> solver(a);
  expectSolved(solver, a);
  for (const auto& step : solver.preconditioner().setupRecord().steps)
    EXPECT_TRUE(step.work == 0 || step.level < 0 || step.level == kLu) << step;
}

TEST(WrongGuess, AboutTheNodesOfReactingSpeciesCostsNoProducts) {
  // A line of the grid has 15 nodes, so runs of five unknowns fit it as well as runs of three.
  constexpr int kSide = 15, kNodes = kSide * kSide * kSide;
  const double diffusivities[] = {1, 0.3, 0.05}, rates[3][3] = {{100, -50, 0}, {-100, 70, -30}, {0, -20, 30}};
  matrices::Entries entries;
  for (int i = 0; i < 3 * kNodes; ++i) {
    const int node = i / 3, field = i % 3;
    entries.emplace_back(i, i, 6 * diffusivities[field]);
    for (int other = 0; other < 3; ++other) {
      if (rates[field][other] != 0) entries.emplace_back(i, 3 * node + other, rates[field][other]);
    }
    for (const int stride : {1, kSide, kSide * kSide}) {
      if (node / stride % kSide > 0) entries.emplace_back(i, i - 3 * stride, -diffusivities[field]);
      if (node / stride % kSide < kSide - 1) entries.emplace_back(i, i + 3 * stride, -diffusivities[field]);
    }
  }
  const Sparse a = matrices::assemble(3 * kNodes, entries);
  const auto products = [&](Index blockSize) {
    Adaptive<> solver;
    solver.preconditioner().setMethod(Method::Fields).setBlockSize(blockSize);
    expectSolved(solver.compute(a), a);
    return solver.matrixProducts();
  };
  EXPECT_EQ(products(0), products(3));
}

/** Consistent systems are solved, by factors, and others are not. */
void expectOnlyConsistentSolved(const Sparse& a) {
  Adaptive<> solver(a);
  EXPECT_EQ(solver.info(), Eigen::NumericalIssue);
  for (int step = 0; step < 2; ++step, solver.factorize(a)) {
    const VectorXd b = a * randomSides(a.rows()), x = solver.solve(b);
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_LT((b - a * x).norm(), 1e-12 * b.norm());
    EXPECT_LT(solver.matrixProducts(), 200);
    EXPECT_EQ(solver.preconditioner().presentMethod(), Method::LU);
    for (const double share : {1.0, 1e-8}) {
      EXPECT_TRUE(VectorXd(solver.solve(b + share * randomSides(a.rows()))).allFinite());
      EXPECT_EQ(solver.info(), Eigen::NoConvergence) << share;
    }
  }
}

TEST(StructurallySingular, RulesOutNoMethod) {
  const Sparse full = matrices::waves(40);
  const auto without = [&](const auto& isGone) {
    return matrices::transformed(full, [&](Index i, int j, double value) { return isGone(i, j) ? 0 : value; });
  };
  expectOnlyConsistentSolved(without([](Index i, int j) { return i == 77 || j == 77; }));
  expectOnlyConsistentSolved(without([](Index i, int j) { return i == 77 || j == 900; }));
  expectOnlyConsistentSolved(without([](Index i, int /*j*/) { return i % 500 == 3; }));
  // Two rows have one entry each, in the same column.
  expectOnlyConsistentSolved(without([](Index i, int j) { return (i == 77 || i == 79) && j != 78; }));
}

}  // namespace
}  // namespace sequences
