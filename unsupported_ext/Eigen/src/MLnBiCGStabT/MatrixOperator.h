// SPDX-License-Identifier: MPL-2.0

// The products with the three kinds of matrix that IterativeSolverBase accepts, on plain arrays.

#ifndef MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H
#define MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <type_traits>
#include <utility>

#include "../Sparse/PackedMatrix.h"
#include "../Sparse/SparseArrays.h"
#include "../Support/Work.h"
#include "PlainVectors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

// An operator lives for one call of solve(), and its Kept part from one call to the next. Scalar is that of the
// vectors, which may be complex beside a real matrix.

struct NothingKept {
  template <typename MatrixType>
  static void expect(const MatrixType& /*A*/, Arena& /*lender*/) {}
  static void clear() {}
  static std::size_t bytes() { return 0; }
};

template <typename MatrixType, typename Scalar>
class DenseOperator {
 public:
  using Kept = NothingKept;
  enum { HasAdjoint = true, HasEntries = true };

  DenseOperator(const MatrixType& A, Kept& /*kept*/, PlainVectors<Scalar>& /*plain*/) : m_A(A) {}

  static double entriesPerRow(const MatrixType& A) { return double(A.cols()); }

  void apply(const Scalar* x, Scalar* y, int /*threads*/) const { out(y).noalias() = m_A * in(x); }
  void applyAdjoint(const Scalar* x, Scalar* y, int /*threads*/) const { out(y).noalias() = m_A.adjoint() * in(x); }
  void expectManyProducts(int /*threads*/) {}

  typename MatrixType::RealScalar squaredNorm() const { return m_A.squaredNorm(); }

  template <typename Visitor>
  void forEachEntry(const Visitor& visit) const {
    for (Index outer = 0; outer < m_A.rows(); ++outer) {
      for (Index inner = 0; inner < m_A.rows(); ++inner) {
        const Index row = MatrixType::IsRowMajor ? outer : inner, column = MatrixType::IsRowMajor ? inner : outer;
        visit(row, column, m_A.coeff(row, column));
      }
    }
  }

 private:
  Map<const DenseVector<Scalar>> in(const Scalar* x) const { return {x, m_A.rows()}; }
  Map<DenseVector<Scalar>> out(Scalar* y) const { return {y, m_A.rows()}; }

  const MatrixType& m_A;
};

/** Multiplies by the caller's arrays until a packed copy pays. Both give the same bits, so the moment of the switch
 * affects the speed alone. The caller may change A between calls without a word, so each call copies it anew. */
template <typename MatrixType, typename Scalar>
class SparseOperator {
  // Padding would only add work where arithmetic is done in software.
  using IsPackable = std::is_floating_point<typename NumTraits<Scalar>::Real>;

 public:
  struct Kept {
    void expect(const MatrixType& A, Arena& lender) {
      if (mayPack(A)) packed.expect(A.rows(), A.nonZeros(), lender);
    }
    void clear() { packed.clear(); }
    std::size_t bytes() const { return packed.bytes(); }
    PackedMatrix<Scalar> packed;
    Index plainProducts = 0;  // since the last attempt to pack, over all calls
    Index lastProducts = 0;   // in the last call
  };
  enum { HasAdjoint = true, HasEntries = true };

  SparseOperator(const MatrixType& A, Kept& kept, PlainVectors<Scalar>& /*plain*/)
      : m_A(A), m_kept(kept), m_expectedProducts(std::exchange(kept.lastProducts, 0)), m_mayPack(mayPack(A)) {}

  static double entriesPerRow(const MatrixType& A) {
    return A.rows() > 0 ? double(A.nonZeros()) / double(A.rows()) : 0;
  }

  void apply(const Scalar* x, Scalar* y, int threads) {
    ++m_kept.lastProducts;
    if (m_mayPack && copyPays()) expectManyProducts(threads);
    if (m_isPacked) return applyPacked(x, y, threads, IsPackable());
    arraysOf(m_A).apply(x, y, threads);
    ++m_kept.plainProducts;
  }

  void applyAdjoint(const Scalar* x, Scalar* y, int threads) const { arraysOf(m_A).applyAdjoint(x, y, threads); }

  /** Switches to the packed copy, if there is memory for one. */
  void expectManyProducts(int threads) {
    if (!std::exchange(m_mayPack, false)) return;
    m_isPacked = pack(threads, IsPackable());
    m_kept.plainProducts = 0;
  }

  /** Of the entries; 0, for unknown, if they are not contiguous. */
  typename MatrixType::RealScalar squaredNorm() const {
    const Index count = m_A.isCompressed() ? m_A.nonZeros() : 0;
    return Map<const DenseVector<typename MatrixType::Scalar>>(m_A.valuePtr() + m_A.outerIndexPtr()[0], count)
        .squaredNorm();
  }

  template <typename Visitor>
  void forEachEntry(const Visitor& visit) const {
    arraysOf(m_A).forEachEntry(visit);
  }

 private:
  static constexpr Index kLeastRows = 16;  // two slices
  // The products that repay a copy into a layout at hand. Rows are copied in order, and columns scattered.
  static constexpr Index kRepayingRefresh = MatrixType::IsRowMajor ? 4 : 8;

  static bool mayPack(const MatrixType& A) { return IsPackable::value && A.rows() >= kLeastRows; }

  bool copyPays() const {
    const bool isLongEnough = numext::maxi(m_expectedProducts, m_kept.lastProducts) >= kRepayingRefresh;
    return isLongEnough && (m_kept.packed.holdsMatrix() || m_kept.plainProducts >= kProductsThatRepayPacking);
  }

  bool pack(int threads, std::true_type /*packable*/) {
    return m_kept.packed.refresh(arraysOf(m_A), threads) || m_kept.packed.pack(arraysOf(m_A), threads);
  }
  bool pack(int /*threads*/, std::false_type /*packable*/) { return false; }
  void applyPacked(const Scalar* x, Scalar* y, int threads, std::true_type /*packable*/) const {
    m_kept.packed.apply(x, y, threads);
  }
  void applyPacked(const Scalar* /*x*/, Scalar* /*y*/, int /*threads*/, std::false_type /*packable*/) const {}

  const MatrixType& m_A;
  Kept& m_kept;
  Index m_expectedProducts;
  bool m_mayPack;
  bool m_isPacked = false;
};

template <typename MatrixType, typename Scalar, typename = void>
struct OffersAdjoint : std::false_type {};

template <typename MatrixType, typename Scalar>
struct OffersAdjoint<MatrixType, Scalar,
                     decltype(void(std::declval<const MatrixType&>().adjoint() * std::declval<DenseVector<Scalar>&>()))>
    : std::true_type {};

template <typename MatrixType, typename Scalar>
class MatrixFreeOperator {
 public:
  using Kept = NothingKept;
  enum { HasAdjoint = OffersAdjoint<MatrixType, Scalar>::value, HasEntries = false };

  MatrixFreeOperator(const MatrixType& A, Kept& /*kept*/, PlainVectors<Scalar>& plain) : m_A(A), m_plain(plain) {}

  static double entriesPerRow(const MatrixType& /*A*/) { return 0; }

  void apply(const Scalar* x, Scalar* y, int /*threads*/) const { multiply(m_A, x, y); }
  void applyAdjoint(const Scalar* x, Scalar* y, int /*threads*/) const {
    multiplyByAdjoint(x, y, OffersAdjoint<MatrixType, Scalar>());
  }
  void expectManyProducts(int /*threads*/) {}
  typename MatrixType::RealScalar squaredNorm() const { return typename MatrixType::RealScalar(0); }
  template <typename Visitor>
  void forEachEntry(const Visitor& /*visit*/) const {}

 private:
  template <typename Factor>
  void multiply(const Factor& factor, const Scalar* x, Scalar* y) const {
    m_plain.call(x, y, m_A.rows(),
                 [&](DenseVector<Scalar>& in, DenseVector<Scalar>& out) { out.noalias() = factor * in; });
  }
  void multiplyByAdjoint(const Scalar* x, Scalar* y, std::true_type /*offered*/) const {
    multiply(m_A.adjoint(), x, y);
  }
  void multiplyByAdjoint(const Scalar* /*x*/, Scalar* /*y*/, std::false_type /*offered*/) const {}

  const MatrixType& m_A;
  PlainVectors<Scalar>& m_plain;
};

template <typename MatrixType, typename Scalar = typename MatrixType::Scalar>
using MatrixOperator =
    std::conditional_t<std::is_base_of<SparseCompressedBase<MatrixType>, MatrixType>::value,
                       SparseOperator<MatrixType, Scalar>,
                       std::conditional_t<std::is_base_of<MatrixBase<MatrixType>, MatrixType>::value,
                                          DenseOperator<MatrixType, Scalar>, MatrixFreeOperator<MatrixType, Scalar>>>;

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H
