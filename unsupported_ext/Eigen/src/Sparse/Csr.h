// SPDX-License-Identifier: MPL-2.0

// The sparse matrix that all methods work on: compressed rows, in arrays that some Storage owns.

#ifndef MLNBICGSTABT_SPARSE_CSR_H
#define MLNBICGSTABT_SPARSE_CSR_H

#include <Eigen/Core>
#include <algorithm>
#include <numeric>

#include "../Support/Arithmetic.h"
#include "../Support/Storage.h"
#include "../Support/Threads.h"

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

/** Row i has the columns column[k] for start[i] <= k < start[i + 1]. */
template <typename StorageIndex>
struct CsrPattern {
  const CsrPattern& pattern() const { return *this; }
  Index nonZeros() const { return start[rows]; }
  Index length(Index i) const { return start[i + 1] - start[i]; }

  /** Leaves a spare place at the end of each array. \returns false if there is no room. */
  bool allocate(Index height, Index width, Index entries, Storage& storage) {
    rows = StorageIndex(height);
    cols = StorageIndex(width);
    start = storage.take<Index>(Count(height) + 2);
    column = storage.take<StorageIndex>(Count(entries) + 1);
    if (column != nullptr) start[0] = 0;
    return column != nullptr;
  }

  /** The k of entry (i, j) in sorted rows; -1 if there is none. */
  EIGEN_DONT_INLINE Index find(Index i, Index j) const {
    const Index k = std::lower_bound(column + start[i], column + start[i + 1], j) - column;
    return k < start[i + 1] && column[k] == j ? k : -1;
  }

  StorageIndex rows = 0;
  StorageIndex cols = 0;
  Index* start = nullptr;
  StorageIndex* column = nullptr;
};

/** Lets a Csr pass through an interface that does not know its index type. */
template <typename Scalar>
struct AnyCsr {};

/** Unless it is said otherwise, the columns of each row ascend strictly. */
template <typename Scalar, typename StorageIndex>
struct Csr : CsrPattern<StorageIndex>, AnyCsr<Scalar> {
  bool allocate(Index height, Index width, Index entries, Storage& storage) {
    CsrPattern<StorageIndex>::allocate(height, width, entries, storage);
    value = storage.take<Scalar>(entries);
    return value != nullptr;
  }

  Scalar coeff(Index i, Index j) const {
    const Index k = this->find(i, j);
    return k >= 0 ? value[k] : Scalar(0);
  }

  /** r = b - A x, or b - A^T x. \a r may be \a b. */
  EIGEN_DONT_INLINE void residual(bool isTransposed, const Scalar* b, const Scalar* x, Scalar* r) const {
    const Csr a = *this;
    if (isTransposed) {
      if (r != b) std::copy_n(b, a.cols, r);
      for (Index i = 0; i < a.rows; ++i) {
        for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) r[a.column[k]] -= times(a.value[k], x[i]);
      }
      return;
    }
    forEachRow(a.rows, [=](Index i) {
      r[i] = lessProducts(b[i], a.length(i), a.column + a.start[i], a.value + a.start[i], x);
    });
  }

  EIGEN_ALWAYS_INLINE void requestRow(Index i) const {
    const Index begin = this->start[i], last = numext::maxi(this->start[i + 1] - 1, begin);
    request(this->column + begin);
    request(this->column + last);
    request(value + begin);
    request(value + (begin + last) / 2);
    request(value + last);
  }

  Scalar* value = nullptr;
};

/** Row g of \a members lists the i < \a size with groupOf[i] = g, which is -1 for none. \returns false if there is no
 * room. */
template <typename StorageIndex>
bool listMembers(const StorageIndex* groupOf, Index size, Index groups, CsrPattern<StorageIndex>& members,
                 Storage& storage) {
  Index* const counts = storage.takeFilled<Index>(Count(groups) + 3, 0);
  StorageIndex* const list = storage.take<StorageIndex>(size);
  if (list == nullptr) return false;
  Index* const next = counts + 2;
  for (Index i = 0; i < size; ++i) ++next[groupOf[i] + 1];
  std::partial_sum(next, next + groups, next);
  for (StorageIndex i = 0; i < size; ++i) list[next[groupOf[i]]++] = i;
  members = {StorageIndex(groups), StorageIndex(size), counts + 1, list};
  return true;
}

/** Writes the transpose of \a from, with its rows sorted, and calls move(k of \a from, k of \a to) for each entry. */
template <typename StorageIndex, typename Move>
void transpose(const CsrPattern<StorageIndex> from, const CsrPattern<StorageIndex> to, const Move& move) {
  eigen_assert(to.rows == from.cols && to.cols == from.rows);
  std::fill_n(to.start, Index(to.rows) + 2, Index(0));
  Index* const next = to.start + 1;
  for (Index k = 0, end = from.nonZeros(); k < end; ++k) ++next[from.column[k] + 1];
  std::partial_sum(next, next + to.rows, next);
  for (StorageIndex i = 0; i < from.rows; ++i) {
    for (Index k = from.start[i], end = from.start[i + 1]; k < end; ++k) {
      const Index place = next[from.column[k]]++;
      to.column[place] = i;
      move(k, place);
    }
  }
}

/** Number \a k of a sample of the numbers under \a bound. */
inline Index sampleBelow(Index bound, Index k) {
  constexpr double kGoldenRatio = 0.6180339887498949;  // its multiples fall in with no period of a grid
  const double turns = double(k) * kGoldenRatio;
  return Index((turns - double(Index(turns))) * double(bound));
}

/** The share of a sample of the entries k off the diagonal of a square matrix for which holds(i, j, k); 1 if none. */
template <typename StorageIndex, typename Predicate>
double sampledShare(const CsrPattern<StorageIndex>& a, const Predicate& holds) {
  constexpr Index kSamples = 200;

  Index good = 0, all = 0;
  for (Index sample = 0; sample < numext::mini(kSamples, a.nonZeros()); ++sample) {
    const Index k = sampleBelow(a.nonZeros(), sample);
    const Index i = std::upper_bound(a.start, a.start + a.rows, k) - a.start - 1, j = a.column[k];
    all += Index(i != j);
    good += Index(i != j && holds(i, j, k));
  }
  return all > 0 ? double(good) / double(all) : 1;
}

template <typename StorageIndex>
bool isMostlySymmetric(const CsrPattern<StorageIndex>& a) {
  return sampledShare(a, [&](Index i, Index j, Index) { return a.find(j, i) >= 0; }) >= 0.5;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_CSR_H
