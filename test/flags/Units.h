// SPDX-License-Identifier: MPL-2.0

// The entry points of the units that Unit.cpp is compiled into.

#ifndef MLNBICGSTABT_FLAGS_UNITS_H
#define MLNBICGSTABT_FLAGS_UNITS_H

#include <Eigen/SparseCore>

namespace units {

using Matrix = Eigen::SparseMatrix<double>;

struct Result {
  Eigen::VectorXd x;
  Eigen::ComputationInfo info = Eigen::InvalidInput;
};

Result plain(const Matrix& A, const Eigen::VectorXd& b, bool hasOwnType);
Result threaded(const Matrix& A, const Eigen::VectorXd& b, bool hasOwnType);
/** With wider packets, where the processor has them, and -ffast-math. */
Result tuned(const Matrix& A, const Eigen::VectorXd& b, bool hasOwnType);

}  // namespace units

#endif  // MLNBICGSTABT_FLAGS_UNITS_H
