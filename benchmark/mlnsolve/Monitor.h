// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNSOLVE_MONITOR_H
#define MLNBICGSTABT_MLNSOLVE_MONITOR_H

#include <chrono>
#include <cstdint>
#include <ostream>
#include <string>
#include <vector>

namespace mlnsolve {

/** One iteration. */
struct Step {
  std::int64_t rhs;       /**< The right-hand side, from 1. */
  std::int64_t iteration; /**< From 1, for each right-hand side. */
  double residual;        /**< The recurrence's estimate of ‖b − Ax‖/‖b‖. */
  std::int64_t shadowDim; /**< n. */
  const char* level;      /**< Of an adaptive preconditioner; null for any other. */
};

/** Watches a solve: redraws a progress line, and keeps the history in memory so that writing it is not timed. */
class Monitor {
 public:
  /** \param terminal where to draw the progress line, or null */
  Monitor(std::ostream* terminal, bool keepsHistory) : m_terminal(terminal), m_keepsHistory(keepsHistory) {}
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;
  ~Monitor() { eraseProgress(); }

  /** Whether observe() does anything. */
  bool isActive() const { return m_terminal != nullptr || m_keepsHistory; }

  /** Takes note of \a step. */
  void observe(const Step& step);

  /** Shows that the set-up of \a method has done this \a share of its expected work; 0 if that is not known. */
  void observeSetup(const char* method, double share);

  /** Says at once, also without a terminal, that a \a method lacks memory. */
  void warnOfMemory(const char* method, double neededMiB);

  /** Replaces the progress line with \a line. */
  void showProgress(std::string line);

  /** Leaves the terminal's line empty. */
  void eraseProgress();

  /** Writes the history as CSV, whole or not at all. */
  void writeHistory(const std::string& path) const;

 private:
  std::ostream* m_terminal;
  bool m_keepsHistory;
  std::vector<Step> m_history;
  std::chrono::steady_clock::time_point m_nextRedraw;
  std::size_t m_lineWidth = 0;
};

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_MONITOR_H
