// SPDX-License-Identifier: MPL-2.0

// Cuts a band order into parts that threads can factorize and solve without waiting for each other.

#ifndef MLNBICGSTABT_ARRANGEMENT_PARTITION_H
#define MLNBICGSTABT_ARRANGEMENT_PARTITION_H

#include <algorithm>
#include <array>
#include <cstdint>

#include "../Support/Threads.h"
#include "SparseRows.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Part p has the places start[p] <= k < start[p + 1], and no entry joins two parts. The places from start[parts] on
 * are the border between them. Without parts, all is border. */
struct Partition {
  enum { kMostParts = 16 };

  Index border() const { return start[std::size_t(parts)]; }
  Index begin(int part) const { return start[std::size_t(part)]; }
  Index end(int part) const { return start[std::size_t(part) + 1]; }

  int parts = 0;
  std::array<Index, kMostParts + 1> start{};
};

/** The parts to ask for. One between two others has to drop the fill that would join its two borders. Factors that add
 * what they drop to the pivots then take twice the iterations, so those get two parts at most. */
inline int partsFor(Index rows, bool isCompensated) {
  return numext::mini(grantedThreadsFor(rows), isCompensated ? 2 : int(Partition::kMostParts));
}

/** Of each two vertices that join different parts, marks the one in the earlier part. */
template <typename StorageIndex>
void markBorder(const Pattern<StorageIndex> a, const StorageIndex* rowOf, const std::uint8_t* partOf, bool* isBorder) {
  std::fill_n(isBorder, a.size, false);
  for (Index j = 0; j < a.size; ++j) {
    const std::uint8_t part = partOf[j];
    for (Index k = a.start[rowOf[j]], end = a.start[rowOf[j] + 1]; k < end; ++k) {
      const Index l = a.column[k];
      if (partOf[l] != part) isBorder[part < partOf[l] ? j : l] = true;
    }
  }
}

/** Makes up to \a parts by rearranging the \a order of B, whose row j is row rowOf[j] of \a a. It makes none if the
 * border would be large, or if there is no room. */
template <typename StorageIndex>
Partition cutIntoParts(const Pattern<StorageIndex>& a, const StorageIndex* rowOf, int parts, StorageIndex* order,
                       Workspace& workspace) {
  constexpr Index kRowsPerBorderRow = 8;  // one thread does the border, and a large one weakens the factors
  if (parts < 2) return {};
  const Index n = a.size;
  const Workspace::Frame frame(workspace);
  std::uint8_t* const partOf = workspace.scratch().take<std::uint8_t>(n);
  bool* const isBorder = workspace.scratch().take<bool>(n);
  StorageIndex* const former = workspace.scratch().take<StorageIndex>(n);
  if (former == nullptr) return {};

  for (parts = numext::mini(parts, int(Partition::kMostParts));; parts /= 2) {
    if (parts < 2) return {};
    for (int p = 0; p < parts; ++p) {
      const Index end = startOfShare(p + 1, parts, n);
      for (Index k = startOfShare(p, parts, n); k < end; ++k) partOf[order[k]] = std::uint8_t(p);
    }
    markBorder(a, rowOf, partOf, isBorder);
    if (kRowsPerBorderRow * std::count(isBorder, isBorder + n, true) <= n) break;
  }

  Partition partition;
  partition.parts = parts;
  std::copy_n(order, n, former);
  StorageIndex* next = order;
  const auto isInBorder = [=](StorageIndex j) { return isBorder[j]; };
  for (int p = 0; p < parts; ++p) {
    StorageIndex* const first = next;
    next = std::remove_copy_if(former + startOfShare(p, parts, n), former + startOfShare(p + 1, parts, n), next,
                               isInBorder);
    // Two parts that run towards their border lose nothing against one that runs through it.
    if (p % 2 == 1) std::reverse(first, next);
    partition.start[std::size_t(p) + 1] = Index(next - order);
  }
  std::copy_if(former, former + n, next, isInBorder);
  return partition;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_PARTITION_H
