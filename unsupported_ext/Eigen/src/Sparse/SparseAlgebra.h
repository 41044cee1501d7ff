// SPDX-License-Identifier: MPL-2.0

// Makes sparse matrices from others: sums of terms, products, transposes and submatrices.

#ifndef MLNBICGSTABT_SPARSE_SPARSE_ALGEBRA_H
#define MLNBICGSTABT_SPARSE_SPARSE_ALGEBRA_H

#include <numeric>
#include <utility>

#include "../Support/BoundedList.h"
#include "../Support/Work.h"
#include "BlockCsr.h"
#include "Permutation.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Sums the terms of each row in a dense array (Gustavson, 1978). The threads do not change the result. */
template <typename Scalar, typename StorageIndex>
class RowSummation {
  using Blocks = BlockCsr<Scalar, StorageIndex>;

 public:
  /** For a matrix of so many \a rows and \a cols of blocks, from about so many \a terms. Blocks of \a size 0 give a
   * pattern. */
  RowSummation(Index rows, Index cols, int size, Index terms, bool sorts = true)
      : m_rows(rows), m_cols(cols), m_size(size), m_threads(threadsFor(terms / kTermsOfARow)), m_sorts(sorts) {}

  /** termsOf(i, term) calls term(j, add) for each term of row i, where add(block) adds it to block j of that row.
   * \returns false if there is no room in \a storage. */
  template <typename Terms>
  bool run(const Terms& termsOf, Blocks& result, Storage& storage) {
    Storage scratch(storage.budget());
    if (!allocateWork(scratch)) return false;
    forEachShare(m_threads, m_rows, [&](int share, Index first, Index last) {
      StorageIndex* const seenIn = listsOf(share);
      for (auto i = StorageIndex(first); i < last; ++i) {
        Index count = 0;
        termsOf(i, [&](Index j, const auto& /*add*/) { count += Index(std::exchange(seenIn[j], i) != i); });
        m_lengths[i] = count;
      }
      std::fill_n(seenIn, m_cols, StorageIndex(-1));
    });
    if (!allocateResult(result, storage)) return false;
    forEachShare(m_threads, m_rows, [&](int share, Index first, Index last) {
      const Index area = result.area();
      StorageIndex* const seenIn = listsOf(share);
      Scalar* const dense = m_dense + share * stride() * area;
      for (auto i = StorageIndex(first); i < last; ++i) {
        BoundedList<StorageIndex> columns(seenIn + stride());
        termsOf(i, [&](Index j, const auto& add) {
          columns.pushIf(std::exchange(seenIn[j], i) != i, StorageIndex(j));
          add(dense + j * area);
        });
        store(i, columns.begin(), dense, result);
      }
    });
    return true;
  }

 private:
  enum : Index { kTermsOfARow = 8, kApart = 16 };

  Index stride() const { return m_cols + kApart; }
  StorageIndex* listsOf(int share) const { return m_lists + 3 * stride() * share; }

  EIGEN_DONT_INLINE bool allocateWork(Storage& scratch) {
    m_lists = scratch.takeFilled<StorageIndex>(3 * Count(stride()) * m_threads, -1);
    m_dense = scratch.takeFilled(Count(stride()) * m_threads * m_size * m_size, Scalar(0));
    m_lengths = scratch.take<Index>(m_rows);
    return m_lengths != nullptr;
  }

  EIGEN_DONT_INLINE bool allocateResult(Blocks& result, Storage& storage) const {
    const Count total = std::accumulate(m_lengths, m_lengths + m_rows, Count(0));
    if (!fitsIndex(total) || !result.allocate(m_rows, m_cols, Index(total), m_size, storage)) return false;
    std::partial_sum(m_lengths, m_lengths + m_rows, result.start + 1);
    return true;
  }

  /** Leaves zeros in \a dense. */
  EIGEN_DONT_INLINE void store(Index i, StorageIndex* columns, Scalar* dense, const Blocks result) const {
    const Index begin = result.start[i], count = result.length(i), area = result.area();
    StorageIndex* const stored = result.column + begin;
    if (m_sorts) {
      forEachRanked(columns, count, columns + stride(), [=](Index rank, Index k) { stored[rank] = columns[k]; });
    } else {
      std::copy_n(columns, count, stored);
    }
    Scalar* to = result.block(begin);
    for (Index k = 0; k < count; ++k) {
      for (Index e = stored[k] * area, end = e + area; e < end; ++e) *to++ = std::exchange(dense[e], Scalar(0));
    }
  }

  const Index m_rows;
  const Index m_cols;
  const int m_size;
  const int m_threads;
  const bool m_sorts;
  StorageIndex* m_lists = nullptr;  // for each thread: the last row to have each column, those of a row, and work space
  Scalar* m_dense = nullptr;
  Index* m_lengths = nullptr;
};

/** A term that adds one number. */
template <typename Scalar>
auto adding(const Scalar& value) {
  return [value](Scalar* sum) { *sum += value; };
}

/** c = a b, in \a storage, with its rows in any order unless it \a sorts. TooMuchFill if a dense row of \a b meets a
 * dense column of \a a. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Outcome multiply(const BlockCsr<Scalar, StorageIndex> a, const BlockCsr<Scalar, StorageIndex> b,
                                   bool sorts, BlockCsr<Scalar, StorageIndex>& c, Storage& storage) {
  constexpr double kMostTerms = 100;  // for each block of the two factors
  eigen_assert(a.cols == b.rows && a.size == b.size);
  Count terms = 0;
  for (Index k = 0; k < a.nonZeros(); ++k) terms += b.length(a.column[k]);
  if (double(terms) > kMostTerms * (double(a.nonZeros()) + double(b.nonZeros()))) return Outcome::TooMuchFill;
  const double work = blockProductWork(double(terms), a.size);
  if (!storage.budget().spend(work)) return Outcome::Cancelled;
  RowSummation<Scalar, StorageIndex> summation(a.rows, b.cols, a.size, allowanceOf(work), sorts);
  bool hasRoom = false;
  withBlockSize(a.size, [&](auto constant) {
    using Size = decltype(constant);
    const auto termsOf = [a, b](Index i, const auto& term) {
      constexpr int kArea = Size::value * Size::value;
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        Scalar left[kArea];
        std::copy_n(a.value + k * kArea, kArea, left);
        for (Index l = b.start[a.column[k]], last = b.start[a.column[k] + 1]; l < last; ++l) {
          term(b.column[l], [&](Scalar* sum) { addBlockProduct<Size::value>(left, b.value + l * kArea, sum); });
        }
      }
    };
    hasRoom = summation.run(termsOf, c, storage);
  });
  return hasRoom ? Outcome::Done : Outcome::OutOfMemory;
}

/** b = a^T, with its rows sorted. \returns false if there is no room. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE bool transposeBlocks(const BlockCsr<Scalar, StorageIndex> a, BlockCsr<Scalar, StorageIndex>& b,
                                       Storage& storage) {
  if (!b.allocate(a.cols, a.rows, a.nonZeros(), a.size, storage)) return false;
  transpose(a.pattern(), b.pattern(), [a, b](Index k, Index l) {
    for (int r = 0; r < a.size; ++r) {
      for (int c = 0; c < a.size; ++c) b.block(l)[r * a.size + c] = a.block(k)[c * a.size + r];
    }
  });
  return true;
}

/** Some of the numbers under a bound, in ascending order. */
template <typename StorageIndex>
struct Subset {
  /** Of the i < \a bound for which contains(i). \returns false if there is no room. */
  template <typename Predicate>
  bool assign(Index bound, const Predicate& contains, Storage& storage) {
    members = BoundedList<StorageIndex>(storage.take<StorageIndex>(bound));
    placeOf = storage.take<StorageIndex>(bound);
    for (StorageIndex i = 0; placeOf != nullptr && i < bound; ++i) {
      placeOf[i] = StorageIndex(contains(i) ? members.size() : -1);
      members.pushIf(placeOf[i] >= 0, i);
    }
    return placeOf != nullptr;
  }

  Index size() const { return members.size(); }

  BoundedList<StorageIndex> members;
  StorageIndex* placeOf = nullptr;  // among the members; -1 for any other number
};

/** b = a(rows, columns). \returns false if there is no room. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE bool takeSubmatrix(const Csr<Scalar, StorageIndex> a, const Subset<StorageIndex> rows,
                                     const Subset<StorageIndex> columns, Csr<Scalar, StorageIndex>& result,
                                     Storage& storage) {
  Index count = 0;
  for (const Index i : rows.members) {
    for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) count += Index(columns.placeOf[a.column[k]] >= 0);
  }
  if (!result.allocate(rows.size(), columns.size(), count + 1, storage)) return false;
  const Csr<Scalar, StorageIndex> b = result;
  for (Index row = 0, next = 0; row < b.rows; b.start[++row] = next) {
    for (Index k = a.start[rows.members[row]], end = a.start[rows.members[row] + 1]; k < end; ++k) {
      b.column[next] = columns.placeOf[a.column[k]];
      b.value[next] = a.value[k];
      next += Index(b.column[next] >= 0);
    }
  }
  return true;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_SPARSE_ALGEBRA_H
