// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PETSC_EIGEN_REFERENCE_H
#define MLNBICGSTABT_PETSC_EIGEN_REFERENCE_H

#include <functional>
#include <vector>

#include "Problem.h"

/** A solve by Eigen::MLnBiCGStabT, behind an interface that spares the tests Eigen's headers. */
struct EigenReference {
  struct Result {
    Values x;
    std::vector<double> estimates;  // of the relative residual, from iteration 1
    int shadowDim;
    int degree;
  };

  Result solve(const Problem& problem) const;

  int shadowDim = 0;
  int degree = 0;
  int maxIterations = 1000;
  int seed = 0;
  double kappa = -1;  // adaptive
  double tolerance = 1e-8;
  std::function<Values(const Values&)> preconditioner;  // Eigen's own Jacobi if empty
};

#endif  // MLNBICGSTABT_PETSC_EIGEN_REFERENCE_H
