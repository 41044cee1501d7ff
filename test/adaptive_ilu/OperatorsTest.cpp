// SPDX-License-Identifier: MPL-2.0

// What the operators of all methods have in common.

#include <gtest/gtest.h>

#include <complex>
#include <vector>

#include "Loaded.h"

namespace factors {
namespace {

using Complex = std::complex<float>;

/** Calls check(f) after each method has built its operator in f. */
template <typename Check>
void forEachMethod(const Check& check) {
  const Eigen::VectorXd d = matrices::Random().vector(144).array() + 2;
  Eigen::SparseMatrix<Complex> a = (d.asDiagonal() * matrices::convection(12, 12, 0.2)).cast<Complex>();
  for (Index k = 0; k < a.nonZeros(); k += 3) a.valuePtr()[k] *= Complex(1, 0.01F);
  Loaded<Complex> f(a);
  const auto run = [&](const char* name, const impl::AnalysisParameters& how, const auto& parameters) {
    SCOPED_TRACE(name);
    ASSERT_EQ(f.run(how, parameters), Outcome::Done);
    check(f);
  };
  constexpr impl::AnalysisParameters kBand{Pivots::Diagonal, Scaling::Unit, Order::PlainRcm};
  run("ILU(0)", kBand, impl::Ilu0Parameters());
  run("ILUT", {Pivots::Matched, Scaling::Fitting, Order::Rcm}, ilut(1e-2));
  run("LU by rows", kSparsest, ilut(0, 1));
  run("LU by fronts", kSparsest, fronts());
  impl::MultigridParameters grids;
  run("multigrid", kAsGiven, grids);
  grids.isSymmetric = grids.mayBalance = true;
  run("symmetric multigrid", kBand, grids);
}

TEST(InverseOperator, AppliesItsTransposeAndItsAdjoint) {
  forEachMethod([](const Loaded<Complex>& f) {
    const Dense<Complex> plain = f.inverse();
    EXPECT_FALSE(plain.isApprox(plain.adjoint(), 1e-4F));
    EXPECT_TRUE(matrixOf(*f.built, impl::Op::Transposed).isApprox(plain.transpose(), 1e-5F));
    EXPECT_TRUE(matrixOf(*f.built, impl::Op::Adjoint).isApprox(plain.adjoint(), 1e-5F));
  });
}

TEST(InverseOperator, AppliesToABlockWithinLargerMatrices) {
  forEachMethod([](const Loaded<Complex>& f) {
    const Dense<Complex> b = matrices::Random().vector(450).reshaped(150, 3).cast<Complex>();
    Dense<Complex> x = Dense<Complex>::Zero(160, 4);
    f.built->apply(impl::Op::Plain, {b.data(), 150, 3}, {x.data(), 160, 3});
    EXPECT_TRUE(x.topLeftCorner(144, 3).isApprox(Dense<Complex>(f.inverse().lazyProduct(b.topRows(144))), 1e-5F));
    EXPECT_TRUE(x.bottomRows(16).isZero(0) && x.col(3).isZero(0));
  });
}

TEST(InverseOperator, OwnsItsMemoryAndOutlivesTheMatrixAndItsSiblings) {
  forEachMethod([](Loaded<Complex>& f) {
    const Dense<Complex> before = f.inverse();
    const impl::Statistics statistics = f.built->statistics();
    EXPECT_GE(statistics.work, double(statistics.entries));
    const std::size_t used = f.budget().heap().used();
    {
      const impl::Result<Complex> sibling = analyzeAndBuild(f.rows(), kSparsest, fronts(), f.budget());
      EXPECT_EQ(f.budget().heap().used(), used + sibling.inverse->statistics().bytes);
    }
    f.analyzer().forget();
    impl::Storage(f.budget()).takeFilled(1 << 20, char(-1));
    EXPECT_EQ(f.inverse(), before);
    const std::size_t with = f.budget().heap().used();
    f.built.reset();
    EXPECT_EQ(with - f.budget().heap().used(), statistics.bytes);
  });
}

}  // namespace
}  // namespace factors
