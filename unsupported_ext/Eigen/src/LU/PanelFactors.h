// SPDX-License-Identifier: MPL-2.0

// Complete factors as a list of dense panels, and the triangular solves on them.

#ifndef MLNBICGSTABT_LU_PANEL_FACTORS_H
#define MLNBICGSTABT_LU_PANEL_FACTORS_H

#include <algorithm>

#include "../Operators/InverseOperator.h"
#include "../Ordering/Preprocessing.h"
#include "FrontRefactorization.h"
#include "PanelList.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The inverse of a matrix A, given by the factors of a scaled permutation B of it. If they are \a Stored in a
 * narrower type, the solves still compute in Scalar, so the operator stays linear. */
template <typename Scalar, typename StorageIndex, typename Stored = Scalar>
class PanelFactors final : public InverseOperator<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;
  using Kernels = PanelKernels<Stored>;
  using OnePanel = Panel<Stored, StorageIndex>;
  using Many = Bundle<Scalar>;
  using IsNarrow = std::integral_constant<bool, !std::is_same<Stored, Scalar>::value>;
  using InverseOperator<Scalar>::m_storage;

 public:
  PanelFactors(Index rows, Budget& budget) : InverseOperator<Scalar>(rows, budget), m_refactorization(budget) {}

  /** For at most so many \a panels. Each member that takes memory fails if there is no room. */
  bool begin(const ScaledPermutation<Real, StorageIndex>& permutation, Index panels) {
    m_rows = m_storage.template take<Origin>(this->rows());
    m_columns = m_storage.template take<Origin>(this->rows());
    m_panels = BoundedList<OnePanel>(m_storage.template take<OnePanel>(panels));
    if (m_panels.begin() == nullptr) return false;
    for (Index k = 0; k < this->rows(); ++k) {
      const StorageIndex j = permutation.order[k], i = permutation.rowOf[j];
      m_rows[k] = {permutation.scaleOfRow(i), i};
      m_columns[k] = {permutation.scaleOfColumn(j), j};
    }
    return true;
  }

  void restart() { m_panels.clear(); }

  /** The order is that of the elimination. */
  void append(const OnePanel& panel) { m_panels.push(panel); }

  /** Comes to own the arrays of the panels in \a list. */
  void adopt(PanelList<Stored, StorageIndex>& list) { m_storage.absorb(list.storage()); }

  /** The zeros in the panels count as entries. */
  bool finish(Index perturbedPivots) {
    Index entries = 0, pivots = 0;
    for (const OnePanel& panel : m_panels) {
      entries += Index(panel.pivots) * (Index(panel.height) + panel.width - panel.pivots);
      pivots += panel.pivots;
      m_longest = numext::maxi(m_longest, Kernels::padded(numext::maxi(panel.height, panel.width)));
    }
    eigen_assert(pivots == this->rows());
    this->m_statistics = {entries,         0,           panelSolveWork(double(pivots), double(entries)),
                          perturbedPivots, !IsNarrow(), !IsNarrow()};
    return this->reserveWork(m_longest + 2 * Count(pivots));
  }

  /** As in TriangularFactors. */
  template <typename Visit>
  void forEachPivot(const Visit& visit) const {
    for (const OnePanel& panel : m_panels) {
      for (Index t = 0; t < panel.pivots; ++t) {
        const Origin row = m_rows[panel.rows[t]], column = m_columns[panel.columns()[t]];
        visit(row.index, row.scale, column.index, column.scale, panel.lower()[t][t]);
      }
    }
  }

  Outcome refactorize(const AnyCsr<Scalar>& a) override {
    return refactorize(static_cast<const Csr<Scalar, StorageIndex>&>(a), IsNarrow());
  }

 private:
  template <typename, typename>
  friend class FrontRefactorization;

  Outcome refactorize(const Csr<Scalar, StorageIndex>& a, std::false_type /*is narrow*/) {
    return m_refactorization.run(a, *this);
  }
  static Outcome refactorize(const Csr<Scalar, StorageIndex>& /*a*/, std::true_type /*is narrow*/) {
    return Outcome::Skipped;
  }

  /** A row or column of B, in terms of A. */
  struct Origin {
    Real scale;
    StorageIndex index;
  };

  /** The columns of L or the rows of U in a panel. A transposed solve only exchanges the two. */
  struct Triangle {
    Triangle(const OnePanel& panel, bool isUpper)
        : lines(isUpper ? panel.upper() : panel.lower()),
          indices(isUpper ? panel.columns() : panel.rows),
          length(isUpper ? panel.width : panel.height) {}

    Lines<Stored> lines;
    const StorageIndex* indices;
    Index length;
  };

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* work) const override {
    substitute(isTransposed, b, x, work);
  }

  void solveBundle(bool isTransposed, const Bundle<Scalar>* b, Bundle<Scalar>* x, Bundle<Scalar>* work) const override {
    substitute(isTransposed, b, x, work, IsNarrow());
  }

  template <typename T>
  void substitute(bool /*isTransposed*/, const T* /*b*/, T* /*x*/, T* /*line*/, std::true_type /*narrow*/) const {
    eigen_assert(false && "the factors are not complete");
  }

  template <typename T>
  void substitute(bool isTransposed, const T* b, T* x, T* line, std::false_type /*narrow bundle*/ = {}) const {
    const Index n = this->rows();
    T *const y = line + m_longest, *const z = y + n;
    const Origin *const in = isTransposed ? m_columns : m_rows, *const out = isTransposed ? m_rows : m_columns;
    for (Index k = 0; k < n; ++k) y[k] = in[k].scale * b[in[k].index];
    for (const OnePanel& panel : m_panels) forward(panel, isTransposed, y, line);
    for (Index p = m_panels.size(); p-- > 0;) backward(m_panels[p], isTransposed, y, z, line);
    for (Index k = 0; k < n; ++k) x[out[k].index] = out[k].scale * z[k];
  }

  template <typename T>
  MLNBICGSTABT_KERNEL static void forward(const OnePanel& panel, bool isTransposed, T* y, T* line) {
    const Triangle triangle(panel, isTransposed);
    const Lines<Stored> lines = triangle.lines, lower = panel.lower();
    const Index pivots = panel.pivots;
    T solved[OnePanel::kMostPivots];
    for (Index t = 0; t < pivots; ++t) {
      T sum = y[triangle.indices[t]];
      for (Index s = 0; s < t; ++s) sum -= times(T(lines[s][t]), solved[s]);
      y[triangle.indices[t]] = solved[t] = isTransposed ? times(sum, T(lower[t][t])) : sum;
    }
    spread(triangle, pivots, solved, y, line);
  }

  template <typename T>
  MLNBICGSTABT_KERNEL static void backward(const OnePanel& panel, bool isTransposed, const T* y, T* z, T* line) {
    const Triangle triangle(panel, !isTransposed);
    const Lines<Stored> lines = triangle.lines, lower = panel.lower();
    const StorageIndex* const sources = isTransposed ? panel.columns() : panel.rows;
    const Index pivots = panel.pivots;
    T solved[OnePanel::kMostPivots];
    collect(triangle, pivots, z, line, solved);
    for (Index t = pivots; t-- > 0;) {
      T sum = y[sources[t]] - solved[t];
      for (Index s = pivots - 1; s > t; --s) sum -= times(T(lines[t][s]), solved[s]);
      z[triangle.indices[t]] = solved[t] = isTransposed ? sum : times(sum, T(lower[t][t]));
    }
  }

  // The products with the rest of a panel, beyond its pivots. SIMD goes along its lines for one vector, and else
  // across the bundle.

  static void spread(const Triangle& triangle, Index pivots, Scalar* solved, Scalar* y, Scalar* line) {
    const Index first = Kernels::roundedDown(pivots), end = triangle.lines.stride;
    std::fill(line + first, line + end, Scalar(0));
    Kernels::subtractCombination(line + first, triangle.lines.from(first), Lines<Scalar>{solved, 1}, pivots,
                                 end - first, line + first);
    for (Index i = pivots; i < triangle.length; ++i) y[triangle.indices[i]] += line[i];
  }

  static void spread(const Triangle& triangle, Index pivots, const Many* solved, Many* y, Many* /*line*/) {
    const StorageIndex* const indices = triangle.indices + pivots;
    Kernels::multiplyBundles(
        triangle.lines.data + pivots, 1, triangle.lines.stride, triangle.length - pivots, pivots,
        [=](Index s) -> const Many& { return solved[s]; }, [=](Index i, const Many& sum) { y[indices[i]] -= sum; });
  }

  static void collect(const Triangle& triangle, Index pivots, const Scalar* z, Scalar* line, Scalar* sums) {
    const Index first = Kernels::roundedDown(pivots), end = triangle.lines.stride;
    for (Index j = first; j < end; ++j)
      line[j] = j >= pivots && j < triangle.length ? z[triangle.indices[j]] : Scalar(0);
    for (Index t = 0; t < pivots; ++t) sums[t] = Kernels::dot(triangle.lines[t] + first, line + first, end - first);
  }

  static void collect(const Triangle& triangle, Index pivots, const Many* z, Many* /*line*/, Many* sums) {
    const StorageIndex* const indices = triangle.indices + pivots;
    Kernels::multiplyBundles(
        triangle.lines.data + pivots, triangle.lines.stride, 1, pivots, triangle.length - pivots,
        [=](Index j) -> const Many& { return z[indices[j]]; }, [=](Index t, const Many& sum) { sums[t] = sum; });
  }

  Index m_longest = 0;  // of the padded lines
  Origin* m_rows = nullptr;
  Origin* m_columns = nullptr;
  BoundedList<OnePanel> m_panels;
  FrontRefactorization<Scalar, StorageIndex> m_refactorization;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_PANEL_FACTORS_H
