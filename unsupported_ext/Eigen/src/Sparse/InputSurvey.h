// SPDX-License-Identifier: MPL-2.0

// The checks that the caller's arrays pass before anything relies on them.

#ifndef MLNBICGSTABT_SPARSE_INPUT_SURVEY_H
#define MLNBICGSTABT_SPARSE_INPUT_SURVEY_H

#include "../Support/Fingerprint.h"
#include "../Support/ScalarMath.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Whether \a x and its magnitude are finite. */
template <typename Scalar>
bool hasFiniteMagnitude(const Scalar& x) {
  return isFinite(x) && (!NumTraits<Scalar>::IsComplex || isFinite(magnitude(x)));
}

/** What a pass over the arrays shows. */
class InputSurvey {
 public:
  InputSurvey() = default;

  template <typename Arrays>
  explicit InputSurvey(const Arrays& a) : m_isRowMajor(Arrays::kIsRowMajor) {
    const bool isCompressed = a.counts == nullptr;
    m_isValid = a.begin(0) >= 0;
    for (Index outer = 0; outer < a.size; ++outer) m_isValid &= a.begin(outer) >= 0 && a.end(outer) >= a.begin(outer);
    if (!m_isValid) return;
    // Compressed arrays are read in one long loop. It takes the start of a row or column for a descent, as it may be.
    if (isCompressed) scan(a, a.begin(0), a.end(a.size - 1));
    m_pattern.add(isCompressed ? a.starts + 1 : a.counts, a.size);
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

  /** True for the same stored pattern, and almost never for another. */
  bool resembles(const InputSurvey& other) const {
    return m_pattern.value() == other.m_pattern.value() && m_entries == other.m_entries &&
           m_isRowMajor == other.m_isRowMajor;
  }

 private:
  // The loops have no branches, so that they can be vectorized.
  template <typename Scalar, typename StorageIndex, bool IsRowMajor>
  void scan(const SparseArrays<Scalar, StorageIndex, IsRowMajor>& a, Index begin, Index end) {
    if (begin == end) return;
    const StorageIndex* const indices = a.indices;
    StorageIndex least = indices[begin], largest = least, descents = 0;
    for (Index k = begin + 1; k < end; ++k) {
      least = numext::mini(least, indices[k]);
      largest = numext::maxi(largest, indices[k]);
      descents += StorageIndex(indices[k] <= indices[k - 1]);
    }
    Index zeros = 0, finite = 0;
    for (Index k = begin; k < end; ++k) {
      zeros += Index(a.values[k] == Scalar(0));
      finite += Index(hasFiniteMagnitude(a.values[k]));
    }
    m_entries += end - begin;
    m_descents += descents;
    m_pattern.add(indices + begin, end - begin);
    m_isValid &= least >= 0 && largest < a.size;
    m_isFinite &= finite == end - begin;
    m_storesZeros |= zeros > 0;
  }

  Index m_entries = 0;
  Index m_descents = 0;
  Fingerprint m_pattern;
  bool m_isRowMajor = false;
  bool m_isValid = false;
  bool m_isFinite = true;
  bool m_storesZeros = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_INPUT_SURVEY_H
