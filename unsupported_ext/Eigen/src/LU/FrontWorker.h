// SPDX-License-Identifier: MPL-2.0

// Sums and eliminates one front after another, on one thread.

#ifndef MLNBICGSTABT_LU_FRONT_WORKER_H
#define MLNBICGSTABT_LU_FRONT_WORKER_H

#include <algorithm>

#include "Front.h"
#include "FrontEntries.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What the elimination of a front leaves. */
template <typename Scalar, typename StorageIndex>
struct Contribution {
  Scalar* values;         // by columns
  StorageIndex* indices;  // the rows, then the columns
  Storage* owner;         // of values that are not on a pile
  StorageIndex height;
  StorageIndex width;
  StorageIndex summed;
  StorageIndex target;  // the first front that has one of its rows or columns; -1 if it is empty or spent
  StorageIndex next;    // that waits for the same front
};

/** What the workers share. No two touch the same front. */
template <typename Scalar, typename StorageIndex>
struct FrontBoard {
  /** Lets the contribution of front \a f wait for its target. */
  void post(Index f) const { contributions[f].next = std::exchange(waiting[contributions[f].target], StorageIndex(f)); }

  AssemblyTree<StorageIndex> tree;
  FrontEntries<Scalar, StorageIndex> entries;
  Contribution<Scalar, StorageIndex>* contributions = nullptr;  // of each front
  StorageIndex* waiting = nullptr;                              // for each front, the last that contributes to it
};

/** Each member that takes memory fails if there is no room. */
template <typename Scalar, typename StorageIndex>
class FrontWorker {
  using OneFront = Front<Scalar, StorageIndex>;
  using Block = Contribution<Scalar, StorageIndex>;

 public:
  FrontWorker(const FrontBoard<Scalar, StorageIndex>& board, const PivotRule& rule, Budget& budget)
      : m_board(board),
        m_scratch(budget),
        m_frontStorage(budget),
        m_blockStorage(budget),
        m_list(budget),
        m_elimination(rule, board.entries.columnNorms, budget),
        m_budget(&budget) {}

  /** For a matrix of so many \a rows, and at most so many \a panels, which are likely to have so many \a entries. */
  bool allocate(Index rows, Index panels, double entries) {
    m_size = rows;
    m_stack = BoundedList<const Block*>(m_scratch.take<const Block*>(m_board.tree.size()));
    m_places = m_scratch.take<StorageIndex>(2 * Count(rows));
    m_list.begin(m_scratch.take<Panel<Scalar, StorageIndex>>(panels), entries);
    return m_rows.allocate(rows, m_scratch) && m_columns.allocate(rows, m_scratch);
  }

  /** As in FrontElimination. */
  void setBudget(Budget& budget, bool hasThreads) {
    m_budget = &budget;
    m_hasThreads = hasThreads;
    m_elimination.setBudget(budget, hasThreads);
  }

  /** Leaves its contribution unposted. OutOfWork, and the end of the worker, if the budget would pass the \a workLimit.
   */
  EIGEN_DONT_INLINE Outcome eliminate(Index f, double workLimit) {
    OneFront front = outline(f);
    const auto height = double(front.height), width = double(front.width);
    m_expectedWork = m_budget->work() + frontWork(double(front.summed), height, width);
    if (m_expectedWork > workLimit) return Outcome::OutOfWork;
    if (!m_budget->spend(assemblyWork(height, width)) || !assemble(f, front)) return m_budget->failure();
    const Outcome outcome = m_elimination.run(front, m_list);
    if (m_elimination.hasLostTooManyPivots()) return Outcome::Unstable;
    return outcome == Outcome::Done ? doneIf(contribute(front, m_board.contributions[f])) : outcome;
  }

  /** Of the budget, by the end of the last front. */
  double expectedWork() const { return m_expectedWork; }
  PanelList<Scalar, StorageIndex>& list() { return m_list; }
  Index perturbedPivots() const { return m_elimination.perturbedPivots(); }

 private:
  enum : StorageIndex { kNone = -1 };
  // A front or a contribution with more entries goes back to the heap once it is spent, to become a part of the
  // factors.
  enum : Index { kLarge = 1 << 16 };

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

  template <typename Visit>
  void forEachWaiting(Index f, const Visit& visit) const {
    for (StorageIndex c = m_board.waiting[f]; c != kNone; c = m_board.contributions[c].next) {
      Block& block = m_board.contributions[c];
      visit(block, block.indices, block.indices + block.height);
    }
  }

  /** Front \a f, without its values. */
  OneFront outline(Index f) {
    Side rows = m_rows, columns = m_columns;
    for (auto k = StorageIndex(m_board.tree.begin(f)); k < m_board.tree[f].end; ++k) {
      rows.include(k);
      columns.include(k);
    }
    forEachWaiting(f, [&](const Block& c, const StorageIndex* itsRows, const StorageIndex* itsColumns) {
      rows.include(itsRows, itsRows + c.summed);
      columns.include(itsColumns, itsColumns + c.summed);
    });
    const Index summed = rows.list.size();
    forEachWaiting(f, [&](const Block& c, const StorageIndex* itsRows, const StorageIndex* itsColumns) {
      rows.include(itsRows + c.summed, itsRows + c.height);
      columns.include(itsColumns + c.summed, itsColumns + c.width);
    });
    for (Index e = m_board.entries.start[f], end = m_board.entries.start[f + 1]; e < end; ++e) {
      rows.include(m_board.entries.entries[e].row);
      columns.include(m_board.entries.entries[e].column);
    }
    return {{}, rows.list.begin(), columns.list.begin(), rows.list.size(), columns.list.size(), summed};
  }

  bool assemble(Index f, OneFront& front) {
    const Index stride = OneFront::strideFor(front.height);
    const Count area = Count(stride) * PanelKernels<Scalar>::padded(front.width);
    if (area > m_frontArea || m_frontArea > kLarge) {
      m_frontStorage.clear();
      m_frontArea = numext::maxi(area, numext::mini(2 * area, Count(kLarge)));
      m_front = m_frontStorage.take<Scalar>(m_frontArea);
      if (m_front == nullptr) return false;
    }
    const Lines<Scalar> values = front.values = {m_front, stride};
    front.clear(m_hasThreads);
    StorageIndex *const rowPlace = m_rows.placeOf, *const columnPlace = m_columns.placeOf;
    for (Index e = m_board.entries.start[f], end = m_board.entries.start[f + 1]; e < end; ++e) {
      const auto& entry = m_board.entries.entries[e];
      values[columnPlace[entry.column]][rowPlace[entry.row]] = entry.value;
    }
    forEachWaiting(f, [&](Block& c, const StorageIndex* rows, const StorageIndex* columns) {
      for (Index i = 0; i < c.height; ++i) m_places[i] = rowPlace[rows[i]];
      for (Index j = 0; j < c.width; ++j) m_places[c.height + j] = columnPlace[columns[j]];
      front.add(c.values, m_places, c.height, m_places + c.height, c.width, m_hasThreads);
      if (c.owner != nullptr) c.owner->release(c.values);
      c.target = kNone;
    });
    for (Index i = 0; i < front.height; ++i) rowPlace[front.rows[i]] = kNone;
    for (Index j = 0; j < front.width; ++j) columnPlace[front.columns[j]] = kNone;
    while (!m_stack.empty() && m_stack.back()->target == kNone) {
      if (m_stack.back()->owner == nullptr) m_values.pop(m_stack.back()->values);
      m_indices.pop(m_stack.pop()->indices);
    }
    return true;
  }

  bool contribute(const OneFront& rest, Block& block) {
    block.target = kNone;
    if (rest.height == 0 || rest.width == 0) return true;
    const Count area = Count(rest.height) * rest.width, length = rest.height + rest.width;
    const auto expected = Count(numext::mini(1.125 * m_board.tree.fill().mostWaiting, 4 * double(kLarge)));
    Storage* const owner = area > kLarge ? &m_blockStorage : nullptr;
    Scalar* const values = owner != nullptr ? owner->take<Scalar>(area)
                           : m_values.reserve(area, numext::maxi(2 * area, expected), m_scratch) ? m_values.push(area)
                                                                                                 : nullptr;
    if (values == nullptr || !m_indices.reserve(length, 4 * length + m_size, m_scratch)) return false;
    const StorageIndex first = numext::mini(*std::min_element(rest.rows + rest.summed, rest.rows + rest.height),
                                            *std::min_element(rest.columns + rest.summed, rest.columns + rest.width));
    block = {values,
             m_indices.push(length),
             owner,
             StorageIndex(rest.height),
             StorageIndex(rest.width),
             StorageIndex(rest.summed),
             m_board.tree.frontOf(first),
             kNone};
    m_stack.push(&block);
    std::copy_n(rest.columns, rest.width, std::copy_n(rest.rows, rest.height, block.indices));
    rest.copyTo(values, m_hasThreads);
    return true;
  }

  const FrontBoard<Scalar, StorageIndex> m_board;
  Storage m_scratch;
  Storage m_frontStorage;
  Storage m_blockStorage;
  PanelList<Scalar, StorageIndex> m_list;
  FrontElimination<Scalar, StorageIndex> m_elimination;
  Budget* m_budget;
  bool m_hasThreads = true;
  Index m_size = 0;
  double m_expectedWork = 0;
  Scalar* m_front = nullptr;
  Count m_frontArea = 0;
  // Subtrees follow one another in the order, so the contributions are spent from the top as a rule.
  BoundedList<const Block*> m_stack;
  Pile<Scalar> m_values;
  Pile<StorageIndex> m_indices;
  Side m_rows;
  Side m_columns;
  StorageIndex* m_places = nullptr;  // in the front, of the rows and columns of one contribution
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_FRONT_WORKER_H
