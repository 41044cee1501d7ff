// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_ATTEMPT_H
#define MLNBICGSTABT_SUITE_ATTEMPT_H

/** \file
 * What a race asks of a solver, and what it gets back. */

#include <functional>
#include <string>

namespace suite {

/** The true relative residual at which a system counts as solved. */
constexpr double kTargetResidual = 1e-7;

/** One compute(), and the solves that follow it. */
struct Attempt {
  enum class Ending { Returned, OutOfTime, Died };

  double seconds() const { return setUpSeconds + solveSeconds; }

  double setUpSeconds = 0;
  double solveSeconds = 0;
  double iterations = 0;
  double residual = 1;  // relative, recomputed by the benchmark
  bool claimsSuccess = false;
  Ending ending = Ending::Returned;
  double peakBytes = 0;  // added to the resident memory; known only in a process of its own
  double error = 0;      // in x, relative; 0 if the truth is not known
};

/** A solver bound to a problem. */
struct Entrant {
  std::string name;
  std::function<Attempt(double tolerance)> attempt;
};

/** Whether the entrant \a name is this project's solver, as opposed to a peer. */
inline bool isOurs(const std::string& name) { return name.rfind("mln", 0) == 0; }

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_ATTEMPT_H
