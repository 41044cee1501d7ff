// SPDX-License-Identifier: MPL-2.0

// What every kind of factors offers once it has been computed.

#ifndef MLNBICGSTABT_FACTORIZATION_INVERSE_H
#define MLNBICGSTABT_FACTORIZATION_INVERSE_H

#include <Eigen/Core>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A fixed linear operator that approximates the inverse of A. Its arrays lie on the kept stack of a Workspace. */
template <typename Scalar>
class Inverse {
 public:
  /** The entries of L and U, with the diagonal counted once. */
  virtual Index nonZeros() const = 0;

  /** The time of one solve(), in multiply-adds of a sparse product. */
  virtual double applicationWork() const = 0;

  /** The length of the work space of solve(). */
  virtual Index workSize() const = 0;

  /** x = A^-1 b. \a x may be \a b. Calls that overlap in time must each bring their own \a work space. */
  void solve(const Scalar* b, Scalar* x, Scalar* work = nullptr) const { apply(b, x, work != nullptr ? work : m_work); }

 protected:
  Inverse() = default;
  Inverse(const Inverse&) = default;
  Inverse& operator=(const Inverse&) = default;
  ~Inverse() = default;

  virtual void apply(const Scalar* b, Scalar* x, Scalar* work) const = 0;

  Scalar* m_work = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_INVERSE_H
