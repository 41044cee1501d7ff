// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNSOLVE_REPORT_H
#define MLNBICGSTABT_MLNSOLVE_REPORT_H

#include <cstdint>
#include <ostream>
#include <string>
#include <vector>

#include "mlnsolve/Options.h"
#include "mlnsolve/Outcome.h"

namespace mlnsolve {

/** Prints one labelled line of the report. */
void printLine(std::ostream& out, const std::string& label, const std::string& text);

/** Prints the preconditioner and the tolerance. */
void printSettings(std::ostream& out, const Options& options);

/** An adaptive preconditioner's level in words. \a fill is its entries over those of A. */
std::string describeLevel(int level, const char* name, double fill);

/** Prints the results, with BiCGSTAB's beside them unless \a peer is null. */
void printResults(std::ostream& out, const Outcome& ours, const Outcome* peer);

/** The status and the true residual in one line. */
std::string summary(const Outcome& outcome);

/** What to try after a failed solve of a system with \a unknowns, the most promising first. */
std::vector<std::string> advice(const Outcome& outcome, const Options& options, std::int64_t unknowns);

/** Prints why the solve failed, and advice(). */
void printFailure(std::ostream& out, const Outcome& outcome, const Options& options, std::int64_t unknowns);

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_REPORT_H
