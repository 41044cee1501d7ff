// SPDX-License-Identifier: MPL-2.0

// Eigen's dense products and factorizations, compiled once and with optimisation. In a test's body, each form of them
// would take seconds to compile, and then run slowly.

#ifndef MLNBICGSTABT_SUPPORT_DENSE_ALGEBRA_H
#define MLNBICGSTABT_SUPPORT_DENSE_ALGEBRA_H

#include <Eigen/Core>

namespace dense_algebra {

template <typename Scalar>
using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

// The scalar is double, unless it is named as std::complex<double>. It is not deduced, so any expression will do.

template <typename Scalar = double>
Dense<Scalar> product(const typename Dense<Scalar>::PlainObject& A, const typename Dense<Scalar>::PlainObject& B);

/** A^-1 B, with partial pivoting. */
template <typename Scalar = double>
Dense<Scalar> solve(const typename Dense<Scalar>::PlainObject& A, const typename Dense<Scalar>::PlainObject& B);

/** For a symmetric \a A. */
bool isPositiveDefinite(const Eigen::MatrixXd& A);

}  // namespace dense_algebra

#endif  // MLNBICGSTABT_SUPPORT_DENSE_ALGEBRA_H
