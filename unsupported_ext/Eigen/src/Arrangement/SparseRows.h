// SPDX-License-Identifier: MPL-2.0

// A preconditioner's own copy of A, by rows, made from any valid arrays of a sparse matrix.

#ifndef MLNBICGSTABT_ARRANGEMENT_SPARSE_ROWS_H
#define MLNBICGSTABT_ARRANGEMENT_SPARSE_ROWS_H

#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>

#include "InputArrays.h"
#include "Workspace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Like Eigen's prefetch(), which GCC drops as being without effect when it is called from an always-inline function.
 */
EIGEN_ALWAYS_INLINE void request(const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#else
  prefetch(static_cast<const char*>(address));
#endif
}

/** Row i of a square matrix has the columns column[k] for start[i] <= k < start[i + 1]. */
template <typename StorageIndex>
struct Pattern {
  const Pattern& pattern() const { return *this; }
  Index nonZeros() const { return start[size]; }
  Index length(Index i) const { return start[i + 1] - start[i]; }

  StorageIndex size = 0;
  Index* start = nullptr;
  StorageIndex* column = nullptr;
};

/** The columns of each row ascend strictly, and no value is zero. */
template <typename Scalar, typename StorageIndex>
struct SparseRows : Pattern<StorageIndex> {
  /** The same arrays, read as rows or as columns. */
  InputArrays<Scalar, StorageIndex, Index> arrays(bool isRowMajor) const {
    return {this->size, isRowMajor, this->start, nullptr, this->column, value};
  }

  EIGEN_ALWAYS_INLINE void requestRow(Index i) const {
    const Index begin = this->start[i], last = numext::maxi(this->start[i + 1] - 1, begin);
    request(this->column + begin);
    request(this->column + last);
    request(value + begin);
    request(value + (begin + last) / 2);
    request(value + last);
  }

  /** \returns false if there is no room. */
  bool allocate(Index rows, Index entries, Workspace::Stack& stack) {
    this->size = StorageIndex(rows);
    this->start = stack.take<Index>(rows + 2);
    this->column = stack.take<StorageIndex>(entries);
    value = stack.take<Scalar>(entries);
    return value != nullptr;
  }

  Scalar* value = nullptr;
};

/** Makes SparseRows from valid and finite arrays. Zeros are left out, and repeated entries are summed. */
template <typename Scalar, typename StorageIndex>
class RowCopier {
  using Rows = SparseRows<Scalar, StorageIndex>;

 public:
  /** The \a rows lie on the scratch stack. \returns false if there is no room for them. */
  template <typename Arrays>
  static bool copy(const Arrays& a, const InputSurvey& survey, Workspace& workspace, Rows& rows) {
    if (a.isRowMajor && survey.isSorted()) return copyAsStored(a, survey, workspace, rows);
    if (!rows.allocate(a.size, survey.entries(), workspace.scratch())) return false;
    if (!a.isRowMajor) {
      transpose(a, survey, rows);
    } else {  // transposing sorts
      const Workspace::Frame frame(workspace);
      Rows columns;
      if (!columns.allocate(a.size, survey.entries(), workspace.scratch())) return false;
      transpose(a, survey, columns);
      transpose(columns.arrays(false), survey, rows);
    }
    if (!survey.isSorted()) sumRepeats(rows);
    return true;
  }

  /** Like copy() for sorted arrays, but faster: if they hold columns, then so does the result. */
  template <typename Arrays>
  static bool copyAsStored(const Arrays& a, const InputSurvey& survey, Workspace& workspace, Rows& rows) {
    if (!rows.allocate(a.size, survey.entries(), workspace.scratch())) return false;
    if (a.counts != nullptr || survey.storesZeros()) {
      compress(a, rows);
      return true;
    }
    const Index first = a.starts[0], entries = survey.entries();
    for (Index i = 0; i <= a.size; ++i) rows.start[i] = a.starts[i] - first;
    std::copy_n(a.indices + first, entries, rows.column);
    std::copy_n(a.values + first, entries, rows.value);
    return true;
  }

 private:
  template <typename Arrays>
  static void compress(const Arrays a, const Rows rows) {
    Index next = rows.start[0] = 0;
    for (Index i = 0; i < a.size; ++i) {
      for (Index k = a.begin(i), end = a.end(i); k < end; ++k) {
        rows.column[next] = StorageIndex(a.indices[k]);
        rows.value[next] = a.values[k];
        next += Index(a.values[k] != Scalar(0));
      }
      rows.start[i + 1] = next;
    }
  }

  template <typename Arrays>
  static void transpose(const Arrays a, const InputSurvey& survey, const Rows rows) {
    std::fill_n(rows.start, a.size + 2, Index(0));
    Index* const next = rows.start + 1;
    const bool storesZeros = survey.storesZeros();
    const auto count = [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) next[a.indices[k] + 1] += Index(!storesZeros || a.values[k] != Scalar(0));
    };
    if (a.counts == nullptr) count(a.begin(0), a.end(a.size - 1));
    for (Index j = 0; a.counts != nullptr && j < a.size; ++j) count(a.begin(j), a.end(j));
    std::partial_sum(next, next + a.size, next);
    for (Index j = 0; j < a.size; ++j) {
      for (Index k = a.begin(j), end = a.end(j); k < end; ++k) {
        const Scalar value = a.values[k];
        if (storesZeros && value == Scalar(0)) continue;
        const Index place = next[a.indices[k]]++;
        rows.column[place] = StorageIndex(j);
        rows.value[place] = value;
      }
    }
  }

  static void sumRepeats(const Rows& rows) {
    Index next = 0;
    for (Index i = 0, k = 0; i < rows.size; ++i) {
      while (k < rows.start[i + 1]) {
        const StorageIndex j = rows.column[k];
        Scalar sum = rows.value[k];
        for (++k; k < rows.start[i + 1] && rows.column[k] == j; ++k) sum += rows.value[k];
        rows.column[next] = j;
        rows.value[next] = sum;
        next += Index(sum != Scalar(0));
      }
      rows.start[i + 1] = next;
    }
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_SPARSE_ROWS_H
