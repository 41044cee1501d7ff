// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_VECTORS_VECTOR_SPACE_H
#define MLNBICGSTABT_VECTORS_VECTOR_SPACE_H

#include <Eigen/Core>
#include <algorithm>

#include "../Kernels/Strip.h"
#include "../Support/Buffer.h"
#include "../Support/ScalarMath.h"
#include "../Support/Threads.h"
#include "LinearSystem.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The partial sums of one thread in a reduction: sums[j] is where a Strip adds its share of the j-th sum. */
template <typename Scalar>
struct PartialSums {
  Scalar* operator[](Index j) const { return lanes + j * Strip<Scalar>::kLanes; }
  Scalar* lanes;
};

/** The long vectors of a solve: their storage, the sweeps over them, and the operators that act on them.
 *
 * A vector is an aligned array of whole strips, zero beyond the last row, so that no sweep has a remainder loop. */
template <typename Scalar>
class VectorSpace {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  using Sums = PartialSums<Scalar>;

 public:
  explicit VectorSpace(LinearSystem<Scalar>& system)
      : m_system(system), m_paddedRows(roundUp(system.shape().rows, Rows::kRows)) {}

  const SystemShape& shape() const { return m_system.shape(); }
  LinearSystem<Scalar>& system() const { return m_system; }
  Index paddedRows() const { return m_paddedRows; }

  /** The distance between neighbouring vectors: an odd number of cache lines, which spreads them over the cache sets.
   */
  Index stride() const {
    const Index line = numext::maxi<Index>(Rows::kLanes, 64 / Index(sizeof(Scalar)));
    return roundUp(m_paddedRows, 2 * line) + line;
  }

  /** Makes room for reductions of up to \a count sums. */
  bool reserveSums(Index count) {
    const Index perThread = roundUp(count * Rows::kLanes, 64);
    if (perThread <= m_sumsPerThread) return true;
    if (!m_sums.allocate(perThread * (shape().threads + 1))) return false;
    m_sumsPerThread = perThread;
    return true;
  }

  /** Whether \a condition holds on every process. */
  bool everywhere(bool condition) {
    Scalar failures(condition ? 0 : 1);
    m_system.sum(&failures, 1);
    return failures == Scalar(0);
  }

  /** Calls body(row) for the first row of each strip. */
  template <typename Body>
  void sweep(const Body& body) {
    sweepWithSums(0, [body](Index row, Sums /*sums*/) { body(row); });
  }

  /** Calls body(row, sums) for each strip. \returns the \a count sums over all rows, valid until the next call. */
  template <typename Body>
  Scalar* reduce(Index count, const Body& body) {
    sweepWithSums(count, body);
    return totals(count);
  }

  void copy(const Scalar* x, Scalar* y) { std::copy_n(x, m_paddedRows, y); }
  EIGEN_DONT_INLINE void fill(Scalar* x, const Scalar& value) {
    std::fill_n(x, shape().rows, value);
    clearPadding(x);
  }
  EIGEN_DONT_INLINE void clearPadding(Scalar* x) const {
    std::fill_n(x + shape().rows, m_paddedRows - shape().rows, Scalar(0));
  }

  /** y = a x. The two may be the same vector. */
  EIGEN_DONT_INLINE void scale(const Scalar& a, const Scalar* x, Scalar* y) {
    sweep([=](Index row) { Rows::load(x + row).scale(a).store(y + row); });
  }

  /** y = x + a v. Any two may be the same vector. */
  EIGEN_DONT_INLINE void add(const Scalar* x, const Scalar& a, const Scalar* v, Scalar* y) {
    sweep([=](Index row) { Rows::load(x + row).add(a, v + row).store(y + row); });
  }

  /** The 2-norm, safe from overflow and underflow. It is infinite if x holds NaN or Inf. */
  EIGEN_DONT_INLINE Real norm(const Scalar* x) {
    const Real square =
        numext::real(*reduce(1, [x](Index row, Sums sums) { Rows::load(x + row).squaredNorm(sums[0]); }));
    if (isSafeSquare(square)) return squareRoot(square);

    // The 1-norm is a safe scale that takes only sums to find. It is shrunk in case it would overflow too.
    const Real shrink = isFinite(square) ? Real(1) : NumTraits<Real>::epsilon();
    const Real scale = sumOverRows(x, [&](const Scalar& entry) { return Real(magnitude(entry) * shrink); });
    if (scale == Real(0)) return Real(0);
    const Real scaled = sumOverRows(x, [&](const Scalar& entry) { return Real(numext::abs2(Scalar(entry / scale))); });
    const Real result = scale * squareRoot(scaled);
    return isFinite(result) ? result : infinity<Real>();
  }

  void apply(const Scalar* x, Scalar* y) {
    m_system.apply(x, y);
    clearPadding(y);
    ++m_products;
  }
  void applyAdjoint(const Scalar* x, Scalar* y) {
    m_system.applyAdjoint(x, y);
    clearPadding(y);
    ++m_products;
  }
  void precondition(const Scalar* x, Scalar* y) {
    m_system.precondition(x, y);
    clearPadding(y);
  }

  /** The products with A and A^H so far. */
  Index products() const { return m_products; }

 private:
  Sums sumsOf(int thread) const { return {m_sums.data() + thread * m_sumsPerThread}; }

  // The body is copied so that the compiler knows that no store in the loop changes what it captured.
  template <typename Body>
  MLNBICGSTABT_KERNEL static void sweepStrips(Index begin, Index end, Sums sums, const Body& shared) {
    const Body body = shared;  // NOLINT(performance-unnecessary-copy-initialization)
    for (Index strip = begin; strip < end; ++strip) body(strip * Rows::kRows, sums);
  }

  template <typename Body>
  void sweepWithSums(Index count, const Body& body) {
    forEachShare(shape().threads, m_paddedRows / Rows::kRows, [&](int thread, Index begin, Index end) {
      std::fill_n(sumsOf(thread).lanes, count * Rows::kLanes, Scalar(0));
      sweepStrips(begin, end, sumsOf(thread), body);
    });
  }

  EIGEN_DONT_INLINE Scalar* totals(Index count) {
    Scalar* result = sumsOf(shape().threads).lanes;
    for (Index j = 0; j < count; ++j) {
      result[j] = Rows::total(sumsOf(0)[j]);
      for (int thread = 1; thread < shape().threads; ++thread) result[j] += Rows::total(sumsOf(thread)[j]);
    }
    if (count > 0) m_system.sum(result, count);
    return result;
  }

  template <typename Term>
  Real sumOverRows(const Scalar* x, const Term& term) {
    constexpr Index kChunk = 1024;  // partial sums keep a long sum of floats accurate
    Scalar total(0);
    for (Index begin = 0; begin < shape().rows; begin += kChunk) {
      Real part(0);
      for (Index k = begin; k < numext::mini(begin + kChunk, shape().rows); ++k) part += term(x[k]);
      total += Scalar(part);
    }
    m_system.sum(&total, 1);
    return numext::real(total);
  }

  LinearSystem<Scalar>& m_system;
  Index m_paddedRows;
  Buffer<Scalar> m_sums;  // each thread's partial sums, then the totals
  Index m_sumsPerThread = 0;
  Index m_products = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_VECTOR_SPACE_H
