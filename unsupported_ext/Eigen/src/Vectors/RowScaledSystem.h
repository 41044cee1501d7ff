// SPDX-License-Identifier: MPL-2.0

// A linear system with its rows scaled to equal norm, on top of the caller's.

#ifndef MLNBICGSTABT_VECTORS_ROW_SCALED_SYSTEM_H
#define MLNBICGSTABT_VECTORS_ROW_SCALED_SYSTEM_H

#include <Eigen/Core>
#include <algorithm>

#include "LinearSystem.h"
#include "VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** D A, where D holds the reciprocals of the rows' norms. M was built for A, so M^-1 D^-1 preconditions D A. Where
 * there is no M, the scaling itself is the preconditioner. */
template <typename Scalar>
class RowScaledSystem final : public LinearSystem<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  enum : Index { kVectors = 3 };  // of SolveWorkspace::rowScaling

  /** Counts its products in \a plain. */
  explicit RowScaledSystem(VectorSpace<Scalar>& plain) : LinearSystem<Scalar>(plain.shape()), m_plain(plain) {}

  /** Finds D. A row without a usable norm keeps its scale. */
  EIGEN_DONT_INLINE void measureRows() {
    if (m_plain.system().hasEntries()) {
      m_plain.system().findRowNorms(norms(), scratch());
    } else {
      estimateRowNorms();
    }
    divideRowsBy([this](Index k) { return Real(numext::real(norms()[k])); });
  }

  /** Takes normOf(k) for the norm of row k. */
  template <typename Function>
  void divideRowsBy(const Function& normOf) {
    for (Index k = 0; k < this->shape().rows; ++k) {
      const Real norm = normOf(k);
      const bool isUsable = isFinite(norm) && norm > Real(0) && isFinite(Real(Real(1) / norm));
      norms()[k] = Scalar(isUsable ? norm : Real(1));
      scales()[k] = Scalar(isUsable ? Real(Real(1) / norm) : Real(1));
    }
    m_plain.clearPadding(norms());
    m_plain.clearPadding(scales());
  }

  /** The diagonal of D. */
  Scalar* scales() const { return m_plain.work().rowScaling[0]; }

  void apply(const Scalar* x, Scalar* y) override {
    m_plain.apply(x, y);
    m_plain.multiply(scales(), y, y);
  }
  void applyAdjoint(const Scalar* x, Scalar* y) override {
    m_plain.multiply(scales(), x, scratch());
    m_plain.applyAdjoint(scratch(), y);
  }
  void precondition(const Scalar* x, Scalar* y) override {
    m_plain.multiply(norms(), x, scratch());
    m_plain.precondition(scratch(), y);
  }
  void sum(Scalar* values, Index count) override { m_plain.system().sum(values, count); }
  void expectManyProducts() override { m_plain.system().expectManyProducts(); }
  Ladder* ladder() override { return m_plain.system().ladder(); }

  bool hasEntries() const override { return m_plain.system().hasEntries(); }
  void applyAbsolute(const Scalar* x, Scalar* y) override {
    m_plain.applyAbsolute(x, y, scratch());
    m_plain.multiply(scales(), y, y);
  }

 private:
  // The mean of this many samples misses a row's norm by a factor of three about once in a thousand rows.
  static constexpr int kSamples = 8;

  /** A row times a random vector is about half the row's norm. */
  void estimateRowNorms() {
    m_plain.fill(norms(), Scalar(0));
    for (int sample = 0; sample < kSamples; ++sample) {
      m_plain.fillRandomly(scratch(), sample);
      m_plain.apply(scratch(), scales());
      for (Index k = 0; k < this->shape().rows; ++k)
        norms()[k] += Scalar(magnitude(scales()[k]) * Real(2.0 / kSamples));
    }
  }

  Scalar* norms() const { return m_plain.work().rowScaling[1]; }
  Scalar* scratch() const { return m_plain.work().rowScaling[2]; }

  VectorSpace<Scalar>& m_plain;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_ROW_SCALED_SYSTEM_H
