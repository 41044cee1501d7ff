// SPDX-License-Identifier: MPL-2.0

// Finds the vertices with the same neighbours, such as the unknowns of one node of a mesh.

#ifndef MLNBICGSTABT_ORDERING_SUPERVARIABLES_H
#define MLNBICGSTABT_ORDERING_SUPERVARIABLES_H

#include <cstdint>
#include <numeric>

#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Writes for each vertex of a symmetric \a graph the first that is like it. It trusts a hash, since a false match
 * would only cost some fill. \returns false if there is no room. */
template <typename StorageIndex>
EIGEN_DONT_INLINE bool findSupervariables(const CsrPattern<StorageIndex> graph, StorageIndex* firstOf, Budget& budget) {
  constexpr Count kLeastMeanDegree = 12;  // two fields on a mesh have more
  std::iota(firstOf, firstOf + graph.rows, StorageIndex(0));
  if (graph.nonZeros() < kLeastMeanDegree * graph.rows) return true;
  Storage scratch(budget);
  std::uint64_t* const hashes = scratch.take<std::uint64_t>(2 * Count(graph.rows));
  if (hashes == nullptr) return false;
  std::uint64_t* const keys = hashes + graph.rows;
  for (Index j = 0; j < graph.rows; ++j) {
    const std::uint64_t mixed = std::uint64_t(j + 1) * 0x9E3779B97F4A7C15U;
    keys[j] = (mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9U;
  }
  for (StorageIndex j = 0; j < graph.rows; ++j) {
    std::uint64_t hash = keys[j];
    for (Index k = graph.start[j], end = graph.start[j + 1]; k < end; ++k) hash += keys[graph.column[k]];
    hashes[j] = hash;
  }
  for (StorageIndex j = 0; j < graph.rows; ++j) {
    if (firstOf[j] != j) continue;
    for (Index k = graph.start[j], end = graph.start[j + 1]; k < end; ++k) {
      if (hashes[graph.column[k]] == hashes[j] && graph.column[k] > j) firstOf[graph.column[k]] = j;
    }
  }
  return true;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_SUPERVARIABLES_H
