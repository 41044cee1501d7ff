// SPDX-License-Identifier: MPL-2.0
// Computes the panels of complete factors again, for other values on the same pattern.

#ifndef MLNBICGSTABT_LU_FRONT_REFACTORIZATION_H
#define MLNBICGSTABT_LU_FRONT_REFACTORIZATION_H

#include <algorithm>
#include <numeric>

#include "Front.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex, typename Stored>
class PanelFactors;

/** The panels tell all that the multifrontal method has searched for. An entry, or what a front leaves, belongs to the
 * first front that eliminates one of its rows or columns. prepare() turns that into places, once. */
template <typename Scalar, typename StorageIndex>
class FrontRefactorization {
  using Real = typename NumTraits<Scalar>::Real;
  using Factors = PanelFactors<Scalar, StorageIndex, Scalar>;
  using OnePanel = Panel<Scalar, StorageIndex>;
  using OneFront = Front<Scalar, StorageIndex>;

 public:
  explicit FrontRefactorization(Budget& budget) : m_storage(budget) {}

  /** Unless it is Done, the \a factors are lost. */
  EIGEN_DONT_INLINE Outcome run(const Csr<Scalar, StorageIndex>& a, Factors& factors) {
    if (m_preparedEntries != a.nonZeros() && !prepare(a, factors)) return Outcome::OutOfMemory;
    m_preparedEntries = a.nonZeros();
    Budget& budget = m_storage.budget();
    Storage scratch(budget);
    Scalar* const values = scratch.take<Scalar>(m_largestArea);
    Scalar* const stack = scratch.take<Scalar>(m_stackSize);
    Real* const columnNorms = scratch.takeFilled(a.rows, Real(0));
    if (columnNorms == nullptr) return Outcome::OutOfMemory;
    PivotRule rule;
    rule.growthLimit = double(mostGrowth<Real>());
    FrontElimination<Scalar, StorageIndex> elimination(rule, columnNorms, budget);
    const Entry* entry = m_entries;
    for (const Node& node : m_nodes) {
      const OnePanel& panel = *node.panels;
      OneFront front{{values, OneFront::strideFor(panel.height)},
                     panel.rows,
                     panel.columns(),
                     panel.height,
                     panel.width,
                     node.pivots};
      if (!budget.spend(assemblyWork(double(front.height), double(front.width)))) return Outcome::Cancelled;
      front.clear(true);
      for (; entry != m_entries + node.entriesEnd; ++entry) {
        const Scalar value = front.values[entry->column][entry->row] = a.value[entry->source] * entry->scale;
        Real& norm = columnNorms[front.columns[entry->column]];
        norm = numext::maxi(norm, magnitude(value));
      }
      for (StorageIndex c = node.lastChild; c != kNone; c = m_nodes[c].sibling) {
        const Node& child = m_nodes[c];
        front.add(stack + child.offset, child.places, child.height(), child.places + child.height(), child.width(),
                  true);
      }
      const Outcome outcome = elimination.repeat(front, node.panels);
      if (outcome != Outcome::Done) return outcome;
      front.copyTo(stack + node.offset, true);
    }
    factors.m_statistics.perturbedPivots = 0;
    return Outcome::Done;
  }

 private:
  enum : StorageIndex { kNone = -1 };

  /** A front. Its first panel has all its rows and columns. */
  struct Node {
    // Of what it leaves.
    Index height() const { return panels->height - pivots; }
    Index width() const { return panels->width - pivots; }
    const StorageIndex* rows() const { return panels->rows + pivots; }
    const StorageIndex* columns() const { return panels->columns() + pivots; }

    const OnePanel* panels;
    StorageIndex pivots;
    StorageIndex parent;
    StorageIndex lastChild;
    StorageIndex sibling;
    Index entriesEnd;
    Count offset;          // of what it leaves, on the stack
    StorageIndex* places;  // of those rows and columns, in its parent
  };

  struct Entry {
    Index source;  // in A
    Real scale;
    StorageIndex row;  // in its front
    StorageIndex column;
  };

  /** A number for each row and for each column of B. */
  struct Numbers {
    Numbers(Index n, Storage& storage)
        : ofRow(storage.take<StorageIndex>(n)), ofColumn(storage.take<StorageIndex>(n)) {}
    StorageIndex* ofRow;
    StorageIndex* ofColumn;
  };

  static Count areaOf(const OnePanel& panel) {
    return Count(OneFront::strideFor(panel.height)) * PanelKernels<Scalar>::padded(panel.width);
  }

  bool prepare(const Csr<Scalar, StorageIndex>& a, Factors& factors) {
    m_storage.clear();
    Storage scratch(m_storage.budget());
    const Numbers fronts(a.rows, scratch), places(a.rows, scratch);
    m_nodes = BoundedList<Node>(m_storage.take<Node>(factors.m_panels.size()));
    m_entries = m_storage.take<Entry>(a.nonZeros());
    if (places.ofColumn == nullptr || m_entries == nullptr) return false;
    listFronts(factors.m_panels, fronts);
    sortEntries(a, factors, fronts, places);
    return link(fronts) && findPlaces(places, scratch);
  }

  /** Also gives each panel the order that later exchanges in its front have led to. */
  void listFronts(const BoundedList<OnePanel>& panels, const Numbers& fronts) {
    for (Index p = panels.size(); --p > 0;) {
      if (panels[p].opensFront) continue;
      const OnePanel& before = panels[p - 1];
      std::copy_n(panels[p].rows, panels[p].height, before.rows + before.pivots);
      std::copy_n(panels[p].columns(), panels[p].width, before.columns() + before.pivots);
    }
    bool isOpen = false;
    for (const OnePanel& panel : panels) {
      isOpen &= !panel.opensFront;
      if (panel.pivots == 0) continue;
      if (!std::exchange(isOpen, true)) m_nodes.push({&panel, 0, kNone, kNone, kNone, 0, 0, nullptr});
      m_nodes.back().pivots += panel.pivots;
      for (Index t = 0; t < panel.pivots; ++t) {
        fronts.ofRow[panel.rows[t]] = fronts.ofColumn[panel.columns()[t]] = StorageIndex(m_nodes.size() - 1);
      }
    }
  }

  /** By their fronts, and as yet with the rows and columns of B. \a inB is work space. */
  void sortEntries(const Csr<Scalar, StorageIndex> a, const Factors& factors, const Numbers& fronts,
                   const Numbers& inB) {
    for (StorageIndex k = 0; k < a.rows; ++k)
      inB.ofRow[factors.m_rows[k].index] = inB.ofColumn[factors.m_columns[k].index] = k;
    const auto forEachEntry = [&](const auto& visit) {
      for (Index i = 0; i < a.rows; ++i) {
        for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
          const StorageIndex row = inB.ofRow[i], column = inB.ofColumn[a.column[k]];
          visit(m_nodes[numext::mini(fronts.ofRow[row], fronts.ofColumn[column])].entriesEnd, k, row, column);
        }
      }
    };
    forEachEntry([](Index& count, Index, StorageIndex, StorageIndex) { ++count; });
    Index total = 0;
    for (Node& node : m_nodes) total += std::exchange(node.entriesEnd, total);
    forEachEntry([&](Index& next, Index k, StorageIndex row, StorageIndex column) {
      m_entries[next++] = {k, factors.m_rows[row].scale * factors.m_columns[column].scale, row, column};
    });
  }

  bool link(const Numbers& fronts) {
    Count length = 0;
    for (const Node& node : m_nodes) length += node.height() + node.width();
    StorageIndex* places = m_storage.take<StorageIndex>(length);
    if (places == nullptr) return false;
    for (StorageIndex f = 0; f < m_nodes.size(); ++f) {
      Node& node = m_nodes[f];
      if (node.height() == 0 || node.width() == 0) continue;
      auto parent = StorageIndex(m_nodes.size());
      for (Index i = 0; i < node.height(); ++i) parent = numext::mini(parent, fronts.ofRow[node.rows()[i]]);
      for (Index j = 0; j < node.width(); ++j) parent = numext::mini(parent, fronts.ofColumn[node.columns()[j]]);
      node.parent = parent;
      node.sibling = std::exchange(m_nodes[parent].lastChild, f);
      node.places = std::exchange(places, places + node.height() + node.width());
    }
    return true;
  }

  bool findPlaces(const Numbers& places, Storage& scratch) {
    BoundedList<const Node*> stack(scratch.take<const Node*>(m_nodes.size()));
    if (stack.begin() == nullptr) return false;
    m_largestArea = m_stackSize = 0;
    Entry* entry = m_entries;
    Count top = 0;
    for (StorageIndex f = 0; f < m_nodes.size(); ++f) {
      Node& node = m_nodes[f];
      const OnePanel& panel = *node.panels;
      for (StorageIndex i = 0; i < panel.height; ++i) places.ofRow[panel.rows[i]] = i;
      for (StorageIndex j = 0; j < panel.width; ++j) places.ofColumn[panel.columns()[j]] = j;
      for (; entry != m_entries + node.entriesEnd; ++entry) {
        entry->row = places.ofRow[entry->row];
        entry->column = places.ofColumn[entry->column];
      }
      for (StorageIndex c = node.lastChild; c != kNone; c = m_nodes[c].sibling) {
        const Node& child = m_nodes[c];
        for (Index i = 0; i < child.height(); ++i) child.places[i] = places.ofRow[child.rows()[i]];
        for (Index j = 0; j < child.width(); ++j)
          child.places[child.height() + j] = places.ofColumn[child.columns()[j]];
      }
      while (!stack.empty() && stack.back()->parent <= f) top = stack.pop()->offset;
      stack.push(&node);
      node.offset = std::exchange(top, top + Count(node.height()) * node.width());
      m_stackSize = numext::maxi(m_stackSize, top);
      m_largestArea = numext::maxi(m_largestArea, areaOf(panel));
    }
    return true;
  }

  Storage m_storage;
  Index m_preparedEntries = -1;  // of A, whose pattern can only lose some
  BoundedList<Node> m_nodes;
  Entry* m_entries = nullptr;  // of A, front by front
  Count m_largestArea = 0;
  Count m_stackSize = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_FRONT_REFACTORIZATION_H
