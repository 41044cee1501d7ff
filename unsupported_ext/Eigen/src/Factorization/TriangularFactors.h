// SPDX-License-Identifier: MPL-2.0

// The factors L and U in the form in which they are applied, whoever computed them.

#ifndef MLNBICGSTABT_FACTORIZATION_TRIANGULAR_FACTORS_H
#define MLNBICGSTABT_FACTORIZATION_TRIANGULAR_FACTORS_H

#include <Eigen/Core>
#include <complex>

#include "../Arrangement/Workspace.h"
#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The entries of one row of L or U off the diagonal, in any order. Ascending columns are the fastest. */
template <typename Scalar, typename StorageIndex>
struct FactorRow {
  const StorageIndex* columns;
  const Scalar* values;
  StorageIndex size;
};

/** The type in which the entries of approximate factors are stored. */
template <typename Scalar>
struct Narrowed {
  using Type = Scalar;
};
template <>
struct Narrowed<double> {
  using Type = float;
};
template <>
struct Narrowed<std::complex<double>> {
  using Type = std::complex<float>;
};

/** The inverse of a matrix A, given by L U = B with B(k, l) = rowScale(k) A(row(k), column(l)) columnScale(l). */
template <typename Scalar, typename StorageIndex>
class TriangularFactors {
  using Real = typename NumTraits<Scalar>::Real;
  using Narrow = typename Narrowed<Scalar>::Type;

 public:
  /** Copies the factors row by row from \a source, which has these members:
   * - size();
   * - lower(k) and upper(k), each a FactorRow<Scalar, StorageIndex>. The diagonal of L is one;
   * - inversePivot(k), which is 1 / U(k, k);
   * - row(k), column(k), rowScale(k) and columnScale(k).
   *
   * With \a isNarrow the entries off the diagonal are rounded to single precision. The arithmetic is not, so the
   * operator stays linear. The arrays lie on workspace.kept(). \returns false if there is no room for them. */
  template <typename Source>
  bool assign(const Source& source, bool isNarrow, Workspace& workspace) {
    Workspace::Stack& kept = workspace.kept();
    const Index n = m_size = source.size();
    m_entries = 0;
    for (Index k = 0; k < n; ++k) m_entries += Index(source.lower(k).size) + Index(source.upper(k).size);
    m_steps = kept.take<Step>(2 * n);
    m_inversePivots = kept.take<Scalar>(n);
    m_columns = kept.take<StorageIndex>(m_entries);
    m_narrowValues = isNarrow ? kept.take<Narrow>(m_entries) : nullptr;
    m_values = isNarrow ? nullptr : kept.take<Scalar>(m_entries);
    m_work = kept.take<Scalar>(n);
    if (m_work == nullptr) return false;
    isNarrow ? copyRows(source, m_narrowValues) : copyRows(source, m_values);
    return true;
  }

  Index size() const { return m_size; }

  /** The entries of L and U, with the diagonal counted once. */
  Index nonZeros() const { return m_entries + m_size; }

  /** The time of one solve(), in multiply-adds of a sparse product. */
  double applicationWork() const { return 2 * double(m_entries) + 16 * double(m_size); }

  /** The length of the work space of solve(). */
  Index workSize() const { return m_size; }

  /** x = A^-1 b. \a x may be \a b. Calls that overlap in time must each bring their own \a work space. */
  void solve(const Scalar* b, Scalar* x, Scalar* work = nullptr) const {
    if (work == nullptr) work = m_work;
    m_values != nullptr ? substitute(m_values, b, x, work) : substitute(m_narrowValues, b, x, work);
  }

 private:
  struct Step {
    Real scale;
    StorageIndex index;
    StorageIndex length;
  };

  template <typename Source, typename Value>
  void copyRows(const Source& source, Value* values) {
    StorageIndex* columns = m_columns;
    Step* step = m_steps;
    for (Index k = 0; k < m_size; ++k) {
      const FactorRow<Scalar, StorageIndex> row = source.lower(k);
      *step++ = {source.rowScale(k), StorageIndex(source.row(k)), row.size};
      for (Index e = 0; e < row.size; ++e) {
        *columns++ = row.columns[e];
        *values++ = Value(row.values[e]);
      }
    }
    for (Index k = m_size; k-- > 0;) {
      const FactorRow<Scalar, StorageIndex> row = source.upper(k);
      const Scalar inversePivot = m_inversePivots[k] = source.inversePivot(k);
      *step++ = {source.columnScale(k), StorageIndex(source.column(k)), row.size};
      for (Index e = row.size; e-- > 0;) {
        *columns++ = row.columns[e];
        *values++ = Value(row.values[e] * inversePivot);
      }
    }
  }

  template <typename Value>
  static EIGEN_ALWAYS_INLINE Scalar reduce(Scalar sum, Index length, const StorageIndex*& columns, const Value*& values,
                                           const Scalar* y) {
    const StorageIndex* const end = columns + length;
    if (length > 6) {
      Scalar s1(0), s2(0), s3(0);
      for (; columns + 4 < end; columns += 4, values += 4) {
        sum -= Scalar(values[0]) * y[columns[0]];
        s1 += Scalar(values[1]) * y[columns[1]];
        s2 += Scalar(values[2]) * y[columns[2]];
        s3 += Scalar(values[3]) * y[columns[3]];
      }
      sum = (sum - s1) - (s2 + s3);
    }
    for (; columns != end; ++columns, ++values) sum -= Scalar(*values) * y[*columns];
    return sum;
  }

  template <typename Value>
  EIGEN_DONT_INLINE void substitute(const Value* values, const Scalar* b, Scalar* x, Scalar* y) const {
    const StorageIndex* columns = m_columns;
    const Step* step = m_steps;
    for (Index k = 0; k < m_size; ++k, ++step) {
      y[k] = reduce(step->scale * b[step->index], step->length, columns, values, y);
    }
    for (Index k = m_size; k-- > 0; ++step) {
      y[k] = reduce(m_inversePivots[k] * y[k], step->length, columns, values, y);
      x[step->index] = step->scale * y[k];
    }
  }

  Index m_size = 0;
  Index m_entries = 0;
  Step* m_steps = nullptr;
  Scalar* m_inversePivots = nullptr;
  StorageIndex* m_columns = nullptr;
  Narrow* m_narrowValues = nullptr;
  Scalar* m_values = nullptr;
  Scalar* m_work = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_TRIANGULAR_FACTORS_H
