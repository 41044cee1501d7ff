// SPDX-License-Identifier: MPL-2.0

// ILU(0) on blocks, which pivots within each and shares its indices among their entries.

#ifndef MLNBICGSTABT_ILU_BLOCK_ILU0_H
#define MLNBICGSTABT_ILU_BLOCK_ILU0_H

#include <atomic>

#include "../Operators/InverseOperator.h"
#include "../Ordering/Partition.h"
#include "../Sparse/NarrowMatrix.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** M = (I + L) E (I + U), for a block diagonal E. */
template <typename Scalar, typename StorageIndex>
class BlockIlu0 final : public InverseOperator<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  using Factor = NarrowMatrix<Scalar, StorageIndex>;
  using InverseOperator<Scalar>::m_storage;

 public:
  BlockIlu0(Index rows, Budget& budget) : InverseOperator<Scalar>(rows, budget) {}

  /** Overwrites \a a, whose rows must each have their diagonal block. NotFinite if one of those is singular. */
  EIGEN_DONT_INLINE Outcome assign(const Blocks a, const Partition& partition) {
    m_partition = partition;
    m_blockRows = a.rows;
    Storage scratch(m_storage.budget());
    Index* const diagonal = scratch.take<Index>(a.rows);
    Index* const places = scratch.takeFilled<Index>(Count(a.rows) * numext::maxi(partition.parts, 1), -1);
    if (places == nullptr) return Outcome::OutOfMemory;
    const double length = double(a.nonZeros()) / double(a.rows);
    if (!scratch.budget().spend(blockProductWork(double(a.nonZeros()) * (1 + length / 8), a.size)))
      return Outcome::Cancelled;
    std::atomic<bool> isGood{true};
    const auto eliminateRows = [&](Index first, Index last, Index* placeOf) {
      withBlockSize(a.size, [&](auto size) {
        if (!eliminate<decltype(size)::value>(a, first, last, diagonal, placeOf)) isGood = false;
      });
    };
    forEachShare(partition.parts, 0, [&](int part, Index, Index) {
      eliminateRows(partition.begin(part), partition.end(part), places + Index(part) * a.rows);
    });
    if (isGood) eliminateRows(partition.separator(), a.rows, places);
    if (!isGood) return Outcome::NotFinite;
    forEachRow(a.rows, [=](Index i) {
      premultiply(Scalar(1), a.block(diagonal[i]), a.size, a.start[i + 1] - diagonal[i] - 1, a.block(diagonal[i] + 1));
    });
    const bool hasRoom = m_lower.assign(a, m_storage, Factor::Part::Lower) &&
                         m_inversePivots.assign(a, m_storage, Factor::Part::Diagonal) &&
                         m_upper.assign(a, m_storage, Factor::Part::Upper) && this->reserveWork(this->rows());
    if (hasRoom) this->m_statistics = {a.entries(), 0, m_lower.work() + m_inversePivots.work() + m_upper.work()};
    return doneIf(hasRoom);
  }

 private:
  /** Leaves L, the inverse of E, and E U. */
  template <int Size>
  // NOLINTNEXTLINE(readability-non-const-parameter): it is written, through a dependent index
  static bool eliminate(const Blocks a, Index first, Index last, Index* diagonal, Index* placeOf) {
    constexpr int kArea = Size * Size;
    for (Index i = first; i < last; ++i) {
      const Index begin = a.start[i], end = a.start[i + 1], own = diagonal[i] = a.find(i, i);
      for (Index k = begin; k < end; ++k) placeOf[a.column[k]] = k;
      Scalar original[kArea];
      std::copy_n(a.block(own), kArea, original);
      for (Index k = begin; k < own; ++k) {
        const Index pivot = diagonal[a.column[k]];
        Scalar multiplier[kArea] = {};
        addBlockProduct<Size>(a.block(k), a.block(pivot), multiplier);
        for (int e = 0; e < kArea; ++e) a.block(k)[e] = std::exchange(multiplier[e], -multiplier[e]);
        for (Index l = pivot + 1, stop = a.start[a.column[k] + 1]; l < stop; ++l) {
          const Index place = placeOf[a.column[l]];
          if (place >= begin) addBlockProduct<Size>(multiplier, a.value + l * kArea, a.value + place * kArea);
        }
      }
      if (!invertPivot(original, Size, a.block(own))) return false;
    }
    return true;
  }

  /** Away from M-matrices, as in a nearly incompressible solid, a \a pivot can shrink until the factors magnify errors.
   * It then gets back a part of what it has lost of the \a original block, or else all. */
  EIGEN_DONT_INLINE static bool invertPivot(Scalar* original, int size, Scalar* pivot) {
    constexpr double kMostShrinkage = 4;
    Scalar reduced[kLargestBlock * kLargestBlock], work[kLargestBlock * kLargestBlock];
    const int area = size * size;
    std::copy_n(pivot, area, reduced);
    for (const Real share : {Real(0), constant<Real>(0.3)}) {
      for (int e = 0; e < area; ++e) work[e] = reduced[e] + share * (original[e] - reduced[e]);
      bool holds = invertBlock(work, size, pivot);
      std::copy_n(original, area, work);
      premultiply(Scalar(1), pivot, size, 1, work);
      for (int e = 0; e < area; e += size + 1) {
        const auto shrinkage = double(numext::real(work[e]));
        holds &= shrinkage > 0 && shrinkage < kMostShrinkage;
      }
      if (holds) return true;
    }
    return invertBlock(original, size, pivot);
  }

  /** Solves with I + \a factor, or its transpose, in place: from the first row on if it \a ascends. */
  void substitute(const Factor& factor, bool isTransposed, bool ascends, Scalar* y) const {
    const auto sweep = [&](Index first, Index last) {
      factor.sweep(isTransposed, ascends ? first : last - 1, ascends ? last : first - 1, -1, y, y);
    };
    const int threads = isTransposed ? 1 : numext::mini(m_partition.parts, threadsFor(this->rows()));
    if (!ascends) sweep(m_partition.separator(), m_blockRows);
    forEachShare(threads, m_partition.parts, [&](int /*share*/, Index first, Index last) {
      sweep(m_partition.begin(int(first)), m_partition.begin(int(last)));
    });
    if (ascends) sweep(m_partition.separator(), m_blockRows);
  }

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* y) const override {
    std::copy_n(b, this->rows(), y);
    substitute(isTransposed ? m_upper : m_lower, isTransposed, true, y);
    m_inversePivots.addProduct(isTransposed, nullptr, 1, y, x);
    substitute(isTransposed ? m_lower : m_upper, isTransposed, false, x);
  }

  Factor m_lower;
  Factor m_inversePivots;
  Factor m_upper;
  Partition m_partition;
  Index m_blockRows = 0;
};

/** \sa BlockIlu0::assign() */
template <typename Scalar, typename StorageIndex>
Result<Scalar> buildBlockIlu0(const BlockCsr<Scalar, StorageIndex>& a, const Partition& partition, Budget& budget) {
  InversePtr<Scalar> inverse;
  const Outcome outcome =
      emplace<BlockIlu0<Scalar, StorageIndex>>(inverse, Index(a.rows) * a.size, budget).assign(a, partition);
  return {outcome, std::move(inverse)};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ILU_BLOCK_ILU0_H
