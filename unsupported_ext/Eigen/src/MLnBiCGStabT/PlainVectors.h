// SPDX-License-Identifier: MPL-2.0

// Calls a caller's code with the plain vectors that BiCGSTAB would hand it, so that whatever compiles there does here.

#ifndef MLNBICGSTABT_MLNBICGSTABT_PLAIN_VECTORS_H
#define MLNBICGSTABT_MLNBICGSTABT_PLAIN_VECTORS_H

#include <Eigen/Core>
#include <algorithm>

#include "../Support/Arithmetic.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar>
using DenseVector = Matrix<Scalar, Dynamic, 1>;

template <typename Scalar>
void conjugateInPlace(Scalar* x, Index size) {
  if (NumTraits<Scalar>::IsComplex) conjugate<Scalar>(x, x, size);
}

template <typename Scalar>
class PlainVectors {
 public:
  /** Copies \a x to `in`, calls operation(in, out), and copies `out` to \a y. If it Conjugates both, an adjoint acts as
   * a transpose. */
  template <bool Conjugates, typename Operation>
  void call(const Scalar* x, Scalar* y, Index size, const Operation& operation) {
    m_in.resize(size);
    m_out.resize(size);
    std::copy_n(x, size, m_in.data());
    if (Conjugates) conjugateInPlace(m_in.data(), size);
    operation(m_in, m_out);
    eigen_assert(m_out.size() == size && "MLnBiCGStabT: an operator returned a vector of the wrong size");
    std::copy_n(m_out.data(), numext::mini(size, m_out.size()), y);
    if (Conjugates) conjugateInPlace(y, size);
  }

  std::size_t bytes() const { return std::size_t(m_in.size() + m_out.size()) * sizeof(Scalar); }

 private:
  DenseVector<Scalar> m_in, m_out;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_PLAIN_VECTORS_H
