// SPDX-License-Identifier: MPL-2.0

// The half of a LinearSystem that concerns an Eigen matrix. All preconditioners share its code.

#ifndef MLNBICGSTABT_MLNBICGSTABT_MATRIX_SYSTEM_H
#define MLNBICGSTABT_MLNBICGSTABT_MATRIX_SYSTEM_H

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "../Kernels/Compensated.h"
#include "../Vectors/BackwardError.h"
#include "../Vectors/LinearSystem.h"
#include "PlainVectors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename AOperator>
class MatrixSystem : public LinearSystem<typename AOperator::Scalar> {
  using Scalar = typename AOperator::Scalar;
  using Real = typename NumTraits<Scalar>::Real;
  using Entry = typename AOperator::Entry;

 public:
  template <typename MatrixType>
  MatrixSystem(const SystemShape& shape, const MatrixType& A, typename AOperator::Kept& kept,
               PlainVectors<Scalar>& plain)
      : LinearSystem<Scalar>(shape), m_A(A, kept, plain) {}

  const AOperator& matrix() const { return m_A; }
  Index rows() const { return this->shape().rows; }

  void apply(const Scalar* x, Scalar* y) final { m_A.apply(x, y, this->shape().threads); }
  void applyAdjoint(const Scalar* x, Scalar* y) final { m_A.applyAdjoint(x, y, this->shape().threads); }
  void expectManyProducts() final { m_A.expectManyProducts(this->shape().threads); }

  bool hasEntries() const final { return AOperator::HasEntries; }

  /** The Frobenius norm, unless its square has left the range. */
  Real normBound() final {
    if (m_normBound == Real(0)) {
      const Real square = m_A.squaredNorm();
      m_normBound = isSafeSquare(square) ? squareRoot(square) : infinity<Real>();
    }
    return m_normBound;
  }

  bool hasLikeRows() final {
    if (std::exchange(m_knowsRows, true)) return m_hasLikeRows;
    Real least = infinity<Real>();
    m_A.forEachOnDiagonal([&](Index /*k*/, const Entry& a) { least = numext::mini(least, Real(numext::abs2(a))); });
    const Real largest = rows() > 0 ? m_A.largestSquare() : Real(0);
    return m_hasLikeRows = isFinite(largest) && largest / Real(kSlack * kSlack) < least;
  }

  void applyAbsolute(const Scalar* x, Scalar* y) final {
    std::fill_n(y, rows(), Scalar(0));
    m_A.forEachEntry([=](Index row, Index column, const Entry& a) { y[row] += magnitude(Scalar(a * x[column])); });
  }

  void measureRows(const Scalar* x, Scalar* y, Scalar* diagonal, Scalar* sums) final {
    for (Scalar* v : {y, sums}) std::fill_n(v, rows(), Scalar(0));
    m_A.forEachEntry([=](Index row, Index column, const Entry& a) {
      const Real term = magnitude(Scalar(a * x[column])), size = magnitude(a);
      y[row] += term;
      sums[row] += size;
    });
    m_A.forEachOnDiagonal([=](Index k, const Entry& a) { diagonal[k] = magnitude(a); });
  }

  void clearUsedUnknowns(Scalar* x) final {
    m_A.forEachEntry([=](Index /*row*/, Index column, const Entry& a) {
      if (!(a == Entry(0))) x[column] = Scalar(0);
    });
  }

  void findRowNorms(Scalar* norms, Scalar* scratch) final {
    // Each row is divided by its largest entry, so that its squares stay in range.
    std::fill_n(scratch, rows(), Scalar(0));
    std::fill_n(norms, rows(), Scalar(0));
    m_A.forEachEntry([=](Index row, Index /*column*/, const Entry& a) {
      if (magnitude(a) > numext::real(scratch[row])) scratch[row] = Scalar(magnitude(a));
    });
    m_A.forEachEntry([=](Index row, Index /*column*/, const Entry& a) {
      if (!(scratch[row] == Scalar(0))) norms[row] += Scalar(numext::abs2(Entry(a / numext::real(scratch[row]))));
    });
    for (Index row = 0; row < rows(); ++row) norms[row] = scratch[row] * squareRoot(Real(numext::real(norms[row])));
  }

  bool accurateResidual(const Scalar* b, const Scalar* x, Scalar* r, Scalar* scratch) final {
    return compensatedResidual(
        rows(), [this](const auto& visit) { m_A.forEachEntry(visit); }, b, x, r, scratch);
  }

 private:
  AOperator m_A;
  Real m_normBound = Real(0);  // 0 until it is needed
  bool m_knowsRows = false;
  bool m_hasLikeRows = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_MATRIX_SYSTEM_H
