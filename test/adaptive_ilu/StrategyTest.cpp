// SPDX-License-Identifier: MPL-2.0

// The choice of the next method, for features and records that are made up. Nothing is factorized.

#include <gtest/gtest.h>

#include <unsupported_ext/Eigen/AdaptiveILU>
#include <vector>

namespace strategy {
namespace {

namespace impl = Eigen::internal::mlnbicgstabt;
using impl::Feature;
using impl::Outcome;
using Kind = impl::Decision::Kind;

/** A matrix whose features are known to the test, and measured at the strategy's request. */
struct Imagined {
  /** A grid with a million points. */
  explicit Imagined(int dimensions) {
    a.rows = 1e6;
    a.entries = (2 * dimensions + 1) * a.rows;
    a.envelope = 2 * (dimensions == 2 ? 1e3 : 1e4) * a.rows;
    a.hasFullDiagonal = a.hasHalfDiagonal = a.mayBeMesh = a.hasStrongDiagonal = true;
    a.significantEntries = a.entries;
    a.fill.entries = dimensions == 2 ? 8e7 : 3e9;
    a.fill.updates = dimensions == 2 ? 2e10 : 3e13;
    a.fill.workByFronts = a.fill.updates / 4;
  }

  /** The next method after \a level. It goes on record with the \a outcome. */
  impl::Decision next(int level, Outcome outcome = Outcome::Done, double workLimit = 1e300) {
    impl::Decision decision;
    while ((decision = impl::Strategy(a, record).next(level, workLimit)).kind == Kind::Measure) {
      EXPECT_FALSE(a.knows(decision.feature));
      a.learn(decision.feature);
      a.hasFill = a.knows(Feature::Fill);
    }
    decision.step.outcome = outcome;
    decision.step.work = decision.step.expectedWork;
    if (decision.kind != Kind::Nothing) record.steps.push_back(decision.step);
    return decision;
  }

  impl::MatrixFeatures a;
  Eigen::SparseSetupRecord record;
};

TEST(Strategy, TakesMultigridForADiffusionWithoutCountingTheFill) {
  Imagined m(3);
  m.a.isDiffusionLike = m.a.suitsMultigrid = true;
  EXPECT_EQ(impl::Strategy(m.a, m.record).objectionToJacobi(), nullptr);
  EXPECT_EQ(m.next(impl::kJacobi).kind, Kind::Multigrid);
  EXPECT_EQ(m.next(impl::kZeroFill).kind, Kind::Ilut);
  EXPECT_FALSE(m.a.knows(Feature::Fill));
}

TEST(Strategy, GoesStraightToCompleteFactorsOnlyWhereTheyAreCheap) {
  EXPECT_EQ(Imagined(2).next(impl::kZeroFill).kind, Kind::Lu);
  EXPECT_EQ(Imagined(3).next(impl::kZeroFill).kind, Kind::Ilut);
  EXPECT_EQ(Imagined(3).next(impl::kCoarse).kind, Kind::Ilut);
}

TEST(Strategy, SpendsNoMoreOnIncompleteFactorsThanCompleteOnesWouldTake) {
  Imagined m(3);
  const auto limitFor = [&](int level) { return impl::Strategy(m.a, m.record).limitFor(level, 1e300); };
  EXPECT_EQ(limitFor(impl::kCoarse), 1e300);
  m.a.hasFill = true;
  EXPECT_NEAR(limitFor(impl::kCoarse) / m.a.fill.workByFronts, 1, 0.1);
  EXPECT_EQ(limitFor(impl::kComplete), 1e300);
  m.next(impl::kAccurate, Outcome::OutOfMemory);
  EXPECT_EQ(limitFor(impl::kCoarse), 1e300);
}

TEST(Strategy, AvoidsWhatNeedsADiagonalThatIsMissing) {
  Imagined m(3);
  m.a.hasFullDiagonal = m.a.hasStrongDiagonal = false;
  EXPECT_NE(impl::Strategy(m.a, m.record).objectionToJacobi(), nullptr);
  const impl::Decision decision = m.next(impl::kJacobi);
  EXPECT_EQ(decision.kind, Kind::Ilut);
  EXPECT_NE(decision.analysis.pivots, impl::Pivots::Diagonal);
}

TEST(Strategy, KeepsTheSymmetryOfASaddlePointUntilPivotsAreDelayed) {
  Imagined m(2);
  m.a.hasFullDiagonal = m.a.hasStrongDiagonal = false;
  m.a.hasSymmetricPattern = true;
  EXPECT_EQ(m.next(impl::kAccurate, Outcome::TooManyDelays).analysis.pivots, impl::Pivots::Diagonal);
  m.a.delaysPivots = true;
  const impl::Decision decision = m.next(impl::kAccurate);
  EXPECT_NE(decision.analysis.pivots, impl::Pivots::Diagonal);
  EXPECT_EQ(decision.lu.kernel, impl::LuParameters::Kernel::Rows);
}

TEST(Strategy, TriesEachLevelOnceWhenMemoryIsLacking) {
  for (const int dimensions : {2, 3}) {
    Imagined m(dimensions);
    std::vector<int> levels;
    while (levels.size() < 20 && m.next(impl::kJacobi, Outcome::OutOfMemory).kind != Kind::Nothing) {
      levels.push_back(m.record.steps.back().level);
    }
    std::sort(levels.begin(), levels.end());
    EXPECT_EQ(levels, (std::vector<int>{1, 2, 3, 4, 5}));
  }
}

TEST(Strategy, OffersNothingBeyondTheWorkLimitOrForASingularMatrix) {
  Imagined m(3);
  EXPECT_EQ(m.next(impl::kJacobi, Outcome::Done, m.a.entries).kind, Kind::Nothing);
  EXPECT_NE(m.next(impl::kJacobi, Outcome::Singular).kind, Kind::Nothing);
  EXPECT_EQ(m.next(impl::kJacobi).kind, Kind::Nothing);
}

TEST(Strategy, DoesNotRepeatAnAbandonedAttemptUnderTheSameLimit) {
  Imagined m(3);
  const double limit = impl::Strategy(m.a, m.record).workOf(impl::kCoarse);
  EXPECT_EQ(m.next(impl::kZeroFill, Outcome::OutOfWork, limit).step.level, impl::kCoarse);
  EXPECT_EQ(m.next(impl::kZeroFill, Outcome::Done, limit).kind, Kind::Nothing);
  EXPECT_NE(m.next(impl::kZeroFill).kind, Kind::Nothing);
}

TEST(Strategy, SplitsASaddlePointUnlessItsMeshIsSlim) {
  for (const double width : {300.0, 1e4}) {
    Imagined m(width < 1e3 ? 2 : 3);
    m.a.hasFullDiagonal = m.a.hasStrongDiagonal = false;
    m.a.coupling = impl::Coupling::Constrained;
    m.a.levelWidth = width;
    EXPECT_EQ(m.next(impl::kJacobi).kind, width < 1e3 ? Kind::Lu : Kind::Fields);
    EXPECT_EQ(m.a.knows(Feature::Fill), width < 1e3);
  }
}

TEST(Strategy, TakesSinglePrecisionFirstForStandingWaves) {
  Imagined m(3);
  m.a.mayNarrow = true;
  m.a.standingWaves = 1e5;
  EXPECT_EQ(m.next(impl::kJacobi).kind, Kind::NarrowLu);
  EXPECT_EQ(m.next(impl::kAccurate).kind, Kind::Lu);
}

}  // namespace
}  // namespace strategy
