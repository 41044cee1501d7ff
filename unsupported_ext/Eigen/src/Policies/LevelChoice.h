// SPDX-License-Identifier: MPL-2.0

// Decides when a preconditioner with levels moves to another one.

#ifndef MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H
#define MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H

#include <Eigen/Core>
#include <cmath>

#include "../Support/ScalarMath.h"
#include "../Vectors/Ladder.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Serves one right-hand side. It weighs counted work and the observed rate, never a clock. Norms are relative to b,
 * and progress is measured in factors of e. doc/adaptive-ilu.md gives the reasons for the rules. */
class LevelChoice {
 public:
  LevelChoice(Ladder& ladder, double residualNorm, double goalNorm)
      : m_ladder(ladder),
        m_history(ladder.history() != nullptr ? *ladder.history() : m_ownHistory),
        m_goal(logOfNorm(numext::maxi(goalNorm, 1e-16 * numext::mini(residualNorm, 1.0)))),
        m_first(logOfNorm(residualNorm)) {
    beginStay(m_first);
  }
  LevelChoice(const LevelChoice&) = delete;
  LevelChoice& operator=(const LevelChoice&) = delete;

  /** After each iteration, with its \a work. \returns whether the run should end for a call of change(). */
  bool isDue(double work, double leastResidualNorm) {
    m_stay.add(work, logOfNorm(leastResidualNorm));
    m_totalWork += work;
    m_move = m_stay.least <= m_goal ? Move::Stay : chooseMove();
    return m_move != Move::Stay;
  }

  /** After each run that did not solve the system. \returns whether the preconditioner is now different. */
  bool change(double residualNorm, bool runFailed) {
    const double now = logOfNorm(residualNorm);
    m_stay.least = now;  // the estimates may have been false
    const Move move = std::exchange(m_move, Move::Stay);
    if (move == Move::GiveUp) m_isHopeless = true;
    if (move == Move::Undo) return undo(now);
    if (move == Move::Climb || move == Move::Invest || runFailed) {
      if (climb(now, move, runFailed)) return true;
    }
    return (move == Move::Return || runFailed) && returnToBest(now, runFailed);
  }

  /** Whether every level has been tried in vain. */
  bool isHopeless() const { return m_isHopeless; }

  /** At the end of the solve. */
  void finish(bool solved) {
    if (!solved) return;
    m_history.work += m_stay.work;
    m_history.pace = m_stay.work / numext::maxi(m_stay.start - m_goal, 1.0);
  }

 private:
  enum class Move { Stay, Climb, Invest, Undo, Return, GiveUp };

  /** The time at one level. */
  struct Stay {
    void add(double moreWork, double norm) {
      work += moreWork;
      least = numext::mini(least, norm);
      if (least < lastGain - 0.7) {
        lastGain = least;
        workAtLastGain = work;
        iterationsAtLastGain = iterations;
      }
      if (++iterations < 2 * iterationsAtMark) return;
      older = newer;
      newer = {work, least};
      iterationsAtMark = iterations;
    }

    /** The progress for each unit of work, over the last half to three quarters of the stay. */
    double recentRate() const { return (older.least - least) / (work - older.work); }
    double meanRate() const { return (start - least) / work; }

    struct Mark {
      double work;
      double least;
    };
    int level;
    double start;
    double least = start;
    double work = 0;
    Index iterations = 0;
    Mark older{0, start};
    Mark newer{0, start};
    Index iterationsAtMark = 0;
    double lastGain = start;  // the norm when it was last halved
    double workAtLastGain = 0;
    Index iterationsAtLastGain = 0;
  };

  static double logOfNorm(double norm) { return isFinite(norm) ? std::log(numext::maxi(norm, 1e-300)) : 700; }

  void beginStay(double norm) {
    m_stay = Stay{m_ladder.level(), norm};
    m_raiseWork = m_ladder.raiseWork();
  }

  double rate() const {
    const double w = .5;
    return w * m_stay.recentRate() + (1 - w) * m_stay.meanRate();
  }

  /** The work that the present level is expected to need yet. */
  double remainingWork() const {
    const double longest = 100 * m_stay.work, distance = m_stay.least - m_goal;
    return rate() * longest > distance ? distance / rate() : longest;
  }

  Move chooseMove() const {
    if (m_history.formerLevel >= 0 && m_history.pace > 1.2 * m_history.formerPace) return Move::Undo;
    if (m_stay.iterations < 3) return Move::Stay;
    if (m_raiseWork >= 0) {
      const double cost = m_raiseWork + 10 * m_stay.work / double(m_stay.iterations);
      if (m_stay.work >= .2 * m_raiseWork && remainingWork() > 3 * cost && m_stay.work >= m_notBefore)
        return Move::Climb;
      if (!m_history.isSettled && m_history.work > 3 * cost && m_stay.work >= m_notBefore) return Move::Invest;
    }
    if (m_best.work > 0 && m_stay.iterations >= 20 && m_stay.work > m_best.work && 4 * m_stay.meanRate() < m_bestRate &&
        m_returns < 2)
      return Move::Return;
    const bool isStuck = m_stay.iterations > m_stay.iterationsAtLastGain + 1000 &&
                         m_stay.work - m_stay.workAtLastGain > 0.75 * m_totalWork;
    return m_raiseWork < 0 && m_hasClimbed && isStuck ? Move::GiveUp : Move::Stay;
  }

  bool climb(double now, Move move, bool runFailed) {
    if (m_raiseWork < 0) return false;
    double limit = move == Move::Invest ? m_history.work : 1 * remainingWork();
    if (runFailed) {
      // Near the goal, a failure is more likely the limit of the arithmetic than that of the level.
      const bool isNearGoal = 3 * (now - m_goal) < m_first - m_goal;
      limit = numext::maxi((isNearGoal ? 3 : 100) * m_totalWork, 2e9);
    }
    const double expected = m_raiseWork;
    if (!m_ladder.raiseLevel(limit)) {
      m_raiseWork = m_ladder.raiseWork();
      m_notBefore = 2 * m_stay.work;
      if (move == Move::Invest) m_history.work /= 2;
      return false;
    }
    m_totalWork += expected;
    if (!runFailed && m_stay.start - now > 1 && rate() > m_bestRate) {
      m_best = m_stay;
      m_bestRate = rate();
    }
    m_history = {0, 0, move == Move::Invest ? m_stay.level : -1, m_history.pace, m_history.isSettled};
    m_hasClimbed = true;
    m_notBefore = 0;
    beginStay(now);
    return true;
  }

  bool undo(double now) {
    const int level = m_history.formerLevel;
    m_history = {0, 0, -1, 0, true};
    return moveTo(level, now);
  }

  bool returnToBest(double now, bool runFailed) {
    if (m_best.work == 0 || m_returns >= 2 || (!runFailed && 4 * m_stay.meanRate() >= m_bestRate)) return false;
    ++m_returns;
    const int level = m_best.level;
    m_best.work = m_bestRate = 0;
    const bool isTop = m_raiseWork < 0;
    m_history = {0, 0, -1, 0, true};
    const bool hasMoved = moveTo(level, now);
    m_notBefore = m_totalWork;
    if (isTop) m_raiseWork = -1;
    return hasMoved;
  }

  bool moveTo(int level, double now) {
    m_ladder.setLevel(level);
    if (m_ladder.level() == m_stay.level) return false;
    beginStay(now);
    return true;
  }

  Ladder& m_ladder;
  LevelHistory m_ownHistory;
  LevelHistory& m_history;
  double m_goal;
  double m_first;
  Stay m_stay{0, 0};
  Stay m_best{0, 0};
  double m_bestRate = 0;
  double m_raiseWork = 0;
  double m_totalWork = 0;
  double m_notBefore = 0;
  int m_returns = 0;
  Move m_move = Move::Stay;
  bool m_hasClimbed = false;
  bool m_isHopeless = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_POLICIES_LEVEL_CHOICE_H
