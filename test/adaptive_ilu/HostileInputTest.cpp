// SPDX-License-Identifier: MPL-2.0

// Both preconditioners on bad input. This file is also built with -ffast-math.

#include <gtest/gtest.h>

#include <cstdint>
#include <cstring>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <vector>

#include "../matched_ilut/Matrices.h"

namespace {

using Eigen::Index;
using Eigen::VectorXd;
using matrices::Sparse;

// Under -ffast-math a literal NaN or infinity is undefined.
void setBits(double& value, std::uint64_t bits) { std::memcpy(&value, &bits, sizeof value); }
constexpr std::uint64_t kNaN = 0x7FF8000000000000, kInfinity = 0x7FF0000000000000;

template <int Options>
struct Arrays {
  void add(int index, double value) {
    indices.push_back(index);
    values.push_back(value);
  }
  void close() { starts.push_back(int(indices.size())); }
  Eigen::Map<const Eigen::SparseMatrix<double, Options>> map() const {
    const Index size = Index(starts.size()) - 1;
    return {size, size, Index(indices.size()), starts.data(), indices.data(), values.data()};
  }

  std::vector<int> starts{0};
  std::vector<int> indices;
  std::vector<double> values;
};

/** Each entry comes in two halves, one in descending and one in ascending order, around a pair that cancels. */
template <int Options>
Arrays<Options> withRepeats(const Eigen::SparseMatrix<double, Options>& a) {
  Arrays<Options> arrays;
  for (int outer = 0; outer < a.outerSize(); ++outer) {
    const int begin = a.outerIndexPtr()[outer], end = a.outerIndexPtr()[outer + 1];
    for (const double value : {1.0, -1.0}) arrays.add(0, value);
    for (int k = end; k-- > begin;) arrays.add(a.innerIndexPtr()[k], a.valuePtr()[k] / 2);
    for (int k = begin; k < end; ++k) arrays.add(a.innerIndexPtr()[k], a.valuePtr()[k] / 2);
    arrays.close();
  }
  return arrays;
}

void makeExact(Eigen::MatchedIncompleteLUT<double>& /*m*/) {}
void makeExact(const Eigen::AdaptiveILU<double>& m) { EXPECT_TRUE(m.setLevel(5)); }
void useFully(Eigen::MatchedIncompleteLUT<double>& m, const VectorXd& b) {
  EXPECT_EQ(m.solve(b).eval().size(), b.size());
}
void useFully(const Eigen::AdaptiveILU<double>& m, const VectorXd& b) {
  for (int level = 0; level <= m.maxLevel(); ++level) {
    const bool isSet = m.setLevel(level);
    EXPECT_EQ(isSet, m.level() == level) << level;
    EXPECT_EQ(m.solve(b).eval().size(), b.size());
  }
}

template <typename Preconditioner>
class HostileInput : public testing::Test {};
using Preconditioners = testing::Types<Eigen::MatchedIncompleteLUT<double>, Eigen::AdaptiveILU<double>>;
TYPED_TEST_SUITE(HostileInput, Preconditioners, );

TYPED_TEST(HostileInput, AnEmptyRowOrColumnIsReported) {
  const auto withoutRow = [](Index i, int, double value) { return i == 3 ? 0 : value; };
  const Sparse storedZeros = matrices::transformed(matrices::convection(9, 9, 0.1), withoutRow);
  for (const Sparse& a : {storedZeros, Sparse(storedZeros.pruned()), Sparse(storedZeros.transpose()), Sparse(81, 81)}) {
    TypeParam m(a);
    EXPECT_EQ(m.info(), Eigen::NumericalIssue);
    useFully(m, VectorXd::Ones(81));
  }
}

TYPED_TEST(HostileInput, NaNAndInfinityAreReported) {
  for (const std::uint64_t bits : {kNaN, kInfinity}) {
    for (const Index k : {0, 1, 200}) {
      Sparse a = matrices::convection(9, 9, 0.1);
      setBits(a.valuePtr()[k], bits);
      const TypeParam m(a);
      EXPECT_EQ(m.info(), Eigen::NumericalIssue);
      EXPECT_EQ(VectorXd(m.solve(VectorXd::Ones(81))), VectorXd::Ones(81));
    }
  }
}

TYPED_TEST(HostileInput, RepeatedAndUnsortedEntriesAreSummed) {
  for (const Sparse& a : {matrices::scattered(50), matrices::convection(10, 5, 0.25)}) {
    const VectorXd b = matrices::Random().vector(50);
    const auto solution = [&](const auto& form) {
      TypeParam m(form);
      EXPECT_EQ(m.info(), Eigen::Success);
      makeExact(m);
      return VectorXd(m.solve(b));
    };
    const VectorXd expected = solution(a);
    EXPECT_TRUE(solution(withRepeats(a).map()).isApprox(expected, 1e-10));
    EXPECT_TRUE(solution(withRepeats(Eigen::SparseMatrix<double, Eigen::RowMajor>(a)).map()).isApprox(expected, 1e-10));
  }
}

TYPED_TEST(HostileInput, RepeatedEntriesThatOverflowAreReported) {
  Arrays<Eigen::ColMajor> arrays;
  for (int k = 0; k < 2; ++k) arrays.add(0, 1.5e308);
  arrays.close();
  EXPECT_EQ(TypeParam(arrays.map()).info(), Eigen::NumericalIssue);
}

TYPED_TEST(HostileInput, IndicesOutOfRangeAreRefused) {
  const Arrays<Eigen::ColMajor> good = withRepeats(matrices::scattered(10));
  for (const int index : {-1, 10}) {
    Arrays<Eigen::ColMajor> arrays = good;
    arrays.indices[17] = index;
    EXPECT_EQ(TypeParam(arrays.map()).info(), Eigen::InvalidInput);
  }
  Arrays<Eigen::ColMajor> arrays = good;
  std::swap(arrays.starts[3], arrays.starts[4]);
  EXPECT_EQ(TypeParam(arrays.map()).info(), Eigen::InvalidInput);
}

TYPED_TEST(HostileInput, ReleasingTheMemoryLeavesTheFactors) {
  const Sparse a = matrices::convection(150, 150, 0.2);
  const VectorXd b = matrices::Random().vector(a.rows());
  TypeParam m(a);
  makeExact(m);
  const VectorXd x = m.solve(b);
  const std::size_t before = m.memoryUsed();
  m.releaseMemory();
  EXPECT_LT(m.memoryUsed(), before);
  EXPECT_EQ(VectorXd(m.solve(b)), x);
  EXPECT_EQ(VectorXd(m.factorize(a).solve(b)), x);
}

// The sanitizers are the judge of most of this. One object takes all the matrices, so that stale state shows too.
TYPED_TEST(HostileInput, RandomArraysOfAnyMagnitudeAreSurvived) {
  matrices::Random random;
  TypeParam m;
  int successes = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    const int n = 1 + random.below(trial % 10 == 0 ? 150 : 12), decades = std::array<int, 4>{0, 2, 30, 307}[trial % 4];
    Arrays<Eigen::ColMajor> arrays;
    for (int j = 0; j < n; ++j) {
      const auto value = [&] { return (random.below(5) - 2) * std::pow(10, decades * random.symmetric()); };
      if (trial % 3 != 0) arrays.add(j, value() + trial % 2);
      for (int count = random.below(7); count > 0; --count) arrays.add(random.below(n), value());
      arrays.close();
    }
    for (int repeat = 0; repeat < 2; ++repeat) {
      ASSERT_NE(m.factorize(arrays.map()).info(), Eigen::InvalidInput);
      successes += int(m.info() == Eigen::Success);
      useFully(m, VectorXd::Ones(n));
      std::reverse(arrays.values.begin(), arrays.values.end());
    }
  }
  EXPECT_GT(successes, 500);
  EXPECT_LT(successes, 2900);
}

}  // namespace
