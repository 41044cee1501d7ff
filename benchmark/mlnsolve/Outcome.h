// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNSOLVE_OUTCOME_H
#define MLNBICGSTABT_MLNSOLVE_OUTCOME_H

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>

namespace mlnsolve {

/** How a solve ended, from best to worst. */
enum class Status {
  Converged,
  PrecisionLimit,
  IterationLimit,
  Stagnation,
  IgnoredRows,
  MemoryLimit,
  Breakdown,
  FalseSuccess, /**< The solver reported success, and the true residual disagrees. */
  NonFinite,
  PreconditionerFailed,
  InvalidInput,
  OutOfMemory
};

/** Whether \a status counts as solved. */
inline bool isSolved(Status status) { return status <= Status::PrecisionLimit; }

/** A recomputed residual. Both figures are relative to ‖b‖. */
struct Residual {
  double norm = 0;          /**< ‖b − Ax‖. */
  double roundingFloor = 0; /**< ε(‖|A||x|‖ + ‖b‖): what rounding x and the product alone can leave. */

  /** Becomes \a other if that is larger, or not a number. */
  void keepWorse(const Residual& other) {
    if (std::isnan(other.norm) || other.norm > norm) *this = other;
  }

  /** Whether rounding errors can explain it. */
  bool isNearFloor() const { return norm <= 100 * roundingFloor; }
};

/** The status that \a residual supports, for a solver that reported \a claimed. Both solvers are judged alike.
 *
 * As in MLnBiCGStabT's contract, a tolerance under 1000ε asks for no more than the precision allows. A small residual
 * does not overrule a solver that has found it to ignore rows. */
inline Status judge(Status claimed, const Residual& residual, double tolerance) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  if (claimed >= Status::PreconditionerFailed || claimed == Status::IgnoredRows) return claimed;
  if (residual.norm <= tolerance) return Status::Converged;
  if (!std::isfinite(residual.norm)) return Status::NonFinite;
  if (!isSolved(claimed)) return claimed;
  return tolerance < 1000 * epsilon && residual.isNearFloor() ? Status::PrecisionLimit : Status::FalseSuccess;
}

/** What one solver did, on one right-hand side or on several. */
struct Outcome {
  Status status = Status::Converged;
  Residual residual;
  std::int64_t iterations = 0;
  std::int64_t products = 0;
  std::int64_t restarts = 0;
  std::int64_t shadowDim = 0;
  std::int64_t stabilizerDegree = 0;
  double setupSeconds = 0;
  double solveSeconds = 0;
  double backwardError = std::numeric_limits<double>::quiet_NaN(); /**< Until it is known. */
  double errorEstimate = std::numeric_limits<double>::quiet_NaN(); /**< Likewise. */
  std::string level{};          /**< That an adaptive preconditioner ended at; empty for any other. */
  std::string preconditioner{}; /**< If it is not the one that was asked for. */
  std::string setupRecord{};    /**< As printed; empty if the preconditioner keeps none. */
  /** The level that the memory limit has kept an adaptive preconditioner from. */
  struct Shortage {
    std::string level;
    double neededMiB;
    double limitMiB;
  };
  std::optional<Shortage> shortage{};

  /** Whether x is exact for a system that differs only by rounding errors. */
  bool isBackwardStable() const { return backwardError <= 1000 * std::numeric_limits<double>::epsilon(); }

  /** Takes in another right-hand side: costs add up, and the rest keeps the worst. */
  void add(const Outcome& other) {
    status = std::max(status, other.status);
    residual.keepWorse(other.residual);
    backwardError = std::fmax(backwardError, other.backwardError);
    iterations = std::max(iterations, other.iterations);
    shadowDim = std::max(shadowDim, other.shadowDim);
    stabilizerDegree = std::max(stabilizerDegree, other.stabilizerDegree);
    products += other.products;
    restarts += other.restarts;
    solveSeconds += other.solveSeconds;
  }
};

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_OUTCOME_H
