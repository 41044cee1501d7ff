// SPDX-License-Identifier: MPL-2.0

// Cuts a band order into parts that threads can factorize and solve without waiting for each other.

#ifndef MLNBICGSTABT_ORDERING_PARTITION_H
#define MLNBICGSTABT_ORDERING_PARTITION_H

#include <algorithm>
#include <array>
#include <cstdint>

#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Part p has the places start[p] <= k < start[p + 1], and no entry joins two parts. The places from start[parts] on
 * are the separator between them. Without parts, all is separator. */
struct Partition {
  enum { kMostParts = 16 };

  Index separator() const { return start[std::size_t(parts)]; }
  Index begin(int part) const { return start[std::size_t(part)]; }
  Index end(int part) const { return start[std::size_t(part) + 1]; }

  int parts = 0;
  std::array<Index, kMostParts + 1> start{};
};

/** Of each two vertices that join different parts, marks the one in the earlier part. */
template <typename StorageIndex>
void markSeparator(const CsrPattern<StorageIndex> a, const StorageIndex* rowOf, const std::uint8_t* partOf,
                   bool* isSeparator) {
  std::fill_n(isSeparator, a.rows, false);
  for (Index j = 0; j < a.rows; ++j) {
    const std::uint8_t part = partOf[j];
    for (Index k = a.start[rowOf[j]], end = a.start[rowOf[j] + 1]; k < end; ++k) {
      const Index l = a.column[k];
      if (partOf[l] != part) isSeparator[part < partOf[l] ? j : l] = true;
    }
  }
}

/** Makes up to \a parts by rearranging the \a order of B, whose row j is row rowOf[j] of \a a. It makes none if the
 * separator would be large, or if there is no room. */
template <typename StorageIndex>
EIGEN_DONT_INLINE Partition cutIntoParts(const CsrPattern<StorageIndex>& a, const StorageIndex* rowOf, int parts,
                                         StorageIndex* order, Budget& budget) {
  constexpr Index kRowsPerSeparatorRow = 8;  // one thread does the separator, and a large one weakens the factors
  if (parts < 2) return {};
  const Index n = a.rows;
  Storage scratch(budget);
  std::uint8_t* const partOf = scratch.take<std::uint8_t>(n);
  bool* const isSeparator = scratch.take<bool>(n);
  StorageIndex* const former = scratch.take<StorageIndex>(n);
  if (former == nullptr) return {};

  for (parts = numext::mini(parts, int(Partition::kMostParts));; parts /= 2) {
    if (parts < 2) return {};
    for (int p = 0; p < parts; ++p) {
      const Index end = startOfShare(p + 1, parts, n);
      for (Index k = startOfShare(p, parts, n); k < end; ++k) partOf[order[k]] = std::uint8_t(p);
    }
    markSeparator(a, rowOf, partOf, isSeparator);
    if (kRowsPerSeparatorRow * std::count(isSeparator, isSeparator + n, true) <= n) break;
  }

  Partition partition;
  partition.parts = parts;
  std::copy_n(order, n, former);
  StorageIndex* next = order;
  const auto isInSeparator = [=](StorageIndex j) { return isSeparator[j]; };
  for (int p = 0; p < parts; ++p) {
    StorageIndex* const first = next;
    next = std::remove_copy_if(former + startOfShare(p, parts, n), former + startOfShare(p + 1, parts, n), next,
                               isInSeparator);
    // Two parts that run towards their separator lose nothing against one that runs through it.
    if (p % 2 == 1) std::reverse(first, next);
    partition.start[std::size_t(p) + 1] = Index(next - order);
  }
  std::copy_if(former, former + n, next, isInSeparator);
  return partition;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_PARTITION_H
