// SPDX-License-Identifier: MPL-2.0

// Arithmetic on long vectors: fused sweeps, sums over threads and processes, safe norms, and the operators.

#ifndef MLNBICGSTABT_VECTORS_VECTOR_SPACE_H
#define MLNBICGSTABT_VECTORS_VECTOR_SPACE_H

#include <Eigen/Core>
#include <algorithm>

#include "../Kernels/Strip.h"
#include "../Support/RandomEntries.h"
#include "../Support/ScalarMath.h"
#include "../Support/Threads.h"
#include "BackwardError.h"
#include "LinearSystem.h"
#include "SolveWorkspace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The partial sums of one thread in a reduction: sums[j] is where a Strip adds its share of the j-th sum. */
template <typename Scalar>
struct PartialSums {
  Scalar* operator[](Index j) const { return lanes + j * Strip<Scalar>::kLanes; }
  Scalar* lanes;
};

/** Acts on the vectors of a SolveWorkspace, whose padding it keeps zero, so that no sweep has a remainder loop. */
template <typename Scalar>
class VectorSpace {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  using Sums = PartialSums<Scalar>;

 public:
  VectorSpace(LinearSystem<Scalar>& system, SolveWorkspace<Scalar>& work)
      : m_system(system), m_work(work), m_paddedRows(roundUp(system.shape().rows, Rows::kRows)) {}

  const SystemShape& shape() const { return m_system.shape(); }
  LinearSystem<Scalar>& system() const { return m_system; }
  SolveWorkspace<Scalar>& work() const { return m_work; }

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

  /** y = diag(d) x. The two may be the same vector. */
  EIGEN_DONT_INLINE void multiply(const Scalar* d, const Scalar* x, Scalar* y) {
    sweep([=](Index row) { Rows::load(x + row).multiply(d + row).store(y + row); });
  }

  /** y = x + a v. Any two may be the same vector. */
  EIGEN_DONT_INLINE void add(const Scalar* x, const Scalar& a, const Scalar* v, Scalar* y) {
    sweep([=](Index row) { Rows::load(x + row).add(a, v + row).store(y + row); });
  }

  /** The same, and \returns norm(y). */
  EIGEN_DONT_INLINE Real addAndMeasure(const Scalar* x, const Scalar& a, const Scalar* v, Scalar* y) {
    return normFromSquare(y, *reduce(1, [=](Index row, Sums sums) {
                            const Rows sum = Rows::load(x + row).add(a, v + row);
                            sum.store(y + row);
                            sum.squaredNorm(sums[0]);
                          }));
  }

  /** x^H y */
  EIGEN_DONT_INLINE Scalar dot(const Scalar* x, const Scalar* y) {
    return *reduce(1, [=](Index row, Sums sums) { Rows::load(y + row).dot(x + row, sums[0]); });
  }

  /** The 2-norm, safe from overflow and underflow. It is infinite if x holds NaN or Inf. */
  EIGEN_DONT_INLINE Real norm(const Scalar* x) { return normFromSquare(x, dot(x, x)); }

  EIGEN_DONT_INLINE void apply(const Scalar* x, Scalar* y) {
    m_system.apply(x, y);
    clearPadding(y);
    ++m_products;
  }
  EIGEN_DONT_INLINE void applyAdjoint(const Scalar* x, Scalar* y) {
    m_system.applyAdjoint(x, y);
    clearPadding(y);
    ++m_products;
  }
  EIGEN_DONT_INLINE void precondition(const Scalar* x, Scalar* y) {
    m_system.precondition(x, y);
    clearPadding(y);
  }

  /** y = |A| |x|, the size of the terms that make up A x. Without the entries of A, the product with x under random
   * signs stands in for it, and is smaller. */
  EIGEN_DONT_INLINE void applyAbsolute(const Scalar* x, Scalar* y, Scalar* scratch) {
    if (m_system.hasEntries()) {
      m_system.applyAbsolute(x, y);
      return clearPadding(y);
    }
    fillRandomly(y, 0);
    for (Index k = 0; k < m_paddedRows; ++k) scratch[k] = numext::real(y[k]) < Real(0) ? Scalar(-x[k]) : x[k];
    apply(scratch, y);
  }

  /** Of \a x as a solution for \a b, in the three vectors that follow. It needs the entries of A. */
  EIGEN_DONT_INLINE MeasuredRows<Scalar> measureRows(const Scalar* b, const Scalar* x, Scalar* products,
                                                     Scalar* reaches, Scalar* scratch) {
    m_system.measureRows(x, products, reaches, scratch);
    clearPadding(products);
    return MeasuredRows<Scalar>::byDiagonal(shape().rows, b, products, reaches, scratch,
                                            largestMagnitude(x, shape().rows));
  }

  /** Writes a fixed random vector, one for each \a number, with entries between -1 and 1. */
  EIGEN_DONT_INLINE void fillRandomly(Scalar* x, Index number) {
    RandomEntries(0, -1, number).fill(shape().firstRow, shape().rows, x);
    clearPadding(x);
  }

  /** The products with A and A^H so far. */
  Index products() const { return m_products; }
  void markProducts() { m_mark = m_products; }
  Index productsSinceMark() const { return m_products - m_mark; }

 private:
  Sums sumsOf(int thread) const { return {m_work.sums + thread * m_work.sumsPerThread}; }

  // The body is copied so that the compiler knows that no store in the loop changes what it captured.
  template <typename Body>
  MLNBICGSTABT_KERNEL static void sweepStrips(Index begin, Index end, Sums sums, const Body& shared) {
    const Body body = shared;  // NOLINT(performance-unnecessary-copy-initialization)
    for (Index strip = begin; strip < end; ++strip) body(strip * Rows::kRows, sums);
  }

  template <typename Body>
  void sweepWithSums(Index count, const Body& body) {
    forEachShare(shape().threads, m_paddedRows / Rows::kRows, [&](int thread, Index begin, Index end) {
      for (Index j = 0; j < count; ++j) Rows::clearLanes(sumsOf(thread)[j]);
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

  EIGEN_DONT_INLINE Real normFromSquare(const Scalar* x, const Scalar& sumOfSquares) {
    const Real square = numext::real(sumOfSquares);
    if (isSafeSquare(square)) return squareRoot(square);

    // The 1-norm is a safe scale that takes only sums to find. It is shrunk in case it would overflow too.
    const Real shrink = isFinite(square) ? Real(1) : NumTraits<Real>::epsilon();
    const Real scale = sumOverRows(x, [&](const Scalar& entry) { return Real(magnitude(entry) * shrink); });
    if (!isFinite(scale)) return infinity<Real>();
    if (scale == Real(0)) return Real(0);
    const Real scaled = sumOverRows(x, [&](const Scalar& entry) { return Real(numext::abs2(Scalar(entry / scale))); });
    const Real result = scale * squareRoot(scaled);
    return isFinite(result) ? result : infinity<Real>();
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
  SolveWorkspace<Scalar>& m_work;
  Index m_paddedRows;
  Index m_products = 0;
  Index m_mark = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_VECTOR_SPACE_H
