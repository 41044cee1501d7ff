// SPDX-License-Identifier: MPL-2.0

// All that the solver knows of a preconditioner that can change. The two share no state.

#ifndef MLNBICGSTABT_VECTORS_STEERING_H
#define MLNBICGSTABT_VECTORS_STEERING_H

#include <Eigen/Core>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** Of the method that the preconditioner has now. */
struct MethodFacts {
  double work = 0;  // of one application
  bool isDiagonal = false;
  bool hasCoarseGrids = false;
  bool isComplete = false;          // factors that drop nothing, of A as it is now
  bool hasPerturbedPivots = false;  // in place of tiny ones, which may have been sound
};

/** What has come of a chance to change the method. The last three end the solve. */
enum class Change { NotMade, Made, Hopeless, LacksMemory, Cancelled };

/** Work is counted in multiply-adds of a sparse product, or in what takes as long. Norms are relative to that of b. */
class Steering {
 public:
  /** A right-hand side. */
  struct Task {
    double unknowns;
    Index columns;   // that are left in the call, with this one
    bool mayBundle;  // complete factors would take them together
    bool maySetUp;
    bool insists;  // the caller will wait for a slow solve
  };

  /** A run that has left x in need. */
  struct Setback {
    double norm;
    bool hasFailed;
    bool isRight;         // x, apart from some rows
    bool doubtsSolution;  // it has stepped along a null vector
  };

  struct Ending {
    bool isSolved;
    bool mayRetry;   // it has failed, and the limits leave room for another start
    bool isExcused;  // by a limit of the caller's, or by rounding errors that leave x right
  };

  virtual MethodFacts facts() const = 0;

  /** With the array of the \a values of A, which may have changed in place. They stay valid until the call ends. */
  virtual void beginCall(const void* values) = 0;
  virtual Change begin(const Task& task) = 0;
  /** Ahead of the first iteration, and whenever the norm is measured in another way. */
  virtual void aim(double norm, double goal) = 0;
  /** After each iteration. \returns whether the run should end for a call of change(). */
  virtual bool observe(double work, double leastNorm) = 0;
  virtual Change change(const Setback& setback) = 0;
  /** Made asks for the right-hand side to be solved again from the start, and for another end(). */
  virtual Change end(const Ending& ending) = 0;

  /** Factorizes again without perturbing tiny pivots. Hopeless if that has failed before, unless the caller \a insists.
   * After Made, the former factors wait for keepTinyPivots() to say which of the two stay. */
  virtual Change tryTinyPivots(bool insists) = 0;
  virtual void keepTinyPivots(bool keeps) = 0;

 protected:
  ~Steering() = default;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_STEERING_H
