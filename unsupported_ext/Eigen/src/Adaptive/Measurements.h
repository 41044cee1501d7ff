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
  Index reach = 0, longest = 0, longRows = 0;
  MatrixFeatures features;
  for (Index i = 0; i < a.rows; ++i) {
    features.hasEmptyLine |= a.length(i) == 0;
    if (a.length(i) == 0) continue;
    longest = numext::maxi(longest, a.length(i));
    longRows += Index(a.length(i) > kLongRow);
    reach = numext::maxi(reach, Index(a.column[a.start[i + 1] - 1]));
    envelope += numext::maxi(i - Index(a.column[a.start[i]]), Index(0)) + numext::maxi(reach - i, Index(0));
  }
  features.rows = double(a.rows);
  features.entries = double(a.nonZeros());
  features.envelope = double(envelope);
  features.hasFullDiagonal = zerosOnDiagonal == 0;
  features.hasHalfDiagonal = 2 * Count(zerosOnDiagonal) <= a.rows;
  features.mayBeMesh = 3 * Count(longRows) > a.rows || longest <= 2 * Count(a.nonZeros()) / a.rows;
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

/** Weighs the diagonal against the sums of the magnitudes in a sample of the rows. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE void sampleDiagonal(const Csr<Scalar, StorageIndex>& a, MatrixFeatures& features) {
  constexpr Index kSamples = 32;
  constexpr double kLeastShare = 1e-3;
  // Means and variances of logarithms. The diagonal of a diffusion has -1.
  constexpr double kWeakShare = -2.2, kTinyShare = -7, kSmallSpread = 0.5, kSpreadOfASaddlePoint = 4;
  // Not Eigen's arrays, whose code the linker would share between units with other alignments.
  struct Moments {
    void add(double value) {
      mean += value / kSamples;
      meanSquare += value * value / kSamples;
    }
    double spread() const { return meanSquare - mean * mean; }
    double mean = 0, meanSquare = 0;
  } sums, shares;  // of logarithms to the base two
  Scalar phases(0);
  for (Index sample = 0; sample < kSamples; ++sample) {
    const Index i = sampleBelow(a.rows, sample + 1);
    const Scalar diagonal = a.coeff(i, i);
    double sum = (std::numeric_limits<double>::min)();
    for (Index k = a.start[i]; k < a.start[i + 1]; ++k) sum += double(magnitude(a.value[k]));
    sums.add(std::log2(sum));
    shares.add(std::log2(numext::maxi(double(magnitude(diagonal)) / sum, kLeastShare)));
    if (diagonal != Scalar(0)) phases += diagonal / numext::abs(diagonal);
  }
  // Of the diagonal after Jacobi's scaling, in size and in phase.
  const double scatter = shares.spread() + 4 * (1 - double(numext::abs2(phases)) / double(kSamples * kSamples));
  const bool isEven = shares.spread() < kSpreadOfASaddlePoint;
  features.hasFairDiagonal = shares.mean > kTinyShare && (features.hasFullDiagonal || isEven);
  features.isWaveLike = features.hasFairDiagonal && isEven && shares.mean < kWeakShare && sums.spread() < kSmallSpread;
  features.suitsIdentity = features.isWaveLike && scatter > kSmallSpread + 2 * sums.spread();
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
  features.nodalCoupling = survey.nodalCoupling();
  if (!features.isCoupled()) survey.clear();
  return Outcome::Done;
}

template <typename Scalar, typename StorageIndex>
Outcome measureRowSums(Analyzer<Scalar, StorageIndex>& analyzer, Budget& budget, MatrixFeatures& features) {
  const Csr<Scalar, StorageIndex>* const a = analyzer.matrix().rows();
  if (a == nullptr) return Outcome::OutOfMemory;
  Storage scratch(budget);
  const bool mayCoarsen = features.family != Family::ILU;
  const RowSurvey survey(*a, mayCoarsen ? &scratch : nullptr);
  features.isDiffusionLike = survey.isDiffusionLike();
  features.standingWaves = survey.standingWaves();
  if (mayCoarsen) {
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

/** Whether the new values of the copy are like those that have the \a features. A small shift is enough to make a
 * diffusion an indefinite problem. */
template <typename Scalar, typename StorageIndex>
bool isAlike(Analyzer<Scalar, StorageIndex>& analyzer, Budget& budget, const MatrixFeatures& features) {
  const Csr<Scalar, StorageIndex>& a = analyzer.matrix().stored();
  if (!analyzer.preprocessing().serves(a)) return false;
  if (!features.isDiffusionLike && !features.suitsMultigrid) return true;
  Storage scratch(budget);
  const RowSurvey survey(a, features.suitsMultigrid ? &scratch : nullptr);
  return features.suitsMultigrid ? survey.isConservative() : survey.isDiffusionLike();
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_MEASUREMENTS_H
