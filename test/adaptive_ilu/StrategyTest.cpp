// SPDX-License-Identifier: MPL-2.0

// The choice of the next method, for features and attempts that are made up. Nothing is factorized.

#include <gtest/gtest.h>

#include <algorithm>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <vector>

namespace strategy {
namespace {

namespace impl = Eigen::internal::mlnbicgstabt;
using impl::Coupling;
using impl::Feature;
using impl::Method;
using impl::Outcome;

/** A matrix whose features are known to the test, and measured at the strategy's request. */
struct Imagined {
  /** A grid with a million points. */
  explicit Imagined(int dimensions) {
    a.rows = 1e6;
    a.entries = (2 * dimensions + 1) * a.rows;
    a.levelWidth = dimensions == 2 ? 700 : 6e3;
    a.envelope = 2 * (dimensions == 2 ? 1e3 : 1e4) * a.rows;
    a.hasFullDiagonal = a.hasHalfDiagonal = a.hasFairDiagonal = a.mayBeMesh = a.hasStrongDiagonal = true;
    a.significantEntries = a.entries;
    a.fill.entries = dimensions == 2 ? 8e7 : 3e9;
    a.fill.updates = dimensions == 2 ? 1e10 : 3e13;
    a.fill.workByFronts = a.fill.updates / 4;
  }

  impl::Strategy strategy() const { return impl::Strategy(a, attempts); }

  /** The next method, whose attempt has the \a outcome. */
  impl::Decision decide(Outcome outcome = Outcome::Done, double workLimit = 1e300) {
    impl::Decision decision;
    while ((decision = strategy().next(workLimit)).feature != Feature::Nothing) {
      EXPECT_FALSE(a.knows(decision.feature));
      a.learn(decision.feature);
      a.hasFill = a.knows(Feature::Fill);
    }
    if (!decision.isEmpty()) attempts.note(decision.method, outcome, decision.step.expectedWork);
    return decision;
  }

  Method next(Outcome outcome = Outcome::Done, double workLimit = 1e300) { return decide(outcome, workLimit).method; }

  /** All that it would try. */
  std::vector<Method> path(Outcome outcome = Outcome::Done) {
    std::vector<Method> methods;
    for (Method method = next(outcome); method != Method::Nothing && methods.size() < 20; method = next(outcome))
      methods.push_back(method);
    return methods;
  }

  impl::MatrixFeatures a;
  impl::Attempts attempts;
};

TEST(Strategy, TakesMultigridForADiffusionWithoutCountingTheFill) {
  for (const int dimensions : {2, 3}) {
    Imagined m(dimensions);
    m.a.isDiffusionLike = m.a.suitsMultigrid = true;
    EXPECT_EQ(m.strategy().objectionTo(impl::kDiagonal), nullptr);
    EXPECT_EQ(m.next(), Method::Multigrid);
    EXPECT_FALSE(m.a.knows(Feature::Fill));
  }
}

TEST(Strategy, GoesStraightToCompleteFactorsOnlyWhereTheyAreCheap) {
  Imagined plane(2);
  plane.attempts.note(Method::Ilu0, Outcome::Done, 0);
  EXPECT_EQ(plane.next(), Method::Lu);
  const std::vector<Method> inSpace = Imagined(3).path();
  EXPECT_EQ(inSpace.at(0), Method::Ilu0);
  EXPECT_EQ(inSpace.at(1), Method::CoarseIlut);
  EXPECT_EQ(inSpace.back(), Method::Lu);
}

TEST(Strategy, LooksForNoFieldsInANarrowBandOfAnySize) {
  for (const double rows : {1e3, 1e7}) {
    Imagined m(2);
    m.a.rows = rows;
    m.a.entries = m.a.envelope = 7 * rows;
    m.a.coupling = Coupling::Elliptic;
    EXPECT_NE(m.strategy().objectionTo(impl::kDiagonal), nullptr);
    EXPECT_EQ(m.next(), Method::Lu);
    EXPECT_FALSE(m.a.knows(Feature::Fields));
  }
}

TEST(Strategy, SpendsNoMoreOnIncompleteFactorsThanCompleteOnesWouldTake) {
  Imagined m(3);
  EXPECT_EQ(m.strategy().limitFor(Method::CoarseIlut, 1e300), 1e300);
  m.a.hasFill = true;
  EXPECT_LE(m.strategy().limitFor(Method::CoarseIlut, 1e300), m.a.fill.workByFronts);
  EXPECT_EQ(m.strategy().limitFor(Method::Lu, 1e300), 1e300);
  m.attempts.note(Method::Lu, Outcome::OutOfMemory, 0);
  EXPECT_EQ(m.strategy().limitFor(Method::CoarseIlut, 1e300), 1e300);
}

TEST(Strategy, AvoidsWhatNeedsADiagonalThatIsMissing) {
  Imagined m(3);
  m.a.hasFullDiagonal = m.a.hasStrongDiagonal = false;
  EXPECT_NE(m.strategy().objectionTo(impl::kDiagonal), nullptr);
  const impl::Decision decision = m.decide();
  EXPECT_EQ(decision.method, Method::CoarseIlut);
  EXPECT_NE(decision.analysis.pivots, impl::Pivots::Diagonal);
}

TEST(Strategy, KeepsTheSymmetryOfASaddlePointUntilPivotsAreDelayed) {
  Imagined m(2);
  m.a.hasFullDiagonal = m.a.hasStrongDiagonal = false;
  m.a.hasSymmetricPattern = true;
  EXPECT_EQ(m.decide().analysis.pivots, impl::Pivots::Diagonal);
  m.a.delaysPivots = true;
  const impl::Decision decision = m.strategy().toBuild(impl::kComplete);
  EXPECT_NE(decision.analysis.pivots, impl::Pivots::Diagonal);
  EXPECT_EQ(decision.lu.kernel, impl::LuParameters::Kernel::Rows);
}

TEST(Strategy, TriesEachMethodOnceWhenMemoryIsLacking) {
  for (const int dimensions : {2, 3}) {
    std::vector<Method> methods = Imagined(dimensions).path(Outcome::OutOfMemory);
    std::sort(methods.begin(), methods.end());
    EXPECT_EQ(methods, (std::vector<Method>{Method::Ilu0, Method::CoarseIlut, Method::FineIlut, Method::AccurateIlut,
                                            Method::Lu}));
  }
}

TEST(Strategy, DoesNotRepeatAnAbandonedAttemptUnderTheSameLimit) {
  Imagined m(3);
  EXPECT_EQ(m.next(Outcome::Done, m.a.entries), Method::Nothing);
  EXPECT_EQ(m.next(), Method::Ilu0);
  const double limit = m.strategy().workOf(impl::kCoarse);
  EXPECT_EQ(m.next(Outcome::OutOfWork, limit), Method::CoarseIlut);
  EXPECT_EQ(m.next(Outcome::Done, limit), Method::Nothing);
  EXPECT_NE(m.next(), Method::Nothing);
}

TEST(Strategy, SplitsASaddlePointUnlessItsMeshIsSlim) {
  for (const int dimensions : {2, 3}) {
    Imagined m(dimensions);
    m.a.hasFullDiagonal = m.a.hasStrongDiagonal = false;
    m.a.coupling = Coupling::Constrained;
    EXPECT_EQ(m.next(), dimensions == 2 ? Method::Lu : Method::SchurSplit);
    EXPECT_EQ(m.a.knows(Feature::Fill), dimensions == 2);
  }
}

TEST(Strategy, HasASecondGuessAboutFields) {
  Imagined species(3), signs(3);
  species.a.coupling = Coupling::Local;
  EXPECT_EQ(species.next(), Method::BlockIlu0);
  EXPECT_EQ(species.next(), Method::SmoothedAggregation);
  signs.a.coupling = Coupling::Constrained;
  EXPECT_EQ(signs.next(), Method::SchurSplit);
  EXPECT_EQ(signs.next(), Method::Ilu0);
}

TEST(Strategy, TakesSinglePrecisionFirstForStandingWaves) {
  Imagined m(3);
  m.a.mayNarrow = true;
  m.a.standingWaves = 1e5;
  EXPECT_EQ(m.path(), (std::vector<Method>{Method::NarrowLu, Method::Lu}));
}

TEST(Strategy, KeepsToTheFamilyThatWasNamed) {
  using Family = Eigen::AdaptiveILUMethod;
  for (const Family family : {Family::Jacobi, Family::ILU, Family::Multigrid, Family::Fields, Family::LU}) {
    Imagined m(3);
    m.a.family = family;
    if (family == Family::Fields) m.a.coupling = Coupling::Local;
    const std::vector<Method> methods = m.path();
    EXPECT_EQ(methods.empty(), family == Family::Jacobi);
    for (const Method method : methods) EXPECT_EQ(traitsOf(method).family, family);
  }
}

}  // namespace
}  // namespace strategy
