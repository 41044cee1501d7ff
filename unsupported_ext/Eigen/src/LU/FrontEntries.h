// SPDX-License-Identifier: MPL-2.0

// The entries of the scaled and permuted matrix B, sorted by the fronts that take them.

#ifndef MLNBICGSTABT_LU_FRONT_ENTRIES_H
#define MLNBICGSTABT_LU_FRONT_ENTRIES_H

#include <numeric>

#include "../Symbolic/Analysis.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Stored, typename StorageIndex>
struct FrontEntries {
  using Real = typename NumTraits<Stored>::Real;

  struct Entry {
    StorageIndex row;
    StorageIndex column;
    Stored value;
  };

  /** \returns false if there is no room. */
  template <typename Scalar>
  EIGEN_DONT_INLINE bool assign(const Csr<Scalar, StorageIndex> a, const Analysis<Scalar, StorageIndex>& analysis,
                                Storage& storage) {
    const ScaledPermutation<typename NumTraits<Scalar>::Real, StorageIndex> p{analysis.rowOf, analysis.order,
                                                                              analysis.rowScale, analysis.columnScale};
    const AssemblyTree<StorageIndex> tree = analysis.tree();
    Storage scratch(storage.budget());
    entries = storage.take<Entry>(a.nonZeros());
    start = storage.takeFilled<Index>(tree.size() + 2, 0);
    columnNorms = storage.takeFilled(a.rows, Real(0));
    StorageIndex* const placeOf = scratch.take<StorageIndex>(a.rows);
    StorageIndex* const rowPlaceOf = scratch.take<StorageIndex>(a.rows);
    if (columnNorms == nullptr || rowPlaceOf == nullptr) return false;
    Index* const next = start + 1;
    for (StorageIndex k = 0; k < a.rows; ++k) placeOf[p.order[k]] = rowPlaceOf[p.rowOf[p.order[k]]] = k;
    for (Index i = 0; i < a.rows; ++i) {
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        ++next[tree.frontOf(numext::mini(rowPlaceOf[i], placeOf[a.column[k]])) + 1];
      }
    }
    std::partial_sum(next, next + tree.size(), next);
    for (Index i = 0; i < a.rows; ++i) {
      const StorageIndex row = rowPlaceOf[i];
      const auto scale = p.scaleOfRow(i);
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const StorageIndex column = placeOf[a.column[k]];
        const auto value = Stored((a.value[k] * scale) * p.scaleOfColumn(a.column[k]));
        entries[next[tree.frontOf(numext::mini(row, column))]++] = {row, column, value};
        columnNorms[column] = numext::maxi(columnNorms[column], magnitude(value));
      }
    }
    return true;
  }

  Entry* entries = nullptr;
  Index* start = nullptr;  // for each front
  Real* columnNorms = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_FRONT_ENTRIES_H
