// SPDX-License-Identifier: MPL-2.0

// The public reasons for which a solve ends.

#ifndef MLNBICGSTABT_CONTROL_STOP_REASON_H
#define MLNBICGSTABT_CONTROL_STOP_REASON_H

#include <Eigen/Core>
#include <ostream>

#include "../Support/Macros.h"

namespace Eigen {

/** \ingroup MLnBiCGStabT_Module
 * Why a solve ended, from the best outcome to the worst. The matching ComputationInfo stands in brackets. */
enum class MLnBiCGStabTStopReason {
  Converged,             ///< The recomputed residual meets the tolerance (Success).
  PrecisionLimit,        ///< Rounding allows no better x, and the tolerance or a setting accepts that (Success).
  StoppedByMonitor,      ///< The monitor, or that of the preconditioner's set-up, returned false (NoConvergence).
  IterationLimit,        ///< maxIterations() or maxProducts() was reached (NoConvergence).
  Stagnation,            ///< The residual has stopped falling; there may be no solution (NoConvergence).
  IgnoredRows,           ///< The residual is small only because some rows are; x may be wrong (NoConvergence).
  MemoryLimit,           ///< The method that AdaptiveILU needs does not fit; see its setupRecord() (NoConvergence).
  Breakdown,             ///< The recurrence broke down with one shadow space after another (NumericalIssue).
  NonFinite,             ///< Finite input led to overflow or NaN (NumericalIssue).
  PreconditionerFailed,  ///< The preconditioner has no usable factors, or returned NaN or Inf (NumericalIssue).
  InvalidInput           ///< NaN or Inf in A, b or the guess, a wrong shape, or a bad setting (InvalidInput).
};

/** \ingroup MLnBiCGStabT_Module
 * Prints \a reason in words, such as "iteration limit", to \a stream. \returns \a stream */
inline std::ostream& operator<<(std::ostream& stream, MLnBiCGStabTStopReason reason) {
  switch (reason) {
    case MLnBiCGStabTStopReason::Converged:
      return stream << "converged";
    case MLnBiCGStabTStopReason::PrecisionLimit:
      return stream << "precision limit";
    case MLnBiCGStabTStopReason::StoppedByMonitor:
      return stream << "stopped by the monitor";
    case MLnBiCGStabTStopReason::IterationLimit:
      return stream << "iteration limit";
    case MLnBiCGStabTStopReason::Stagnation:
      return stream << "stagnation";
    case MLnBiCGStabTStopReason::IgnoredRows:
      return stream << "ignored rows";
    case MLnBiCGStabTStopReason::MemoryLimit:
      return stream << "memory limit";
    case MLnBiCGStabTStopReason::Breakdown:
      return stream << "breakdown";
    case MLnBiCGStabTStopReason::NonFinite:
      return stream << "non-finite values";
    case MLnBiCGStabTStopReason::PreconditionerFailed:
      return stream << "preconditioner failed";
    case MLnBiCGStabTStopReason::InvalidInput:
      break;
  }
  return stream << "invalid input";
}

}  // namespace Eigen

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

using StopReason = MLnBiCGStabTStopReason;

inline ComputationInfo toComputationInfo(StopReason reason) {
  if (reason <= StopReason::PrecisionLimit) return Success;
  if (reason <= StopReason::MemoryLimit) return NoConvergence;
  return reason == StopReason::InvalidInput ? InvalidInput : NumericalIssue;
}

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_STOP_REASON_H
