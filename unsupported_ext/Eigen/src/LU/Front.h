// SPDX-License-Identifier: MPL-2.0

// Gaussian elimination with threshold pivoting in one dense front.

#ifndef MLNBICGSTABT_LU_FRONT_H
#define MLNBICGSTABT_LU_FRONT_H

#include <algorithm>
#include <utility>

#include "../Support/Threads.h"
#include "PanelList.h"
#include "TrailingUpdate.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A dense part of what remains of B. Its first rows and columns are summed: no other front adds to them, so they may
 * give pivots. */
template <typename Scalar, typename StorageIndex>
struct Front {
  /** A stride of many cache lines, if it is even, would crowd the entries of a row into a few sets of the cache. */
  static Index strideFor(Index height) {
    const Index unit = PanelKernels<Scalar>::padded(1);
    return (PanelKernels<Scalar>::padded(height) / unit | 1) * unit;
  }

  /** Sets all its values to zero. */
  void clear(bool hasThreads) const {
    forColumns(hasThreads, values.stride, PanelKernels<Scalar>::padded(width),
               [this](Index first, Index last) { std::fill(values[first], values[last], Scalar(0)); });
  }

  /** Adds a block of so many rows and columns, at the given places. Two columns at a time share the loads of those. */
  void add(const Scalar* block, const StorageIndex* rowPlaces, Index blockHeight, const StorageIndex* columnPlaces,
           Index blockWidth, bool hasThreads) const {
    forColumns(hasThreads, blockHeight, blockWidth, [=, to = values](Index j, Index last) {
      const Scalar* from = block + j * blockHeight;
      for (; j + 1 < last; j += 2, from += 2 * blockHeight) {
        Scalar *const one = to[columnPlaces[j]], *const two = to[columnPlaces[j + 1]];
        for (Index i = 0; i < blockHeight; ++i) {
          one[rowPlaces[i]] += from[i];
          two[rowPlaces[i]] += from[blockHeight + i];
        }
      }
      for (Index i = 0; j < last && i < blockHeight; ++i) to[columnPlaces[j]][rowPlaces[i]] += from[i];
    });
  }

  /** Without the padding. */
  void copyTo(Scalar* block, bool hasThreads) const {
    forColumns(hasThreads, height, width, [this, block](Index first, Index last) {
      for (Index j = first; j < last; ++j) std::copy_n(values[j], height, block + j * height);
    });
  }

  template <typename Body>
  static void forColumns(bool hasThreads, Index length, Index count, const Body& body) {
    constexpr double kUpdatesOfACopy = 8;
    forEachShare(hasThreads ? threadsForUpdates(kUpdatesOfACopy * double(length) * double(count)) : 1, count,
                 [&](int /*share*/, Index first, Index last) { body(first, last); });
  }

  Lines<Scalar> values;  // by columns, padded with zeros both ways
  StorageIndex* rows;
  StorageIndex* columns;
  Index height;
  Index width;
  Index summed;

  /** If so, B is block triangular here. Large multipliers then do no harm, and no later front has a better pivot. */
  bool contributesNothing() const { return summed == height || summed == width; }
};

struct PivotRule {
  double tolerance = 1e-2;  // the least size of a pivot, as a share of the largest entry in its column
  double growthLimit = 0;   // if set, an entry that grows larger makes the factors Unstable
  bool perturbs = true;     // a column that has cancelled down to rounding errors gets a pivot of its former size
  bool dropsTiny = false;   // for factors in a narrower type than A
};

/** Each panel is computed in Crout's order, straight into the factors, and then updates the rest of the front. In a
 * large front, the pivots are sought in a window, and the corner beyond it waits for several panels. */
template <typename Scalar, typename StorageIndex>
class FrontElimination {
  using Real = typename NumTraits<Scalar>::Real;
  using Kernels = PanelKernels<Scalar>;
  using OnePanel = Panel<Scalar, StorageIndex>;

 public:
  /** \a columnNorms holds the largest magnitude in each column of B. */
  FrontElimination(const PivotRule& rule, const Real* columnNorms, Budget& budget)
      : m_rule(rule),
        m_tolerance(rule.tolerance),
        m_noise(rule.perturbs ? cancellationNoise<Real>() : Real(0)),
        m_columnNorms(columnNorms),
        m_budget(&budget),
        m_trailing(budget) {}

  /** Each that is lost to the rounding errors of a narrower type costs an iteration or more. */
  bool hasLostTooManyPivots() const {
    constexpr Index kFewPivots = 20;
    return m_rule.dropsTiny && m_perturbedPivots > kFewPivots;
  }

  /** Lets it spend its work on another \a budget, and says whether it \a hasThreads for large fronts. */
  void setBudget(Budget& budget, bool hasThreads) {
    m_budget = &budget;
    m_hasThreads = hasThreads;
  }

  /** Leaves in \a front what is not eliminated. Summed rows and columns remain if their pivots are delayed. */
  Outcome run(Front<Scalar, StorageIndex>& front, PanelList<Scalar, StorageIndex>& factors) {
    begin(front);
    m_takesAnyPivot = false;
    for (bool opensFront = true; hasCandidate(0);) {
      const Index room = numext::mini(m_front.summed, Index(OnePanel::kMostPivots));
      OnePanel* const panel = factors.add(m_front.height, m_front.width, room, std::exchange(opensFront, false));
      if (panel == nullptr) return Outcome::OutOfMemory;
      m_lower = panel->lower();
      m_upper = panel->upper();
      Index t = 0;
      while (t < room && hasCandidate(t)) {
        if (!findPivot(t)) {
          delay(t);
          continue;
        }
        const Outcome outcome = takePivot(t++);
        if (outcome != Outcome::Done) return outcome;
      }
      if (!m_budget->spend(panelWork(double(t), double(m_front.height), double(m_front.width))))
        return Outcome::Cancelled;
      panel->pivots = StorageIndex(t);
      std::copy_n(m_front.rows, m_front.height, panel->rows);
      std::copy_n(m_front.columns, m_front.width, panel->columns());
      removePivots(t);
    }
    flush();
    front = m_front;
    return Outcome::Done;
  }

  /** The same with the pivots on the diagonal, into the \a panels that run() has made for the front. Unstable if a
   * pivot has cancelled, or its column has grown too much. */
  Outcome repeat(Front<Scalar, StorageIndex>& front, const OnePanel* panels) {
    for (begin(front); m_front.summed > 0; ++panels) {
      if (m_window == 0) {
        flush();
        widen();
      }
      m_lower = panels->lower();
      m_upper = panels->upper();
      for (Index t = 0; t < panels->pivots; ++t) {
        m_largest = update(t, m_front.values[t], m_lower, m_upper);
        const Real norm = m_columnNorms[m_front.columns[t]];
        const bool holds =
            magnitude(m_lower[t][t]) > m_noise * norm && double(m_largest) <= m_rule.growthLimit * double(norm);
        if (!holds || takePivot(t) != Outcome::Done) return Outcome::Unstable;
      }
      if (!m_budget->spend(panelWork(double(panels->pivots), double(m_front.height), double(m_front.width))))
        return Outcome::Cancelled;
      removePivots(panels->pivots);
    }
    flush();
    front = m_front;
    return Outcome::Done;
  }

  /** The columns that have depended on earlier ones. The factors are those of a regular matrix near B. */
  Index perturbedPivots() const { return m_perturbedPivots; }

 private:
  enum : Index { kWindow = TrailingUpdate<Scalar>::kMostDepth, kLeastCorner = 160 };

  int threadsFor(Index rows, Index columns, Index depth) const {
    return m_hasThreads ? threadsForUpdates(double(rows) * double(columns) * double(depth)) : 1;
  }

  void begin(const Front<Scalar, StorageIndex>& front) {
    m_front = front;
    m_window = 0;
    widen();
  }

  bool hasCorner() const { return m_window < numext::mini(m_front.height, m_front.width); }

  void flush() {
    if (!hasCorner()) return;
    const Index height = m_front.height - m_window, width = m_front.width - m_window;
    m_trailing.flush({m_front.values[m_window] + m_window, m_front.values.stride}, height, width,
                     threadsFor(height, width, kWindow));
  }

  /** The window ends between two panels' worth of rows, so that no packet lies across its edge. */
  void widen() {
    const Index wider = roundUp(numext::mini(m_front.summed, m_window + kWindow), OnePanel::kMostPivots);
    const bool isLarge = numext::mini(m_front.height, m_front.width) >= wider + kLeastCorner &&
                         m_trailing.reserve(m_front.width, threadsFor(m_front.height, m_front.width, kWindow));
    m_window = isLarge ? wider : Kernels::padded(numext::maxi(m_front.height, m_front.width));
    m_candidates = numext::mini(m_front.summed, m_window);
  }

  /** Delayed columns come back with a wider window, and again if there is no later front for them. */
  bool hasCandidate(Index t) {
    if (t == m_candidates && m_window < m_front.summed) {
      flush();
      widen();
    }
    if (t == m_candidates && m_front.contributesNothing()) {
      m_candidates = m_front.summed;
      m_takesAnyPivot = true;
    }
    return t < m_candidates;
  }

  /** Brings column t up to date in the panel, and its pivot to row t. \returns false if it has none. */
  bool findPivot(Index t) {
    Scalar* const column = m_lower[t];
    m_largest = update(t, m_front.values[t], m_lower, m_upper);
    const Real norm = m_columnNorms[m_front.columns[t]], noise = m_noise * norm, least = m_tolerance * m_largest;
    const auto isStable = [&](const Scalar& pivot) { return magnitude(pivot) >= least && magnitude(pivot) > noise; };
    if (isStable(column[t])) return true;
    const Index best =
        std::max_element(column + t, column + numext::mini(m_front.summed, m_window), isSmaller<Scalar>) - column;
    if (isStable(column[best])) {
      swapRows(t, best, t + 1);
      return true;
    }
    // Delaying the many vanished pairs of a semidefinite matrix would only make the last fronts dense.
    if (!m_takesAnyPivot && !(m_largest <= noise && updateRow(t) <= noise)) return false;
    if (isFinite(column[t])) column[t] = madeUpPivot(norm > Real(0) ? norm : Real(1), m_rule.perturbs);
    ++m_perturbedPivots;
    return true;
  }

  /** Makes line t of \a own from its entries in the front. \returns the largest that a pivot must bear comparison with.
   */
  Real update(Index t, const Scalar* from, Lines<Scalar> own, Lines<Scalar> other) const {
    const Index first = Kernels::roundedDown(t), length = own.stride - first;
    Scalar* const line = own[t];
    Kernels::subtractCombination(from + first, own.from(first), other.from(t), t, length, line + first);
    const bool isCut = m_front.contributesNothing();
    const Index end = isCut ? m_front.summed : Kernels::padded(t);
    Real largest = isCut ? Real(0) : Kernels::largestMagnitude(line + end, own.stride - end);
    for (Index i = t; i < end; ++i) largest = numext::maxi(largest, magnitude(line[i]));
    return largest;
  }

  Real updateRow(Index t) const {
    Scalar* const row = m_upper[t];
    const Lines<Scalar> source = m_front.values.from(t);
    for (Index j = Kernels::roundedDown(t), end = m_upper.stride; j < end; ++j) row[j] = *source[j];
    return update(t, row, m_upper, m_lower);
  }

  Outcome takePivot(Index t) {
    const Index first = Kernels::roundedDown(t);
    Scalar *const column = m_lower[t], *const row = m_upper[t];
    const Scalar pivot = column[t], inverse = Scalar(1) / pivot;
    const Real largest = numext::maxi(m_largest, updateRow(t));
    Kernels::scale(inverse, m_lower.stride - first, column + first);
    if (m_rule.dropsTiny) {
      Kernels::dropTiny(m_lower.stride - first, column + first);
      Kernels::dropTiny(m_upper.stride - first, row + first);
    }
    for (Index i = first; i < t; ++i) column[i] = row[i] = Scalar(0);
    column[t] = inverse;
    if (m_rule.growthLimit > 0 && double(largest) > m_rule.growthLimit) return Outcome::Unstable;
    return isFinite(pivot) && isFinite(inverse) ? Outcome::Done : Outcome::NotFinite;
  }

  /** The row goes with the column, so that the diagonal stays. */
  void delay(Index t) {
    const Index last = --m_candidates;
    if (last == t) return;
    swapRows(t, last, t);
    std::swap(m_front.columns[t], m_front.columns[last]);
    std::swap_ranges(m_front.values[t], m_front.values[t] + m_front.height, m_front.values[last]);
    for (Index s = 0; s < t; ++s) std::swap(m_upper[s][t], m_upper[s][last]);
  }

  /** In the front, and in so many \a lines of the panel. */
  void swapRows(Index t, Index other, Index lines) {
    std::swap(m_front.rows[t], m_front.rows[other]);
    for (Index j = t; j < m_front.width; ++j) std::swap(m_front.values[j][t], m_front.values[j][other]);
    for (Index s = 0; s < lines; ++s) std::swap(m_lower[s][t], m_lower[s][other]);
  }

  /** Of the rows up to \a height, in the columns from \a begin to \a end. */
  void subtractPanel(Index count, Index height, Index begin, Index end) const {
    const Index first = Kernels::roundedDown(count), unit = Kernels::padded(1), base = Kernels::roundedDown(begin);
    if (count >= height || begin >= end) return;
    forEachShare(threadsFor(height - first, end - begin, count), (Kernels::padded(end) - base) / unit,
                 [&](int, Index from, Index to) {
                   Kernels::subtractProduct(m_lower.from(first), m_upper, count, Kernels::padded(height) - first,
                                            numext::maxi(begin, base + from * unit),
                                            numext::mini(end, base + to * unit), m_front.values.from(first));
                 });
  }

  void removePivots(Index count) {
    const Index edge = hasCorner() ? m_window : m_front.width;
    subtractPanel(count, m_front.height, count, edge);
    subtractPanel(count, m_window, edge, m_front.width);
    const bool isFull = hasCorner() && m_trailing.add(m_lower.from(m_window), m_upper.from(m_window), count);
    m_front = {{m_front.values[count] + count, m_front.values.stride},
               m_front.rows + count,
               m_front.columns + count,
               m_front.height - count,
               m_front.width - count,
               m_front.summed - count};
    m_candidates -= count;
    m_window -= count;
    if (isFull) flush();
  }

  const PivotRule m_rule;
  const Real m_tolerance;
  const Real m_noise;
  const Real* const m_columnNorms;
  Budget* m_budget;
  TrailingUpdate<Scalar> m_trailing;
  bool m_hasThreads = true;

  Front<Scalar, StorageIndex> m_front{};  // from the first pivot of the panel on
  Lines<Scalar> m_lower{};
  Lines<Scalar> m_upper{};
  Index m_window = 0;            // only the rows and the columns ahead of it are up to date
  Index m_candidates = 0;        // the summed columns ahead of those that were delayed
  bool m_takesAnyPivot = false;  // only columns that depend on earlier ones are left
  Real m_largest{0};             // in the column of the pivot
  Index m_perturbedPivots = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_FRONT_H
