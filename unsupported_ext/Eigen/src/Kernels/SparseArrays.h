// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_KERNELS_SPARSE_ARRAYS_H
#define MLNBICGSTABT_KERNELS_SPARSE_ARRAYS_H

#include <Eigen/Core>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The arrays of a square Eigen sparse matrix, compressed or not. */
template <typename Scalar, typename StorageIndex, bool IsRowMajor>
struct SparseArrays {
  /** Calls visit(row, column, value) for the nonzero entries, in storage order. */
  template <typename Visitor>
  void forEachEntry(const Visitor& visit) const {
    for (Index outer = 0; outer < size; ++outer) {
      const Index end = counts ? starts[outer] + counts[outer] : starts[outer + 1];
      for (Index k = starts[outer]; k < end; ++k) {
        if (values[k] == Scalar(0)) continue;
        visit(IsRowMajor ? outer : Index(indices[k]), IsRowMajor ? Index(indices[k]) : outer, values[k]);
      }
    }
  }

  Index size;
  const StorageIndex* starts;
  const StorageIndex* counts;  // null if compressed
  const StorageIndex* indices;
  const Scalar* values;
};

template <typename Sparse>
SparseArrays<typename Sparse::Scalar, typename Sparse::StorageIndex, bool(Sparse::IsRowMajor)> arraysOf(
    const Sparse& A) {
  return {A.outerSize(), A.outerIndexPtr(), A.innerNonZeroPtr(), A.innerIndexPtr(), A.valuePtr()};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_SPARSE_ARRAYS_H
