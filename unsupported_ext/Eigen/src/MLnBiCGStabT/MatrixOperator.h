// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H
#define MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <type_traits>
#include <utility>

#include "../Kernels/PackedMatrix.h"
#include "../Kernels/Packer.h"
#include "../Kernels/SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

// The products with the three kinds of matrix that IterativeSolverBase accepts, on plain arrays.

template <typename Scalar>
using DenseVector = Matrix<Scalar, Dynamic, 1>;

/** Calls a caller's code with the plain vectors that BiCGSTAB would hand it, so that whatever compiles there does here.
 */
template <typename Scalar>
class PlainVectors {
 public:
  /** Copies \a x to `in`, calls operation(in, out), and copies `out` to \a y. */
  template <typename Operation>
  void call(const Scalar* x, Scalar* y, Index size, const Operation& operation) {
    m_in.resize(size);
    m_out.resize(size);
    std::copy_n(x, size, m_in.data());
    operation(m_in, m_out);
    eigen_assert(m_out.size() == size && "MLnBiCGStabT: an operator returned a vector of the wrong size");
    std::copy_n(m_out.data(), numext::mini(size, m_out.size()), y);
  }

 private:
  DenseVector<Scalar> m_in, m_out;
};

/** What dense and sparse matrices share. */
template <typename MatrixType>
class ExplicitOperator {
 public:
  using Scalar = typename MatrixType::Scalar;
  enum { HasAdjoint = true, HasEntries = true };

  ExplicitOperator(const MatrixType& A, PlainVectors<Scalar>& /*plain*/) : m_A(A) {}

  void apply(const Scalar* x, Scalar* y, int /*threads*/) const { out(y).noalias() = m_A * in(x); }
  void applyAdjoint(const Scalar* x, Scalar* y) const { out(y).noalias() = m_A.adjoint() * in(x); }
  void pack() {}

 protected:
  Map<const DenseVector<Scalar>> in(const Scalar* x) const { return {x, m_A.rows()}; }
  Map<DenseVector<Scalar>> out(Scalar* y) const { return {y, m_A.rows()}; }

  const MatrixType& m_A;
};

template <typename MatrixType>
class DenseOperator : public ExplicitOperator<MatrixType> {
  using Base = ExplicitOperator<MatrixType>;
  using Base::m_A;

 public:
  using Base::Base;
  using typename Base::Scalar;

  static double entriesPerRow(const MatrixType& A) { return double(A.cols()); }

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
};

template <typename MatrixType>
class SparseOperator : public ExplicitOperator<MatrixType> {
  using Base = ExplicitOperator<MatrixType>;
  using Base::m_A;

 public:
  using Base::Base;
  using typename Base::Scalar;

  static double entriesPerRow(const MatrixType& A) {
    return A.rows() > 0 ? double(A.nonZeros()) / double(A.rows()) : 0;
  }

  void apply(const Scalar* x, Scalar* y, int threads) const {
    if (m_isPacked) return m_packed.apply(x, y, threads);
    Base::apply(x, y, threads);
  }

  /** Of the entries; 0, for unknown, if they are not contiguous. */
  typename MatrixType::RealScalar squaredNorm() const {
    const Index count = m_A.isCompressed() ? m_A.nonZeros() : 0;
    return Map<const DenseVector<Scalar>>(m_A.valuePtr() + m_A.outerIndexPtr()[0], count).squaredNorm();
  }

  template <typename Visitor>
  void forEachEntry(const Visitor& visit) const {
    arraysOf(m_A).forEachEntry(visit);
  }

  /** Switches to a packed copy, if there is memory for one. Only the first call counts. */
  void pack() {
    if (std::exchange(m_hasTriedPacking, true)) return;
    // Padding would only add work where arithmetic is done in software.
    if (std::is_floating_point<typename MatrixType::RealScalar>::value && m_A.rows() >= 64) {
      m_isPacked = Packer<Scalar>::pack(arraysOf(m_A), m_packed);
    }
  }

 private:
  PackedMatrix<Scalar> m_packed;
  bool m_hasTriedPacking = false;
  bool m_isPacked = false;
};

template <typename MatrixType, typename = void>
struct OffersAdjoint : std::false_type {};

template <typename MatrixType>
struct OffersAdjoint<MatrixType, decltype(void(std::declval<const MatrixType&>().adjoint() *
                                               std::declval<DenseVector<typename MatrixType::Scalar>&>()))>
    : std::true_type {};

template <typename MatrixType>
class MatrixFreeOperator {
 public:
  using Scalar = typename MatrixType::Scalar;
  enum { HasAdjoint = OffersAdjoint<MatrixType>::value, HasEntries = false };

  MatrixFreeOperator(const MatrixType& A, PlainVectors<Scalar>& plain) : m_A(A), m_plain(plain) {}

  static double entriesPerRow(const MatrixType& /*A*/) { return 0; }

  void apply(const Scalar* x, Scalar* y, int /*threads*/) const { multiply(m_A, x, y); }
  void applyAdjoint(const Scalar* x, Scalar* y) const { applyAdjoint(x, y, OffersAdjoint<MatrixType>()); }
  typename MatrixType::RealScalar squaredNorm() const { return typename MatrixType::RealScalar(0); }
  template <typename Visitor>
  void forEachEntry(const Visitor& /*visit*/) const {}
  void pack() {}

 private:
  template <typename Factor>
  void multiply(const Factor& factor, const Scalar* x, Scalar* y) const {
    m_plain.call(x, y, m_A.rows(),
                 [&](DenseVector<Scalar>& in, DenseVector<Scalar>& out) { out.noalias() = factor * in; });
  }
  void applyAdjoint(const Scalar* x, Scalar* y, std::true_type /*offered*/) const { multiply(m_A.adjoint(), x, y); }
  void applyAdjoint(const Scalar* /*x*/, Scalar* /*y*/, std::false_type /*offered*/) const {}

  const MatrixType& m_A;
  PlainVectors<Scalar>& m_plain;
};

template <typename MatrixType>
using MatrixOperator =
    std::conditional_t<std::is_base_of<SparseCompressedBase<MatrixType>, MatrixType>::value, SparseOperator<MatrixType>,
                       std::conditional_t<std::is_base_of<MatrixBase<MatrixType>, MatrixType>::value,
                                          DenseOperator<MatrixType>, MatrixFreeOperator<MatrixType>>>;

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_MATRIX_OPERATOR_H
