// SPDX-License-Identifier: MPL-2.0

// Compressed rows of small dense blocks, and the arithmetic of one block.

#ifndef MLNBICGSTABT_SPARSE_BLOCK_CSR_H
#define MLNBICGSTABT_SPARSE_BLOCK_CSR_H

#include <algorithm>
#include <type_traits>

#include "Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

constexpr int kLargestBlock = 4;

/** Rows, columns and entries count blocks. Each is square and stored by columns. */
template <typename Value, typename StorageIndex>
struct BlockCsr : CsrPattern<StorageIndex> {
  BlockCsr() = default;
  /** The same arrays, as blocks of one entry. */
  explicit BlockCsr(const Csr<Value, StorageIndex>& a) : CsrPattern<StorageIndex>(a.pattern()), value(a.value) {}

  /** \returns false if there is no room. */
  bool allocate(Index height, Index width, Index blocks, int blockSize, Storage& storage) {
    CsrPattern<StorageIndex>::allocate(height, width, blocks, storage);
    size = blockSize;
    value = storage.take<Value>(Count(blocks) * area());
    return value != nullptr;
  }

  Csr<Value, StorageIndex> scalars() const {
    eigen_assert(size == 1);
    Csr<Value, StorageIndex> a;
    static_cast<CsrPattern<StorageIndex>&>(a) = this->pattern();
    a.value = value;
    return a;
  }

  Index area() const { return Index(size) * size; }
  Index entries() const { return this->nonZeros() * area(); }
  Value* block(Index k) const { return value + k * area(); }

  int size = 1;
  Value* value = nullptr;
};

/** Calls \a kernel with the \a size as a constant, so that its short loops are unrolled. */
template <typename Kernel>
void withBlockSize(int size, const Kernel& kernel) {
  if (size == 1) return kernel(std::integral_constant<int, 1>());
  if (size == 2) return kernel(std::integral_constant<int, 2>());
  if (size == 3) return kernel(std::integral_constant<int, 3>());
  eigen_assert(size == kLargestBlock);
  kernel(std::integral_constant<int, kLargestBlock>());
}

/** y += A x, or A^T x. */
template <int Size, bool IsTransposed, typename Value, typename Scalar>
EIGEN_ALWAYS_INLINE void addBlockTimesVector(const Value* a, const Scalar* x, Scalar* y) {
  Scalar sums[Size];
  MLNBICGSTABT_UNROLL
  for (int c = 0; c < Size; ++c) {
    MLNBICGSTABT_UNROLL
    for (int r = 0; r < Size; ++r) {
      const Scalar term = times(Scalar(a[IsTransposed ? r * Size + c : c * Size + r]), x[c]);
      sums[r] = c == 0 ? term : sums[r] + term;
    }
  }
  MLNBICGSTABT_UNROLL
  for (int r = 0; r < Size; ++r) y[r] += sums[r];
}

/** C += A B */
template <int Size, typename Scalar>
EIGEN_ALWAYS_INLINE void addBlockProduct(const Scalar* a, const Scalar* b, Scalar* c) {
  MLNBICGSTABT_UNROLL
  for (int j = 0; j < Size; ++j) addBlockTimesVector<Size, false>(a, b + j * Size, c + j * Size);
}

/** B = factor A B, for blocks of any \a size. */
template <typename Scalar>
EIGEN_DONT_INLINE void premultiply(const Scalar& factor, const Scalar* a, int size, Index count, Scalar* blocks) {
  withBlockSize(size, [&](auto constant) {
    constexpr int kSize = decltype(constant)::value;
    for (Scalar* column = blocks; column != blocks + count * kSize * kSize; column += kSize) {
      Scalar product[kSize] = {};
      addBlockTimesVector<kSize, false>(a, column, product);
      for (int r = 0; r < kSize; ++r) column[r] = times(factor, product[r]);
    }
  });
}

/** By Gauss and Jordan, with partial pivoting. It destroys \a a. \returns false if that is singular. */
template <typename Scalar>
EIGEN_DONT_INLINE bool invertBlock(Scalar* a, int size, Scalar* inverse) {
  const Index n = size;
  for (Index k = 0; k < n * n; ++k) inverse[k] = Scalar(k % (n + 1) == 0 ? 1 : 0);
  for (Index k = 0; k < n; ++k) {
    Scalar* const column = a + k * n;
    const Index row = std::max_element(column + k, column + n, isSmaller<Scalar>) - column;
    if (column[row] == Scalar(0)) return false;
    std::swap(column[k], column[row]);
    const Scalar reciprocal = Scalar(1) / column[k];
    const auto eliminate = [&](Scalar* other) {
      std::swap(other[k], other[row]);
      const Scalar factor = times(other[k], reciprocal);
      for (Index i = 0; i < n; ++i) other[i] -= times(column[i], factor);
      other[k] = factor;
    };
    for (Index j = k + 1; j < n; ++j) eliminate(a + j * n);
    for (Index j = 0; j < n; ++j) eliminate(inverse + j * n);
  }
  return std::all_of(inverse, inverse + n * n, [](const Scalar& entry) { return isFinite(entry); });
}

/** Gives each row of zeros, which only pads its block, a diagonal entry of the size of the others. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE void fillDiagonal(const BlockCsr<Scalar, StorageIndex> a) {
  using Real = typename NumTraits<Scalar>::Real;
  for (Index i = 0; i < a.rows; ++i) {
    Scalar* const block = a.block(a.find(i, i));
    const Real largest = largestMagnitude(block, a.area());
    for (Index r = 0; r < a.size; ++r) {
      bool isEmpty = true;
      for (Index c = 0; c < a.size; ++c) isEmpty &= block[c * a.size + r] == Scalar(0);
      if (isEmpty) block[r * (a.size + 1)] = largest > Real(0) ? largest : Real(1);
    }
  }
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_BLOCK_CSR_H
