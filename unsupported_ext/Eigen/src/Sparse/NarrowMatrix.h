// SPDX-License-Identifier: MPL-2.0

// A matrix of blocks in the form in which a preconditioner applies it.

#ifndef MLNBICGSTABT_SPARSE_NARROW_MATRIX_H
#define MLNBICGSTABT_SPARSE_NARROW_MATRIX_H

#include <cmath>
#include <limits>
#include <utility>

#include "../Support/Work.h"
#include "BlockCsr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Stores its entries in single precision, over a common scale. The arithmetic is that of Scalar, so it stays linear.
 */
template <typename Scalar, typename StorageIndex>
class NarrowMatrix {
  using Real = typename NumTraits<Scalar>::Real;
  using Narrow = Narrowed<Scalar>;
  using Blocks = BlockCsr<Scalar, StorageIndex>;

 public:
  enum class Part { Whole, Lower, Diagonal, Upper };

  /** A \a part other than the whole needs sorted rows, each with its diagonal. \returns false if there is no room. */
  EIGEN_DONT_INLINE bool assign(const Blocks a, Storage& storage, Part part = Part::Whole) {
    Storage scratch(storage.budget());
    auto* const ranges = scratch.take<std::pair<Index, Index>>(a.rows);
    if (ranges == nullptr) return false;
    forEachRow(a.rows, [=](Index i) { ranges[i] = rangeOf(a, i, part); });
    Index blocks = 0;
    double logSum = 0, samples = 0;
    for (Index i = 0; i < a.rows; ++i) {
      const auto range = ranges[i];
      blocks += range.second - range.first;
      if (i % kSampleSpacing != 0) continue;
      const auto largest = double(largestMagnitude(a.block(range.first), (range.second - range.first) * a.area()));
      logSum += largest > 0 ? std::log(largest) : 0;
      samples += double(largest > 0);
    }
    m_scale = scaleNear(Real(std::exp(logSum / numext::maxi(samples, 1.0))));
    if (!m_a.allocate(a.rows, a.cols, blocks, a.size, storage)) return false;
    for (Index i = 0; i < a.rows; ++i) m_a.start[i + 1] = m_a.start[i] + ranges[i].second - ranges[i].first;
    forEachRow(a.rows, [&](Index i) {
      std::copy_n(a.column + ranges[i].first, m_a.length(i), m_a.column + m_a.start[i]);
      round(a.block(ranges[i].first), m_a.length(i) * a.area(), m_a.block(m_a.start[i]));
    });
    return true;
  }

  Index rows() const { return Index(m_a.rows) * m_a.size; }
  Index cols() const { return Index(m_a.cols) * m_a.size; }
  Index entries() const { return m_a.entries(); }
  double work() const { return 2 * double(rows()) + (0.5 + 0.7 / m_a.size) * double(entries()); }

  /** y = b + sign A x, or with A^T. A null \a b stands for zero, and \a y may be \a b. */
  EIGEN_DONT_INLINE void addProduct(bool isTransposed, const Scalar* b, int sign, const Scalar* x, Scalar* y) const {
    const Index length = isTransposed ? cols() : rows();
    if (b == nullptr) std::fill_n(y, length, Scalar(0));
    if (b != nullptr && b != y) std::copy_n(b, length, y);
    const int threads = isTransposed ? 1 : threadsFor(entries() / kEntriesOfARow);
    forEachShare(threads, m_a.rows,
                 [&](int /*share*/, Index first, Index last) { sweep(isTransposed, first, last, sign, x, y); });
  }

  /** y += sign A x, or with A^T, for the block rows from \a from up or down to just before \a to. If \a x is \a y, that
   * is a triangular solve. */
  EIGEN_DONT_INLINE void sweep(bool isTransposed, Index from, Index to, int sign, const Scalar* x, Scalar* y) const {
    withBlockSize(m_a.size, [&](auto size) {
      constexpr int kSize = decltype(size)::value;
      isTransposed ? scatter<kSize>(m_a, from, to, Real(sign) * m_scale, x, y)
                   : gather<kSize>(m_a, from, to, Real(sign) * m_scale, x, y);
    });
  }

 private:
  enum : Index { kSampleSpacing = 61, kEntriesOfARow = 8, kBytesAhead = 2048 };

  static std::pair<Index, Index> rangeOf(const Blocks& a, Index i, Part part) {
    if (part == Part::Whole) return {a.start[i], a.start[i + 1]};
    const Index k = a.find(i, i);
    return {part == Part::Lower ? a.start[i] : k + Index(part == Part::Upper),
            part == Part::Upper ? a.start[i + 1] : k + Index(part == Part::Diagonal)};
  }

  /** Without an overflow, and without the subnormal numbers that slow a processor down. */
  void round(const Scalar* from, Index count, Narrow* to) const {
    using NarrowReal = typename NumTraits<Narrow>::Real;
    const Real least((std::numeric_limits<NarrowReal>::min)()), most((std::numeric_limits<NarrowReal>::max)());
    const Real factor = Real(1) / m_scale;
    const Real* const parts = reinterpret_cast<const Real*>(from);
    for (Index k = 0; k < count * (NumTraits<Scalar>::IsComplex ? 2 : 1); ++k) {
      const Real part = numext::maxi(-most, numext::mini(Real(factor * parts[k]), most));
      reinterpret_cast<NarrowReal*>(to)[k] = NarrowReal(numext::abs(part) < least ? Real(0) : part);
    }
  }

  /** Calls visit(block, first unknown of its column) for block row \a i, in the direction of the \a step. So a sweep
   * reads the memory in one direction, and a triangular solve needs its newest unknowns last. */
  template <int Size, typename Visit>
  EIGEN_ALWAYS_INLINE static void forBlocks(const BlockCsr<Narrow, StorageIndex>& a, Index i, Index step, Index last,
                                            const Visit& visit) {
    constexpr Index kArea = Index(Size) * Size, kAhead = kBytesAhead / (kArea * Index(sizeof(Narrow)));
    const Index begin = a.start[i], end = a.start[i + 1];
    for (Index k = step > 0 ? begin : end - 1, stop = step > 0 ? end : begin - 1; k != stop; k += step) {
      if (Size > 1) request(a.value + numext::mini(std::size_t(k + step * kAhead), std::size_t(last)) * kArea);
      visit(a.value + k * kArea, Index(a.column[k]) * Size);
    }
  }

  template <int Size>
  MLNBICGSTABT_KERNEL static void gather(const BlockCsr<Narrow, StorageIndex> a, Index from, Index to, Real factor,
                                         const Scalar* x, Scalar* y) {
    for (Index i = from, step = from < to ? 1 : -1, last = a.nonZeros(); i != to; i += step) {
      Scalar sum[Size] = {};
      if (Size == 1) {
        sum[0] = -lessProducts(Scalar(0), a.length(i), a.column + a.start[i], a.value + a.start[i], x);
      } else {
        forBlocks<Size>(a, i, step, last,
                        [&](const Narrow* block, Index j) { addBlockTimesVector<Size, false>(block, x + j, sum); });
      }
      for (int r = 0; r < Size; ++r) y[i * Size + r] += factor * sum[r];
    }
  }

  template <int Size>
  MLNBICGSTABT_KERNEL static void scatter(const BlockCsr<Narrow, StorageIndex> a, Index from, Index to, Real factor,
                                          const Scalar* x, Scalar* y) {
    for (Index i = from, step = from < to ? 1 : -1, last = a.nonZeros(); i != to; i += step) {
      Scalar own[Size];
      for (int r = 0; r < Size; ++r) own[r] = factor * x[i * Size + r];
      forBlocks<Size>(a, i, step, last,
                      [&](const Narrow* block, Index j) { addBlockTimesVector<Size, true>(block, own, y + j); });
    }
  }

  BlockCsr<Narrow, StorageIndex> m_a;
  Real m_scale{1};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_NARROW_MATRIX_H
