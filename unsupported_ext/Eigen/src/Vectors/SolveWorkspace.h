// SPDX-License-Identifier: MPL-2.0

// The storage of a solve: every long vector and small matrix, in a few blocks that outlive the solve.

#ifndef MLNBICGSTABT_VECTORS_SOLVE_WORKSPACE_H
#define MLNBICGSTABT_VECTORS_SOLVE_WORKSPACE_H

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <vector>

#include "../Kernels/Strip.h"
#include "../Support/Arena.h"
#include "../Support/Buffer.h"
#include "../Support/Count.h"
#include "../Support/ScalarMath.h"
#include "LinearSystem.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Higher powers of a matrix are dependent in working precision. */
constexpr Index kMaxStabilizerDegree = 8;

/** A matrix that grows by columns without moving those it has. */
template <typename Entry>
struct Columns {
  Entry* operator[](Index j) const { return starts[j]; }
  Entry** starts = nullptr;
  Index count = 0;
};

/** Names the first `count` random shadow vectors. */
struct RandomDraw {
  bool hasSameEntries(const RandomDraw& other) const {
    return seed == other.seed && number == other.number && firstColumn == other.firstColumn &&
           firstRow == other.firstRow;
  }
  std::uint64_t seed = 0;
  Index number = 0, firstColumn = 0, firstRow = 0;
  Index count = 0;
};

/** The arrays of a SolveWorkspace. A long vector is an aligned array of whole strips, zero beyond the last row. */
template <typename Scalar>
struct WorkArrays {
  // Of the solve. The last three change places.
  Scalar* b = nullptr;
  Scalar* residual = nullptr;  // b - A x
  Scalar* nullVector = nullptr;
  Scalar* x = nullptr;
  Scalar* trial = nullptr;     // a candidate for x; free during a run
  Scalar* fallback = nullptr;  // an earlier x, while the present one is not fit to be returned

  // Of a run of the recurrence, and so free between runs. `scratch` is free between steps too.
  Scalar* d = nullptr;  // the correction so far
  Scalar* r = nullptr;  // its residual, by recurrence
  Scalar* scratch = nullptr;
  Scalar* diagonal = nullptr;  // of M^-1
  Scalar* best = nullptr;      // the best or the smoothed correction; the result of the run
  Scalar* smoothedResidual = nullptr;
  Scalar* power = nullptr;  // what the later cycles of a period have in place of r; only for a degree over 1

  Columns<Scalar> G, W;           // n + 1 columns each, for each cycle of a period
  Columns<Scalar> Q, F;           // the shadow vectors that are not random, and A^H times the first n - 1
  Columns<std::int16_t> randomQ;  // the other shadow vectors
  RandomDraw drawn;               // what randomQ holds, which the next solve may want again
  Columns<Scalar> rowScaling;     // the vectors of a RowScaledSystem
  Scalar* smallArrays = nullptr;  // L, then the short vectors
  Scalar* sums = nullptr;         // the partial sums of each thread, then the totals
  Scalar* coordinates = nullptr;  // of a PowerBasis, with a row for each column of G
  Index capacity = 0;             // the n that `smallArrays` is laid out for
  Index shortLength = 0;
  Index coordinateRows = 0;
  Index sumsPerThread = 0;
};

/** Owns the arrays. They only grow while the shape stays the same, so a repeated solve allocates nothing, and none is
 * touched before it is needed. A member that returns false has found no memory, and has lost nothing. */
template <typename Scalar>
class SolveWorkspace : public WorkArrays<Scalar> {
  using Arrays = WorkArrays<Scalar>;
  using Rows = Strip<Scalar>;

 public:
  using ShortVector = Map<Matrix<Scalar, Dynamic, 1>>;
  using SmallMatrix = Map<Matrix<Scalar, Dynamic, Dynamic, ColMajor>>;
  enum : Index {
    kRealParts = NumTraits<Scalar>::IsComplex ? 2 : 1,
    kLeastSquaresColumns = 17  // the most that one reduction has room for
  };

  bool isPreparedFor(const SystemShape& shape) const {
    return this->sums != nullptr && shape.rows == m_rows && shape.threads == m_threads;
  }

  /** Provides the vectors that do not depend on n. */
  EIGEN_DONT_INLINE bool prepare(const SystemShape& shape) {
    if (isPreparedFor(shape)) return true;
    Arrays& a = *this;
    a = Arrays();
    m_owners.clear();
    m_arena.clear();
    m_rows = shape.rows;
    m_threads = shape.threads;
    // Those that few solves touch come last.
    Scalar** const vectors[] = {
        &a.b,          &a.residual,         &a.x,       &a.trial, &a.d, &a.r, &a.scratch, &a.diagonal, &a.best,
        &a.nullVector, &a.smoothedResidual, &a.fallback};
    const Index count = Index(std::extent<decltype(vectors)>::value);
    if (!m_arena.reserve(bytesFor(count + kVectorsOfOneCycle))) return false;
    Scalar* const block = take<Scalar>(Count(count) * stride());
    if (block == nullptr) return false;
    for (Index j = 0; j < count; ++j) *vectors[j] = block + Count(j) * stride();
    m_arena.trim();
    return reserveSums(kLeastSums);
  }

  /** Provides for \a n shadow vectors, of which the first \a given are not random, and periods of \a degree
   * cycles. */
  EIGEN_DONT_INLINE bool reserve(Index n, Index given, bool needsImages, Index degree = 1) {
    if (n >= NumTraits<Index>::highest() / (4 * degree)) return false;
    Arrays& a = *this;
    const Index images = needsImages ? n - 1 : 0, columns = degree * (n + 1);
    const auto lacking = [](Index wanted, Index present) { return numext::maxi<Index>(0, wanted - present); };
    const Index vectors = 2 * lacking(columns, a.W.count) + lacking(given, a.Q.count) + lacking(images, a.F.count) +
                          Index(degree > 1 && a.power == nullptr);
    const Count randomEntries = Count(lacking(n - given, a.randomQ.count)) * randomStride();
    if (vectors > 0 && !m_arena.reserve(bytesFor(vectors) + bytesOf<std::int16_t>(randomEntries))) return false;
    const Index triangle = numext::mini<Index>(columns, kLeastSquaresColumns) + 1;
    return grow(a.G, columns, stride()) && grow(a.W, columns, stride()) && grow(a.Q, given, stride()) &&
           grow(a.F, images, stride()) && grow(a.randomQ, n - given, randomStride()) &&
           reserveSmall(numext::maxi(n, given), columns) && (degree == 1 || reservePowers(columns)) &&
           reserveSums(numext::maxi(2 * n + 3, triangle * (triangle + 1) / 2));
  }

  bool reserveRowScaling(Index count) { return grow(this->rowScaling, count, stride()); }

  /** Q^H W, of which the lower triangle is used. */
  SmallMatrix L() const { return {this->smallArrays, this->capacity, this->capacity}; }
  /** Q^H r */
  ShortVector e() const { return shortVector(0); }
  /** The lengths of the steps of a period. */
  ShortVector alpha() const { return shortVector(1); }
  /** The weights of the columns of G, and of W, in the next sweep. */
  ShortVector weightsOfG() const { return shortVector(2); }
  ShortVector weightsOfW() const { return shortVector(3); }
  /** The norms of the columns of Q. */
  ShortVector shadowNorms() const { return shortVector(4); }
  /** The scales of the powers in a PowerBasis. */
  ShortVector sigma() const { return shortVector(5); }

  Index paddedRows() const { return roundUp(m_rows, Rows::kRows); }
  std::size_t bytes() const { return m_arena.capacity(); }
  /** What is taken from it stays until the work space is prepared for another shape. */
  Arena& arena() { return m_arena; }

 private:
  enum : Index {
    kShortVectors = 6,
    kVectorsOfOneCycle = 5,  // G, W and Q at n = 1
    kLeastSums = 4
  };

  /** The distance between neighbouring vectors: an odd number of cache lines, which spreads them over the cache sets.
   */
  Index stride() const {
    const Index line = numext::maxi<Index>(Rows::kLanes, 64 / Index(sizeof(Scalar)));
    return roundUp(paddedRows(), 2 * line) + line;
  }
  Index randomStride() const { return roundUp(kRealParts * paddedRows(), 64) + 32; }

  /** With room for the small arrays that come between the vectors. */
  std::size_t bytesFor(Index vectors) const { return bytesOf<Scalar>(Count(vectors) * (stride() + 64)) + 2048; }

  /** An amount that no allocation grants stands for all larger ones. */
  template <typename T>
  static std::size_t bytesOf(Count count) {
    return std::size_t(numext::mini<Count>(count, (std::numeric_limits<std::size_t>::max)() / 3 / sizeof(T))) *
           sizeof(T);
  }

  ShortVector shortVector(Index k) const {
    const Index n = this->capacity;
    return {this->smallArrays + n * n + k * this->shortLength, this->shortLength};
  }

  template <typename T, std::enable_if_t<std::is_trivially_copyable<T>::value, int> = 0>
  T* take(Count count) {
    return static_cast<T*>(m_arena.take(bytesOf<T>(count)));
  }

  template <typename T, std::enable_if_t<!std::is_trivially_copyable<T>::value, int> = 0>
  T* take(Count count) {
    m_owners.emplace_back();
    return m_owners.back().allocate(count, &m_arena) ? m_owners.back().data() : nullptr;
  }

  template <typename Entry>
  EIGEN_DONT_INLINE bool grow(Columns<Entry>& columns, Index count, Index distance) {
    if (count <= columns.count) return true;
    Entry** const starts = take<Entry*>(count);
    Entry* const block = take<Entry>(Count(count - columns.count) * distance);
    if (starts == nullptr || block == nullptr) return false;
    std::copy_n(columns.starts, columns.count, starts);
    for (Index j = columns.count; j < count; ++j) starts[j] = block + Count(j - columns.count) * distance;
    columns = Columns<Entry>{starts, count};
    return true;
  }

  EIGEN_DONT_INLINE bool reserveSmall(Index n, Index length) {
    const Index old = this->capacity;
    if (n <= old && length <= this->shortLength) return true;
    n = numext::maxi(n, old);
    length = (std::max)({length, n + 1, this->shortLength});
    Scalar* const fresh = take<Scalar>(Count(n) * n + kShortVectors * length);
    if (fresh == nullptr) return false;
    for (Index j = 0; j < old; ++j) std::copy_n(&L()(0, j), old, fresh + j * n);
    for (Index k = 0; k < kShortVectors && old > 0; ++k) {
      std::copy_n(shortVector(k).data(), this->shortLength, fresh + n * n + k * length);
    }
    this->smallArrays = fresh;
    this->capacity = n;
    this->shortLength = length;
    return true;
  }

  bool reservePowers(Index rows) {
    if (this->power == nullptr) this->power = take<Scalar>(stride());
    if (this->power == nullptr) return false;
    if (rows <= this->coordinateRows) return true;
    Scalar* const fresh = take<Scalar>(Count(rows) * (rows + 1));
    if (fresh == nullptr) return false;
    this->coordinates = fresh;
    this->coordinateRows = rows;
    return true;
  }

  bool reserveSums(Index count) {
    const Index perThread = roundUp(count * Rows::kLanes, 64);
    if (perThread <= this->sumsPerThread) return true;
    Scalar* const fresh = take<Scalar>(perThread * (m_threads + 1));
    if (fresh == nullptr) return false;
    this->sums = fresh;
    this->sumsPerThread = perThread;
    return true;
  }

  Arena m_arena;
  std::vector<Buffer<Scalar>> m_owners;  // destroy the scalars that need it
  Index m_rows = 0;
  int m_threads = 1;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_SOLVE_WORKSPACE_H
