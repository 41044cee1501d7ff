// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_COLLECTION_H
#define MLNBICGSTABT_PROBLEMS_COLLECTION_H

/** \file
 * Linear systems from files, and from folders laid out like the SuiteSparse Matrix Collection. */

#include <string>

#include "problems/MatrixMarket.h"
#include "problems/SystemFiles.h"

namespace problems {

/** A system Ax = b with one right-hand side. */
template <typename Scalar>
struct System {
  Eigen::SparseMatrix<Scalar> A;              /**< The matrix. */
  Eigen::Matrix<Scalar, Eigen::Dynamic, 1> b; /**< The right-hand side. */
};

/** A·ones, the right-hand side of a system that comes without one. */
template <typename Scalar>
Eigen::Matrix<Scalar, Eigen::Dynamic, 1> rowSums(const Eigen::SparseMatrix<Scalar>& A) {
  return A * Eigen::Matrix<Scalar, Eigen::Dynamic, 1>::Ones(A.cols());
}

/** The system \a name of \a folder. b is the first column of NAME_b, or A·ones. */
template <typename Scalar>
System<Scalar> loadSystem(const std::string& folder, const std::string& name) {
  SystemFiles files = openSystem(folder, name);
  System<Scalar> system{readMatrix<Scalar>(files.matrix), {}};
  if (files.rhs) {
    system.b = readDense<Scalar>(*files.rhs).col(0);
  } else {
    system.b = rowSums(system.A);
  }
  return system;
}

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_COLLECTION_H
