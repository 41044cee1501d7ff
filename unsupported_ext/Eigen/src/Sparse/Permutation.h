// SPDX-License-Identifier: MPL-2.0

// Writes rows whose entries come in any order, and with that permutes a matrix.

#ifndef MLNBICGSTABT_SPARSE_PERMUTATION_H
#define MLNBICGSTABT_SPARSE_PERMUTATION_H

#include <algorithm>
#include <numeric>

#include "Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Sorts \a count \a indices by their \a keys, and those with equal keys by themselves. */
template <typename StorageIndex>
EIGEN_DONT_INLINE void sortByKeys(StorageIndex* indices, Index count, const StorageIndex* keys) {
  std::sort(indices, indices + count,
            [keys](StorageIndex k, StorageIndex l) { return keys[k] != keys[l] ? keys[k] < keys[l] : k < l; });
}

/** Calls put(rank, k) for each k < \a count, where rank is the number of the \a columns that are under columns[k]. They
 * are distinct, and \a ranked is work space. For a short row it counts, which has no branch to be mispredicted. */
template <typename StorageIndex, typename Put>
EIGEN_ALWAYS_INLINE void forEachRanked(const StorageIndex* columns, Index count, StorageIndex* ranked, const Put& put) {
  constexpr Index kShort = 32;
  if (count > kShort) {
    std::iota(ranked, ranked + count, StorageIndex(0));
    sortByKeys(ranked, count, columns);
    for (Index rank = 0; rank < count; ++rank) put(rank, Index(ranked[rank]));
    return;
  }
  using Lanes = Array<StorageIndex, kShort, 1>;
  Lanes own = Lanes::Zero(), ranks = Lanes::Zero();
  std::copy_n(columns, count, own.data());
  for (Index k = 0; k < count; ++k) {
    for (Index lane = 0; lane < kShort; ++lane) ranks[lane] += StorageIndex(columns[k] < own[lane]);
  }
  for (Index k = 0; k < count; ++k) put(Index(ranks[k]), k);
}

/** b(k, l) = a(order[k], order[l]), in \a storage. \returns false if there is no room. */
template <typename Scalar, typename StorageIndex>
bool permute(const Csr<Scalar, StorageIndex> a, const StorageIndex* order, Csr<Scalar, StorageIndex>& b,
             Storage& storage) {
  constexpr Index kAhead = 8;
  if (!b.allocate(a.rows, a.cols, a.nonZeros(), storage)) return false;
  Storage scratch(storage.budget());
  Index longest = 0;
  for (Index k = 0; k < a.rows; ++k) {
    longest = numext::maxi(longest, a.length(order[k]));
    b.start[k + 1] = b.start[k] + a.length(order[k]);
  }
  const int threads = threadsFor(a.rows);
  const Index stride = 2 * longest + 64;  // the threads share no cache line
  StorageIndex* const placeOf = scratch.take<StorageIndex>(a.rows);
  StorageIndex* const lists = scratch.take<StorageIndex>(Count(threads) * stride);
  if (lists == nullptr) return false;
  for (StorageIndex k = 0; k < a.rows; ++k) placeOf[order[k]] = k;
  forEachShare(threads, a.rows, [=](int share, Index first, Index last) {
    StorageIndex* const places = lists + share * stride;
    for (Index k = first; k < last; ++k) {
      request(a.start + order[numext::mini(k + 2 * kAhead, last - 1)]);
      a.requestRow(order[numext::mini(k + kAhead, last - 1)]);
      const Index from = a.start[order[k]], to = b.start[k], length = b.length(k);
      for (Index e = 0; e < length; ++e) places[e] = placeOf[a.column[from + e]];
      forEachRanked(places, length, places + longest, [&](Index rank, Index e) {
        b.column[to + rank] = places[e];
        b.value[to + rank] = a.value[from + e];
      });
    }
  });
  return true;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_PERMUTATION_H
