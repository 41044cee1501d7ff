// SPDX-License-Identifier: MPL-2.0

// When the method changes, for methods whose rates and prices are made up. Each cost is held against the best fixed
// method's.

#include <gtest/gtest.h>
#include <unsupported_ext/Eigen/src/Adaptive/Planner.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

namespace planner {
namespace {

namespace impl = Eigen::internal::mlnbicgstabt;
using impl::Change;
using Path = std::vector<int>;

constexpr double kGoal = 1e-12, kMostRegret = 2.5;

struct Method {
  double setUpWork;
  double factor;  // on the residual, in an iteration whose work is 1; 0 stands for a breakdown
  bool isComplete = false;
  int plateau = 0;  // the iterations after a set-up that gain nothing
};

constexpr Method lu(double setUpWork) { return {setUpWork, 1e-15, true}; }

class MadeUp final : public impl::Levels {
 public:
  explicit MadeUp(std::vector<Method> all) : methods(std::move(all)) { m_planner.noteMatrix(0); }

  /** As the solver would. \returns whether it reaches the goal. */
  bool solve() {
    m_planner.beginCall(nullptr);
    m_planner.begin({1e4, 1, false, true, insists});
    bool isSolved = iterate();
    ending = m_planner.end({isSolved, !isSolved, false});
    if (ending != Change::Made) return isSolved;
    isSolved = iterate();
    ending = m_planner.end({isSolved, !isSolved, false});
    return isSolved;
  }

  void factorize() { m_planner.noteMatrix(renew(m_planner.keepsMethod())); }

  /** Of so many solves with the best of the methods, each after a new set-up if it \a renews. */
  double hindsight(int solves = 1, bool renews = false) const {
    double least = std::numeric_limits<double>::infinity();
    for (const Method& m : methods) {
      if (m.factor <= 0 || m.factor >= 1) continue;
      const double iterations = std::ceil(std::log(kGoal) / std::log(m.factor));
      least = std::min(least, m.setUpWork * (renews ? (solves + 1) / 2.0 : 1) + solves * iterations);
    }
    return least;
  }

  double work() const { return m_spent + m_iterations; }
  int method() const override { return path.back(); }

  std::vector<Method> methods;
  Path path{0};
  Condition state{};
  double floor = 0;  // of the residual, as in a system without a solution
  double iterationWork = 1;
  double staleFactor = 0.5;
  bool insists = false;
  bool isSpoilt = false;    // what it has inherited breaks down
  double guessedPrice = 0;  // of complete factors, which are offered at level 1 until they have been counted
  int refreshes = 0;
  Change ending = Change::NotMade;

 private:
  const Method& present() const { return methods.at(std::size_t(method())); }

  bool iterate() {
    double norm = 1;
    m_planner.aim(norm, kGoal);
    for (int step = 0; step < 1000000 && norm > kGoal; ++step) {
      const double factor = isSpoilt && state.isInherited ? 0 : state.isStale ? staleFactor : present().factor;
      m_iterations += iterationWork;
      if (factor > 0 && ++m_age > present().plateau) norm = std::max(norm * factor, floor);
      if (!m_planner.observe(iterationWork, norm) && factor > 0) continue;
      const Change change = m_planner.change({norm, factor == 0, false, false});
      if (change > Change::Made || (change == Change::NotMade && factor == 0)) break;
    }
    return norm <= kGoal;
  }

  double renew(bool keepsMethod) {
    state.isStale = false;
    state.isInherited = true;
    if (!keepsMethod) path.push_back(m_strongest = 0);
    m_spent += present().setUpWork / 2;
    return present().setUpWork / 2;
  }

  impl::MethodFacts facts() const override { return {1, method() == 0, false, present().isComplete}; }
  double spentWork() const override { return m_spent; }

  Condition condition() const override {
    Condition now = state;
    now.renewWork = present().setUpWork / 2;
    return now;
  }

  impl::Offer offer() const override {
    if (m_strongest + 1 == int(methods.size())) return {};
    if (method() == 1 && guessedPrice > 0) return {guessedPrice, true};
    const Method& next = methods.at(std::size_t(m_strongest) + 1);
    return {next.setUpWork, next.isComplete};
  }

  Change confirmOffer() override {
    guessedPrice = 0;
    return Change::NotMade;
  }

  Change raise(double workLimit) override {
    if (method() == 1) confirmOffer();
    return offer().work <= workLimit ? restore(m_strongest + 1) : Change::NotMade;
  }

  Change restore(int method) override {
    path.push_back(method);
    m_age = 0;
    m_strongest = std::max(m_strongest, method);
    m_spent += present().setUpWork;
    return Change::Made;
  }

  void expect(const impl::Outlook& outlook) override { m_outlook = outlook; }

  double completeWork() const override {
    if (present().isComplete || !methods.back().isComplete) return -1;
    return methods.back().setUpWork * (1 + m_outlook.refactorizations / 2) + m_outlook.solves;
  }
  Change complete(double /*workLimit*/) override { return restore(int(methods.size()) - 1); }

  Change refresh(bool keepsMethod) override {
    ++refreshes;
    renew(keepsMethod);
    return Change::Made;
  }

  Change startAfresh() override {
    state.isStale = state.isInherited = false;
    path.push_back(m_strongest = 0);
    return Change::Made;
  }

  impl::Planner m_planner{*this};
  impl::Outlook m_outlook;
  int m_strongest = 0;
  int m_age = 0;  // of the present method, in iterations
  double m_spent = 0;
  double m_iterations = 0;
};

constexpr double kFactors[] = {0.3, 0.7, 0.9, 0.97, 0.99, 0.997, 0.999, 1};

TEST(Planner, StaysWhereTheSolveEndsSoonerThanASetUp) {
  MadeUp m({{0, 0.5}, {100, 0.01}});
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.path, Path{0});
}

TEST(Planner, BoundsItsRegretBesideASurePrice) {
  for (const double factor : kFactors) {
    for (const double price : {30.0, 300.0, 3000.0, 30000.0}) {
      MadeUp m({{0, factor}, lu(price)});
      EXPECT_TRUE(m.solve());
      EXPECT_LT(m.work(), 2 * m.hindsight()) << factor << ' ' << price;
    }
  }
}

TEST(Planner, SpendsOnlyAShareOnAGuessThatLoses) {
  for (const double factor : kFactors) {
    for (const double guess : {0.0, 0.9999, 1.0}) {
      MadeUp m({{0, factor}, {100, guess}, lu(2000)});
      EXPECT_TRUE(m.solve());
      EXPECT_LT(m.work(), kMostRegret * m.hindsight()) << factor << ' ' << guess;
    }
  }
}

TEST(Planner, TakesAGuessThatWinsByFar) {
  MadeUp m({{0, 0.999}, {100, 0.5}, lu(1e5)});
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.path, (Path{0, 1}));
  EXPECT_LT(m.work(), 1.2 * m.hindsight());
}

TEST(Planner, FollowsAGuessThatLosesByTheNext) {
  MadeUp m({{0, 1}, {100, 0.999}, {100, 0.5}, lu(1e5)});
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.path, (Path{0, 1, 2}));
  EXPECT_LT(m.work(), 3 * m.hindsight());
}

TEST(Planner, ReturnsToAMethodThatDidBetter) {
  for (const double worse : {1.0, 0.0}) {
    MadeUp m({{0, 0.99}, {100, worse}});
    EXPECT_TRUE(m.solve());
    EXPECT_EQ(m.path, (Path{0, 1, 0}));
    EXPECT_LT(m.work(), 1.2 * m.hindsight());
  }
}

TEST(Planner, WaitsOutAPlateauThatCostsLessThanTheSetUpBeforeIt) {
  MadeUp m({{0, 0.97}, {100, 0.1, false, 40}});
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.path, (Path{0, 1}));
}

TEST(Planner, DecidesAgainWhenACountOverturnsThePriceThatItHadGuessed) {
  MadeUp m({{0, 1}, {30, 0.87}, {120, 1}, lu(3000)});
  m.guessedPrice = 60;
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.guessedPrice, 0);
  EXPECT_EQ(m.path, (Path{0, 1}));
}

TEST(Planner, MovesOnAtOnceAfterABreakdown) {
  MadeUp m({{0, 0}, {1e3, 0}, {1e4, 0.1}});
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.path, (Path{0, 1, 2}));
}

TEST(Planner, RefusesASetUpOutOfAllProportion) {
  MadeUp m({{0, 0}, {10, 0}, {1e12, 0.1}});
  EXPECT_FALSE(m.solve());
  EXPECT_EQ(m.path, (Path{0, 1}));
}

TEST(Planner, GivesUpOnceEveryMethodHasStalled) {
  MadeUp m({{0, 1}, {100, 1}, {300, 1}});
  EXPECT_FALSE(m.solve());
  EXPECT_EQ(m.path, (Path{0, 1, 2, 0})) << "the first has had only a few iterations";
  EXPECT_EQ(m.ending, Change::Hopeless);
  EXPECT_LT(m.work(), 5000);
}

TEST(Planner, SpendsLittleOnceTwoMethodsHaveFailedAtOneResidual) {
  MadeUp m({{0, 0.5}, {30, 0}, {1e9, 0}, {5e9, 0}});  // ten times the work so far would allow the last
  m.floor = 1e-2;
  EXPECT_FALSE(m.solve());
  EXPECT_EQ(*std::max_element(m.path.begin(), m.path.end()), 2);
}

TEST(Planner, GivesUpOnALongSolveOnlyIfMemoryIsLackingAndTheCallerDoesNotInsist) {
  const auto ending = [](double factor, bool lacksMemory, bool insists) {
    MadeUp m({{0, factor}});
    m.iterationWork = 5e7;
    m.insists = insists;
    m.state.lacksMemory = lacksMemory;
    m.solve();
    return m.ending;
  };
  EXPECT_EQ(ending(0.999, true, false), Change::LacksMemory);
  EXPECT_EQ(ending(0.999, true, true), Change::NotMade);
  EXPECT_EQ(ending(0.9999, true, true), Change::NotMade);  // which takes thousands of iterations to halve the residual
  EXPECT_EQ(ending(0.999, false, false), Change::NotMade);
  EXPECT_EQ(ending(0.99, true, false), Change::NotMade);
}

TEST(Planner, StartsAfreshAfterALackOfMemory) {
  MadeUp m({{0, 1}});
  m.state.lacksMemory = true;
  EXPECT_FALSE(m.solve());
  m.state.lacksMemory = false;
  m.methods.push_back(lu(100));
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.path, (Path{0, 0, 1}));
}

TEST(Planner, StartsAfreshIfWhatItHasInheritedFails) {
  MadeUp m({{0, 1}, lu(100)});
  ASSERT_TRUE(m.solve());
  m.isSpoilt = true;
  m.factorize();
  EXPECT_TRUE(m.solve());
  EXPECT_EQ(m.path, (Path{0, 1, 0, 1}));
}

TEST(Planner, BoundsItsRegretOverManySolves) {
  for (const double factor : {0.3, 0.7, 0.9, 0.99}) {
    for (const Method& other : {lu(300), lu(3e4), Method{100, 0.01}, Method{100, 0.995}}) {
      MadeUp m({{0, factor}, other});
      for (int solve = 0; solve < 100; ++solve) ASSERT_TRUE(m.solve());
      EXPECT_LT(m.work(), kMostRegret * m.hindsight(100)) << factor << ' ' << other.setUpWork << ' ' << other.factor;
      EXPECT_LE(m.path.size(), 3U);
    }
  }
}

TEST(Planner, LetsNoTwoMethodsTakeTurnsOverManyMatrices) {
  for (const double factor : kFactors) {
    MadeUp m({{0, 1}, {100, factor}, lu(1000)});
    for (int step = 0; step < 100; ++step, m.factorize()) ASSERT_TRUE(m.solve());
    EXPECT_LT(m.work(), 1.5 * m.hindsight(100, true)) << factor;
  }
}

TEST(Planner, FindsOutThatTheMatricesHaveBecomeEasy) {
  MadeUp m({{0, 1}, lu(1000)});
  ASSERT_TRUE(m.solve());
  m.methods[0].factor = 0.5;
  for (int step = 0; step < 100; ++step) {
    m.factorize();
    ASSERT_TRUE(m.solve());
  }
  EXPECT_EQ(m.method(), 0);
  EXPECT_LT(m.work(), 100 * 500 / 3);  // a third of keeping LU
}

TEST(Planner, KeepsStaleFactorsOnlyWhileTheyAreCheaper) {
  for (const double factor : {0.01, 0.5, 0.9, 0.99, 1.0}) {
    MadeUp m({{0, 1}, lu(200)});
    m.staleFactor = factor;
    for (int step = 0; step < 100; ++step, m.state.isStale = true) ASSERT_TRUE(m.solve());
    const double always = 100 * 101, never = factor < 1 ? 100 * std::ceil(std::log(kGoal) / std::log(factor)) : always;
    EXPECT_LT(m.work(), 1.5 * std::min(always, never) + 200) << factor;
    EXPECT_EQ(m.refreshes > 50, always <= never) << factor;
  }
}

}  // namespace
}  // namespace planner
