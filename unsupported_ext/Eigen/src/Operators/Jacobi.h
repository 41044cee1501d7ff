// SPDX-License-Identifier: MPL-2.0

// The method of Jacobi.

#ifndef MLNBICGSTABT_OPERATORS_JACOBI_H
#define MLNBICGSTABT_OPERATORS_JACOBI_H

#include "../Sparse/SparseArrays.h"
#include "InverseOperator.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The inverse of the diagonal, with 1 in place of an entry that has none. That counts as a perturbed pivot. */
template <typename Scalar>
class Jacobi final : public InverseOperator<Scalar> {
 public:
  Jacobi(Index rows, Budget& budget) : InverseOperator<Scalar>(rows, budget) {}

  /** From any valid arrays, so that it can be had when not even a copy of them fits. If it \a isIdentity, all entries
   * are 1. \returns false if there is no room. */
  template <typename Arrays>
  bool assign(const Arrays a, bool isIdentity) {
    Scalar* const inverse = m_inverse = this->m_storage.template take<Scalar>(a.size);
    if (inverse == nullptr) return false;
    Index missing = 0;
    for (Index i = 0; i < a.size; ++i) {
      Scalar entry(0);
      for (Index k = a.begin(i), end = a.end(i); k < end; ++k) {
        if (a.indices[k] == i) entry += a.values[k];
      }
      const Scalar reciprocal = Scalar(1) / (entry != Scalar(0) ? entry : Scalar(1));
      const bool isUsable = entry != Scalar(0) && isFinite(entry) && isFinite(reciprocal);
      inverse[i] = isUsable && !isIdentity ? reciprocal : Scalar(1);
      missing += Index(!isUsable);
    }
    this->m_statistics = {a.size, 0, double(a.size), missing};
    return true;
  }

 private:
  void run(bool /*isTransposed*/, const Scalar* b, Scalar* x, Scalar* /*work*/) const override {
    const Scalar* const inverse = m_inverse;
    for (Index i = 0, n = this->rows(); i < n; ++i) x[i] = times(inverse[i], b[i]);
  }

  Scalar* m_inverse = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_OPERATORS_JACOBI_H
