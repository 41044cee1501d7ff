// SPDX-License-Identifier: MPL-2.0

/** \file
 * The hints for coupled fields, from the command line and its files. */

#ifndef MLNBICGSTABT_MLNSOLVE_HINTS_H
#define MLNBICGSTABT_MLNSOLVE_HINTS_H

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <unsupported_ext/Eigen/AdaptiveILU>

#include "mlnsolve/Options.h"
#include "problems/MatrixMarket.h"

namespace mlnsolve {

/** Gives them to the \a preconditioner of a matrix with so many \a unknowns. Throws if one does not fit; the Schur
 * complement is only checked for being square. */
template <typename Scalar>
void passHints(const Options& options, Eigen::Index unknowns, Eigen::AdaptiveILU<Scalar>& preconditioner) {
  const std::string count = std::to_string(unknowns);
  const auto require = [](bool holds, const std::string& path, const std::string& expected) {
    if (!holds) throw problems::FileError(path, "expected " + expected);
  };
  if (options.blockSize) {
    if (unknowns % *options.blockSize != 0)
      throw std::invalid_argument("--block-size must divide the " + count + " unknowns");
    preconditioner.setBlockSize(*options.blockSize);
  }
  if (options.fieldsPath) {
    const problems::Dense<double> labels = problems::readDense<double>(*options.fieldsPath);
    const auto isWhole = [](double label) { return label == std::floor(label) && std::abs(label) <= 1e9; };
    require(labels.rows() == unknowns && labels.cols() == 1 &&
                std::all_of(labels.data(), labels.data() + unknowns, isWhole),
            *options.fieldsPath, "a column of " + count + " whole numbers, of nine digits at most");
    preconditioner.setFields(labels.col(0).cast<int>());
  }
  if (options.modesPath) {
    const problems::Dense<Scalar> modes = problems::readDense<Scalar>(*options.modesPath);
    require(modes.rows() == unknowns, *options.modesPath, count + " rows");
    preconditioner.setNearNullSpace(modes);
  }
  if (options.coordinatesPath) {
    const problems::Dense<double> points = problems::readDense<double>(*options.coordinatesPath);
    require((points.cols() == 2 || points.cols() == 3) && points.size() == unknowns, *options.coordinatesPath,
            "2 or 3 columns, with " + count + " numbers in all");
    preconditioner.setNearNullSpace(Eigen::AdaptiveILU<Scalar>::rigidBodyModes(points));
  }
  if (options.schurPath) {
    const Eigen::SparseMatrix<Scalar> schur = problems::readMatrix<Scalar>(*options.schurPath);
    require(schur.rows() == schur.cols(), *options.schurPath, "a square matrix");
    preconditioner.setSchurComplement(schur);
  }
}

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_HINTS_H
