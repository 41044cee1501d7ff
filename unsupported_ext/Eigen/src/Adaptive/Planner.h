// SPDX-License-Identifier: MPL-2.0

// Decides when a preconditioner changes its method: within a solve, between solves, and between matrices.
//
// It cannot know the best method, so it bounds what a wrong guess costs, as in the ski-rental problem. A method has a
// sure price once its rate has been measured or its fill counted. Any other gets only a share of the cheapest sure
// price.

#ifndef MLNBICGSTABT_ADAPTIVE_PLANNER_H
#define MLNBICGSTABT_ADAPTIVE_PLANNER_H

#include <cmath>
#include <utility>

#include "../Support/ScalarMath.h"
#include "../Support/Work.h"
#include "Levels.h"
#include "Progress.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** It holds only numbers, and weighs counted work, never a clock. */
class Planner final : public Steering {
 public:
  explicit Planner(Levels& levels) : m_levels(levels) {}
  Planner(const Planner&) = delete;
  Planner& operator=(const Planner&) = delete;

  /** Forgets all. */
  void reset() {
    m_history = History();
    m_levels.expect(m_history.outlook);
  }

  /** Ahead of the set-up for a matrix with the pattern of the last. A method that one hard matrix has called for need
   * not burden all that follow, so the cheaper ones get another trial if they may win and the waste allows it. */
  bool keepsMethod() {
    constexpr double kCheapestSolve = 200;  // by iterations, in checks of a residual
    History& h = m_history;
    if (m_levels.facts().isDiagonal || h.present.solveWork == 0) return true;
    const bool mayBeBeaten = h.present.renewWork > kCheapestSolve * m_levels.condition().checkWork;
    if (mayBeBeaten && mayWaste(kMargin * h.firstWork)) {
      h.wastedWork += kMargin * h.firstWork;
    } else if (!m_levels.isDiagonalWithin(h.present.renewWork + h.present.solveWork - verdictWork())) {
      return true;
    }
    h.former = h.present;
    return false;
  }

  /** After any set-up for other values, which has taken this \a work. */
  void noteMatrix(double work) {
    History& h = m_history;
    h.stale.solves = h.stale.lostWork = 0;
    h.matrices += 1;
    h.totalWork += work;
    h.isFirstMatrix = m_levels.method() != h.present.method;
    if (!h.isFirstMatrix) return void(h.present.renewWork = work);
    h.present = recordOf(work);
    h.firstWork = work;
  }

  /** After the user has changed the method, by a set-up of this \a work. */
  void noteOverride(double work) {
    m_history.present = recordOf(work);
    m_history.former = Record();
    m_history.reviewed = 0;
  }

  MethodFacts facts() const override {
    MethodFacts facts = m_levels.facts();
    facts.isComplete = facts.isComplete && !m_levels.condition().isStale;
    return facts;
  }

  void beginCall(const void* values) override {
    m_levels.look(values);
    m_isNewCall = true;
  }

  Change begin(const Task& task) override {
    History& h = m_history;
    const double ahead = double(task.columns - 1), later = kHorizon * h.calls;
    h.outlook = {numext::maxi(ahead, later), kHorizon * numext::maxi(h.matrices - 1, 0.0),
                 task.mayBundle && ahead > later};
    h.calls += double(task.columns == 1);
    m_levels.expect(h.outlook);
    m_solve = Solve{task};
    const Levels::Condition condition = m_levels.condition();
    m_solve.hasOldLack = h.calls > 1 && !h.hasLackedMemory && condition.lacksMemory;
    const Change change = task.maySetUp ? prepare(condition) : Change::NotMade;
    return condition.isReady || change == Change::Cancelled || m_levels.condition().isReady ? change : giveUp();
  }

  void aim(double norm, double goal) override {
    Solve& s = m_solve;
    s.first = logOfNorm(norm);
    s.goal = numext::maxi(logOfNorm(goal), numext::mini(s.first, 0.0) - kMostProgress);
    if (s.distance == 0) s.distance = s.first - s.goal;
    s.move = Move::Stay;
    watchFrom(s.first);
    s.notBefore = s.presentWork / kMargin;  // a method that has reached one goal is not judged by the start of the next
  }

  bool observe(double work, double leastNorm) override {
    Solve& s = m_solve;
    s.progress.addIteration(work, logOfNorm(leastNorm));
    s.presentWork += work;
    s.totalWork += work;
    s.move = distance() > 0 ? chooseMove() : Move::Stay;
    if (isSurveyDue()) {
      s.surveyed = s.offer.work;
      s.move = reconsider(&Levels::survey);
    } else if (s.move == Move::Raise && !s.isDiagonal && !s.condition.isStale) {
      s.move = reconsider(&Levels::confirmOffer);
    }
    return s.move != Move::Stay;
  }

  Change change(const Setback& setback) override {
    constexpr double kDoubtfulShare = 2.5, kInstant = kWorkOfASecond / 200;
    Solve& s = m_solve;
    s.progress.correct(logOfNorm(setback.norm));
    // Only complete factors can tell whether there is a solution all the same, so little more work is allowed.
    if (setback.doubtsSolution) s.mostWork = numext::mini(s.mostWork, kDoubtfulShare * s.totalWork + kInstant);
    const Move move = std::exchange(s.move, Move::Stay);
    if (move == Move::Stay && !setback.hasFailed) return Change::NotMade;
    if (move == Move::Cancel) return Change::Cancelled;
    if (s.condition.isStale) return giveUpStaleFactors();
    const bool hasLost = !setback.isRight && (setback.hasFailed || move == Move::GiveUp);
    if (hasLost && s.condition.isInherited) return Change::Hopeless;  // end() then starts afresh
    if (setback.hasFailed) return recover();
    if (move == Move::GiveUp) return m_history.former.solveWork > 0 && s.totalWork <= s.mostWork ? goBack(0) : giveUp();
    if (move == Move::Return) return goBack(forecast());
    const double worth = s.offer.isSure ? remainingWork() + s.progress.work() : remainingWork() / kMargin;
    return raise(numext::mini(worth, kOverrun * numext::maxi(s.offer.work, s.progress.work())), forecast());
  }

  Change end(const Ending& ending) override {
    if (ending.isSolved) {
      noteSolve();
      return Change::NotMade;
    }
    const Levels::Condition condition = m_levels.condition();
    const bool isDated = condition.isStale || condition.isInherited || m_solve.hasOldLack;
    const Change change = isDated && ending.mayRetry ? startAfresh() : Change::NotMade;
    return change != Change::NotMade || ending.isExcused ? change : giveUp();
  }

  Change tryTinyPivots(bool insists) override { return m_levels.tryTinyPivots(insists); }
  void keepTinyPivots(bool keeps) override { m_levels.keepTinyPivots(keeps); }

 private:
  // The share of a sure price that may go into methods without one.
  static constexpr double kUnprovenShare = 0.2;
  // A move has to promise a gain by this factor, since a forecast is rough.
  static constexpr double kMargin = 2;
  // A set-up is abandoned when it takes this many times what was expected.
  static constexpr double kOverrun = 5;
  // Each call so far stands for this many to come. Few programs stop after two or three.
  static constexpr double kHorizon = 4;
  // A shorter plateau may well end in a solution.
  static constexpr Index kLongPlateau = 1000;
  static constexpr double kMostProgress = 37;  // the digits of a double

  enum class Move { Stay, Raise, Return, GiveUp, Cancel };

  /** The prices of a method that has been built. */
  struct Record {
    int method = -1;
    bool isComplete = false;
    double setUpWork = 0;
    double renewWork = 0;  // for other values
    double solveWork = 0;  // measured or foretold; 0 if it is not known
  };

  /** What stale factors have cost on top of fresh ones. */
  struct Staleness {
    double solves = 0;  // since the set-up
    double lostWork = 0;
    double lastLoss = 0;
    double firstLoss = 0;   // of the first solve after a set-up
    double vainTrials = 1;  // doubles with each
  };

  /** Lasts as long as the pattern of A. */
  struct History {
    Outlook outlook;
    double calls = 0;
    double matrices = 0;
    Record present;
    Record former;        // the best of those that were left
    double reviewed = 0;  // the price of staying, when others were last weighed against it
    double totalWork = 0;
    double wastedWork = 0;  // on trials between solves
    double firstWork = 0;   // of the matrix that has led to the present method, with all its trials
    bool isFirstMatrix = true;
    Staleness stale;
    bool hasLackedMemory = false;  // in the last solve that has failed
  };

  /** One right-hand side. Norms are logarithms. */
  struct Solve {
    Task task{};
    double first = 0;
    double goal = 0;
    double distance = 0;  // to the first goal
    double totalWork = 0;
    double mostWork = infinity<double>();
    double surveyed = 0;  // the price of the offer at the last survey
    Move move = Move::Stay;
    bool hasMoved = false;
    bool hasOldLack = false;  // of memory, which may be back
    // Of the present method.
    Progress progress{};
    Levels::Condition condition{};
    Offer offer{};
    double presentWork = 0;  // of its iterations, towards all goals
    double notBefore = 0;    // the work of the progress before the next move
    bool isDiagonal = false;
    bool followsFailure = false;
  };

  static double logOfNorm(double norm) { return std::log(isFinite(norm) ? numext::maxi(norm, 1e-300) : 1e300); }

  Record recordOf(double setUpWork) const {
    return {m_levels.method(), m_levels.facts().isComplete, setUpWork, m_levels.condition().renewWork};
  }

  /** What a solve by iterations takes apart from them. */
  double verdictWork() const { return 6 * m_levels.condition().checkWork; }

  // Between solves.

  Change prepare(const Levels::Condition& condition) {
    if (std::exchange(m_isNewCall, false) && (m_history.hasLackedMemory || !condition.isReady)) return startAfresh();
    if (condition.isStale && !isRefreshDue()) return Change::NotMade;
    if (condition.isStale && refresh() == Change::Cancelled) return Change::Cancelled;
    return m_history.outlook.solves > 0 && m_history.present.solveWork > 0 ? invest() : Change::NotMade;
  }

  /** Of all the solves that are expected. */
  double laterPrice(const Record& record) const {
    const Outlook& outlook = m_history.outlook;
    return (1 + outlook.solves) * record.solveWork + outlook.refactorizations * record.renewWork;
  }

  bool mayWaste(double work) const { return m_history.wastedWork + work <= kUnprovenShare * m_history.totalWork; }

  /** Moves to a method that they will repay. Both prices rest on whole solves or on a count, so the margin is small. */
  EIGEN_DONT_INLINE Change invest() {
    constexpr double kSureMargin = 1.2;
    History& h = m_history;
    const double staying = laterPrice(h.present), solveWork = h.present.solveWork;
    if (h.former.solveWork > 0 && kSureMargin * (h.former.setUpWork + laterPrice(h.former)) < staying) {
      h.wastedWork += h.present.setUpWork + h.former.setUpWork;
      return goBack(solveWork);
    }
    if (staying < kSureMargin * h.reviewed || !mayWaste(0)) return Change::NotMade;
    h.reviewed = staying;
    const double completeWork = h.former.isComplete ? -1 : m_levels.completeWork();
    const double limit =
        kUnprovenShare * h.outlook.solves * solveWork / (kMargin + h.outlook.refactorizations / kMargin);
    Change change = Change::NotMade;
    // Complete factors that will soon be due leave an unproven method no time to repay its set-up.
    if (completeWork >= 0 && completeWork < kHorizon * staying) {
      if (kSureMargin * completeWork < staying)
        change = move([&] { return m_levels.complete(staying / kSureMargin); }, solveWork);
    } else if (!h.present.isComplete && m_levels.offer().work >= 0 && m_levels.offer().work <= limit) {
      change = move([&] { return m_levels.raise(kMargin * limit); }, solveWork);
    }
    if (change == Change::NotMade) h.wastedWork += m_solve.totalWork;
    return change;
  }

  /** Stale factors should go once the next solve would lose more than the mean of those since their set-up, with the
   * work of that. The first is taken to lose what the last first one did. That memory fades, for another trial. */
  EIGEN_DONT_INLINE bool isRefreshDue() {
    constexpr double kFading = 0.95, kFewestProducts = 8;
    const MethodFacts facts = m_levels.facts();
    if (facts.isDiagonal) return true;
    Staleness& stale = m_history.stale;
    const double solves = 1 + m_history.outlook.solves * double(m_history.outlook.areBundled);
    const double renewWork = m_history.present.renewWork;
    if (stale.solves > 0) return solves * stale.lastLoss * (stale.solves + 1) > renewWork + stale.lostWork;
    stale.firstLoss *= kFading;
    // Complete factors then need iterations, where fresh ones need none.
    const double least = facts.isComplete ? verdictWork() + kFewestProducts * facts.work : 0;
    return solves * numext::maxi(stale.firstLoss, least) > renewWork;
  }

  EIGEN_DONT_INLINE Change refresh() {
    const bool keeps = keepsMethod();
    const double before = m_levels.spentWork();
    const Change change = m_levels.refresh(keeps);
    if (change != Change::NotMade) noteMatrix(m_levels.spentWork() - before);
    return change;
  }

  /** So that nothing which was kept loses a system that a new object solves. */
  EIGEN_DONT_INLINE Change startAfresh() {
    reset();
    const double before = m_levels.spentWork();
    const Change change = m_levels.startAfresh();
    noteMatrix(m_levels.spentWork() - before);
    m_history.calls = 1;
    m_solve = Solve{m_solve.task};
    return change;
  }

  void noteSolve() {
    History& h = m_history;
    const Solve& s = m_solve;
    const Levels::Condition condition = m_levels.condition();
    const MethodFacts facts = m_levels.facts();
    if (s.presentWork == 0 && !facts.isComplete) return;
    const double work =
        s.presentWork == 0 ? kStepsOfADirectSolve * (facts.work + condition.checkWork) : s.presentWork + verdictWork();
    h.totalWork += work + s.totalWork - s.presentWork;
    if (h.isFirstMatrix && h.present.solveWork == 0) h.firstWork += s.totalWork;
    if (!condition.isStale) return void(h.present.solveWork = work);
    h.stale.lastLoss = numext::maxi(work - h.present.solveWork, 0.0);
    if (h.stale.solves == 0) h.stale.firstLoss = h.stale.lastLoss;
    h.stale.solves += 1;
    h.stale.lostWork += h.stale.lastLoss;
  }

  // Within a solve.

  double distance() const { return m_solve.progress.norm() - m_solve.goal; }
  double iterationWork() const { return m_solve.progress.work() / double(m_solve.progress.iterations()); }

  /** The work that the present method is expected to need yet, but no more than a multiple of what that rests on. */
  double remainingWork() const {
    constexpr double kReach = 100;
    const Progress& progress = m_solve.progress;
    const double most = kReach * progress.work();
    return progress.rate() * most > distance() && distance() > 0 ? distance() / progress.rate() : most;
  }

  /** Of a whole solve with the present method. One that has shown no rate remains a last resort. */
  double forecast() const {
    const double rate = m_solve.progress.rate();
    return rate > 0 ? m_solve.distance / rate : infinity<double>();
  }

  /** Of the rest of the solve with the former method. A restart loses so much that it takes half a solve at least. */
  double returnWork() const {
    const Record& former = m_history.former;
    if (former.solveWork == 0) return infinity<double>();
    return former.setUpWork + former.solveWork * numext::maxi(distance() / numext::maxi(m_solve.distance, 1.0), 0.5);
  }

  /** What the present method may take to show its rate, before it has to give way to the offer. A diagonal shows soon
   * whether a system is easy, unless that starts slowly. */
  double trialWork() const {
    constexpr double kShareOfADiagonal = 0.03, kShareBesideASurePrice = 0.35, kSlowStart = 56;
    const Solve& s = m_solve;
    if (!s.isDiagonal) return (s.offer.isSure ? double(kShareBesideASurePrice) : 1) * s.offer.work;
    const double most = (s.offer.isSure ? kUnprovenShare / 2 : 1) * s.offer.work;
    const double slowStart = s.condition.startsSlowly && !s.hasMoved ? kSlowStart * iterationWork() : 0;
    return numext::maxi(kShareOfADiagonal * s.offer.work, numext::mini(slowStart, most));
  }

  /** The least that staying has to cost for the offer to be taken. An unproven method gets only a share of that, but a
   * larger one on a short way, which leaves it fewer iterations to do. */
  double raisingPrice() const {
    constexpr double kSureMargin = 1.5;
    const Offer& offer = m_solve.offer;
    if (offer.work < 0) return infinity<double>();
    return offer.work *
           (offer.isSure ? double(kSureMargin) : (1 + m_solve.distance / kMostProgress) / 2 / kUnprovenShare);
  }

  Move chooseMove() const {
    constexpr Index kFewestIterations = 3, kFairTrial = 10;
    const Solve& s = m_solve;
    if (s.totalWork > s.mostWork) return Move::GiveUp;
    if (s.progress.iterations() < kFewestIterations) return Move::Stay;
    // A forecast may stay hopeful for ever, so the work that was spent counts too, and the more so beside a sure price.
    const double spent = s.progress.work(), remaining = remainingWork();
    const double hope = s.offer.isSure ? numext::mini(spent, kMargin * remaining) : 0;
    const double staying = numext::maxi(remaining + hope, spent / kMargin);
    if (s.condition.isStale)
      return staying > m_history.present.renewWork + m_history.present.solveWork ? Move::Raise : Move::Stay;
    const double lost = s.offer.isSure ? 0 : s.totalWork / kUnprovenShare;  // the share is for all guesses together
    if (spent >= s.notBefore && returnWork() < raisingPrice() + lost) {
      // A method may start on a plateau, and to come back to it would take its set-up again.
      const bool hasHadTrial = s.progress.iterations() >= kFairTrial && spent >= m_history.present.setUpWork;
      if (staying > kMargin * returnWork() && hasHadTrial) return Move::Return;
    } else if (spent >= s.notBefore && staying > raisingPrice() && spent >= trialWork()) {
      return Move::Raise;
    }
    return isStuck() || isStarved() ? Move::GiveUp : Move::Stay;
  }

  /** Once a diagonal has taken the price of the offer. The first survey is cheap; a later one has to be worth it. */
  bool isSurveyDue() const {
    const Solve& s = m_solve;
    if (!s.isDiagonal || s.offer.work <= s.surveyed || s.totalWork <= s.offer.work || distance() <= 0) return false;
    return s.surveyed == 0 || remainingWork() > kMargin * s.offer.work;
  }

  /** The price of an offer may be a guess. No run is ended for it, since a restart loses what the run has learnt. */
  EIGEN_DONT_INLINE Move reconsider(Change (Levels::*measure)()) {
    const double before = m_levels.spentWork();
    if ((m_levels.*measure)() == Change::Cancelled) return Move::Cancel;
    m_solve.totalWork += m_levels.spentWork() - before;
    m_solve.offer = m_levels.offer();
    return chooseMove();
  }

  /** Whether the residual has not halved for a long time, and in this \a share of the present method's work. */
  bool isIdle(double share) const {
    const Progress& progress = m_solve.progress;
    return progress.idleIterations() > kLongPlateau && progress.idleWork() > share * progress.work();
  }

  /** A method that has had no rival is left to the limit on the iterations. */
  bool isStuck() const {
    const Solve& s = m_solve;
    return s.offer.work < 0 && (s.hasMoved || s.condition.isInherited) && isIdle(0.75);
  }

  /** The caller is better served by learning of the memory limit than by minutes of iterations. A solve that converges
   * as it should on a mesh takes a few times the root of its unknowns. */
  bool isStarved() const {
    constexpr double kLongWait = 120 * kWorkOfASecond, kLongSetUp = 20 * kWorkOfASecond;
    const Solve& s = m_solve;
    if (!s.condition.lacksMemory || s.task.insists) return false;
    if (s.offer.work >= 0 && s.offer.work < numext::maxi(s.progress.work(), double(kLongSetUp))) return false;
    const double longSolve = numext::maxi(double(kLongPlateau), 3 * std::sqrt(s.task.unknowns));
    const bool isSlow = double(s.progress.iterations()) >= longSolve &&
                        remainingWork() > numext::maxi(kOverrun * longSolve * iterationWork(), double(kLongWait));
    return isSlow || isIdle(0.5);
  }

  Change giveUp() {
    m_history.hasLackedMemory = m_levels.condition().lacksMemory;
    return m_history.hasLackedMemory ? Change::LacksMemory : Change::Hopeless;
  }

  /** No method is judged by factors that were made for other values. */
  EIGEN_DONT_INLINE Change giveUpStaleFactors() {
    Staleness& stale = m_history.stale;
    if (stale.solves == 0)
      stale.firstLoss = (stale.vainTrials *= 2) * (m_history.present.renewWork + m_history.present.solveWork);
    const Change change = refresh();
    m_solve.presentWork = 0;
    watchFrom(m_solve.progress.norm());
    return change;
  }

  /** A failure after good progress is often the limit of the arithmetic or of a singular matrix, which no method
   * lifts; the more so if two in a row fail at one residual. */
  EIGEN_DONT_INLINE Change recover() {
    constexpr double kNegligibleWork = 2 * kWorkOfASecond;
    Solve& s = m_solve;
    const bool hasProgressed = s.progress.norm() < s.first - std::log(10.0);
    double limit = numext::maxi((hasProgressed ? 10 : 100) * s.totalWork, double(kNegligibleWork));
    if (s.isDiagonal) limit = numext::maxi(limit, kOverrun * s.offer.work);
    if (hasProgressed && s.followsFailure && s.progress.norm() > s.progress.start() - std::log(2.0))
      limit = kNegligibleWork;
    const Change change = raise(limit, 0);
    s.followsFailure |= change == Change::Made;
    return change == Change::NotMade && m_history.former.solveWork > 0 ? goBack(0) : change;
  }

  EIGEN_DONT_INLINE Change raise(double workLimit, double solveWork) {
    Solve& s = m_solve;
    if (s.offer.work < 0) return Change::NotMade;
    const double limit = numext::mini(workLimit, s.mostWork - s.totalWork);
    const Change change = move([&] { return m_levels.raise(limit); }, solveWork);
    const double spent = s.progress.work(), wait = s.offer.isSure ? kUnprovenShare * s.offer.work : spent;
    if (change == Change::NotMade) s.notBefore = spent + numext::mini(wait, spent);
    return change;
  }

  /** The next move has to wait in proportion to all work so far, so that two methods cannot take turns for long. */
  EIGEN_DONT_INLINE Change goBack(double solveWork) {
    const int method = std::exchange(m_history.former, Record()).method;
    const Change change = move([&] { return m_levels.restore(method); }, solveWork);
    m_solve.notBefore = m_solve.totalWork / kMargin;
    return change;
  }

  /** Carries out a set-up. A whole solve takes so much \a solveWork with the method that it leaves; 0 if that fails. */
  template <typename SetUp>
  Change move(const SetUp& setUp, double solveWork) {
    History& h = m_history;
    Solve& s = m_solve;
    Record left = h.present;
    left.method = m_levels.method();
    left.solveWork = solveWork;
    const double before = m_levels.spentWork();
    const Change change = setUp();
    const double work = m_levels.spentWork() - before;
    s.totalWork += work;
    s.offer = m_levels.offer();
    s.condition = m_levels.condition();
    if (change != Change::Made) return change;

    const auto priceOf = [this](const Record& record) { return record.setUpWork + laterPrice(record); };
    if (solveWork > 0 && (h.former.solveWork == 0 || priceOf(left) < priceOf(h.former))) h.former = left;
    if (h.former.method == m_levels.method()) h.former = Record();
    h.present = recordOf(work);
    h.reviewed = h.stale.solves = h.stale.lostWork = s.presentWork = 0;
    s.hasMoved = true;
    s.followsFailure = false;
    watchFrom(s.progress.norm());
    return change;
  }

  void watchFrom(double norm) {
    Solve& s = m_solve;
    s.progress = Progress(norm);
    s.notBefore = 0;
    s.condition = m_levels.condition();
    s.offer = m_levels.offer();
    s.isDiagonal = m_levels.facts().isDiagonal;
  }

  Levels& m_levels;
  History m_history;
  Solve m_solve;
  bool m_isNewCall = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_PLANNER_H
