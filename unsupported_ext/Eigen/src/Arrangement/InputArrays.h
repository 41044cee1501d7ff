// SPDX-License-Identifier: MPL-2.0

// The arrays of the caller's matrix, and the checks that they pass before anything relies on them.

#ifndef MLNBICGSTABT_ARRANGEMENT_INPUT_ARRAYS_H
#define MLNBICGSTABT_ARRANGEMENT_INPUT_ARRAYS_H

#include <Eigen/SparseCore>
#include <cstdint>

#include "../Support/ScalarMath.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A square sparse matrix, compressed or not. A mapped one may hold its entries in any order, and more than once. */
template <typename Scalar, typename StorageIndex, typename Offset = StorageIndex>
struct InputArrays {
  Index begin(Index outer) const { return starts[outer]; }
  Index end(Index outer) const { return counts != nullptr ? Index(starts[outer]) + counts[outer] : starts[outer + 1]; }

  Index size;
  bool isRowMajor;
  const Offset* starts;
  const Offset* counts;  // null if compressed
  const StorageIndex* indices;
  const Scalar* values;
};

/** Calls use(arrays) with the InputArrays of a square sparse \a matrix. An expression is evaluated first. */
template <typename Scalar, typename MatrixType, typename Use>
void withInputArrays(const MatrixType& matrix, const Use& use) {
  using StorageIndex = typename MatrixType::StorageIndex;
  const Ref<const SparseMatrix<Scalar, MatrixType::IsRowMajor ? RowMajor : ColMajor, StorageIndex>>& a = matrix;
  use(InputArrays<Scalar, StorageIndex>{a.rows(), bool(MatrixType::IsRowMajor), a.outerIndexPtr(), a.innerNonZeroPtr(),
                                        a.innerIndexPtr(), a.valuePtr()});
}

/** Whether \a x and its magnitude are finite. */
template <typename Scalar>
bool hasFiniteMagnitude(const Scalar& x) {
  return isFinite(x) && (!NumTraits<Scalar>::IsComplex || isFinite(magnitude(x)));
}

/** What a pass over the arrays shows. */
class InputSurvey {
 public:
  InputSurvey() = default;

  template <typename Scalar, typename StorageIndex>
  explicit InputSurvey(const InputArrays<Scalar, StorageIndex>& a) : m_size(a.size) {
    const bool isCompressed = a.counts == nullptr;
    m_isValid = a.begin(0) >= 0;
    for (Index outer = 0; outer < a.size; ++outer) m_isValid &= a.begin(outer) >= 0 && a.end(outer) >= a.begin(outer);
    if (!m_isValid) return;
    // Compressed arrays are read in one long loop. It takes the start of a row or column for a descent, as it may be.
    if (isCompressed) scan(a, a.begin(0), a.end(a.size - 1));
    for (Index outer = 0; outer < a.size; ++outer) {
      const Index begin = a.begin(outer), end = a.end(outer);
      if (!isCompressed) {
        scan(a, begin, end);
      } else if (begin > a.begin(0) && begin < end) {
        m_descents -= Index(a.indices[begin] <= a.indices[begin - 1]);
      }
    }
  }

  Index entries() const { return m_entries; }
  /** Whether every index is within the matrix. */
  bool isValid() const { return m_isValid; }
  /** Whether the indices of each row or column ascend strictly. */
  bool isSorted() const { return m_descents == 0; }
  bool isFinite() const { return m_isFinite; }
  bool storesZeros() const { return m_storesZeros; }

  /** True for the same pattern, and almost never for another. */
  bool resembles(const InputSurvey& other) const {
    return m_size == other.m_size && m_entries == other.m_entries && m_checksum == other.m_checksum;
  }

 private:
  // The loops have no branches, so that they can be vectorized.
  template <typename Scalar, typename StorageIndex>
  void scan(const InputArrays<Scalar, StorageIndex>& a, Index begin, Index end) {
    if (begin == end) return;
    const StorageIndex* const indices = a.indices;
    StorageIndex least = indices[begin], largest = least, descents = 0;
    std::uint32_t checksum = m_checksum;
    for (Index k = begin + 1; k < end; ++k) {
      least = numext::mini(least, indices[k]);
      largest = numext::maxi(largest, indices[k]);
      descents += StorageIndex(indices[k] <= indices[k - 1]);
      checksum += std::uint32_t(indices[k]) * std::uint32_t(k);
    }
    Index zeros = 0, finite = 0;
    for (Index k = begin; k < end; ++k) {
      zeros += Index(a.values[k] == Scalar(0));
      finite += Index(hasFiniteMagnitude(a.values[k]));
    }
    m_entries += end - begin;
    m_descents += descents;
    m_checksum = checksum;
    m_isValid &= least >= 0 && largest < a.size;
    m_isFinite &= finite == end - begin;
    m_storesZeros |= zeros > 0;
  }

  Index m_size = 0;
  Index m_entries = 0;
  Index m_descents = 0;
  std::uint32_t m_checksum = 0;
  bool m_isValid = false;
  bool m_isFinite = true;
  bool m_storesZeros = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_INPUT_ARRAYS_H
