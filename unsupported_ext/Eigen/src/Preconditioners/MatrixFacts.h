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

  bool isFull;      // no entry of the diagonal is zero
  double envelope;  // bounds the entries off the diagonal of complete factors, in the order given and without pivoting
};

/** Whether A has so few entries that it is likely to be a network with few loops, rather than a mesh. */
inline bool isNetworkLike(Index size, Index nonZeros) { return nonZeros <= 4 * size; }

/** Whether A is like a diffusion operator: nearly every row sums to about zero or more, and is not far from diagonally
 * dominant. Its slowest errors are then nearly constant, and factors that keep its row sums are exact for those. */
template <typename Scalar, typename StorageIndex>
bool isDiffusionLike(const SparseRows<Scalar, StorageIndex>& a) {
  using Real = typename NumTraits<Scalar>::Real;
  Index toleratedRows = a.size / Index(100);
  Index balancedRows = 0;
  for (StorageIndex i = 0; i < a.size; ++i) {
    Scalar sum(0), diagonal(0);
    Real mass(0);
    for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
      sum += a.value[k];
      mass += magnitude(a.value[k]);
      diagonal += a.column[k] == i ? a.value[k] : Scalar(0);
    }
    if (diagonal == Scalar(0)) return false;
    const Real excess = numext::real(sum / diagonal);
    const bool fits = excess >= Real(-1e-4) && mass <= Real(4) * magnitude(diagonal);
    if (!fits && --toleratedRows < 0) return false;
    balancedRows += excess < 0.5;
  }
  return balancedRows >= 0 * a.size;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_MATRIX_FACTS_H
