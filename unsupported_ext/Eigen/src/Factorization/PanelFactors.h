// SPDX-License-Identifier: MPL-2.0

// Complete factors as a list of dense panels, and the triangular solves on them.

#ifndef MLNBICGSTABT_FACTORIZATION_PANEL_FACTORS_H
#define MLNBICGSTABT_FACTORIZATION_PANEL_FACTORS_H

#include <algorithm>

#include "../Arrangement/Arithmetic.h"
#include "../Arrangement/Arrangement.h"
#include "Inverse.h"
#include "PanelKernels.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Some consecutive columns of L and rows of U. Pivot t lies in row rows[t] and column columns[t] of B. */
template <typename Scalar, typename StorageIndex>
struct Panel {
  enum { kMostPivots = 32 };

  /** Entry i of line t belongs to rows[i], and counts from i = t + 1 on. Entry t is the inverse of the pivot. */
  Lines<Scalar> lower() const { return {values, PanelKernels<Scalar>::padded(height)}; }
  /** Entry j of line t belongs to columns[j], and counts from j = t + 1 on. */
  Lines<Scalar> upper() const { return {values + room * lower().stride, PanelKernels<Scalar>::padded(width)}; }
  StorageIndex* columns() const { return rows + height; }

  Scalar* values;
  StorageIndex* rows;
  StorageIndex height;
  StorageIndex width;
  StorageIndex room;  // for pivots
  StorageIndex pivots;
};

/** The inverse of a matrix A, given by the factors of an arrangement B of it. */
template <typename Scalar, typename StorageIndex>
class PanelFactors final : public Inverse<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;
  using Kernels = PanelKernels<Scalar>;
  using OnePanel = Panel<Scalar, StorageIndex>;

 public:
  /** Starts a list of at most so many \a panels, which are likely to have so many \a entries. Each member that takes
   * memory fails if there is no room. */
  bool begin(Index size, const Arrangement<Real, StorageIndex>& arrangement, Index panels, double entries,
             Workspace& workspace) {
    *this = PanelFactors();
    m_size = size;
    m_chunk = allowanceOf(numext::mini(entries, double(workspace.room()) / sizeof(Scalar)) / kChunks);
    m_rows = workspace.kept().take<Origin>(size);
    m_columns = workspace.kept().take<Origin>(size);
    m_panels = BoundedList<OnePanel>(workspace.kept().take<OnePanel>(panels));
    if (m_panels.begin() == nullptr) return false;
    for (Index k = 0; k < size; ++k) {
      const StorageIndex j = arrangement.order[k], i = arrangement.rowOf[j];
      m_rows[k] = {arrangement.scaleOfRow(i), i};
      m_columns[k] = {arrangement.scaleOfColumn(j), j};
    }
    return true;
  }

  /** Appends a panel without pivots, but with \a room for so many. */
  OnePanel* add(Index height, Index width, Index room, Workspace& workspace) {
    const Index values = room * (Kernels::padded(height) + Kernels::padded(width));
    m_panels.push({m_values.take(values, m_chunk, workspace), m_indices.take(height + width, m_chunk / 4, workspace),
                   StorageIndex(height), StorageIndex(width), StorageIndex(room), 0});
    m_longest = numext::maxi(m_longest, Kernels::padded(numext::maxi(height, width)));
    return m_panels.back().rows != nullptr && m_panels.back().values != nullptr ? &m_panels.back() : nullptr;
  }

  bool finish(Workspace& workspace) {
    for (const OnePanel& panel : m_panels) {
      m_entries += Index(panel.pivots) * (Index(panel.height) + panel.width - panel.pivots);
    }
    this->m_work = workspace.kept().take<Scalar>(workSize());
    return this->m_work != nullptr;
  }

  /** The zeros in the panels count too. */
  Index nonZeros() const override { return m_entries; }
  double applicationWork() const override { return double(m_entries) + 50 * double(m_size); }
  Index workSize() const override { return m_longest + 2 * m_size; }

 private:
  // The memory for the expected entries is taken in so many pieces, so that little is left over.
  static constexpr double kChunks = 8;

  /** A row or column of B, in terms of A. */
  struct Origin {
    Real scale;
    StorageIndex index;
  };

  template <typename T>
  struct Supply {
    T* take(Index count, Index chunk, Workspace& workspace) {
      if (count > left) {
        left = numext::maxi(count, numext::mini(chunk, allowanceOf(double(workspace.room()) / sizeof(T) / 2)));
        next = workspace.kept().take<T>(left);
        if (next == nullptr) return nullptr;
      }
      left -= count;
      return std::exchange(next, next + count);
    }

    T* next = nullptr;
    Index left = 0;
  };

  void apply(const Scalar* b, Scalar* x, Scalar* work) const override {
    Scalar* const line = work;
    Scalar *const y = line + m_longest, *const z = y + m_size;
    for (Index k = 0; k < m_size; ++k) y[k] = m_rows[k].scale * b[m_rows[k].index];
    for (const OnePanel& panel : m_panels) forward(panel, y, line);
    for (Index p = m_panels.size(); p-- > 0;) backward(m_panels[p], y, z, line);
    for (Index k = 0; k < m_size; ++k) x[m_columns[k].index] = m_columns[k].scale * z[k];
  }

  static void forward(const OnePanel& panel, Scalar* y, Scalar* line) {
    const Lines<Scalar> lower = panel.lower();
    const StorageIndex* const rows = panel.rows;
    const Index pivots = panel.pivots, height = panel.height, first = Kernels::roundedDown(pivots);
    Scalar solved[OnePanel::kMostPivots];
    for (Index t = 0; t < pivots; ++t) {
      Scalar sum = y[rows[t]];
      for (Index s = 0; s < t; ++s) sum -= times(lower[s][t], solved[s]);
      y[rows[t]] = solved[t] = sum;
    }
    std::fill(line + first, line + lower.stride, Scalar(0));
    Kernels::subtractCombination(line + first, lower.from(first), {solved, 1}, pivots, lower.stride - first,
                                 line + first);
    for (Index i = pivots; i < height; ++i) y[rows[i]] += line[i];
  }

  static void backward(const OnePanel& panel, const Scalar* y, Scalar* z, Scalar* line) {
    const Lines<Scalar> lower = panel.lower(), upper = panel.upper();
    const StorageIndex* const columns = panel.columns();
    const Index pivots = panel.pivots, width = panel.width, first = Kernels::roundedDown(pivots);
    for (Index j = first; j < upper.stride; ++j) line[j] = j >= pivots && j < width ? z[columns[j]] : Scalar(0);
    Scalar solved[OnePanel::kMostPivots];
    for (Index t = 0; t < pivots; ++t) {
      solved[t] = y[panel.rows[t]] - Kernels::dot(upper[t] + first, line + first, upper.stride - first);
    }
    for (Index t = pivots; t-- > 0;) {
      Scalar sum = solved[t];
      for (Index s = pivots - 1; s > t; --s) sum -= times(upper[t][s], solved[s]);
      z[columns[t]] = solved[t] = times(sum, lower[t][t]);
    }
  }

  Index m_size = 0;
  Index m_entries = 0;
  Index m_longest = 0;  // of the padded lines
  Origin* m_rows = nullptr;
  Origin* m_columns = nullptr;
  BoundedList<OnePanel> m_panels;
  Index m_chunk = 0;
  Supply<Scalar> m_values;
  Supply<StorageIndex> m_indices;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_PANEL_FACTORS_H
