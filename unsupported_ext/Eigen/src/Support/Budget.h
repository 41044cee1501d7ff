// SPDX-License-Identifier: MPL-2.0

// What a set-up may spend, in memory and in work, and how it reports its progress.

#ifndef MLNBICGSTABT_SUPPORT_BUDGET_H
#define MLNBICGSTABT_SUPPORT_BUDGET_H

#include <cstddef>
#include <limits>

#include "Heap.h"
#include "SparseSetupRecord.h"
#include "Work.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** All parts of a preconditioner draw on one. Only the thread that has begun a step may spend work on it. */
class Budget {
 public:
  static constexpr double kWorkBetweenReports = kWorkOfASecond / 10;
  /** The amount that a refused step asks for has this factor to spare. It was stopped before it had shown all its need.
   */
  static constexpr double kHeadroom = 1.25;
  static constexpr double unlimitedWork() { return (std::numeric_limits<double>::max)(); }

  Heap& heap() { return m_heap; }
  const Heap& heap() const { return m_heap; }

  /** The \a monitor must outlive the budget, and may be empty. */
  void setMonitor(const SparseSetupRecord::Monitor* monitor) { m_monitor = monitor; }

  bool isMonitored() const { return m_monitor != nullptr && *m_monitor; }

  /** Counts from zero for a new \a step. */
  EIGEN_DONT_INLINE void begin(const SetupStep& step, double workLimit = unlimitedWork()) {
    m_nextReport -= m_step.work;
    m_step = step;
    m_workLimit = workLimit;
    m_isCancelled = false;
    m_heap.forgetDemand();
  }

  /** \returns the account of the step. */
  EIGEN_DONT_INLINE SetupStep end(Outcome outcome) const {
    SetupStep step = m_step;
    step.outcome = outcome;
    const bool isForecast = outcome == Outcome::OutOfMemory || outcome == Outcome::Skipped;
    step.memory = numext::maxi(m_heap.demand(), isForecast ? step.memory : 0);
    if (outcome == Outcome::OutOfMemory && step.memory > m_heap.limit())
      step.memory = std::size_t(numext::mini(kHeadroom * double(step.memory), double(Heap::unlimited())));
    return step;
  }

  /** \returns false once the monitor has cancelled the step. It may also throw, so no parallel region may call this. */
  EIGEN_DONT_INLINE bool spend(double work) {
    m_step.work += work;
    count(work);
    if (m_step.work >= m_nextReport) report();
    return !m_isCancelled;
  }

  /** Tells the monitor of a \a step that has ended, and so cannot be cancelled. */
  void show(const SetupStep& step) const {
    if (isMonitored()) (*m_monitor)(step);
  }

  /** For work that belongs to no step. */
  void count(double work) { m_totalWork += work; }

  double work() const { return m_step.work; }
  double totalWork() const { return m_totalWork; }
  double workLimit() const { return m_workLimit; }

  /** Notes forecasts for the whole step: of its \a work, and of the \a bytes that it needs on top of those in use. */
  void expectWork(double work) { m_step.expectedWork = work; }
  EIGEN_DONT_INLINE void expectMemory(double bytes) {
    m_step.memory =
        numext::maxi(m_step.memory, m_heap.used() + std::size_t(numext::mini(bytes, double(Heap::unlimited()))));
  }

  /** Why something has failed that can only be cancelled or lack memory. */
  Outcome failure() const { return m_isCancelled ? Outcome::Cancelled : Outcome::OutOfMemory; }

 private:
  void report() {
    m_nextReport = m_step.work + kWorkBetweenReports;
    if (isMonitored() && !m_isCancelled) m_isCancelled = !(*m_monitor)(end(Outcome::Done));
  }

  Heap m_heap;
  const SparseSetupRecord::Monitor* m_monitor = nullptr;
  SetupStep m_step;
  double m_totalWork = 0;
  double m_workLimit = unlimitedWork();
  double m_nextReport = kWorkBetweenReports;
  bool m_isCancelled = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_BUDGET_H
