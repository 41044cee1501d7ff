// SPDX-License-Identifier: MPL-2.0

// A copy of A with its analyses, which are made when first needed and kept for the next matrix while they serve.

#ifndef MLNBICGSTABT_SYMBOLIC_ANALYZER_H
#define MLNBICGSTABT_SYMBOLIC_ANALYZER_H

#include <array>

#include "../Ordering/StructuralRank.h"
#include "../Sparse/MatrixCopy.h"
#include "Analysis.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex>
class Analyzer {
  using Rows = Csr<Scalar, StorageIndex>;

 public:
  explicit Analyzer(Budget& budget)
      : m_copy(budget),
        m_preprocessing(budget),
        m_slots{{{Analysis<Scalar, StorageIndex>(budget), false}, {Analysis<Scalar, StorageIndex>(budget), false}}} {}

  /** Takes valid and finite arrays in place of the last ones. */
  template <typename Arrays>
  Outcome load(const Arrays& a, const InputSurvey& survey) {
    const Outcome outcome = m_copy.assign(a, survey);
    keepWhatServes();
    return outcome;
  }

  /** Call after MatrixCopy::update(), ahead of any analysis. */
  void settle() {
    m_copy.dropZeros();
    keepWhatServes();
  }

  /** Forgets all but the matrix. */
  EIGEN_DONT_INLINE void forget() {
    m_preprocessing.clear();
    m_copy.forgetPlaces();
    for (Slot& slot : m_slots) slot.analysis.clear();
    m_hasPattern = m_isInherited = false;
  }

  void clear() {
    forget();
    m_copy.clear();
  }

  MatrixCopy<Scalar, StorageIndex>& matrix() { return m_copy; }
  const MatrixCopy<Scalar, StorageIndex>& matrix() const { return m_copy; }

  /** Whether the preprocessing is that of an earlier matrix, from which this one differs little. */
  bool isInherited() const { return m_isInherited; }

  /** Makes preprocessing() valid. */
  EIGEN_DONT_INLINE Outcome preprocess() {
    if (!m_preprocessing.isEmpty()) return Outcome::Done;
    return rows() != nullptr ? m_preprocessing.assign(*rows()) : Outcome::OutOfMemory;
  }

  const Preprocessing<Scalar, StorageIndex>& preprocessing() const { return m_preprocessing; }

  /** Singular if the matrix is structurally so. */
  Outcome checkStructure() {
    const Outcome outcome = preprocess();
    return outcome != Outcome::Done || m_preprocessing.hasFullDiagonal() ? outcome : m_preprocessing.match(*rows());
  }

  /** Gives the copy the pivots that it lacks, and is then Singular. Such an M solves A x = b wherever there is a
   * solution: a left null vector of A shows that the unknowns of those pivots come out as zero. */
  EIGEN_DONT_INLINE Outcome completeStructure() {
    Storage scratch(m_copy.budget());
    const Rows* const a = m_copy.rows();
    StorageIndex* const missing = a != nullptr ? scratch.take<StorageIndex>(a->rows) : nullptr;
    if (missing == nullptr) return Outcome::OutOfMemory;
    const Outcome outcome = findMissingPivots(a->pattern(), missing, m_copy.budget());
    if (outcome != Outcome::Singular) return outcome;
    forget();
    return m_copy.insert(missing) ? outcome : Outcome::OutOfMemory;
  }

  bool has(const AnalysisParameters& parameters) const {
    const Slot& slot = m_slots[slotOf(parameters)];
    return slot.isCurrent && !slot.analysis.isEmpty() && slot.analysis.parameters() == parameters &&
           !slot.analysis.isTooRoughFor(parameters);
  }

  /** Makes analysis() valid for the \a parameters, until another one of its kind is made. */
  EIGEN_DONT_INLINE Outcome analyze(const AnalysisParameters& parameters) {
    if (has(parameters)) return Outcome::Done;
    if (rows() == nullptr) return Outcome::OutOfMemory;
    if (parameters.needsPreprocessing()) {
      // What is negligible in the inherited pivots and scales need not be so in others.
      if (std::exchange(m_isInherited, false)) m_preprocessing.clear();
      const Outcome outcome = preprocess();
      if (outcome != Outcome::Done) return outcome;
    }
    Slot& slot = m_slots[slotOf(parameters)];
    slot.isCurrent = true;
    return slot.analysis.assign(*rows(), parameters, m_preprocessing);
  }

  const Analysis<Scalar, StorageIndex>& analysis(const AnalysisParameters& parameters) const {
    eigen_assert(has(parameters));
    return m_slots[slotOf(parameters)].analysis;
  }

 private:
  struct Slot {
    Analysis<Scalar, StorageIndex> analysis;
    bool isCurrent;  // if not, it has the right pattern but was made for other values
  };

  /** The minimum-degree order is too expensive to be displaced by another. */
  static std::size_t slotOf(const AnalysisParameters& parameters) { return parameters.order == Order::Amd ? 1 : 0; }

  /** Also notes the pattern for which analyses are about to be made. */
  EIGEN_DONT_INLINE const Rows* rows() {
    const Rows* const a = m_copy.rows();
    if (a != nullptr && !std::exchange(m_hasPattern, true)) m_pattern = fingerprintOf(*a);
    return a;
  }

  static std::uint64_t fingerprintOf(const Rows& a) {
    Fingerprint fingerprint;
    fingerprint.add(a.start, Index(a.rows) + 1);
    fingerprint.add(a.column, a.nonZeros());
    return fingerprint.value();
  }

  /** The pattern is that of the copy, so a stored zero that comes to life changes it. */
  EIGEN_DONT_INLINE void keepWhatServes() {
    const Rows* const a = m_hasPattern ? m_copy.rows() : nullptr;
    if (a == nullptr || fingerprintOf(*a) != m_pattern) return forget();
    m_isInherited = !m_preprocessing.isEmpty() && m_preprocessing.serves(*a);
    if (m_isInherited) return;
    m_preprocessing.clear();
    for (Slot& slot : m_slots) slot.isCurrent &= !slot.analysis.parameters().needsPreprocessing();
  }

  MatrixCopy<Scalar, StorageIndex> m_copy;
  Preprocessing<Scalar, StorageIndex> m_preprocessing;
  std::array<Slot, 2> m_slots;
  std::uint64_t m_pattern = 0;
  bool m_hasPattern = false;
  bool m_isInherited = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SYMBOLIC_ANALYZER_H
