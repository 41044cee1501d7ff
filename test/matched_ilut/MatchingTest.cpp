// SPDX-License-Identifier: MPL-2.0

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "Matrices.h"

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXi;
using matrices::Sparse;
using RowMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;
namespace impl = Eigen::internal::mlnbicgstabt;

struct Matched {
  explicit Matched(const Sparse& matrix) : a(matrix) {
    EXPECT_EQ(copy.assign(impl::arraysOf(a), impl::InputSurvey(impl::arraysOf(a))), impl::Outcome::Done);
    if (preprocessing.assign(*copy.rows()) != impl::Outcome::Done) return;
    rowOf.resize(a.rows());
    impl::Equilibration<int> equilibration;
    const impl::CostMatrix<int> costs = preprocessing.costsOf(*copy.rows());
    EXPECT_TRUE(equilibration.run(costs, storage) == impl::Outcome::Done && duals.allocate(a.rows(), storage));
    budget.begin({});
    isPerfect = impl::MaximumProductMatching<int>(costs, rowOf.data(), duals, budget).run(equilibration.scaling()) ==
                impl::Outcome::Done;
    passes = budget.work() / impl::kSearchWork / double(a.nonZeros());
  }

  RowMatrix a;
  impl::Budget budget;
  impl::Storage storage{budget};
  impl::MatrixCopy<double, int> copy{budget};
  impl::Preprocessing<double, int> preprocessing{budget};
  impl::LogScaling duals;
  VectorXi rowOf;
  bool isPerfect = false;
  double passes = 0;
};

VectorXi identity(Eigen::Index size) { return VectorXi::LinSpaced(size, 0, int(size) - 1); }

bool isPermutation(VectorXi indices) {
  std::sort(indices.begin(), indices.end());
  return indices == identity(indices.size());
}

double diagonalProduct(const MatrixXd& a, const VectorXi& rowOf) {
  double product = 1;
  for (int j = 0; j < a.cols(); ++j) product *= std::abs(a(rowOf[j], j));
  return product;
}

double largestProductByBruteForce(const MatrixXd& a) {
  VectorXi rowOf = identity(a.rows());
  double largest = 0;
  do {
    largest = std::max(largest, diagonalProduct(a, rowOf));
  } while (std::next_permutation(rowOf.data(), rowOf.data() + rowOf.size()));
  return largest;
}

// By duality this also proves the matching optimal for the magnitudes rounded to powers of two.
void expectScalingProperty(const Matched& m) {
  ASSERT_TRUE(m.isPerfect);
  ASSERT_TRUE(isPermutation(m.rowOf));
  double largest = 0;
  Eigen::Index unitDiagonals = 0;
  for (int i = 0; i < m.a.rows(); ++i) {
    for (RowMatrix::InnerIterator it(m.a, i); it; ++it) {
      const double scaled = std::exp2(std::log2(std::abs(it.value())) + double(m.duals.u[i] + m.duals.v[it.col()]));
      largest = std::max(largest, scaled);
      if (m.rowOf[it.col()] == i && scaled > std::sqrt(0.5)) ++unitDiagonals;
    }
  }
  EXPECT_LT(largest, std::sqrt(2.0));
  EXPECT_EQ(unitDiagonals, m.a.rows());
}

TEST(Matching, AgreesWithBruteForce) {
  matrices::Random random;
  int singular = 0;
  for (int trial = 0; trial < 1200; ++trial) {
    const int n = 1 + trial % 6;
    const int percent = 30 + random.below(71);
    const bool hasTies = random.below(2) == 0;
    matrices::Entries entries;
    for (int k = 0; k < n * n; ++k) {
      const double magnitude = hasTies ? 1 << random.below(3) : std::ldexp(1, random.below(41) - 20);
      if (random.below(100) < percent) entries.emplace_back(k / n, k % n, k % 3 == 0 ? -magnitude : magnitude);
    }
    SCOPED_TRACE(trial);
    const Matched m(matrices::assemble(n, entries));
    const MatrixXd dense(m.a);
    const double largest = largestProductByBruteForce(dense);
    ASSERT_EQ(m.isPerfect, largest > 0);
    if (largest == 0) {
      ++singular;
      continue;
    }
    expectScalingProperty(m);
    EXPECT_NEAR(diagonalProduct(dense, m.rowOf) / largest, 1, 1e-9);
  }
  EXPECT_GT(singular, 100);
  EXPECT_LT(singular, 600);
}

TEST(Matching, ScalesEntriesOfAnyMagnitude) {
  matrices::Random random;
  const auto anyMagnitude = [&](Eigen::Index, int, double) { return std::pow(1e300, random.symmetric()); };
  expectScalingProperty(Matched(matrices::transformed(matrices::scattered(500), anyMagnitude)));
}

TEST(Matching, KeepsADominantDiagonalWithoutSearching) {
  for (const double peclet : {0.0, 3.0}) {  // at 3 the diagonal ties with its neighbours
    const Matched m(matrices::convection(40, 40, peclet));
    EXPECT_EQ(m.rowOf, identity(1600));
    EXPECT_EQ(m.passes, 0);
  }
}

// A search over the whole matrix for each free row would take thousands of passes.
TEST(Matching, TakesFewPassesOverHardMatrices) {
  const Sparse random = matrices::scattered(10000, 0.1);
  const auto ones = [](Eigen::Index, int, double) { return 1.0; };
  for (const Sparse& a : {random, matrices::transformed(random, ones), matrices::saddlePoint(80),
                          matrices::shuffleRows(matrices::convection(10000, 1, 5))}) {
    const Matched m(a);
    expectScalingProperty(m);
    EXPECT_LT(m.passes, 50);
  }
}

// The hardest kinds known: the duals climb steadily across the whole matrix, and all paths compete.
TEST(Matching, TakesAboutRootNPassesOverTheHardestMatrices) {
  const auto rankOne = [](Eigen::Index i, int j, double) { return double(i + 1) / (j + 1); };
  for (const Sparse& a : {matrices::convection(50, 50, 5), matrices::transformed(matrices::scattered(2500), rankOne)}) {
    const Matched m(a);
    expectScalingProperty(m);
    EXPECT_LT(m.passes, 3 * 50);
  }
}

TEST(Matching, FindsStructuralSingularityInFewPasses) {
  // No row or column is empty, but the last half of the rows share the first hundred columns.
  const int n = 10000;
  matrices::Entries entries;
  for (int i = 0; i < n / 2; ++i) {
    for (const int j : {i, i + 1, n / 2 + i}) entries.emplace_back(i, j, 1 + j % 7);
    entries.emplace_back(n / 2 + i, i % 100, 1);
  }
  const Matched m(matrices::assemble(n, entries));
  EXPECT_FALSE(m.isPerfect);
  EXPECT_LT(m.passes, 50);
}

TEST(ReverseCuthillMcKee, RecoversAScrambledChainAndPutsAHubLast) {
  const int n = 200;
  const VectorXi vertex = matrices::Random().permutation(n);
  matrices::Entries entries;
  for (int k = 0; k < n; ++k) {
    entries.emplace_back(vertex[k], vertex[k], 1);
    entries.emplace_back(vertex[n - 1], vertex[k], 1);
    entries.emplace_back(vertex[k], vertex[n - 1], 1);
    if (k + 2 < n) entries.insert(entries.end(), {{vertex[k], vertex[k + 1], 1}, {vertex[k + 1], vertex[k], 1}});
  }
  Matched m(matrices::assemble(n, entries));
  impl::Analysis<double, int> analysis(m.budget);
  ASSERT_EQ(
      analysis.assign(*m.copy.rows(), {impl::Pivots::Diagonal, impl::Scaling::Unit, impl::Order::Rcm}, m.preprocessing),
      impl::Outcome::Done);
  const Eigen::Map<const VectorXi> order(analysis.order, n);
  EXPECT_EQ(order[n - 1], vertex[n - 1]);
  EXPECT_TRUE(order.head(n - 1) == vertex.head(n - 1) || order.head(n - 1) == vertex.head(n - 1).reverse());
}

}  // namespace
