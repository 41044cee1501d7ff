// SPDX-License-Identifier: MPL-2.0

// Gaussian elimination with threshold pivoting in one dense front.

#ifndef MLNBICGSTABT_FACTORIZATION_FRONT_H
#define MLNBICGSTABT_FACTORIZATION_FRONT_H

#include <algorithm>

#include "../Support/Threads.h"
#include "Outcome.h"
#include "PanelFactors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A dense part of what remains of B. Its first rows and columns are summed: no other front adds to them, so they may
 * give pivots. */
template <typename Scalar, typename StorageIndex>
struct Front {
  Lines<Scalar> values;  // by columns, padded with zeros both ways
  StorageIndex* rows;
  StorageIndex* columns;
  Index height;
  Index width;
  Index summed;

  /** If so, B is block triangular here. Large multipliers then do no harm, and no later front has a better pivot. */
  bool contributesNothing() const { return summed == height || summed == width; }
};

/** Each panel is computed in Crout's order, straight into the factors, and then updates the rest of the front. */
template <typename Scalar, typename StorageIndex>
class FrontElimination {
  using Real = typename NumTraits<Scalar>::Real;
  using Kernels = PanelKernels<Scalar>;
  using OnePanel = Panel<Scalar, StorageIndex>;

 public:
  /** \a columnNorms holds the largest magnitude in each column of B. */
  FrontElimination(double pivotTolerance, const Real* columnNorms)
      : m_pivotTolerance(pivotTolerance), m_noise(cancellationNoise<Real>()), m_columnNorms(columnNorms) {}

  /** Leaves in \a front what is not eliminated. Summed rows and columns remain if they have no stable pivot. */
  Outcome run(Front<Scalar, StorageIndex>& front, PanelFactors<Scalar, StorageIndex>& factors, Workspace& workspace) {
    m_front = front;
    m_candidates = front.summed;
    m_takesAnyPivot = false;
    while (hasCandidate(0)) {
      const Index room = numext::mini(m_front.summed, Index(OnePanel::kMostPivots));
      OnePanel* const panel = factors.add(m_front.height, m_front.width, room, workspace);
      if (panel == nullptr) return Outcome::OutOfMemory;
      m_lower = panel->lower();
      m_upper = panel->upper();
      Index t = 0;
      while (t < room && hasCandidate(t)) {
        if (!findPivot(t)) {
          putOff(t);
        } else if (!takePivot(t++)) {
          return Outcome::NotFinite;
        }
      }
      panel->pivots = StorageIndex(t);
      std::copy_n(m_front.rows, m_front.height, panel->rows);
      std::copy_n(m_front.columns, m_front.width, panel->columns());
      removePivots(t);
    }
    front = m_front;
    return Outcome::Done;
  }

  /** Whether a column has depended on earlier ones. The factors are then those of a regular matrix near B. */
  bool hasMadeUpPivot() const { return m_hasMadeUpPivot; }

 private:
  // So many multiply-adds of a panel take as long as one row of a sparse product.
  static constexpr double kUpdatesPerRow = 40;

  /** Columns that were put off come back if there is no later front for them. */
  bool hasCandidate(Index t) {
    if (t == m_candidates && m_front.contributesNothing()) {
      m_candidates = m_front.summed;
      m_takesAnyPivot = true;
    }
    return t < m_candidates;
  }

  /** Brings column t up to date in the panel, and its pivot to row t. \returns false if it has none. */
  bool findPivot(Index t) {
    Scalar* const column = m_lower[t];
    const Index first = Kernels::roundedDown(t), length = m_lower.stride - first;
    Kernels::subtractCombination(m_front.values[t] + first, m_lower.from(first), m_upper.from(t), t, length,
                                 column + first);
    const Real norm = m_columnNorms[m_front.columns[t]], noise = m_noise * norm;
    const Real least = m_pivotTolerance * largestFrom(t, column);
    const auto isStable = [&](const Scalar& pivot) { return magnitude(pivot) >= least && magnitude(pivot) > noise; };
    if (isStable(column[t])) return true;
    const Index best = std::max_element(column + t, column + m_front.summed, isSmaller<Scalar>) - column;
    if (isStable(column[best])) {
      swapRows(t, best, t + 1);
      return true;
    }
    if (!m_takesAnyPivot) return false;
    if (isFinite(column[t])) column[t] = norm > Real(0) ? norm : Real(1);
    m_hasMadeUpPivot = true;
    return true;
  }

  /** Among the entries that the pivot has to bear comparison with. */
  Real largestFrom(Index t, const Scalar* column) const {
    const bool isCut = m_front.contributesNothing();
    const Index end = isCut ? m_front.summed : Kernels::padded(t);
    Real largest = isCut ? Real(0) : Kernels::largestMagnitude(column + end, m_lower.stride - end);
    for (Index i = t; i < end; ++i) largest = numext::maxi(largest, magnitude(column[i]));
    return largest;
  }

  /** \returns whether it is finite. */
  bool takePivot(Index t) {
    const Index first = Kernels::roundedDown(t);
    Scalar *const column = m_lower[t], *const row = m_upper[t];
    const Scalar pivot = column[t], inverse = Scalar(1) / pivot;
    const Lines<Scalar> source = m_front.values.from(t);
    for (Index j = first, end = m_upper.stride; j < end; ++j) row[j] = *source[j];
    Kernels::subtractCombination(row + first, m_upper.from(first), m_lower.from(t), t, m_upper.stride - first,
                                 row + first);
    Kernels::scale(inverse, m_lower.stride - first, column + first);
    column[t] = inverse;
    return isFinite(pivot) && isFinite(inverse);
  }

  /** The row goes with the column, so that the diagonal stays. */
  void putOff(Index t) {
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

  void removePivots(Index count) {
    const Index first = Kernels::roundedDown(count), length = m_lower.stride - first;
    if (count < m_front.height) {
      const Index groups = (m_upper.stride - first) / Kernels::padded(1);
      const double updates = double(count) * double(length) * double(m_front.width - count);
      forEachShare(threadsFor(allowanceOf(updates / kUpdatesPerRow)), groups, [&](int, Index begin, Index end) {
        Kernels::subtractProduct(
            m_lower.from(first), m_upper, count, length, numext::maxi(count, first + begin * Kernels::padded(1)),
            numext::mini(m_front.width, first + end * Kernels::padded(1)), m_front.values.from(first));
      });
    }
    m_front = {{m_front.values[count] + count, m_front.values.stride},
               m_front.rows + count,
               m_front.columns + count,
               m_front.height - count,
               m_front.width - count,
               m_front.summed - count};
    m_candidates -= count;
  }

  const Real m_pivotTolerance;
  const Real m_noise;
  const Real* const m_columnNorms;

  Front<Scalar, StorageIndex> m_front{};  // from the first pivot of the panel on
  Lines<Scalar> m_lower{};
  Lines<Scalar> m_upper{};
  Index m_candidates = 0;        // the summed columns ahead of those that were put off
  bool m_takesAnyPivot = false;  // only columns that depend on earlier ones are left
  bool m_hasMadeUpPivot = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_FRONT_H
