// SPDX-License-Identifier: MPL-2.0

// The public account of a set-up.

#ifndef MLNBICGSTABT_SUPPORT_SPARSE_SETUP_RECORD_H
#define MLNBICGSTABT_SUPPORT_SPARSE_SETUP_RECORD_H

#include <Eigen/Core>
#include <cstddef>
#include <cstdio>
#include <functional>
#include <ostream>
#include <vector>

#include "Macros.h"

namespace Eigen {

/** \ingroup AdaptiveILU_Module
 * \brief What the set-up of a preconditioner or a factorization has tried for the present matrix
 *
 * Work is counted in multiply-adds of a sparse product, and memory in bytes. The record can be printed with <<. */
struct SparseSetupRecord {
  /** How a step has ended. */
  enum class Outcome {
    Done,           ///< It has succeeded.
    Skipped,        ///< Another method was preferred.
    OutOfMemory,    ///< It needs more than the memory limit, or than the system grants.
    OutOfWork,      ///< It would have taken more work than it was worth.
    TooMuchFill,    ///< The factors exceed the fill factor.
    TooManyDelays,  ///< So many pivots were delayed that the fronts have outgrown their analysis.
    Unstable,       ///< The entries of the factors have grown too much, or the factors have failed a probe.
    NotFinite,      ///< There is a NaN, an overflow, or a zero on a diagonal that is needed.
    Singular,       ///< The matrix is singular.
    Cancelled       ///< The Monitor has returned false.
  };

  /** A method that was tried or skipped, or an analysis that was made for one. */
  struct Step {
    const char* name = "";            ///< Such as "ILU(0)".
    int level = -1;                   ///< The level of AdaptiveILU that it stands for; -1 if none.
    const char* reason = "";          ///< Why it was tried, or skipped.
    Outcome outcome = Outcome::Done;  ///< How it has ended.
    double work = 0;                  ///< The work that it has taken.
    double expectedWork = 0;          ///< The latest forecast of its whole work; 0 if there is none.
    /** The most memory in use during the step, with all that the object held besides. After OutOfMemory or Skipped,
     * an estimate of the limit that the step would have needed. */
    std::size_t memory = 0;
  };

  /** Is given the step in progress about ten times a second, and cancels the set-up by returning false. It is also
   * shown each method that has lacked memory. */
  using Monitor = std::function<bool(const Step&)>;

  /** \returns the strongest step that has lacked memory, unless one as strong has been done since; or null. */
  const Step* lackOfMemory() const {
    const Step* found = nullptr;
    for (const Step& step : steps) {
      if (found != nullptr && step.level < found->level) continue;
      if (step.outcome == Outcome::OutOfMemory) found = &step;
      if (step.outcome == Outcome::Done && step.level >= 0) found = nullptr;
    }
    return found;
  }

  /** \returns \a outcome in words. */
  static const char* describe(Outcome outcome) {
    constexpr const char* kWords[] = {"done",          "skipped",         "out of memory", "too much work",
                                      "too much fill", "too many delays", "unstable",      "not finite",
                                      "singular",      "cancelled"};
    return kWords[int(outcome)];
  }

  std::vector<Step> steps;      ///< In the order in which they were taken.
  std::size_t memoryLimit = 0;  ///< The limit in force; 0 if there is none.
};

/** \ingroup AdaptiveILU_Module
 * Prints a line for \a step to \a stream. \returns \a stream */
inline std::ostream& operator<<(std::ostream& stream, const SparseSetupRecord::Step& step) {
  char line[256];
  std::snprintf(line, sizeof line, "%-23s %-15s work %7.1e %9.1f MiB  %s\n", step.name,
                SparseSetupRecord::describe(step.outcome), step.work, double(step.memory) / (1 << 20), step.reason);
  return stream << line;
}

/** \ingroup AdaptiveILU_Module
 * Prints to \a stream a line if memory was lacking, and then the steps of \a record. \returns \a stream */
inline std::ostream& operator<<(std::ostream& stream, const SparseSetupRecord& record) {
  if (const SparseSetupRecord::Step* const lack = record.lackOfMemory()) {
    char line[256];
    std::snprintf(line, sizeof line, "%s needs about %.1f MiB or more. ", lack->name, double(lack->memory) / (1 << 20));
    stream << line;
    std::snprintf(line, sizeof line, "The memory limit is %.1f MiB; setMemoryLimit() changes it.\n",
                  double(record.memoryLimit) / (1 << 20));
    stream << (record.memoryLimit > 0 && lack->memory > record.memoryLimit ? line : "The system has refused that.\n");
  }
  for (const SparseSetupRecord::Step& step : record.steps) stream << step;
  return stream;
}

}  // namespace Eigen

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

using SetupStep = SparseSetupRecord::Step;
using Outcome = SparseSetupRecord::Outcome;

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_SPARSE_SETUP_RECORD_H
