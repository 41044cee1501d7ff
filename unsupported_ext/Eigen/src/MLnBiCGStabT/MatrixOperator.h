// SPDX-License-Identifier: MPL-2.0

// The products with the three kinds of matrix that IterativeSolverBase accepts, on plain arrays.

#ifndef MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H
#define MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <type_traits>
#include <utility>

#include "../Sparse/PackedMatrix.h"
#include "../Sparse/SparseArrays.h"
#include "../Support/Work.h"
#include "PlainVectors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

// An operator lives for one call of solve(), and its Kept part from one call to the next. Scalar is that of the
// vectors, which may be complex beside a real matrix. If it IsTransposed, the operator is the transpose of A.

struct NothingKept {
  template <typename MatrixType>
  static void expect(const MatrixType& /*A*/, Arena& /*lender*/) {}
  static void clear() {}
  static std::size_t bytes() { return 0; }
};

template <typename MatrixType, typename Scalar_, bool IsTransposed>
class DenseOperator {
 public:
  using Scalar = Scalar_;
  using Entry = typename MatrixType::Scalar;
  using Kept = NothingKept;
  enum { HasAdjoint = true, HasEntries = true };

  DenseOperator(const MatrixType& A, Kept& /*kept*/, PlainVectors<Scalar>& /*plain*/) : m_A(A) {}

  static double entriesPerRow(const MatrixType& A) { return double(A.cols()); }

  void apply(const Scalar* x, Scalar* y, int /*threads*/) const { out(y).noalias() = oriented(Transposes()) * in(x); }
  void applyAdjoint(const Scalar* x, Scalar* y, int /*threads*/) const {
    out(y).noalias() = oriented(Transposes()).adjoint() * in(x);
  }
  void expectManyProducts(int /*threads*/) {}

  typename MatrixType::RealScalar squaredNorm() const { return m_A.squaredNorm(); }
  typename MatrixType::RealScalar largestSquare() const { return m_A.cwiseAbs2().maxCoeff(); }

  template <typename Visitor>
  void forEachOnDiagonal(const Visitor& visit) const {
    for (Index k = 0; k < m_A.rows(); ++k) visit(k, m_A.coeff(k, k));
  }

  template <typename Visitor>
  void forEachEntry(const Visitor& visit) const {
    for (Index outer = 0; outer < m_A.rows(); ++outer) {
      for (Index inner = 0; inner < m_A.rows(); ++inner) {
        const Index row = MatrixType::IsRowMajor ? outer : inner, column = MatrixType::IsRowMajor ? inner : outer;
        visit(IsTransposed ? column : row, IsTransposed ? row : column, m_A.coeff(row, column));
      }
    }
  }

 private:
  using Transposes = std::integral_constant<bool, IsTransposed>;

  const MatrixType& oriented(std::false_type /*transposes*/) const { return m_A; }
  auto oriented(std::true_type /*transposes*/) const { return m_A.transpose(); }
  Map<const DenseVector<Scalar>> in(const Scalar* x) const { return {x, m_A.rows()}; }
  Map<DenseVector<Scalar>> out(Scalar* y) const { return {y, m_A.rows()}; }

  const MatrixType& m_A;
};

template <typename Scalar>
struct KeptPacking {
  // Padding would only add work where arithmetic is done in software.
  using IsPackable = std::is_floating_point<typename NumTraits<Scalar>::Real>;

  static bool mayPack(Index rows) { return IsPackable::value && rows >= 2 * kSliceHeight; }

  template <typename MatrixType>
  void expect(const MatrixType& A, Arena& lender) {
    if (mayPack(A.rows())) packed.expect(A.rows(), A.nonZeros(), lender);
  }
  void clear() { packed.clear(); }
  std::size_t bytes() const { return packed.bytes(); }

  PackedMatrix<Scalar> packed;
  Index plainProducts = 0;  // since the last attempt to pack, over all calls
  Index lastProducts = 0;   // in the last call
};

/** Multiplies by the caller's arrays until a packed copy pays. Both give the same bits, so the moment of the switch
 * affects the speed alone. The caller may change A between calls without a word, so each call copies it anew. */
template <typename Arrays, typename Scalar_>
class SparseOperator {
  using IsPackable = typename KeptPacking<Scalar_>::IsPackable;

 public:
  using Scalar = Scalar_;
  using Entry = typename Arrays::Value;
  using Kept = KeptPacking<Scalar>;
  enum { HasAdjoint = true, HasEntries = true };

  /** It is the transpose of \a A if the Arrays have the other order. */
  template <typename MatrixType>
  SparseOperator(const MatrixType& A, Kept& kept, PlainVectors<Scalar>& /*plain*/)
      : m_A(arraysOf<bool(MatrixType::IsRowMajor) != Arrays::kIsRowMajor>(A)),
        m_kept(kept),
        m_expectedProducts(std::exchange(kept.lastProducts, 0)),
        m_mayPack(Kept::mayPack(A.rows())) {}

  const Arrays& arrays() const { return m_A; }

  template <typename MatrixType>
  static double entriesPerRow(const MatrixType& A) {
    return A.rows() > 0 ? double(A.nonZeros()) / double(A.rows()) : 0;
  }

  void apply(const Scalar* x, Scalar* y, int threads);
  void applyAdjoint(const Scalar* x, Scalar* y, int threads) const;

  /** Switches to the packed copy, if there is memory for one. */
  void expectManyProducts(int threads);

  /** Of the entries; 0, for unknown, if they are not contiguous. */
  typename NumTraits<Entry>::Real squaredNorm() const {
    const Index count = m_A.counts == nullptr ? m_A.begin(m_A.size) - m_A.begin(0) : 0;
    return Map<const DenseVector<Entry>>(m_A.values + m_A.begin(0), count).squaredNorm();
  }

  typename NumTraits<Entry>::Real largestSquare() const {
    typename NumTraits<Entry>::Real largest(0);
    m_A.forEachStretch([&](Index begin, Index end) {
      const Map<const DenseVector<Entry>> values(m_A.values + begin, end - begin);
      if (begin < end) largest = numext::maxi(largest, values.cwiseAbs2().maxCoeff());
    });
    return largest;
  }

  /** The entry tends to have the place that it had in the last line. */
  template <typename Visitor>
  void forEachOnDiagonal(const Visitor& visit) const {
    for (Index k = 0, place = 0; k < m_A.size; ++k) {
      const Index begin = m_A.begin(k), length = m_A.end(k) - begin;
      const auto* const indices = m_A.indices + begin;
      if (place >= length || indices[place] != k) place = std::find(indices, indices + length, k) - indices;
      visit(k, place < length ? m_A.values[begin + place] : Entry(0));
    }
  }

  template <typename Visitor>
  void forEachEntry(const Visitor& visit) const {
    m_A.forEachEntry(visit);
  }

 private:
  // The products that repay a copy into a layout at hand. Rows are copied in order, and columns scattered.
  static constexpr Index kRepayingRefresh = Arrays::kIsRowMajor ? 4 : 8;

  bool copyPays() const {
    const bool isLongEnough = numext::maxi(m_expectedProducts, m_kept.lastProducts) >= kRepayingRefresh;
    return isLongEnough && (m_kept.packed.holdsMatrix() || m_kept.plainProducts >= kProductsThatRepayPacking);
  }

  bool pack(int threads, std::true_type /*packable*/) {
    return m_kept.packed.refresh(m_A, threads) || m_kept.packed.pack(m_A, threads);
  }
  bool pack(int /*threads*/, std::false_type /*packable*/) { return false; }
  void applyPacked(const Scalar* x, Scalar* y, int threads, std::true_type /*packable*/) const {
    m_kept.packed.apply(x, y, threads);
  }
  void applyPacked(const Scalar* /*x*/, Scalar* /*y*/, int /*threads*/, std::false_type /*packable*/) const {}

  const Arrays m_A;
  Kept& m_kept;
  Index m_expectedProducts;
  bool m_mayPack;
  bool m_isPacked = false;
};

template <typename Arrays, typename Scalar_>
void SparseOperator<Arrays, Scalar_>::apply(const Scalar* x, Scalar* y, int threads) {
  ++m_kept.lastProducts;
  if (m_mayPack && copyPays()) expectManyProducts(threads);
  if (m_isPacked) return applyPacked(x, y, threads, IsPackable());
  m_A.apply(x, y, threads);
  ++m_kept.plainProducts;
}

template <typename Arrays, typename Scalar_>
void SparseOperator<Arrays, Scalar_>::applyAdjoint(const Scalar* x, Scalar* y, int threads) const {
  m_A.applyAdjoint(x, y, threads);
}

template <typename Arrays, typename Scalar_>
void SparseOperator<Arrays, Scalar_>::expectManyProducts(int threads) {
  if (!std::exchange(m_mayPack, false)) return;
  m_isPacked = pack(threads, IsPackable());
  m_kept.plainProducts = 0;
}

template <typename MatrixType, typename Scalar, typename = void>
struct OffersAdjoint : std::false_type {};

template <typename MatrixType, typename Scalar>
struct OffersAdjoint<MatrixType, Scalar,
                     decltype(void(std::declval<const MatrixType&>().adjoint() * std::declval<DenseVector<Scalar>&>()))>
    : std::true_type {};

template <typename MatrixType, typename Scalar_, bool IsTransposed>
class MatrixFreeOperator {
 public:
  using Scalar = Scalar_;
  using Entry = typename MatrixType::Scalar;
  using Kept = NothingKept;
  enum { HasAdjoint = OffersAdjoint<MatrixType, Scalar>::value, HasEntries = false };

  MatrixFreeOperator(const MatrixType& A, Kept& /*kept*/, PlainVectors<Scalar>& plain) : m_A(A), m_plain(plain) {}

  static double entriesPerRow(const MatrixType& /*A*/) { return 0; }

  static_assert(HasAdjoint || !IsTransposed,
                "MLnBiCGStabT: transpose() and adjoint() need a matrix-free operator with a product A.adjoint() * x");

  void apply(const Scalar* x, Scalar* y, int /*threads*/) const {
    multiply(x, y, std::integral_constant < bool, IsTransposed&& HasAdjoint > ());
  }
  void applyAdjoint(const Scalar* x, Scalar* y, int /*threads*/) const {
    multiply(x, y, std::integral_constant < bool, !IsTransposed && HasAdjoint > ());
  }
  void expectManyProducts(int /*threads*/) {}
  typename MatrixType::RealScalar squaredNorm() const { return typename MatrixType::RealScalar(0); }
  typename MatrixType::RealScalar largestSquare() const { return squaredNorm(); }
  template <typename Visitor>
  void forEachOnDiagonal(const Visitor& /*visit*/) const {}
  template <typename Visitor>
  void forEachEntry(const Visitor& /*visit*/) const {}

 private:
  template <typename Factor>
  void multiplyBy(const Factor& factor, const Scalar* x, Scalar* y) const {
    m_plain.template call<IsTransposed>(
        x, y, m_A.rows(), [&](DenseVector<Scalar>& in, DenseVector<Scalar>& out) { out.noalias() = factor * in; });
  }

  void multiply(const Scalar* x, Scalar* y, std::false_type /*by the adjoint*/) const { multiplyBy(m_A, x, y); }
  void multiply(const Scalar* x, Scalar* y, std::true_type /*by the adjoint*/) const {
    multiplyBy(m_A.adjoint(), x, y);
  }

  const MatrixType& m_A;
  PlainVectors<Scalar>& m_plain;
};

template <typename MatrixType>
using IsStoredSparse = std::is_base_of<SparseCompressedBase<MatrixType>, MatrixType>;

template <typename MatrixType, typename Scalar, bool IsTransposed, bool = IsStoredSparse<MatrixType>::value>
struct MatrixOperatorFor {
  using Type = std::conditional_t<std::is_base_of<MatrixBase<MatrixType>, MatrixType>::value,
                                  DenseOperator<MatrixType, Scalar, IsTransposed>,
                                  MatrixFreeOperator<MatrixType, Scalar, IsTransposed>>;
};
template <typename MatrixType, typename Scalar, bool IsTransposed>
struct MatrixOperatorFor<MatrixType, Scalar, IsTransposed, true> {
  using Type = SparseOperator<ArraysOf<MatrixType, IsTransposed>, Scalar>;
};

template <typename MatrixType, typename Scalar = typename MatrixType::Scalar, bool IsTransposed = false>
using MatrixOperator = typename MatrixOperatorFor<MatrixType, Scalar, IsTransposed>::Type;

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H
