// SPDX-License-Identifier: MPL-2.0

// Decides when a preconditioner with levels moves to another one.

#ifndef MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H
#define MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H

#include <Eigen/Core>
#include <cmath>
#include <utility>

#include "../Support/ScalarMath.h"
#include "../Support/Work.h"
#include "../Vectors/Ladder.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The work and the progress of a solve since it came to one level. Norms are natural logarithms. */
class LevelProgress {
 public:
  explicit LevelProgress(double norm)
      : m_start(norm), m_now{0, 0, norm}, m_older(m_now), m_newer(m_now), m_gain(m_now) {}

  void addIteration(double work, double norm) {
    m_now = {m_now.iterations + 1, m_now.work + work, numext::mini(m_now.norm, norm)};
    if (m_now.norm < m_gain.norm - std::log(2.0)) m_gain = m_now;
    if (m_now.iterations >= 2 * m_newer.iterations) m_older = std::exchange(m_newer, m_now);
  }

  /** The estimates may have been false. */
  void correct(double norm) {
    m_now.norm = norm;
    for (Mark* mark : {&m_older, &m_newer, &m_gain}) mark->norm = numext::maxi(mark->norm, norm);
  }

  Index iterations() const { return m_now.iterations; }
  double work() const { return m_now.work; }
  double start() const { return m_start; }
  double norm() const { return m_now.norm; }

  /** Since the residual was last halved. */
  Index idleIterations() const { return m_now.iterations - m_gain.iterations; }
  double idleWork() const { return m_now.work - m_gain.work; }

  /** The fall of the norm for each unit of work, over the last half to three quarters of the iterations. The first
   * ones flatter a weak preconditioner. */
  double rate() const {
    return m_now.work > m_older.work ? (m_older.norm - m_now.norm) / (m_now.work - m_older.work) : 0;
  }

 private:
  struct Mark {
    Index iterations;
    double work;
    double norm;
  };

  double m_start;
  Mark m_now;
  Mark m_older;
  Mark m_newer;
  Mark m_gain;
};

/** Serves one right-hand side. It weighs counted work and the observed rate, never a clock. The norms that it is given
 * are relative to that of b. */
class LevelChoice {
 public:
  LevelChoice(Ladder& ladder, double residualNorm, double goalNorm)
      : m_ladder(ladder),
        m_history(ladder.history() != nullptr ? *ladder.history() : m_ownHistory),
        m_first(logOfNorm(residualNorm)),
        m_goal(logOfGoal(goalNorm)),
        m_progress(m_first),
        m_raiseWork(ladder.raiseWork()),
        m_patience(ladder.isDiagonal() ? kFirstPatience : kPatience),
        m_workAhead(ladder.condition().workAhead),
        m_refreshWork(ladder.condition().refreshWork) {}
  LevelChoice(const LevelChoice&) = delete;
  LevelChoice& operator=(const LevelChoice&) = delete;

  /** Allows it to give up on a very slow solve for which memory is lacking. One that converges as it should on a mesh
   * of so many \a unknowns takes a few times their root in iterations. */
  void limitPatience(double unknowns) { m_longSolve = numext::maxi(double(kLongPlateau), 3 * std::sqrt(unknowns)); }

  /** For a further goal of the same solve, in another norm. */
  void aim(double residualNorm, double goalNorm) {
    if (m_progress.iterations() > 0) finish(true);
    m_progress = LevelProgress(m_first = logOfNorm(residualNorm));
    m_goal = logOfGoal(goalNorm);
    m_move = Move::Stay;
    m_best.rate = 0;
  }

  /** After a step along a null vector. Only complete factors can tell whether there is a solution all the same, so the
   * rest of the solve gets little more work than has gone before. */
  void doubtSolution() { m_mostWork = numext::mini(m_mostWork, kDoubtfulShare * m_totalWork + kInstant); }

  /** After each iteration, with its \a work. \returns whether the run should end for a call of change(). */
  bool isDue(double work, double leastResidualNorm) {
    m_progress.addIteration(work, logOfNorm(leastResidualNorm));
    m_totalWork += work;
    m_move = distance() > 0 ? chooseMove() : Move::Stay;
    return m_move != Move::Stay;
  }

  /** After each run that did not solve the system. \returns whether the preconditioner is now different. */
  bool change(double residualNorm, bool runFailed) {
    m_progress.correct(logOfNorm(residualNorm));
    const Move move = std::exchange(m_move, Move::Stay);
    if ((move != Move::Stay || runFailed) && refresh(runFailed || move == Move::GiveUp)) return true;
    if (m_wasCancelled) return false;
    if (move == Move::Undo) return goBackTo(m_history.formerLevel);
    if (move == Move::Return) return goBackTo(m_best.level);
    if (runFailed) return recover();
    if (move == Move::Climb)
      return climb(numext::mini(remainingWork(), kOverrun * numext::maxi(m_raiseWork, m_progress.work())), false);
    if (move == Move::Invest) return invest();
    if (move != Move::GiveUp) return false;
    m_isHopeless = isFinite(m_mostWork) || !startAfresh();
    return !m_isHopeless;
  }

  /** Whether every level has been tried in vain. */
  bool isHopeless() const { return m_isHopeless; }

  /** Whether the user has stopped a set-up, and with it the solve. */
  bool wasCancelled() const { return m_wasCancelled; }

  /** At the end of the solve. */
  void finish(bool solved) {
    if (!solved) return;
    m_history.hasSolved = true;
    m_history.work += m_progress.work();
    m_history.lastWork += m_progress.work();
    m_history.pace = m_progress.work() / numext::maxi(m_progress.start() - m_goal, 1.0);
  }

 private:
  // The share of a climb's work that a level gets to show its rate. A diagonal shows soon whether a system is easy.
  static constexpr double kPatience = 0.7;
  static constexpr double kFirstPatience = 0.07;
  static constexpr Index kFewestIterations = 3;
  // A move has to promise a gain by this factor, since its cost is only a guess.
  static constexpr double kMargin = 2;
  // The iterations that a climb leaves to do, as a rule.
  static constexpr double kLaterIterations = 10;
  // A set-up is abandoned when it takes this many times what was expected.
  static constexpr double kOverrun = 5;
  // No forecast reaches further than this many times the work that it rests on.
  static constexpr double kHorizon = 100;
  // Fewer iterations do not show which of two levels is better: a residual may fall fast at first, or rise.
  static constexpr Index kFairTrial = 30;
  // A level that was set up for the sake of later solves is given up if they are this much slower.
  static constexpr double kSlower = 1.2;
  // A shorter plateau may well end in a solution.
  static constexpr Index kLongPlateau = 1000;
  // After a failure, any set-up of this much work is worth a trial. It takes a second or two.
  static constexpr double kNegligibleWork = 4e9;
  static constexpr double kDoubtfulShare = 2.5;
  static constexpr double kInstant = kWorkOfASecond / 200;
  static constexpr double kMostProgress = 37;  // the digits of a double

  enum class Move {
    Stay,
    Refresh,  // stale factors
    Climb,    // for the sake of this solve
    Invest,   // climb for the sake of later ones
    Undo,     // such a climb
    Return,   // to the level that did best in this solve
    GiveUp
  };

  struct Visit {
    int level;
    double rate;   // 0 if there is no level to return to
    bool wasLong;  // enough for the rate to be trusted
  };

  static double logOfNorm(double norm) { return std::log(isFinite(norm) ? numext::maxi(norm, 1e-300) : 1e300); }

  double logOfGoal(double norm) const {
    return numext::maxi(logOfNorm(norm), numext::mini(m_first, 0.0) - kMostProgress);
  }

  double distance() const { return m_progress.norm() - m_goal; }

  /** The work that the present level is expected to need yet. */
  double remainingWork() const {
    const double most = kHorizon * m_progress.work();
    return m_progress.rate() * most > distance() && distance() > 0 ? distance() / m_progress.rate() : most;
  }

  Move chooseMove() const {
    if (m_totalWork > m_mostWork) return Move::GiveUp;
    if (m_history.formerLevel >= 0 && m_history.pace > kSlower * m_history.formerPace) return Move::Undo;
    if (m_progress.iterations() < kFewestIterations) return Move::Stay;
    const double spent = m_progress.work();
    double cheapest = remainingWork();
    if (m_refreshWork >= 0) return numext::maxi(cheapest, spent / kMargin) > m_refreshWork ? Move::Refresh : Move::Stay;
    if (m_raiseWork >= 0) {
      const double climbing = m_raiseWork + kLaterIterations * spent / double(m_progress.iterations());
      // The margin shrinks as work is spent, since forecasts tend to be too hopeful.
      const bool pays = cheapest > numext::maxi(climbing, kMargin * climbing - spent);
      if (pays && spent >= numext::maxi(m_patience * m_raiseWork, m_notBefore)) return Move::Climb;
      // As many solves are taken to follow as have gone before.
      if (!m_history.isSettled && numext::maxi(m_history.work, m_workAhead) > kMargin * climbing) return Move::Invest;
      cheapest = numext::mini(cheapest, climbing);
    }
    const bool wasBetter = m_best.rate * numext::mini(cheapest, kOverrun * spent) > kMargin * distance();
    if (wasBetter && (m_best.wasLong || m_raiseWork < 0) && m_progress.iterations() >= kFairTrial) return Move::Return;
    return (m_raiseWork < 0 && isStuck()) || isStarved() ? Move::GiveUp : Move::Stay;
  }

  /** The caller is better served by learning of the memory limit than by minutes of iterations. */
  bool isStarved() const {
    constexpr double kLongWait = 120 * kWorkOfASecond, kLongSetUp = 20 * kWorkOfASecond;
    const double spent = m_progress.work();
    if (m_longSolve == 0 || double(m_progress.iterations()) < m_longSolve) return false;
    if (m_raiseWork >= 0 && m_raiseWork < numext::maxi(spent, double(kLongSetUp))) return false;
    const double longSolves = kOverrun * m_longSolve * spent / double(m_progress.iterations());
    return remainingWork() > numext::maxi(longSolves, double(kLongWait)) && m_ladder.condition().lacksMemory;
  }

  bool isStuck() const {
    const LadderCondition condition = m_ladder.condition();
    if (!(m_hasClimbed || (condition.lacksMemory && m_longSolve > 0) || condition.isInherited)) return false;
    if (m_progress.idleIterations() > kLongPlateau && m_progress.idleWork() > 0.75 * m_totalWork) return true;
    return m_promisedWork > 0 && m_progress.idleIterations() > kFairTrial &&
           m_progress.idleWork() > kOverrun * m_promisedWork;
  }

  /** A failure after good progress is often the limit of the arithmetic or of a singular matrix, which no level lifts;
   * the more so if two levels in a row fail at one residual.
   */
  double workLimitAfterFailure() const {
    const bool hasProgressed = m_progress.norm() < m_first - std::log(10.0);
    if (hasProgressed && m_followsFailure && m_progress.norm() > m_progress.start() - std::log(2.0))
      return kNegligibleWork;
    const double limit = numext::maxi((hasProgressed ? 10 : 100) * m_totalWork, double(kNegligibleWork));
    return m_ladder.isDiagonal() ? numext::maxi(limit, kOverrun * m_raiseWork) : limit;
  }

  EIGEN_DONT_INLINE bool climb(double workLimit, bool hasFailed) {
    if (m_raiseWork < 0) return false;
    const Visit visit{m_ladder.level(), hasFailed ? 0 : m_progress.rate(), m_progress.iterations() >= kFairTrial};
    if (!m_ladder.raiseLevel(numext::mini(workLimit, m_mostWork - m_totalWork))) {
      m_wasCancelled = m_ladder.condition().wasCancelled;
      m_raiseWork = m_ladder.raiseWork();
      m_notBefore = 2 * m_progress.work();
      return false;
    }
    if (visit.rate > m_best.rate && !m_hasReturned) m_best = visit;
    m_totalWork += m_raiseWork;
    m_patience = kPatience;
    m_hasClimbed = true;
    m_followsFailure = hasFailed;
    m_history = {0, 0, -1, 0, m_history.isSettled};
    m_promisedWork = 0;
    arrive(0);
    return true;
  }

  /** No level is judged by factors that were made for other values. */
  EIGEN_DONT_INLINE bool refresh(bool hasFailed) {
    Sequence* const sequence = m_ladder.sequence();
    m_refreshWork = -1;
    if (sequence == nullptr || !sequence->refresh(hasFailed)) return false;
    m_wasCancelled = m_ladder.condition().wasCancelled;
    arrive(0);
    return !m_wasCancelled;
  }

  /** After a failed run. If the only way on is back, the levels above have had their turn. */
  bool recover() {
    if (climb(workLimitAfterFailure(), true)) return true;
    if (m_wasCancelled) return false;
    if (startAfresh()) return true;
    if (m_best.rate == 0 || !goBackTo(m_best.level)) return false;
    m_raiseWork = -1;
    return true;
  }

  /** So that a level which was kept from an earlier matrix loses no system that a new start solves. */
  EIGEN_DONT_INLINE bool startAfresh() {
    if (!m_ladder.condition().isInherited || !m_ladder.setLevel(0)) return false;
    m_history = LevelHistory();
    m_best = {0, 0, false};
    m_promisedWork = 0;
    m_patience = kFirstPatience;
    m_hasReturned = m_followsFailure = false;
    arrive(0);
    return true;
  }

  bool invest() {
    const LevelHistory before = m_history;
    const int level = m_ladder.level();
    const bool hasClimbed = climb(numext::maxi(before.work, m_workAhead), false);
    m_workAhead = 0;
    m_history = hasClimbed ? LevelHistory{0, 0, level, before.pace, false} : LevelHistory{before.work / 4, before.pace};
    return hasClimbed;
  }

  /** Happens once in a solve at most. Another climb then has to wait as long as all has taken so far. */
  EIGEN_DONT_INLINE bool goBackTo(int level) {
    const int before = m_ladder.level();
    const bool wasTop = m_raiseWork < 0;
    m_history = {0, 0, -1, 0, true};
    m_promisedWork = m_best.rate > 0 ? distance() / m_best.rate : 0;
    m_best.rate = 0;
    m_hasReturned = true;
    m_ladder.setLevel(level);
    m_wasCancelled = m_ladder.condition().wasCancelled;
    if (m_ladder.level() == before) {
      m_promisedWork = 0;
      return false;
    }
    arrive(m_totalWork);
    if (wasTop) m_raiseWork = -1;
    return true;
  }

  EIGEN_DONT_INLINE void arrive(double notBefore) {
    m_progress = LevelProgress(m_progress.norm());
    m_raiseWork = m_ladder.raiseWork();
    m_notBefore = notBefore;
  }

  Ladder& m_ladder;
  LevelHistory m_ownHistory;
  LevelHistory& m_history;
  double m_first;  // the logarithms of the first norm
  double m_goal;   // and of the goal
  LevelProgress m_progress;
  double m_raiseWork;
  double m_patience;
  double m_workAhead;
  double m_refreshWork;
  double m_notBefore = 0;  // the work at this level before the next climb
  double m_longSolve = 0;  // in iterations; 0 if the patience has no limit
  double m_totalWork = 0;
  double m_mostWork = infinity<double>();
  double m_promisedWork = 0;  // the forecast that has led to a return; 0 if none has
  Visit m_best{0, 0, false};
  Move m_move = Move::Stay;
  bool m_hasClimbed = false;
  bool m_followsFailure = false;  // the level before this one has failed
  bool m_hasReturned = false;
  bool m_isHopeless = false;
  bool m_wasCancelled = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H
