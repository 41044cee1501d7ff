// SPDX-License-Identifier: MPL-2.0

// What the Planner asks of a preconditioner with several methods.

#ifndef MLNBICGSTABT_ADAPTIVE_LEVELS_H
#define MLNBICGSTABT_ADAPTIVE_LEVELS_H

#include "../Vectors/Steering.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The uses of the factors that are expected after the solve at hand. */
struct Outlook {
  double solves = 0;
  double refactorizations = 0;
  bool areBundled = false;  // the solves are columns of one call
};

/** The next method to try. */
struct Offer {
  double work = -1;     // of its set-up; negative if there is none
  bool isSure = false;  // it leaves hardly any iterations to do
};

/** It gives prices and carries out changes, but never decides on one. A user's preconditioner has the pure members. */
class Levels {
 public:
  struct Condition {
    bool isReady = true;        // it has a method that it may use
    bool lacksMemory = false;   // for a stronger one
    bool isStale = false;       // A has changed in place
    bool isInherited = false;   // something was chosen for an earlier matrix
    bool startsSlowly = false;  // the residual is likely to rise for some dozens of iterations, and then to fall
    double checkWork = 0;       // of the residual of one x
    double renewWork = 0;       // a guess at a set-up of the present method for other values
  };

  virtual MethodFacts facts() const = 0;
  /** Names the present method to restore(). */
  virtual int method() const = 0;
  /** Of all set-ups so far. */
  virtual double spentWork() const = 0;
  virtual Offer offer() const = 0;
  virtual Change raise(double workLimit) = 0;
  virtual Change restore(int method) = 0;

  virtual Condition condition() const { return {}; }
  /** Spends a share of the offer on making it more exact. The method stays. */
  virtual Change survey() { return Change::NotMade; }
  /** Makes the measurements with which raise() would begin. Not for a diagonal, which they may replace. */
  virtual Change confirmOffer() { return Change::NotMade; }
  /** Prices from now on are for that \a outlook. */
  virtual void expect(const Outlook& /*outlook*/) {}
  /** Of better complete factors than the present ones, with all their uses; negative if there are none. Until their
   * fill has been counted, it is a low guess. */
  virtual double completeWork() const { return -1; }
  /** Counts the fill, and builds them if completeWork() is then within the \a workLimit. */
  virtual Change complete(double /*workLimit*/) { return Change::NotMade; }
  /** Whether the diagonal dominates so much that Jacobi is sure to need less than this \a work for a solve. */
  virtual bool isDiagonalWithin(double /*work*/) const { return false; }

  /** Finds out whether it is stale, by the \a values of the solver's matrix. */
  virtual void look(const void* /*values*/) {}
  /** Takes in those values, for the present method if it \a keepsMethod. */
  virtual Change refresh(bool /*keepsMethod*/) { return Change::NotMade; }
  /** Becomes what a new object would be for this matrix. */
  virtual Change startAfresh() { return Change::NotMade; }

  /** As in Steering. */
  virtual Change tryTinyPivots(bool /*insists*/) { return Change::NotMade; }
  virtual void keepTinyPivots(bool /*keeps*/) {}

 protected:
  ~Levels() = default;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_LEVELS_H
