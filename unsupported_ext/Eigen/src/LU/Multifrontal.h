// SPDX-License-Identifier: MPL-2.0

// Complete factors by dense fronts, which is many times faster than by rows where there is much fill.

#ifndef MLNBICGSTABT_LU_MULTIFRONTAL_H
#define MLNBICGSTABT_LU_MULTIFRONTAL_H

#include <algorithm>
#include <numeric>

#include "../Symbolic/Analysis.h"
#include "Front.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The multifrontal method of Duff and Reid, on rectangular fronts. A front sums the entries of B in its pivots' rows
 * and columns, and the contributions that wait for it. What its elimination leaves is a contribution to the first front
 * that has one of those rows or columns. So any grouping of the order into fronts gives the right factors. */
template <typename Scalar, typename StorageIndex>
class Multifrontal {
  using Real = typename NumTraits<Scalar>::Real;
  using Kernels = PanelKernels<Scalar>;
  using OneFront = Front<Scalar, StorageIndex>;

 public:
  Multifrontal(const Csr<Scalar, StorageIndex>& a, const Analysis<Scalar, StorageIndex>& analysis, Budget& budget)
      : m_a(a), m_permutation(analysis), m_tree(analysis.tree()), m_scratch(budget) {
    eigen_assert(!m_tree.isEmpty());
  }

  /** Of the factors and the work space. */
  static double expectedBytes(const CsrPattern<StorageIndex>& a, const FillCount& fill) {
    constexpr double kBytesOfARow = 150, kSpare = 1.15;  // for indices, work space, and what is left of the piles
    return kSpare * (sizeof(Scalar) * (factorEntries(a, fill) + fill.largestFront + fill.mostWaiting) +
                     sizeof(Entry) * double(a.nonZeros()) + kBytesOfARow * double(a.rows));
  }

  /** TooManyDelays once it has taken the \a overrun in work. */
  EIGEN_DONT_INLINE Outcome run(const PivotRule& rule, double overrun, PanelFactors<Scalar, StorageIndex>& factors) {
    Budget& budget = m_scratch.budget();
    const FillCount& fill = m_tree.fill();
    const double start = budget.work();
    budget.expectWork(start + fill.workByFronts);
    budget.expectMemory(expectedBytes(m_a, fill));
    if (fill.leastEntries() > double(budget.heap().room()) / sizeof(Scalar)) return Outcome::OutOfMemory;
    const Index panels = m_tree.size() + m_a.rows / Panel<Scalar, StorageIndex>::kMostPivots;
    if (!allocate() || !sortEntries() || !factors.begin(m_permutation, panels, factorEntries(m_a, fill)))
      return Outcome::OutOfMemory;

    FrontElimination<Scalar, StorageIndex> elimination(rule, m_columnNorms, budget);
    for (Index f = 0; f < m_tree.size(); ++f) {
      OneFront front = outline(f);
      const auto height = double(front.height), width = double(front.width);
      const double work = budget.work() + frontWork(double(front.summed), height, width);
      if (work > numext::mini(start + overrun, budget.workLimit())) {
        budget.expectWork(numext::maxi(work, start + fill.workByFronts));
        return start + overrun <= budget.workLimit() ? Outcome::TooManyDelays : Outcome::OutOfWork;
      }
      if (!budget.spend(assemblyWork(height, width)) || !assemble(f, front)) return budget.failure();
      const Outcome outcome = elimination.run(front, factors);
      if (outcome != Outcome::Done) return outcome;
      if (!contribute(front)) return Outcome::OutOfMemory;
    }
    m_scratch.clear();
    return doneIf(factors.finish(elimination.perturbedPivots()));
  }

 private:
  enum : StorageIndex { kNone = -1 };
  static constexpr double kPaddingOfARow = 24;  // entries, in the panels

  struct Entry {
    StorageIndex row;
    StorageIndex column;
    Scalar value;
  };

  struct Contribution {
    Scalar* values;         // by columns
    StorageIndex* indices;  // the rows, then the columns
    StorageIndex height;
    StorageIndex width;
    StorageIndex summed;
    StorageIndex next;  // that waits for the same front
    bool isSpent;
  };

  /** The rows, or the columns, of the front that is being summed. */
  struct Side {
    bool allocate(Index size, Storage& storage) {
      list = BoundedList<StorageIndex>(storage.take<StorageIndex>(size + 1));
      placeOf = storage.takeFilled<StorageIndex>(size, kNone);
      return placeOf != nullptr;
    }
    void include(StorageIndex k) {
      const bool isNew = placeOf[k] == kNone;
      placeOf[k] = isNew ? StorageIndex(list.size()) : placeOf[k];
      list.pushIf(isNew, k);
    }
    void include(const StorageIndex* first, const StorageIndex* last) {
      std::for_each(first, last, [this](StorageIndex k) { include(k); });
    }

    BoundedList<StorageIndex> list;
    StorageIndex* placeOf = nullptr;
  };

  static double factorEntries(const CsrPattern<StorageIndex>& a, const FillCount& fill) {
    return fill.frontEntries + kPaddingOfARow * double(a.rows);
  }

  bool allocate() {
    const Index n = m_a.rows, fronts = m_tree.size();
    m_entries = m_scratch.take<Entry>(m_a.nonZeros());
    m_entriesEnd = m_scratch.takeFilled<Index>(fronts + 1, 0);
    m_columnNorms = m_scratch.takeFilled(n, Real(0));
    m_waiting = m_scratch.takeFilled<StorageIndex>(fronts, kNone);
    m_contributions = BoundedList<Contribution>(m_scratch.take<Contribution>(fronts));
    m_places = m_scratch.take<StorageIndex>(2 * Count(n));
    // A pile that grows leaves its former pieces behind, so it should start large enough.
    const auto area = Count(m_tree.fill().largestFront), waiting = Count(m_tree.fill().mostWaiting);
    return m_rows.allocate(n, m_scratch) && m_columns.allocate(n, m_scratch) &&
           m_front.reserve(area + area / 8, 0, m_scratch) && m_values.reserve(waiting + waiting / 8, 0, m_scratch);
  }

  /** By the fronts that take them. */
  bool sortEntries() {
    Storage scratch(m_scratch.budget());
    const Csr<Scalar, StorageIndex> a = m_a;
    const ScaledPermutation<Real, StorageIndex> p = m_permutation;
    StorageIndex* const placeOf = scratch.take<StorageIndex>(a.rows);
    StorageIndex* const rowPlaceOf = scratch.take<StorageIndex>(a.rows);
    if (rowPlaceOf == nullptr) return false;
    for (StorageIndex k = 0; k < a.rows; ++k) placeOf[p.order[k]] = rowPlaceOf[p.rowOf[p.order[k]]] = k;
    for (Index i = 0; i < a.rows; ++i) {
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        ++m_entriesEnd[m_tree.frontOf(numext::mini(rowPlaceOf[i], placeOf[a.column[k]])) + 1];
      }
    }
    std::partial_sum(m_entriesEnd, m_entriesEnd + m_tree.size(), m_entriesEnd);
    for (Index i = 0; i < a.rows; ++i) {
      const StorageIndex row = rowPlaceOf[i];
      const Real scale = p.scaleOfRow(i);
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const StorageIndex column = placeOf[a.column[k]];
        const Scalar value = (a.value[k] * scale) * p.scaleOfColumn(a.column[k]);
        m_entries[m_entriesEnd[m_tree.frontOf(numext::mini(row, column))]++] = {row, column, value};
        m_columnNorms[column] = numext::maxi(m_columnNorms[column], magnitude(value));
      }
    }
    return true;
  }

  template <typename Visit>
  void forEachWaiting(Index f, const Visit& visit) const {
    for (StorageIndex c = m_waiting[f]; c != kNone; c = m_contributions[c].next) {
      const StorageIndex* const rows = m_contributions[c].indices;
      visit(m_contributions[c], rows, rows + m_contributions[c].height);
    }
  }

  /** Front \a f, without its values. */
  OneFront outline(Index f) {
    Side rows = m_rows, columns = m_columns;
    for (auto k = StorageIndex(m_tree.begin(f)); k < m_tree[f].end; ++k) {
      rows.include(k);
      columns.include(k);
    }
    forEachWaiting(f, [&](const Contribution& c, const StorageIndex* itsRows, const StorageIndex* itsColumns) {
      rows.include(itsRows, itsRows + c.summed);
      columns.include(itsColumns, itsColumns + c.summed);
    });
    const Index summed = rows.list.size();
    forEachWaiting(f, [&](const Contribution& c, const StorageIndex* itsRows, const StorageIndex* itsColumns) {
      rows.include(itsRows + c.summed, itsRows + c.height);
      columns.include(itsColumns + c.summed, itsColumns + c.width);
    });
    for (Index e = m_nextEntry; e < m_entriesEnd[f]; ++e) {
      rows.include(m_entries[e].row);
      columns.include(m_entries[e].column);
    }
    return {{}, rows.list.begin(), columns.list.begin(), rows.list.size(), columns.list.size(), summed};
  }

  bool assemble(Index f, OneFront& front) {
    const Index stride = OneFront::strideFor(front.height);
    const Count area = Count(stride) * Kernels::padded(front.width);
    if (!m_front.reserve(area, 2 * area, m_scratch)) return false;
    const Lines<Scalar> values = front.values = {m_front.top(), stride};
    std::fill_n(values.data, area, Scalar(0));
    StorageIndex *const rowPlace = m_rows.placeOf, *const columnPlace = m_columns.placeOf;
    for (const Index last = m_entriesEnd[f]; m_nextEntry < last; ++m_nextEntry) {
      const Entry& entry = m_entries[m_nextEntry];
      values[columnPlace[entry.column]][rowPlace[entry.row]] = entry.value;
    }
    forEachWaiting(f, [&](Contribution& c, const StorageIndex* rows, const StorageIndex* columns) {
      for (Index i = 0; i < c.height; ++i) m_places[i] = rowPlace[rows[i]];
      for (Index j = 0; j < c.width; ++j) m_places[c.height + j] = columnPlace[columns[j]];
      front.add(c.values, m_places, c.height, m_places + c.height, c.width);
      c.isSpent = true;
    });
    for (Index i = 0; i < front.height; ++i) rowPlace[front.rows[i]] = kNone;
    for (Index j = 0; j < front.width; ++j) columnPlace[front.columns[j]] = kNone;
    while (!m_contributions.empty() && m_contributions.back().isSpent) {
      m_values.pop(m_contributions.back().values);
      m_indices.pop(m_contributions.pop().indices);
    }
    return true;
  }

  bool contribute(const OneFront& rest) {
    if (rest.height == 0 || rest.width == 0) return true;
    const Count area = Count(rest.height) * rest.width, length = rest.height + rest.width;
    if (!m_values.reserve(area, 4 * area + m_a.rows, m_scratch) ||
        !m_indices.reserve(length, 4 * length + m_a.rows, m_scratch)) {
      return false;
    }
    const StorageIndex first = numext::mini(*std::min_element(rest.rows + rest.summed, rest.rows + rest.height),
                                            *std::min_element(rest.columns + rest.summed, rest.columns + rest.width));
    const StorageIndex next = std::exchange(m_waiting[m_tree.frontOf(first)], StorageIndex(m_contributions.size()));
    Scalar* const values = m_values.push(area);
    StorageIndex* const indices = m_indices.push(length);
    m_contributions.push(
        {values, indices, StorageIndex(rest.height), StorageIndex(rest.width), StorageIndex(rest.summed), next, false});
    std::copy_n(rest.columns, rest.width, std::copy_n(rest.rows, rest.height, indices));
    rest.copyTo(values);
    return true;
  }

  const Csr<Scalar, StorageIndex> m_a;
  const ScaledPermutation<Real, StorageIndex>& m_permutation;
  const AssemblyTree<StorageIndex> m_tree;
  Storage m_scratch;

  Entry* m_entries = nullptr;     // of B, front by front
  Index* m_entriesEnd = nullptr;  // for each front
  Index m_nextEntry = 0;
  Real* m_columnNorms = nullptr;
  StorageIndex* m_waiting = nullptr;  // for each front, the last contribution to it

  // Subtrees follow one another in the order, so the contributions are spent from the top as a rule.
  BoundedList<Contribution> m_contributions;
  Pile<Scalar> m_values;
  Pile<StorageIndex> m_indices;

  Pile<Scalar> m_front;
  Side m_rows;
  Side m_columns;
  StorageIndex* m_places = nullptr;  // in the front, of the rows and columns of one contribution
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_MULTIFRONTAL_H
