// SPDX-License-Identifier: MPL-2.0

// The arrays of an Eigen sparse matrix, and the plain loops over them.

#ifndef MLNBICGSTABT_SPARSE_SPARSE_ARRAYS_H
#define MLNBICGSTABT_SPARSE_SPARSE_ARRAYS_H

#include <Eigen/SparseCore>
#include <algorithm>

#include "../Support/Macros.h"
#include "../Support/Threads.h"
#include "ScatterShares.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The rows that a packed matrix keeps side by side, and the packet in which it multiplies them. */
constexpr Index kSliceHeight = 8;
template <typename Scalar>
using SlicePacket = typename find_best_packet<Scalar, kSliceHeight>::type;

/** A square matrix, compressed or not. An outer vector is a row if IsRowMajor, and else a column. A mapped
 * matrix may hold its entries in any order, and more than once. */
template <typename Entry, typename StorageIndex, bool IsRowMajor, typename Offset = StorageIndex>
struct SparseArrays {
  using Value = Entry;
  using InnerIndex = StorageIndex;
  static constexpr bool kIsRowMajor = IsRowMajor;

  Index begin(Index outer) const { return starts[outer]; }
  Index end(Index outer) const { return counts ? Index(starts[outer]) + counts[outer] : starts[outer + 1]; }

  /** Calls visit(row, column, value) for the stored entries, in storage order. */
  template <typename Visitor>
  void forEachEntry(const Visitor& visit) const {
    const SparseArrays a = *this;  // no store can change a copy
    for (Index outer = 0; outer < a.size; ++outer) {
      for (Index k = a.begin(outer), last = a.end(outer); k < last; ++k) {
        const Index inner = a.indices[k];
        visit(IsRowMajor ? outer : inner, IsRowMajor ? inner : outer, a.values[k]);
      }
    }
  }

  /** Calls visit(begin, end) for ranges of the arrays that make up the stored entries, in storage order. */
  template <typename Visitor>
  void forEachStretch(const Visitor& visit) const {
    if (counts == nullptr) return visit(begin(0), Index(starts[size]));
    for (Index outer = 0; outer < size; ++outer) visit(begin(outer), end(outer));
  }

  /** y = A x. Each row is summed from left to right by the instruction that PackedMatrix uses, on packets whose lanes
   * are all alike. So the two products give the same bits. */
  template <typename Scalar>
  void apply(const Scalar* x, Scalar* y, int threads) const {
    multiply<false>(x, y, threads, std::integral_constant<bool, IsRowMajor>());
  }

  /** y = A^H x */
  template <typename Scalar>
  void applyAdjoint(const Scalar* x, Scalar* y, int threads) const {
    multiply<true>(x, y, threads, std::integral_constant<bool, !IsRowMajor>());
  }

  Index size;
  const Offset* starts;
  const Offset* counts;  // null if compressed
  const StorageIndex* indices;
  const Entry* values;

 private:
  template <bool Conjugates, typename Scalar>
  SlicePacket<Scalar> entry(Index k) const {
    // A copy of a complex entry would be stored in halves, and stall the load of the whole.
    using Source = std::conditional_t<std::is_same<Entry, Scalar>::value, const Scalar&, Scalar>;
    const auto packet = pset1<SlicePacket<Scalar>>(static_cast<Source>(values[k]));
    return Conjugates ? pconj(packet) : packet;
  }

  template <bool Conjugates, typename Scalar>
  void multiply(const Scalar* x, Scalar* y, int threads, std::true_type /*by inner products*/) const {
    forEachShare(threads, size,
                 [&](int /*share*/, Index first, Index last) { gather<Conjugates>(*this, x, y, first, last); });
  }

  template <bool Conjugates, typename Scalar>
  void multiply(const Scalar* x, Scalar* y, int threads, std::false_type /*by inner products*/) const {
    const ScatterShares shares(*this, threads, 1);
    forEachShare(shares.threads(), size,
                 [=](int /*share*/, Index first, Index last) { std::fill(y + first, y + last, Scalar(0)); });
    shares.run([=, A = *this](IndexSpan outers, auto isOwn) { scatter<Conjugates>(A, x, y, outers, isOwn); });
  }

  // These take A by value so that the compiler knows that no store changes it.

  template <bool Conjugates, typename Scalar>
  MLNBICGSTABT_KERNEL static void gather(SparseArrays A, const Scalar* x, Scalar* y, Index first, Index last) {
    using Packet = SlicePacket<Scalar>;
    for (Index outer = first; outer < last; ++outer) {
      Packet sum = pset1<Packet>(Scalar(0));
      for (Index k = A.begin(outer), end = A.end(outer); k < end; ++k) {
        sum = pmadd(A.entry<Conjugates, Scalar>(k), pset1<Packet>(x[A.indices[k]]), sum);
      }
      y[outer] = pfirst(sum);
    }
  }

  template <bool Conjugates, typename Scalar, typename Filter>
  MLNBICGSTABT_KERNEL static void scatter(SparseArrays A, const Scalar* x, Scalar* y, IndexSpan outers, Filter isOwn) {
    using Packet = SlicePacket<Scalar>;
    for (Index outer = outers.first; outer < outers.last; ++outer) {
      const Packet factor = pset1<Packet>(x[outer]);
      for (Index k = A.begin(outer), end = A.end(outer); k < end; ++k) {
        if (!isOwn(A.indices[k])) continue;
        Scalar& sum = y[A.indices[k]];
        sum = pfirst(Packet(pmadd(A.entry<Conjugates, Scalar>(k), factor, pset1<Packet>(sum))));
      }
    }
  }
};

template <typename Sparse, bool IsTransposed>
using ArraysOf =
    SparseArrays<typename Sparse::Scalar, typename Sparse::StorageIndex, bool(Sparse::IsRowMajor) != IsTransposed>;

/** Of \a A, or of its transpose. */
template <bool IsTransposed = false, typename Sparse>
ArraysOf<Sparse, IsTransposed> arraysOf(const Sparse& A) {
  return {A.outerSize(), A.outerIndexPtr(), A.innerNonZeroPtr(), A.innerIndexPtr(), A.valuePtr()};
}

/** Whether a \a reference is one to the present arrays of the sparse matrix \a A. */
template <typename Reference, typename Scalar, int Options, typename StorageIndex>
auto refersTo(const Reference& reference, const SparseMatrix<Scalar, Options, StorageIndex>& A, int /*preferred*/)
    -> decltype(reference.outerIndexPtr() == A.outerIndexPtr() && reference.valuePtr() == A.valuePtr()) {
  return reference.outerIndexPtr() == A.outerIndexPtr() && reference.innerIndexPtr() == A.innerIndexPtr() &&
         reference.valuePtr() == A.valuePtr() && reference.isCompressed() && A.isCompressed() &&
         reference.rows() == A.rows() && reference.cols() == A.cols() && reference.nonZeros() == A.nonZeros() &&
         bool(Reference::IsRowMajor) == bool(A.IsRowMajor);
}
template <typename Reference, typename Other>
bool refersTo(const Reference& /*reference*/, const Other& /*A*/, long /*fallback*/) {
  return false;
}

/** Calls use(arrays) with the SparseArrays of a square sparse \a matrix. An expression is evaluated first. */
template <typename Scalar, typename MatrixType, typename Use>
void withArraysOf(const MatrixType& matrix, const Use& use) {
  using Plain = SparseMatrix<Scalar, MatrixType::IsRowMajor ? RowMajor : ColMajor, typename MatrixType::StorageIndex>;
  const Ref<const Plain>& stored = matrix;
  use(arraysOf(stored));
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_SPARSE_ARRAYS_H
