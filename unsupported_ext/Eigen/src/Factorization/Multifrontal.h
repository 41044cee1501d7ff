// SPDX-License-Identifier: MPL-2.0

// Complete factors by dense fronts, which is many times faster than by rows where there is much fill.

#ifndef MLNBICGSTABT_FACTORIZATION_MULTIFRONTAL_H
#define MLNBICGSTABT_FACTORIZATION_MULTIFRONTAL_H

#include <algorithm>
#include <numeric>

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
  Multifrontal(const SparseRows<Scalar, StorageIndex>& a, const Arrangement<Real, StorageIndex>& arrangement,
               Workspace& workspace)
      : m_a(a), m_arrangement(arrangement), m_workspace(workspace) {}

  /** Takes its work space from the scratch stack. The arguments are as in EliminationSettings. */
  Outcome run(double pivotTolerance, double workLimit, PanelFactors<Scalar, StorageIndex>& factors) {
    const Index n = m_a.size;
    // The count is for a symmetric pattern. Another seldom saves more than half.
    if (m_arrangement.fill.entries / 2 > double(m_workspace.room()) / sizeof(Scalar)) return Outcome::OutOfMemory;
    Index fronts = 0;
    for (Index first = 0; first < n; first = m_arrangement.frontEnd[first]) ++fronts;
    const Index panels = fronts + n / Panel<Scalar, StorageIndex>::kMostPivots;
    if (!allocate(fronts) || !sortEntries() ||
        !factors.begin(n, m_arrangement, panels, m_arrangement.fill.entries + 16 * double(n), m_workspace)) {
      return Outcome::OutOfMemory;
    }
    FrontElimination<Scalar, StorageIndex> elimination(pivotTolerance, m_columnNorms);
    for (Index first = 0, end = 0; first < n; first = end) {
      end = m_arrangement.frontEnd[first];
      OneFront front = outline(first, end);
      m_work += frontWork(double(front.summed), double(front.height), double(front.width));
      if (m_work > workLimit) return Outcome::OutOfWork;
      if (!assemble(end, front)) return Outcome::OutOfMemory;
      const Outcome outcome = elimination.run(front, factors, m_workspace);
      if (outcome != Outcome::Done) return outcome;
      if (!contribute(front)) return Outcome::OutOfMemory;
    }
    m_hasMadeUpPivot = elimination.hasMadeUpPivot();
    return factors.finish(m_workspace) ? Outcome::Done : Outcome::OutOfMemory;
  }

  double work() const { return m_work; }
  bool hasMadeUpPivot() const { return m_hasMadeUpPivot; }

 private:
  enum : StorageIndex { kNone = -1 };

  struct Entry {
    StorageIndex row;
    StorageIndex column;
    Scalar value;
  };

  struct Contribution {
    Index values;   // where they start on their stack, by columns
    Index indices;  // likewise; the rows, then the columns
    StorageIndex height;
    StorageIndex width;
    StorageIndex summed;
    StorageIndex next;  // that waits for the same front
    bool isSpent;
  };

  /** An array on the scratch stack that moves when it has to grow. */
  template <typename T>
  struct Pile {
    bool reserve(Count count, Workspace::Stack& stack) {
      if (top + count <= capacity) return true;
      capacity = numext::maxi(top + count, 2 * capacity);
      T* const former = std::exchange(data, stack.take<T>(capacity));
      if (data != nullptr) std::copy_n(former, top, data);
      return data != nullptr;
    }

    T* data = nullptr;
    Index top = 0;
    Count capacity = 0;
  };

  /** The rows, or the columns, of the front that is being summed. */
  struct Side {
    bool allocate(Index size, Workspace::Stack& stack) {
      list = BoundedList<StorageIndex>(stack.take<StorageIndex>(size + 1));
      placeOf = stack.takeFilled<StorageIndex>(size, kNone);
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

  bool allocate(Index fronts) {
    Workspace::Stack& stack = m_workspace.scratch();
    const Index n = m_a.size;
    m_entries = stack.take<Entry>(m_a.nonZeros());
    m_entriesEnd = stack.takeFilled<Index>(n + 2, 0);
    m_columnNorms = stack.takeFilled(n, Real(0));
    m_waiting = stack.takeFilled<StorageIndex>(n + 1, kNone);
    m_contributions = BoundedList<Contribution>(stack.take<Contribution>(fronts));
    m_places = stack.take<StorageIndex>(n);
    // A pile that grows leaves its former arrays behind, so it should start large enough.
    const auto area = Count(m_arrangement.fill.largestFront);
    return m_rows.allocate(n, stack) && m_columns.allocate(n, stack) && m_front.reserve(area + area / 4, stack) &&
           m_values.reserve(2 * area, stack);
  }

  /** By the fronts that take them. */
  bool sortEntries() {
    const Workspace::Frame frame(m_workspace);
    const SparseRows<Scalar, StorageIndex> a = m_a;
    const StorageIndex *const order = m_arrangement.order, *const frontEnd = m_arrangement.frontEnd;
    StorageIndex* const placeOf = m_workspace.scratch().take<StorageIndex>(a.size);
    StorageIndex* const rowPlaceOf = m_workspace.scratch().take<StorageIndex>(a.size);
    if (rowPlaceOf == nullptr) return false;
    for (StorageIndex k = 0; k < a.size; ++k) placeOf[order[k]] = rowPlaceOf[m_arrangement.rowOf[order[k]]] = k;
    for (Index i = 0; i < a.size; ++i) {
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        ++m_entriesEnd[frontEnd[numext::mini(rowPlaceOf[i], placeOf[a.column[k]])] + 1];
      }
    }
    std::partial_sum(m_entriesEnd, m_entriesEnd + a.size + 1, m_entriesEnd);
    for (Index i = 0; i < a.size; ++i) {
      const StorageIndex row = rowPlaceOf[i];
      const Real scale = m_arrangement.scaleOfRow(i);
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const StorageIndex column = placeOf[a.column[k]];
        const Scalar value = (a.value[k] * scale) * m_arrangement.scaleOfColumn(a.column[k]);
        m_entries[m_entriesEnd[frontEnd[numext::mini(row, column)]]++] = {row, column, value};
        m_columnNorms[column] = numext::maxi(m_columnNorms[column], magnitude(value));
      }
    }
    return true;
  }

  template <typename Visit>
  void forEachWaiting(Index end, const Visit& visit) const {
    for (StorageIndex c = m_waiting[end]; c != kNone; c = m_contributions[c].next) {
      const StorageIndex* const rows = m_indices.data + m_contributions[c].indices;
      visit(m_contributions[c], rows, rows + m_contributions[c].height);
    }
  }

  /** The front of the places from \a first up to \a end, without its values. */
  OneFront outline(Index first, Index end) {
    Side rows = m_rows, columns = m_columns;
    for (auto k = StorageIndex(first); k < end; ++k) {
      rows.include(k);
      columns.include(k);
    }
    forEachWaiting(end, [&](const Contribution& c, const StorageIndex* itsRows, const StorageIndex* itsColumns) {
      rows.include(itsRows, itsRows + c.summed);
      columns.include(itsColumns, itsColumns + c.summed);
    });
    const Index summed = rows.list.size();
    forEachWaiting(end, [&](const Contribution& c, const StorageIndex* itsRows, const StorageIndex* itsColumns) {
      rows.include(itsRows + c.summed, itsRows + c.height);
      columns.include(itsColumns + c.summed, itsColumns + c.width);
    });
    for (Index e = m_nextEntry; e < m_entriesEnd[end]; ++e) {
      rows.include(m_entries[e].row);
      columns.include(m_entries[e].column);
    }
    return {{}, rows.list.begin(), columns.list.begin(), rows.list.size(), columns.list.size(), summed};
  }

  bool assemble(Index end, OneFront& front) {
    // A stride of many cache lines, if it is even, would crowd the entries of a row into a few sets of the cache.
    const Index unit = Kernels::padded(1), stride = (Kernels::padded(front.height) / unit | 1) * unit;
    const Count area = Count(stride) * Kernels::padded(front.width);
    if (!m_front.reserve(area, m_workspace.scratch())) return false;
    const Lines<Scalar> values = front.values = {m_front.data, stride};
    std::fill_n(values.data, area, Scalar(0));
    StorageIndex *const rowPlace = m_rows.placeOf, *const columnPlace = m_columns.placeOf;
    for (const Index last = m_entriesEnd[end]; m_nextEntry < last; ++m_nextEntry) {
      const Entry& entry = m_entries[m_nextEntry];
      values[columnPlace[entry.column]][rowPlace[entry.row]] = entry.value;
    }
    forEachWaiting(end, [&](Contribution& c, const StorageIndex* rows, const StorageIndex* columns) {
      for (Index i = 0; i < c.height; ++i) m_places[i] = rowPlace[rows[i]];
      addColumns(c, columns, values);
      c.isSpent = true;
    });
    for (Index i = 0; i < front.height; ++i) rowPlace[front.rows[i]] = kNone;
    for (Index j = 0; j < front.width; ++j) columnPlace[front.columns[j]] = kNone;
    while (!m_contributions.empty() && m_contributions.back().isSpent) {
      m_values.top = m_contributions.back().values;
      m_indices.top = m_contributions.pop().indices;
    }
    return true;
  }

  /** Two at a time, which share the loads of m_places. */
  void addColumns(const Contribution& c, const StorageIndex* columns, Lines<Scalar> values) const {
    const Index height = c.height;
    const StorageIndex* const places = m_places;
    const Scalar* from = m_values.data + c.values;
    Index j = 0;
    for (; j + 1 < c.width; j += 2, from += 2 * height) {
      Scalar *const one = values[m_columns.placeOf[columns[j]]], *const two = values[m_columns.placeOf[columns[j + 1]]];
      for (Index i = 0; i < height; ++i) {
        one[places[i]] += from[i];
        two[places[i]] += from[height + i];
      }
    }
    if (j == c.width) return;
    Scalar* const last = values[m_columns.placeOf[columns[j]]];
    for (Index i = 0; i < height; ++i) last[places[i]] += from[i];
  }

  bool contribute(const OneFront& rest) {
    if (rest.height == 0 || rest.width == 0) return true;
    Workspace::Stack& stack = m_workspace.scratch();
    if (!m_values.reserve(Count(rest.height) * rest.width, stack) ||
        !m_indices.reserve(rest.height + rest.width, stack)) {
      return false;
    }
    const StorageIndex first = numext::mini(*std::min_element(rest.rows + rest.summed, rest.rows + rest.height),
                                            *std::min_element(rest.columns + rest.summed, rest.columns + rest.width));
    const StorageIndex next =
        std::exchange(m_waiting[m_arrangement.frontEnd[first]], StorageIndex(m_contributions.size()));
    m_contributions.push({m_values.top, m_indices.top, StorageIndex(rest.height), StorageIndex(rest.width),
                          StorageIndex(rest.summed), next, false});
    std::copy_n(rest.columns, rest.width, std::copy_n(rest.rows, rest.height, m_indices.data + m_indices.top));
    m_indices.top += rest.height + rest.width;
    for (Index j = 0; j < rest.width; ++j, m_values.top += rest.height) {
      std::copy_n(rest.values[j], rest.height, m_values.data + m_values.top);
    }
    return true;
  }

  const SparseRows<Scalar, StorageIndex> m_a;
  const Arrangement<Real, StorageIndex> m_arrangement;
  Workspace& m_workspace;

  // A front goes by the place that follows it.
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
  StorageIndex* m_places = nullptr;  // in the front, of the rows of one contribution
  double m_work = 0;
  bool m_hasMadeUpPivot = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_MULTIFRONTAL_H
