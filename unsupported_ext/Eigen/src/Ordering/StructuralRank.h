// SPDX-License-Identifier: MPL-2.0

// Finds the entries that a structurally singular matrix lacks for a full set of pivots.

#ifndef MLNBICGSTABT_ORDERING_STRUCTURAL_RANK_H
#define MLNBICGSTABT_ORDERING_STRUCTURAL_RANK_H

#include "MaximumProductMatching.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Writes for each row the column of its missing pivot, or -1. Singular if any is missing. The rows and columns that a
 * largest matching leaves over are paired, on the diagonal where that is possible. */
template <typename StorageIndex>
EIGEN_DONT_INLINE Outcome findMissingPivots(const CsrPattern<StorageIndex>& a, StorageIndex* missing, Budget& budget) {
  Storage scratch(budget);
  CostMatrix<StorageIndex> costs;
  static_cast<CsrPattern<StorageIndex>&>(costs) = a;
  costs.cost = scratch.takeFilled<std::int32_t>(a.nonZeros(), 0);
  Log* const zeros = scratch.takeFilled<Log>(a.rows, 0);
  StorageIndex* const rowOf = scratch.take<StorageIndex>(a.rows);
  LogScaling duals;
  if (!duals.allocate(a.rows, scratch)) return Outcome::OutOfMemory;
  const Outcome outcome = MaximumProductMatching<StorageIndex>(costs, rowOf, duals, budget).run({zeros, zeros});
  if (outcome != Outcome::Singular) return outcome;

  std::iota(missing, missing + a.rows, StorageIndex(0));
  for (Index j = 0; j < a.rows; ++j) {
    if (rowOf[j] >= 0) missing[rowOf[j]] = -1;
  }
  for (StorageIndex i = 0, j = 0; i < a.rows; ++i) {
    if (missing[i] < 0 || rowOf[i] < 0) continue;
    while (rowOf[j] >= 0 || missing[j] == j) ++j;
    missing[i] = j++;
  }
  return outcome;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_STRUCTURAL_RANK_H
