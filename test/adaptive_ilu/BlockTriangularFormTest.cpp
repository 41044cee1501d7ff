// SPDX-License-Identifier: MPL-2.0

// The blocks of a reducible matrix, and the order that they lead to.

#include <vector>

#include "Sequences.h"

namespace sequences {
namespace {

TEST(BlockTriangularForm, FindsTheStrongComponentsInAnOrderWithoutUpdates) {
  constexpr int kSize = 60;
  matrices::Random random;
  for (int trial = 0; trial < 30; ++trial) {
    MatrixXd edges = MatrixXd::Identity(kSize, kSize);
    for (int k = 0; k < 50 + 3 * trial; ++k) edges(random.below(kSize), random.below(kSize)) = 1;
    MatrixXd paths = edges;
    for (int k = 0; k < 6; ++k) paths = (paths * paths).cwiseMin(1).eval();

    factors::Loaded<> loaded(edges.sparseView());
    const bool placed[kSize] = {};
    Eigen::ArrayXi blockOf(kSize);
    const Index blocks =
        factors::impl::BlockTriangularForm<int>::find(loaded.rows(), placed, blockOf.data(), loaded.budget());
    ASSERT_EQ(blocks, blockOf.maxCoeff() + 1);
    for (int i = 0; i < kSize; ++i) {
      const Eigen::ArrayXd own = (blockOf == blockOf[i]).cast<double>(), later = (blockOf > blockOf[i]).cast<double>();
      EXPECT_TRUE((own == paths.col(i).array() * paths.row(i).transpose().array()).all());
      EXPECT_EQ(own.matrix().dot(edges * later.matrix()) * later.matrix().dot(edges * own.matrix()), 0);
      EXPECT_LE(own.sum(), double((blockOf == int(blocks - 1)).count()));
    }
  }
}

TEST(BlockTriangularForm, KeepsTheBlocksApartInTheOrder) {
  constexpr int kRings = 20;
  const Sparse a = coupledRings(kRings);
  std::vector<int> ringOf;
  for (int ring = 0; ring < kRings; ++ring) ringOf.insert(ringOf.end(), std::size_t(ring) + 3, ring);
  factors::Loaded<> loaded(a);
  ASSERT_EQ(loaded.run(factors::kSparsest, factors::fronts()), factors::Outcome::Done);
  const int* const order = loaded.analysis().order;
  for (Index k = 0; k < a.rows(); ++k) EXPECT_EQ(ringOf[std::size_t(order[k])], ringOf[std::size_t(k)]);
  EXPECT_LT(factors::distanceFromIdentity(a * loaded.inverse()), 1e-13);
}

}  // namespace
}  // namespace sequences
