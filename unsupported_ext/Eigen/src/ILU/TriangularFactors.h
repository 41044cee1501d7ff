// SPDX-License-Identifier: MPL-2.0

// The factors L and U in the form in which they are applied, whoever computed them.

#ifndef MLNBICGSTABT_ILU_TRIANGULAR_FACTORS_H
#define MLNBICGSTABT_ILU_TRIANGULAR_FACTORS_H

#include <Eigen/Core>
#include <atomic>

#include "../Operators/InverseOperator.h"
#include "../Support/Arithmetic.h"
#include "RowRefactorization.h"
#include "Schedule.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The entries of one row of L or U off the diagonal, in any order. Ascending columns are the fastest. */
template <typename Scalar, typename StorageIndex>
struct FactorRow {
  const StorageIndex* columns;
  const Scalar* values;
  StorageIndex size;
};

/** How factors were made, as far as it matters for making them again on their pattern. */
struct RowRule {
  bool mayRepeat = false;
  bool isComplete = false;  // the pattern holds every update
  double modification = 0;  // as in IlutParameters
};

/** The inverse of a matrix A, given by L U = B with B(k, l) = rowScale(k) A(row(k), column(l)) columnScale(l). */
template <typename Scalar, typename StorageIndex>
class TriangularFactors final : public InverseOperator<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;
  using Narrow = Narrowed<Scalar>;

 public:
  TriangularFactors(Index rows, Budget& budget) : InverseOperator<Scalar>(rows, budget), m_size(rows) {}

  /** Copies the factors row by row from \a source, which has these members:
   * - size();
   * - lower(k) and upper(k), each a FactorRow<Scalar, StorageIndex>. The diagonal of L is one;
   * - inversePivot(k), which is 1 / U(k, k), and perturbedPivots();
   * - row(k), column(k), rowScale(k) and columnScale(k).
   *
   * With \a isNarrow the entries off the diagonal are rounded to single precision, if they are within its range. The
   * arithmetic is not, so the operator stays linear. With \a isUsedOften the rows are rearranged for speed, which takes
   * as long as a few solves. Threads take the parts of the \a partition, if any.
   * \returns false if there is no room. */
  template <typename Source>
  EIGEN_DONT_INLINE bool assign(const Source& source, bool isNarrow, bool isUsedOften, const Partition& partition,
                                const RowRule& rule) {
    m_rule = rule;
    eigen_assert(source.size() == m_size && m_steps == nullptr);
    Storage& storage = this->m_storage;
    Storage scratch(storage.budget());
    const StorageIndex* const placeOf = Schedule<StorageIndex>::places(source, partition, isUsedOften, scratch);
    Index* const offsets = scratch.take<Index>(2 * m_size + 1);
    if (offsets == nullptr || !copySteps(source, placeOf, offsets, storage)) return false;
    m_parts = partition.parts;
    for (int part = 0; part < m_parts + 2; ++part) {
      const Index place = part <= m_parts ? partition.begin(part) : m_size;
      m_cuts[part] = {place, offsets[place], offsets[2 * m_size - place]};
    }
    this->m_statistics = {m_entries + m_size,
                          0,
                          sparseSolveWork(double(m_size), double(m_entries)),
                          source.perturbedPivots(),
                          rule.isComplete,
                          rule.mayRepeat};

    if (isNarrow && !std::is_same<Narrow, Scalar>::value) {
      m_narrowValues = storage.take<Narrow>(m_entries);
      if (m_narrowValues == nullptr) return false;
      if (copyEntries(source, placeOf, offsets, m_narrowValues)) return true;
    }
    m_values = storage.take<Scalar>(m_entries);
    if (m_values != nullptr) copyEntries(source, placeOf, offsets, m_values);
    return m_values != nullptr;
  }

  /** Calls visit(row, its scale, column, its scale, inverse of the pivot of B) for each pivot. */
  template <typename Visit>
  void forEachPivot(const Visit& visit) const {
    for (Index k = 0; k < m_size; ++k) {
      visit(m_steps[k].index, m_rowScales != nullptr ? m_rowScales[k] : Real(1), m_steps[2 * m_size - 1 - k].index,
            m_columnScales != nullptr ? m_columnScales[k] : Real(1), m_inversePivots[k]);
    }
  }

  void solveBundle(bool isTransposed, const Bundle<Scalar>* b, Bundle<Scalar>* x, Bundle<Scalar>* work) const override {
    eigen_assert(m_values != nullptr);
    if (isTransposed) return substituteTransposed(m_values, b, x, work);
    forward(m_cuts[0], m_cuts[m_parts + 1], m_values, b, work);
    backward(m_cuts[0], m_cuts[m_parts + 1], m_values, work, x);
  }

  Outcome refactorize(const AnyCsr<Scalar>& a) override {
    return RowRefactorization<Scalar, StorageIndex>::run(static_cast<const Csr<Scalar, StorageIndex>&>(a), *this,
                                                         this->m_storage.budget());
  }

 private:
  template <typename, typename>
  friend class RowRefactorization;

  // Larger entries betray unknowns of very different scales, for which tiny entries may count too.
  static constexpr double kLargestNarrow = 1e18;

  /** A row of L or U, and the entry of b or x that goes with it. */
  struct Step {
    StorageIndex index;
    StorageIndex length;
  };

  /** A place between two parts, and where it lies among the entries of L and of U. */
  struct Cut {
    Index first;
    Index lowerOffset;
    Index upperOffset;
  };

  /** All but the entries. L comes first, by ascending places, and then U by descending places: the order of use. */
  template <typename Source>
  bool copySteps(const Source& source, const StorageIndex* placeOf, Index* offsets, Storage& storage) {
    const Index n = m_size;
    bool scalesRows = false, scalesColumns = false;
    for (Index k = 0; k < n && !scalesRows; ++k) scalesRows = source.rowScale(k) != Real(1);
    for (Index k = 0; k < n && !scalesColumns; ++k) scalesColumns = source.columnScale(k) != Real(1);
    m_rowScales = scalesRows ? storage.take<Real>(n) : nullptr;
    m_columnScales = scalesColumns ? storage.take<Real>(n) : nullptr;
    m_steps = storage.take<Step>(2 * n);
    m_inversePivots = storage.take<Scalar>(n);
    if (!this->reserveWork(n)) return false;
    forEachShare(threadsFor(n), n, [&](int /*share*/, Index first, Index last) {
      for (Index k = first; k < last; ++k) {
        const Index place = placeOf[k];
        m_steps[place] = {StorageIndex(source.row(k)), source.lower(k).size};
        m_steps[2 * n - 1 - place] = {StorageIndex(source.column(k)), source.upper(k).size};
        m_inversePivots[place] = source.inversePivot(k);
        if (scalesRows) m_rowScales[place] = source.rowScale(k);
        if (scalesColumns) m_columnScales[place] = source.columnScale(k);
      }
    });
    Index entries = 0;
    for (Index s = 0; s < 2 * n; ++s) offsets[s] = std::exchange(entries, entries + m_steps[s].length);
    m_entries = offsets[2 * n] = entries;
    m_columns = storage.take<StorageIndex>(entries);
    return m_columns != nullptr;
  }

  /** \returns whether all entries are under kLargestNarrow. */
  template <typename Source, typename Value>
  EIGEN_DONT_INLINE bool copyEntries(const Source& source, const StorageIndex* placeOf, const Index* offsets,
                                     Value* values) const {
    std::atomic<bool> areSmall{true};
    forEachShare(threadsFor(m_size), m_size, [&](int /*share*/, Index first, Index last) {
      if (!(copyRows(source, first, last, placeOf, offsets, values) < kLargestNarrow)) areSmall = false;
    });
    return areSmall;
  }

  /** The rows of U are divided by their pivots. \returns the largest magnitude. */
  template <typename Source, typename Value>
  double copyRows(const Source& source, Index first, Index last, const StorageIndex* placeOf, const Index* offsets,
                  Value* values) const {
    StorageIndex* const columns = m_columns;
    Real largest(0);
    for (Index k = first, n = m_size; k < last; ++k) {
      const FactorRow<Scalar, StorageIndex> lower = source.lower(k), upper = source.upper(k);
      const Scalar inversePivot = source.inversePivot(k);
      Real rowLargest(0);
      for (Index e = 0, to = offsets[placeOf[k]]; e < lower.size; ++e, ++to) {
        columns[to] = placeOf[lower.columns[e]];
        values[to] = Value(lower.values[e]);
        rowLargest = numext::maxi(rowLargest, numext::norm1(lower.values[e]));
      }
      for (Index e = upper.size, to = offsets[2 * n - 1 - placeOf[k]]; e-- > 0; ++to) {
        const Scalar value = times(upper.values[e], inversePivot);
        columns[to] = placeOf[upper.columns[e]];
        values[to] = Value(value);
        rowLargest = numext::maxi(rowLargest, numext::norm1(value));
      }
      largest = numext::maxi(largest, rowLargest);
    }
    return double(largest);
  }

  template <typename T>
  static T scaled(const Real* scales, Index k, const T& entry) {
    return scales != nullptr ? T(scales[k] * entry) : entry;
  }

  template <typename Value, typename T>
  MLNBICGSTABT_KERNEL void forward(const Cut& from, const Cut& to, const Value* values, const T* b, T* y) const {
    const StorageIndex* columns = m_columns + from.lowerOffset;
    values += from.lowerOffset;
    const Real* const scales = m_rowScales;
    const Step* step = m_steps + from.first;
    for (Index k = from.first, last = to.first; k < last; ++k, ++step) {
      const Index length = step->length;
      y[k] = lessProducts(scaled(scales, k, b[step->index]), length, columns, values, y);
      columns += length;
      values += length;
    }
  }

  template <typename Value, typename T>
  MLNBICGSTABT_KERNEL void backward(const Cut& from, const Cut& to, const Value* values, T* y, T* x) const {
    const StorageIndex* columns = m_columns + to.upperOffset;
    values += to.upperOffset;
    const Real* const scales = m_columnScales;
    const Scalar* const inversePivots = m_inversePivots;
    const Step* step = m_steps + 2 * m_size - to.first;
    for (Index k = to.first, first = from.first; k-- > first; ++step) {
      const Step own = *step;
      const T entry = y[k] = lessProducts(times(T(inversePivots[k]), y[k]), own.length, columns, values, y);
      columns += own.length;
      values += own.length;
      x[own.index] = scaled(scales, k, entry);
    }
  }

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* work) const override {
    if (m_values != nullptr) {
      isTransposed ? substituteTransposed(m_values, b, x, work) : substitute(m_values, b, x, work);
    } else {
      isTransposed ? substituteTransposed(m_narrowValues, b, x, work) : substitute(m_narrowValues, b, x, work);
    }
  }

  /** The rows of U and then of L serve as columns, and so are read from the last entry to the first. */
  template <typename Value, typename T>
  MLNBICGSTABT_KERNEL void substituteTransposed(const Value* values, const T* b, T* x, T* y) const {
    const Index n = m_size;
    const Real *const rowScales = m_rowScales, *const columnScales = m_columnScales;
    const Scalar* const inversePivots = m_inversePivots;
    const Step* const steps = m_steps;
    const StorageIndex* columns = m_columns + m_entries;
    values += m_entries;
    // NOLINTNEXTLINE(performance-unnecessary-value-param): no store can change a copy
    const auto spread = [&](const T entry, Index length) {
      for (const StorageIndex* const first = columns - length; columns != first;) {
        y[*--columns] -= times(T(*--values), entry);
      }
    };
    for (Index k = 0; k < n; ++k) y[k] = scaled(columnScales, k, b[steps[2 * n - 1 - k].index]);
    for (Index k = 0; k < n; ++k) {
      const T entry = y[k];
      y[k] = times(T(inversePivots[k]), entry);
      spread(entry, steps[2 * n - 1 - k].length);
    }
    for (Index k = n; k-- > 0;) {
      x[steps[k].index] = scaled(rowScales, k, y[k]);
      spread(y[k], steps[k].length);
    }
  }

  template <typename Value>
  void substitute(const Value* values, const Scalar* b, Scalar* x, Scalar* y) const {
    const int threads = numext::mini(m_parts, threadsFor(m_size));
    forEachShare(threads, m_parts,
                 [&](int /*share*/, Index first, Index last) { forward(m_cuts[first], m_cuts[last], values, b, y); });
    forward(m_cuts[m_parts], m_cuts[m_parts + 1], values, b, y);
    backward(m_cuts[m_parts], m_cuts[m_parts + 1], values, y, x);
    forEachShare(threads, m_parts,
                 [&](int /*share*/, Index first, Index last) { backward(m_cuts[first], m_cuts[last], values, y, x); });
  }

  const Index m_size;
  Index m_entries = 0;  // off the diagonal
  Step* m_steps = nullptr;
  Real* m_rowScales = nullptr;  // null if all are one
  Real* m_columnScales = nullptr;
  Scalar* m_inversePivots = nullptr;
  StorageIndex* m_columns = nullptr;
  Scalar* m_values = nullptr;  // null if narrow
  Narrow* m_narrowValues = nullptr;
  Cut m_cuts[Partition::kMostParts + 2] = {};  // ahead of each part, of the separator, and at the end
  int m_parts = 0;
  RowRule m_rule;
};

/** \sa TriangularFactors::assign() */
template <typename Scalar, typename StorageIndex, typename Source>
Result<Scalar> storeFactors(const Source& source, bool isNarrow, bool isUsedOften, const Partition& partition,
                            Budget& budget, const RowRule& rule = {}) {
  InversePtr<Scalar> inverse;
  auto& factors = emplace<TriangularFactors<Scalar, StorageIndex>>(inverse, source.size(), budget);
  return {doneIf(factors.assign(source, isNarrow, isUsedOften, partition, rule)), std::move(inverse)};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ILU_TRIANGULAR_FACTORS_H
