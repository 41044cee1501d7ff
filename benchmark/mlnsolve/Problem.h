// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNSOLVE_PROBLEM_H
#define MLNBICGSTABT_MLNSOLVE_PROBLEM_H

#include <iostream>
#include <string>

#include "mlnsolve/Report.h"
#include "problems/Collection.h"
#include "problems/Generators.h"

namespace mlnsolve {

/** AX = B, and where it came from. */
template <typename Scalar>
struct Problem {
  Eigen::SparseMatrix<Scalar> A;
  problems::Dense<Scalar> B;
  std::string matrixSource;
  std::string rhsSource;
  Eigen::SparseMatrix<Scalar> original{}; /**< Empty unless A has been transposed. */

  /** Makes A the transpose of the matrix that was given. */
  void transpose() {
    original.swap(A);
    A = original.transpose();
    matrixSource += ", transposed";
  }

  /** Sets B = A·ones. */
  void useRowSums() {
    B = problems::rowSums(A);
    if (!B.allFinite()) throw problems::FileError(matrixSource, "A*ones overflows; give a right-hand side");
    rhsSource = "none given, so b = A*ones";
    if ((B.array() == Scalar(0)).all()) rhsSource += ", which is zero: give a right-hand side for a real test";
  }

  /** Prints the sources and sizes. */
  void print(std::ostream& out) const {
    printLine(out, "matrix", matrixSource);
    printLine(out, "size",
              std::to_string(A.rows()) + " x " + std::to_string(A.cols()) + ", " + std::to_string(A.nonZeros()) +
                  " entries, " + (Eigen::NumTraits<Scalar>::IsComplex ? "complex" : "real"));
    printLine(out, "right-hand side", rhsSource + (B.cols() > 1 ? ", " + std::to_string(B.cols()) + " columns" : ""));
  }
};

/** The problem that is solved when no file is named. */
inline Problem<double> generateProblem(bool transposes) {
  Problem<double> problem{problems::convectionDiffusion(2, 200, 0.5),
                          {},
                          "generated: 2-D convection-diffusion, cell Peclet number 0.5",
                          {}};
  if (transposes) problem.transpose();
  problem.useRowSums();
  return problem;
}

/** The problem in \a files. Their warnings go to standard error. */
template <typename Scalar>
Problem<Scalar> readProblem(problems::SystemFiles& files, bool transposes) {
  const auto warn = [](const problems::MarketReader& reader) {
    if (!reader.warning().empty()) std::cerr << "mlnsolve: warning: " << reader.warning() << '\n';
  };
  Problem<Scalar> problem{problems::readMatrix<Scalar>(files.matrix), {}, files.matrix.path(), {}};
  warn(files.matrix);
  if (transposes) problem.transpose();
  if (files.rhs) {
    problem.B = problems::readDense<Scalar>(*files.rhs);
    problem.rhsSource = files.rhs->path();
    warn(*files.rhs);
  } else {
    problem.useRowSums();
  }
  return problem;
}

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_PROBLEM_H
