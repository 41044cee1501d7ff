// SPDX-License-Identifier: MPL-2.0

// A preconditioner's own copy of A, made from any valid arrays of a sparse matrix.

#ifndef MLNBICGSTABT_SPARSE_MATRIX_COPY_H
#define MLNBICGSTABT_SPARSE_MATRIX_COPY_H

#include <algorithm>
#include <utility>

#include "Csr.h"
#include "InputSurvey.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Zeros are left out, and repeated entries are summed. Columns become rows only when those are asked for, which an
 * easy system never does. */
template <typename Scalar, typename StorageIndex>
class MatrixCopy {
  using Rows = Csr<Scalar, StorageIndex>;

 public:
  explicit MatrixCopy(Budget& budget) : m_storage(budget), m_mapStorage(budget) {}

  /** The arrays must be valid and finite. */
  template <typename Entry, typename InputIndex, bool IsRowMajor>
  Outcome assign(const SparseArrays<Entry, InputIndex, IsRowMajor> a, const InputSurvey& survey) {
    eigen_assert(survey.isValid() && survey.isFinite());
    clear();
    Rows copy;
    if (!copy.allocate(a.size, a.size, survey.entries(), m_storage)) return Outcome::OutOfMemory;
    if (a.counts == nullptr && !survey.storesZeros()) {
      for (Index i = 0; i <= a.size; ++i) copy.start[i] = a.starts[i] - a.starts[0];
      std::copy_n(a.indices + a.starts[0], survey.entries(), copy.column);
      std::copy_n(a.values + a.starts[0], survey.entries(), copy.value);
    } else {
      for (Index i = 0, next = 0; i < a.size; copy.start[++i] = next) {
        for (Index k = a.begin(i), end = a.end(i); k < end; ++k) {
          copy.column[next] = StorageIndex(a.indices[k]);
          copy.value[next] = a.values[k];
          next += Index(a.values[k] != Scalar(0));
        }
      }
    }
    m_stored = copy;
    m_holdsRows = IsRowMajor;
    return survey.isSorted() ? Outcome::Done : sort();
  }

  /** Takes other values, from valid and finite arrays with the pattern and the layout of the last ones. The copy must
   * hold rows(), and may then store zeros. \returns false if a zero that was left out has come to life, or if there is
   * no room. The values are then lost. */
  template <typename Entry, typename InputIndex, bool IsRowMajor>
  bool update(const SparseArrays<Entry, InputIndex, IsRowMajor> a, const InputSurvey& survey) {
    eigen_assert(m_holdsRows);
    if (m_places == nullptr && !findPlaces(a, survey.entries())) return false;
    Scalar* const value = m_stored.value;
    const Index* place = m_places;
    const bool mayRepeat = !survey.isSorted();
    if (mayRepeat) std::fill_n(value, m_stored.nonZeros(), Scalar(0));
    bool fits = true;
    a.forEachStretch([&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k, ++place) {
        if (*place < 0) {
          fits &= a.values[k] == Scalar(0);
        } else {
          value[*place] = mayRepeat ? value[*place] + a.values[k] : a.values[k];
        }
      }
    });
    return fits && (!mayRepeat || std::all_of(value, value + m_stored.nonZeros(), hasFiniteMagnitude<Scalar>));
  }

  /** Adds an entry (i, columns[i]) to each of the rows() for which that is not negative. It is as large as the others
   * of its row. \returns false if there is no room. */
  EIGEN_DONT_INLINE bool insert(const StorageIndex* columns) {
    Storage storage(m_storage.budget());
    const Rows a = m_stored;
    Rows to;
    if (!to.allocate(a.rows, a.cols,
                     a.nonZeros() + std::count_if(columns, columns + a.rows, [](Index j) { return j >= 0; }), storage))
      return false;
    for (Index i = 0, next = 0; i < a.rows; to.start[++i] = next) {
      const Index begin = a.start[i], end = a.start[i + 1];
      const Index place = std::lower_bound(a.column + begin, a.column + end, columns[i]) - a.column;
      for (Index k = begin; k <= end; ++k) {
        if (k == place && columns[i] >= 0) {
          to.column[next] = columns[i];
          to.value[next++] =
              begin < end ? *std::max_element(a.value + begin, a.value + end, isSmaller<Scalar>) : Scalar(1);
        }
        if (k == end) break;
        to.column[next] = a.column[k];
        to.value[next++] = a.value[k];
      }
    }
    m_storage = std::move(storage);
    m_stored = to;
    return true;
  }

  /** Removes the zeros that update() has stored. */
  void dropZeros() {
    const Index before = m_stored.nonZeros();
    sumRepeats(m_stored);
    if (m_stored.nonZeros() < before) forgetPlaces();
  }

  void forgetPlaces() {
    m_mapStorage.clear();
    m_places = nullptr;
  }

  void clear() {
    forgetPlaces();
    m_storage.clear();
    m_stored = Rows();
  }

  bool isEmpty() const { return m_stored.start == nullptr; }

  Budget& budget() const { return m_storage.budget(); }
  std::size_t bytes() const { return m_storage.bytes(); }

  /** A or its transpose. */
  const Rows& stored() const { return m_stored; }

  /** A itself; null if there is no room. */
  const Rows* rows() { return !isEmpty() && (m_holdsRows || flip()) ? &m_stored : nullptr; }

 private:
  /** Sorted arrays meet the entries of each row in their order, which spares the search. */
  template <typename Arrays>
  EIGEN_DONT_INLINE bool findPlaces(const Arrays& a, Index entries) {
    Storage scratch(m_storage.budget());
    const Rows rows = m_stored;
    Index* const next = scratch.take<Index>(rows.rows);
    if (next == nullptr) return false;
    Index* place = m_places = m_mapStorage.take<Index>(entries);
    if (place == nullptr) return false;
    std::copy_n(rows.start, rows.rows, next);
    a.forEachEntry([&](Index i, Index j, const auto& /*value*/) {
      *place++ = next[i] < rows.start[i + 1] && rows.column[next[i]] == j ? next[i]++ : rows.find(i, j);
    });
    return true;
  }

  EIGEN_DONT_INLINE bool flip() {
    Storage storage(m_storage.budget());
    Rows other;
    if (!other.allocate(m_stored.cols, m_stored.rows, m_stored.nonZeros(), storage)) return false;
    transpose(m_stored, other, [from = m_stored.value, to = other.value](Index k, Index l) { to[l] = from[k]; });
    m_storage = std::move(storage);
    m_stored = other;
    m_holdsRows = !m_holdsRows;
    return true;
  }

  Outcome sort() {
    const Outcome outcome = !flip() ? Outcome::OutOfMemory : sumRepeats(m_stored) ? Outcome::Done : Outcome::NotFinite;
    if (outcome != Outcome::Done) clear();
    return outcome;
  }

  /** \returns false if a sum overflows. */
  static bool sumRepeats(const Rows a) {
    for (Index i = 0, k = 0, next = 0; i < a.rows; a.start[++i] = next) {
      while (k < a.start[i + 1]) {
        const StorageIndex j = a.column[k];
        Scalar sum = a.value[k];
        for (++k; k < a.start[i + 1] && a.column[k] == j; ++k) sum += a.value[k];
        if (!hasFiniteMagnitude(sum)) return false;
        a.column[next] = j;
        a.value[next] = sum;
        next += Index(sum != Scalar(0));
      }
    }
    return true;
  }

  Storage m_storage;
  Rows m_stored;
  bool m_holdsRows = false;
  Storage m_mapStorage;
  Index* m_places = nullptr;  // in the copy, of the caller's entries; -1 for a zero that was left out
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_MATRIX_COPY_H
