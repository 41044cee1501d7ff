// SPDX-License-Identifier: MPL-2.0

// Complete factors by dense fronts, which is many times faster than by rows where there is much fill.

#ifndef MLNBICGSTABT_LU_MULTIFRONTAL_H
#define MLNBICGSTABT_LU_MULTIFRONTAL_H

#include <algorithm>
#include <array>
#include <memory>

#include "FrontWorker.h"
#include "PanelFactors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The multifrontal method of Duff and Reid, on rectangular fronts. A front sums the entries of B in its pivots' rows
 * and columns, and the contributions that wait for it. What its elimination leaves is a contribution to the first front
 * that has one of those rows or columns. So any grouping of the order into fronts gives the right factors.
 *
 * Threads first take whole subtrees, and then share each front above them. The sums keep their order, so no bit
 * changes. */
template <typename Scalar, typename StorageIndex, typename Stored = Scalar>
class Multifrontal {
  using Worker = FrontWorker<Stored, StorageIndex>;
  using Factors = PanelFactors<Scalar, StorageIndex, Stored>;

 public:
  Multifrontal(const Csr<Scalar, StorageIndex>& a, const Analysis<Scalar, StorageIndex>& analysis, Budget& budget)
      : m_a(a), m_analysis(analysis), m_tree(analysis.tree()), m_scratch(budget) {
    eigen_assert(!m_tree.isEmpty());
  }

  /** Of the factors and the work space. */
  static double expectedBytes(const CsrPattern<StorageIndex>& a, const FillCount& fill) {
    constexpr double kBytesOfARow = 150, kSpare = 1.15;  // for indices, work space, and what is left of the piles
    return kSpare * (sizeof(Stored) * (factorEntries(a, fill) + fill.largestFront + fill.mostWaiting / 2) +
                     sizeof(typename FrontEntries<Stored, StorageIndex>::Entry) * double(a.nonZeros()) +
                     kBytesOfARow * double(a.rows));
  }

  /** TooManyDelays once it has taken the \a overrun in work. */
  EIGEN_DONT_INLINE Outcome run(const PivotRule& rule, double overrun, Factors& factors) {
    Budget& budget = m_scratch.budget();
    const FillCount& fill = m_tree.fill();
    const double start = budget.work();
    m_workLimit = numext::mini(start + overrun, budget.workLimit());
    budget.expectWork(start + fill.workByFronts);
    budget.expectMemory(expectedBytes(m_a, fill));
    // The forecast is seldom too high by more than this share. A long elimination does not bet on that.
    constexpr double kSlack = 0.15;
    const bool isLong = fill.isExact && fill.workByFronts > kWorkOfASecond;
    const double least = isLong ? (1 - kSlack) * expectedBytes(m_a, fill) : sizeof(Stored) * fill.leastEntries();
    if (least > double(budget.heap().room()) || !factors.begin(m_analysis, mostPanels())) {
      return Outcome::OutOfMemory;
    }
    // Subtrees that wait for each other hold more memory.
    const bool hasRoom = 2 * expectedBytes(m_a, fill) < double(budget.heap().room());
    const int threads = hasRoom ? grantedThreadsFor(allowanceOf(fill.workByFronts / kWorkOfARow)) : 1;
    Outcome outcome = eliminate(rule, numext::mini(threads, int(kMostWorkers)), factors);
    if (outcome == Outcome::Skipped) outcome = eliminate(rule, 1, factors);
    if (outcome != Outcome::OutOfWork) return outcome;
    budget.expectWork(numext::maxi(m_workers[0]->expectedWork(), start + fill.workByFronts));
    return start + overrun <= budget.workLimit() ? Outcome::TooManyDelays : Outcome::OutOfWork;
  }

 private:
  enum { kMostWorkers = Partition::kMostParts };
  static constexpr double kPaddingOfARow = 24;  // entries, in the panels
  static constexpr double kWorkOfARow = 500;    // as threadsFor() counts them

  static double factorEntries(const CsrPattern<StorageIndex>& a, const FillCount& fill) {
    return fill.frontEntries + kPaddingOfARow * double(a.rows);
  }

  Index mostPanels() const { return m_tree.size() + m_a.rows / Panel<Stored, StorageIndex>::kMostPivots; }

  bool prepare(const PivotRule& rule, int workers) {
    const Index fronts = m_tree.size();
    m_workers = {};
    m_scratch.clear();
    m_board.tree = m_tree;
    m_board.contributions = m_scratch.take<Contribution<Stored, StorageIndex>>(fronts);
    m_board.waiting = m_scratch.takeFilled<StorageIndex>(fronts, -1);
    m_workerOf = m_scratch.takeFilled(fronts, -1);
    m_panelsEnd = m_scratch.take<Index>(fronts);
    double* const work = m_scratch.takeFilled(workers > 1 ? fronts + workers : 0, 0.0);
    if (work == nullptr || !m_board.entries.assign(m_a, m_analysis, m_scratch)) return false;
    if (workers > 1) m_tree.dealSubtrees(workers, work, m_workerOf);
    for (std::size_t w = 0; w < std::size_t(workers); ++w) {
      m_workers[w] = std::make_unique<Worker>(m_board, rule, m_scratch.budget());
      if (!m_workers[w]->allocate(m_a.rows, mostPanels(), factorEntries(m_a, m_tree.fill()) / workers)) return false;
    }
    return true;
  }

  /** Skipped if a subtree contributes to another, as a dense row can in a reducible matrix. */
  Outcome eliminate(const PivotRule& rule, int workers, Factors& factors) {
    if (!prepare(rule, workers)) return Outcome::OutOfMemory;
    factors.restart();
    Outcome outcome = workers > 1 ? eliminateSubtrees(workers) : Outcome::Done;
    Worker& first = *m_workers[0];
    first.setBudget(m_scratch.budget(), true);
    // The panels of the top, and of each worker.
    std::array<Index, kMostWorkers + 1> taken{{first.list().panels.size()}};
    for (Index f = 0; f < m_tree.size() && outcome == Outcome::Done; ++f) {
      const int w = m_workerOf[f];
      if (w < 0 && (outcome = first.eliminate(f, m_workLimit)) != Outcome::Done) break;
      const auto& panels = m_workers[std::size_t(numext::maxi(w, 0))]->list().panels;
      for (Index& k = taken[std::size_t(w) + 1]; k < (w < 0 ? panels.size() : m_panelsEnd[f]); ++k)
        factors.append(panels[k]);
      const StorageIndex target = m_board.contributions[f].target;
      if (target >= 0 && m_workerOf[target] >= 0) return Outcome::Skipped;
      if (target >= 0) m_board.post(f);
    }
    if (outcome != Outcome::Done) return outcome;
    Index perturbedPivots = 0;
    for (std::size_t w = 0; w < std::size_t(workers); ++w) {
      perturbedPivots += m_workers[w]->perturbedPivots();
      factors.adopt(m_workers[w]->list());
    }
    m_workers = {};
    m_scratch.clear();
    return doneIf(factors.finish(perturbedPivots));
  }

  /** Each worker counts its work apart. They meet to pay it as often as a monitor needs. */
  Outcome eliminateSubtrees(int workers) {
    Budget& budget = m_scratch.budget();
    const double round = budget.isMonitored() ? double(Budget::kWorkBetweenReports) : Budget::unlimitedWork();
    std::array<Index, kMostWorkers> next{};
    while (*std::min_element(next.begin(), next.begin() + workers) < m_tree.size()) {
      std::array<Outcome, kMostWorkers> outcomes{};
      std::array<double, kMostWorkers> work{};
      forEachShare(workers, 0, [&](int w, Index, Index) {
        Budget own;
        outcomes[std::size_t(w)] = advance(w, next[std::size_t(w)], own, round, m_workLimit - budget.work());
        work[std::size_t(w)] = own.work();
      });
      if (!budget.spend(std::accumulate(work.begin(), work.end(), 0.0))) return Outcome::Cancelled;
      const Outcome outcome = *std::max_element(outcomes.begin(), outcomes.end());
      if (outcome != Outcome::Done) return outcome;
    }
    return Outcome::Done;
  }

  /** Worker \a w goes on from front \a next, for a \a round of work. */
  Outcome advance(int w, Index& next, Budget& own, double round, double workLimit) const {
    Worker& worker = *m_workers[std::size_t(w)];
    worker.setBudget(own, false);
    Index f = next;
    for (; f < m_tree.size() && own.work() < round; ++f) {
      if (m_workerOf[f] != w) continue;
      const Outcome outcome = worker.eliminate(f, workLimit);
      if (outcome != Outcome::Done) return outcome;
      m_panelsEnd[f] = worker.list().panels.size();
      const StorageIndex target = m_board.contributions[f].target;
      if (target < 0 || m_workerOf[target] < 0) continue;
      if (m_workerOf[target] != w) return Outcome::Skipped;
      m_board.post(f);
    }
    next = f;
    return Outcome::Done;
  }

  const Csr<Scalar, StorageIndex> m_a;
  const Analysis<Scalar, StorageIndex>& m_analysis;
  const AssemblyTree<StorageIndex> m_tree;
  Storage m_scratch;
  FrontBoard<Stored, StorageIndex> m_board;
  std::array<std::unique_ptr<Worker>, kMostWorkers> m_workers;
  int* m_workerOf = nullptr;     // of each front; -1 above the subtrees
  Index* m_panelsEnd = nullptr;  // of each front of a subtree, in the list of its worker
  double m_workLimit = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_MULTIFRONTAL_H
