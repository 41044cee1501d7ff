// SPDX-License-Identifier: MPL-2.0

// The solver's view of a preconditioner that comes in levels of rising strength and cost.

#ifndef MLNBICGSTABT_VECTORS_LADDER_H
#define MLNBICGSTABT_VECTORS_LADDER_H

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** What earlier solves have shown. A preconditioner only stores it, and clears it when the matrix changes. */
struct LevelHistory {
  double work = 0;         // of their iterations at the present level
  double pace = 0;         // the work for each factor of e, in the last one
  int formerLevel = -1;    // the level that was left only because there were many solves; -1 if none
  double formerPace = 0;   // the pace there
  bool isSettled = false;  // such a move has turned out badly
  bool hasSolved = false;  // there has been a solve at the present level
  double lastWork = 0;     // of the solve since the preconditioner last looked
};

/** What AdaptiveILU and the solver tell each other beyond the hook that is open to all. */
struct LadderCondition {
  bool hasCompleteFactors() const { return isComplete && refreshWork < 0; }

  bool isSteered = false;           // by this solver, which needs no symmetry
  bool lacksMemory = false;         // a higher level has not fitted
  bool wasCancelled = false;        // the user has stopped the last change of the level
  bool isInherited = false;         // the levels below were left for an earlier matrix, and this one has not tried them
  bool hasCoarseGrids = false;      // at the present level
  bool isComplete = false;          // its factors drop nothing
  bool hasPerturbedPivots = false;  // in place of tiny ones
  bool isSingular = false;          // factors that keep those have failed their trial
  double workAhead = 0;             // of the other columns of the call, at the present level
  double refreshWork = -1;          // of new factors and a solve with them, if A has changed in place; else negative
};

/** How the solver tells AdaptiveILU of the solves that come, and lets it keep up with A. The defaults do nothing. */
class Sequence {
 public:
  /** After the solver's own set-up, with the array of the \a values of its A. */
  virtual void follow(const void* /*values*/) {}
  /** Looks whether those have changed in place. They stay valid until the call of the solver ends. */
  virtual void beginCall(const void* /*values*/) {}
  /** Ahead of a right-hand side, which is one of so many \a columns that are left. It may set up other factors.
   * \returns false if the user has cancelled that. */
  virtual bool beginSolve(Index /*columns*/, bool /*mayBundle*/) { return true; }
  /** Replaces stale factors; and if a run \a hasFailed, also those that were refactorized. \returns whether it did. */
  virtual bool refresh(bool /*hasFailed*/) { return false; }
  /** Factorizes again without perturbing tiny pivots, unless that has failed before and the caller does not \a insist.
   * \returns whether it did. The former factors then wait for keepTinyPivots() to say which of the two stay. */
  virtual bool tryTinyPivots(bool /*insists*/) { return false; }
  virtual void keepTinyPivots(bool /*keeps*/) {}

 protected:
  ~Sequence() = default;
};

/** All work is counted in multiply-adds of a sparse product, or in what takes as long. */
class Ladder {
 public:
  Ladder() = default;
  Ladder(const Ladder&) = delete;
  Ladder& operator=(const Ladder&) = delete;

  /** Whether the present level is a diagonal scaling. */
  virtual bool isDiagonal() const = 0;

  /** The work of one application at the present level. */
  virtual double applicationWork() const = 0;

  virtual int level() const = 0;

  /** The work that raiseLevel() is expected to take; negative if there is no higher level. */
  virtual double raiseWork() const = 0;

  /** Moves to a higher level, unless that takes more than \a workLimit. \returns whether it did. */
  virtual bool raiseLevel(double workLimit) = 0;

  /** Returns to an earlier \a level. \returns whether it did. */
  virtual bool setLevel(int level) = 0;

  /** Null if the preconditioner keeps none. */
  virtual LevelHistory* history() = 0;

  virtual LadderCondition condition() const = 0;
  /** Null unless it is AdaptiveILU. */
  virtual Sequence* sequence() { return nullptr; }

 protected:
  ~Ladder() = default;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_LADDER_H
