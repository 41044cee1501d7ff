// SPDX-License-Identifier: MPL-2.0

// Fills in the features of a matrix.

#ifndef MLNBICGSTABT_ADAPTIVE_MEASUREMENTS_H
#define MLNBICGSTABT_ADAPTIVE_MEASUREMENTS_H

#include "../Multigrid/Balancing.h"
#include "../Symbolic/Analyzer.h"
#include "MatrixFeatures.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Those that are known from the start. \a a may be A or its transpose. */
template <typename StorageIndex>
MatrixFeatures measureShape(const CsrPattern<StorageIndex>& a, Index zerosOnDiagonal) {
  constexpr Index kLongRow = 10;
  Count envelope = 0;
  Index reach = 0, longest = 0;
  for (Index i = 0; i < a.rows; ++i) {
    if (a.length(i) == 0) continue;
    longest = numext::maxi(longest, a.length(i));
    reach = numext::maxi(reach, Index(a.column[a.start[i + 1] - 1]));
    envelope += numext::maxi(i - Index(a.column[a.start[i]]), Index(0)) + numext::maxi(reach - i, Index(0));
  }
  MatrixFeatures features;
  features.rows = double(a.rows);
  features.entries = double(a.nonZeros());
  features.envelope = double(envelope);
  features.hasFullDiagonal = zerosOnDiagonal == 0;
  features.hasHalfDiagonal = 2 * Count(zerosOnDiagonal) <= a.rows;
  features.mayBeMesh = a.nonZeros() > kLongRow * Count(a.rows) || longest <= 2 * Count(a.nonZeros()) / a.rows;
  return features;
}

/** Whether the other magnitudes of each row sum to at most this \a share of the diagonal's. */
template <typename Scalar, typename StorageIndex>
bool isDominant(const Csr<Scalar, StorageIndex>& a, double share) {
  for (Index i = 0; i < a.rows; ++i) {
    double excess = 0;
    for (Index k = a.start[i]; k < a.start[i + 1]; ++k)
      excess += double(magnitude(a.value[k])) * (a.column[k] == i ? -share : 1);
    if (excess > 0) return false;
  }
  return true;
}

/** If the operator \a mustBeSymmetric where A is, a solid is left to the methods for one field. */
template <typename Scalar, typename StorageIndex>
Outcome measureFields(Analyzer<Scalar, StorageIndex>& analyzer, const FieldHints<Scalar>& hints, bool mustBeSymmetric,
                      FieldSurvey<Scalar, StorageIndex>& survey, Budget& budget, MatrixFeatures& features) {
  const Csr<Scalar, StorageIndex>* const a = analyzer.matrix().rows();
  if (a == nullptr) return Outcome::OutOfMemory;
  survey.assign(*a, hints, true);
  if (survey.coupling() == Coupling::Elliptic && mustBeSymmetric && seemsHermitian(*a)) survey.clear();
  if (!budget.spend(kPassWork * features.entries)) return Outcome::Cancelled;
  features.coupling = survey.coupling();
  if (features.isCoupled()) {
    features.levelWidth = meanLevelWidth(a->pattern(), budget);
  } else {
    survey.clear();
  }
  return Outcome::Done;
}

template <typename Scalar, typename StorageIndex>
Outcome measureRowSums(Analyzer<Scalar, StorageIndex>& analyzer, Budget& budget, MatrixFeatures& features) {
  const Csr<Scalar, StorageIndex>* const a = analyzer.matrix().rows();
  if (a == nullptr) return Outcome::OutOfMemory;
  Storage scratch(budget);
  const RowSurvey survey(*a, features.isLarge() ? &scratch : nullptr);
  features.isDiffusionLike = survey.isDiffusionLike();
  features.standingWaves = survey.standingWaves();
  if (features.isLarge()) {
    features.needsBalancing = !survey.isConservative() && Balancing<Scalar, StorageIndex>().run(*a, survey, scratch);
    features.suitsMultigrid = survey.isConservative() || features.needsBalancing;
    features.isHermitian = features.suitsMultigrid && seemsHermitian(*a);
  }
  return budget.spend(2 * kPassWork * features.entries) ? Outcome::Done : Outcome::Cancelled;
}

template <typename Scalar, typename StorageIndex>
Outcome measureMagnitudes(Analyzer<Scalar, StorageIndex>& analyzer, MatrixFeatures& features) {
  const Outcome outcome = analyzer.preprocess();
  if (outcome != Outcome::Done) return outcome;
  const CsrPattern<StorageIndex>& a = analyzer.matrix().stored();
  features.hasStrongDiagonal = analyzer.preprocessing().hasStrongDiagonal();
  features.significantEntries = double(analyzer.preprocessing().significantEntries());
  features.hasSymmetricPattern = !features.hasStrongDiagonal && features.hasHalfDiagonal && isMostlySymmetric(a);
  return outcome;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_MEASUREMENTS_H
