// SPDX-License-Identifier: MPL-2.0

// Facts about A that take one pass, and tell which factors are likely to suit it.

#ifndef MLNBICGSTABT_PRECONDITIONERS_MATRIX_FACTS_H
#define MLNBICGSTABT_PRECONDITIONERS_MATRIX_FACTS_H

#include "../Arrangement/Arithmetic.h"
#include "../Arrangement/MinimumDegree.h"
#include "../Arrangement/SparseRows.h"

MLNBICGSTABT_BEGIN_NAMESPACE

struct DiagonalFacts {
  /** Reads sorted arrays, and writes the \a inverse of their diagonal, with 1 where there is none. */
  template <typename Arrays, typename Scalar>
  static DiagonalFacts of(const Arrays a, Scalar* inverse) {
    Index missing = 0, envelope = 0, reach = 0;
    for (Index outer = 0; outer < a.size; ++outer) {
      const Index begin = a.begin(outer), end = a.end(outer);
      Index k = begin;
      while (k < end && a.indices[k] < outer) ++k;
      const Scalar entry = k < end && a.indices[k] == outer ? a.values[k] : Scalar(0);
      const Scalar reciprocal = Scalar(1) / (entry != Scalar(0) ? entry : Scalar(1));
      const bool isUsable = entry != Scalar(0) && isFinite(reciprocal);
      inverse[outer] = isUsable ? reciprocal : Scalar(1);
      missing += Index(!isUsable);
      if (begin == end) continue;
      reach = numext::maxi(reach, Index(a.indices[end - 1]));
      envelope += numext::maxi(outer - Index(a.indices[begin]), Index(0)) + numext::maxi(reach - outer, Index(0));
    }
    return {missing == 0, 2 * missing <= a.size, double(envelope)};
  }

  bool isFull = false;      // no entry of the diagonal is zero
  bool isHalfFull = false;  // as it is in a saddle-point system
  double envelope = 0;      // bounds the fill of complete factors, in the order given and without pivoting
};

/** Whether A has so few entries that it is likely to be a network with few loops, rather than a mesh. */
inline bool isNetworkLike(Index size, Index nonZeros) { return 2 * Count(nonZeros) <= 7 * Count(size); }

/** Whether A may be a mesh, whose rows are long or alike. A network can look as wide, yet cause little fill. */
template <typename StorageIndex>
bool mayBeMesh(const Pattern<StorageIndex>& a) {
  constexpr Index kLongRow = 10;
  Index longest = 0;
  for (Index i = 0; i < a.size; ++i) longest = numext::maxi(longest, a.length(i));
  return a.nonZeros() > kLongRow * Count(a.size) || longest <= 2 * Count(a.nonZeros()) / a.size;
}

/** Whether most entries off the diagonal have a mirror image, to judge by a sample. */
template <typename StorageIndex>
bool isNearlySymmetric(const Pattern<StorageIndex>& a) {
  constexpr Index kSamples = 200;
  constexpr double kLeastShare = 0.5;
  constexpr double kGoldenRatio = 0.6180339887498949;  // its multiples fall in with no period of a grid
  Index mirrored = 0, all = 0;
  for (Index sample = 0; sample < numext::mini(kSamples, a.nonZeros()); ++sample) {
    const auto k = Index(std::fmod(double(sample) * kGoldenRatio, 1.0) * double(a.nonZeros()));
    const Index i = std::upper_bound(a.start, a.start + a.size, k) - a.start - 1, j = a.column[k];
    all += Index(i != j);
    mirrored += Index(i != j && std::binary_search(a.column + a.start[j], a.column + a.start[j + 1], i));
  }
  return double(mirrored) >= kLeastShare * double(all);
}

/** Whether A looks like diffusion with little decay, for which constants are nearly null vectors on both sides: most
 * rows and columns sum to about zero, and the entries off the diagonal mostly have the opposite sign to it.
 * \a columnSums is work space, filled with zeros. */
template <typename Scalar, typename StorageIndex>
bool isConservative(const SparseRows<Scalar, StorageIndex> a, const Scalar* inverseDiagonal, Scalar* columnSums) {
  using Real = typename NumTraits<Scalar>::Real;
  // All over the diagonal.
  constexpr double kSmallSum = 2e-3;  // on one side; with more, ILU(0) alone needs few iterations
  constexpr double kModestSum = 0.1;  // on the other side; with more, rows or columns have been scaled
  constexpr double kLargestMass = 3;  // of a row, in the mean; it is 2 if all signs are opposite
  struct Tally {
    void add(const Scalar& sum) {
      tiny += Index(magnitude(sum) <= constant<Real>(kSmallSum));
      modest += Index(magnitude(sum) <= constant<Real>(kModestSum));
    }
    Index tiny = 0;
    Index modest = 0;
  } rows, columns;
  double mass = 0;
  for (Index i = 0; i < a.size; ++i) {
    Scalar sum(0);
    Real rowMass(0);
    for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
      sum += a.value[k];
      rowMass += magnitude(a.value[k]);
      columnSums[a.column[k]] += a.value[k];
    }
    rows.add(times(sum, inverseDiagonal[i]));
    mass += double(rowMass * magnitude(inverseDiagonal[i]));
  }
  for (Index j = 0; j < a.size; ++j) columns.add(times(columnSums[j], inverseDiagonal[j]));
  return 2 * numext::maxi(rows.tiny, columns.tiny) >= a.size &&
         2 * numext::mini(rows.modest, columns.modest) >= a.size && mass <= kLargestMass * double(a.size);
}

struct RowFacts {
  static constexpr Index kRowsPerException = 100;  // a few rows, at wells or walls, may be of another kind
  static constexpr double kRoundedSum = 1e-4;      // files often hold only five or six digits
  static constexpr double kLargestMass = 4;  // of a row, over its diagonal; it is 2 in an M-matrix with zero row sums

  template <typename Scalar, typename StorageIndex>
  static RowFacts of(const SparseRows<Scalar, StorageIndex> a) {
    using Real = typename NumTraits<Scalar>::Real;
    Index toleratedRows = a.size / kRowsPerException, longest = 0;
    std::uint64_t asymmetry = 0;  // the sum of i j (j - i) over the entries
    for (StorageIndex i = 0; i < a.size; ++i) {
      Scalar sum(0), diagonal(0);
      Real mass(0);
      std::uint64_t moment = 0;
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const StorageIndex j = a.column[k];
        sum += a.value[k];
        mass += magnitude(a.value[k]);
        diagonal += j == i ? a.value[k] : Scalar(0);
        moment += std::uint64_t(j) * std::uint64_t(j - i);
      }
      if (diagonal == Scalar(0)) return {};
      const bool fits = numext::real(sum / diagonal) >= Real(-kRoundedSum) &&
                        mass <= Real(double(kLargestMass)) * magnitude(diagonal);
      if (!fits && --toleratedRows < 0) return {};
      asymmetry += std::uint64_t(i) * moment;
      longest = numext::maxi(longest, a.length(i));
    }
    return {true, asymmetry == 0 && double(longest) * double(a.size) <= kHubFactor * double(a.nonZeros())};
  }

  /** Nearly every row sums to about zero or more, and is not far from diagonally dominant. The slowest errors are then
   * nearly constant, and factors that keep the row sums are exact for those. */
  bool isDiffusionLike = false;
  /** Besides, the pattern seems symmetric, and has no hub. */
  bool isMeshLike = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_MATRIX_FACTS_H
