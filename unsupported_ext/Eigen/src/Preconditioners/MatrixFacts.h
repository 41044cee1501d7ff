// SPDX-License-Identifier: MPL-2.0

// Facts about A that take one pass, and tell which factors are likely to suit it.

#ifndef MLNBICGSTABT_PRECONDITIONERS_MATRIX_FACTS_H
#define MLNBICGSTABT_PRECONDITIONERS_MATRIX_FACTS_H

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
    return {missing == 0, double(envelope)};
  }

  bool isFull = false;  // no entry of the diagonal is zero
  double envelope =
      0;  // bounds the entries off the diagonal of complete factors, in the order given and without pivoting
};

/** Whether A has so few entries that it is likely to be a network with few loops, rather than a mesh. */
inline bool isNetworkLike(Index size, Index nonZeros) { return 2 * nonZeros <= 7 * size; }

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
