// SPDX-License-Identifier: MPL-2.0

// The method of Jacobi.

#ifndef MLNBICGSTABT_OPERATORS_JACOBI_H
#define MLNBICGSTABT_OPERATORS_JACOBI_H

#include "../Sparse/SparseArrays.h"
#include "../Symbolic/Analysis.h"
#include "InverseOperator.h"

MLNBICGSTABT_BEGIN_NAMESPACE

struct JacobiParameters {
  double damping = 1;
};

/** The inverse of the diagonal, with 1 in place of an entry that has none. That counts as a perturbed pivot. */
template <typename Scalar>
class Jacobi final : public InverseOperator<Scalar> {
 public:
  Jacobi(Index rows, Budget& budget) : InverseOperator<Scalar>(rows, budget) {}

  /** From any valid arrays, so that it can be had when not even a copy of them fits. */
  template <typename Arrays>
  Outcome assign(const Arrays a, const JacobiParameters& parameters) {
    Scalar* const inverse = m_inverse = this->m_storage.template take<Scalar>(a.size);
    if (inverse == nullptr) return Outcome::OutOfMemory;
    const auto damping = typename NumTraits<Scalar>::Real(parameters.damping);
    Index missing = 0;
    for (Index i = 0; i < a.size; ++i) {
      Scalar entry(0);
      for (Index k = a.begin(i), end = a.end(i); k < end; ++k) {
        if (a.indices[k] == i) entry += a.values[k];
      }
      const Scalar reciprocal = Scalar(1) / (entry != Scalar(0) ? entry : Scalar(1));
      const bool isUsable = entry != Scalar(0) && isFinite(entry) && isFinite(reciprocal);
      inverse[i] = damping * (isUsable ? reciprocal : Scalar(1));
      missing += Index(!isUsable);
    }
    this->m_statistics = {a.size, 0, double(a.size), missing};
    return Outcome::Done;
  }

 private:
  void run(bool /*isTransposed*/, const Scalar* b, Scalar* x, Scalar* /*work*/) const override {
    const Scalar* const inverse = m_inverse;
    for (Index i = 0, n = this->rows(); i < n; ++i) x[i] = times(inverse[i], b[i]);
  }

  Scalar* m_inverse = nullptr;
};

template <typename Scalar, typename StorageIndex>
Result<Scalar> build(const Csr<Scalar, StorageIndex>& a, const Analysis<Scalar, StorageIndex>& /*analysis*/,
                     const JacobiParameters& parameters, Budget& budget) {
  const SparseArrays<Scalar, StorageIndex, true, Index> arrays{a.rows, a.start, nullptr, a.column, a.value};
  InversePtr<Scalar> inverse;
  const Outcome outcome = emplace<Jacobi<Scalar>>(inverse, a.rows, budget).assign(arrays, parameters);
  return {outcome, std::move(inverse)};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_OPERATORS_JACOBI_H
