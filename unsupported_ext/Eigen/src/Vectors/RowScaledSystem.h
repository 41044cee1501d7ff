// SPDX-License-Identifier: MPL-2.0

// A linear system with its rows scaled, on top of the caller's.

#ifndef MLNBICGSTABT_VECTORS_ROW_SCALED_SYSTEM_H
#define MLNBICGSTABT_VECTORS_ROW_SCALED_SYSTEM_H

#include <Eigen/Core>
#include <algorithm>

#include "LinearSystem.h"
#include "VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** D A, where D holds the reciprocals of the rows' weights. M was built for A, so M^-1 D^-1 preconditions D A. Where
 * there is no M, the scaling itself is the preconditioner. */
template <typename Scalar>
class RowScaledSystem final : public LinearSystem<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** Counts its products in \a plain. */
  explicit RowScaledSystem(VectorSpace<Scalar>& plain) : LinearSystem<Scalar>(plain.shape()), m_plain(plain) {}

  /** Provides its vectors, and one more if it is to find \a equal scales. \returns false if there is no memory. */
  bool reserve(bool equal) { return m_plain.work().reserveRowScaling(equal ? 4 : 3); }

  /** \returns the reciprocals of the rows' 2-norms, which no later D overwrites. */
  EIGEN_DONT_INLINE const Scalar* findEqualScales() {
    if (m_plain.system().hasEntries()) {
      m_plain.system().findRowNorms(norms(), scratch());
    } else {
      estimateRowNorms();
    }
    divideRowsBy([this](Index k) { return Real(numext::real(norms()[k])); });
    Scalar* const kept = m_plain.work().rowScaling[3];
    m_plain.copy(scales(), kept);
    return kept;
  }

  /** Takes normOf(k) for the weight of row k. A row without a usable one keeps its scale. */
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
  Steering* steering() override { return m_plain.system().steering(); }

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
