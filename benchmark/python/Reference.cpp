// SPDX-License-Identifier: MPL-2.0

// What a C++ program writes in place of spsolve(A, b).

#include <chrono>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

namespace {

template <int Order>
double timeIn(int size, const int* starts, const int* indices, const double* values, const double* b, double* x) {
  using Sparse = Eigen::SparseMatrix<double, Order>;
  const Eigen::Map<const Sparse> A(size, size, starts[size], starts, indices, values);
  const auto start = std::chrono::steady_clock::now();
  Eigen::VectorXd::Map(x, size) =
      Eigen::MLnBiCGStabT<Sparse, Eigen::AdaptiveILU<double>>(A).solve(Eigen::VectorXd::Map(b, size));
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

/** Solves with the arrays of A in CSR or CSC format. \returns the seconds that it has taken. */
extern "C" __attribute__((visibility("default"))) double timeSolve(bool isByRows, int size, const int* starts,
                                                                   const int* indices, const double* values,
                                                                   const double* b, double* x) {
  return (isByRows ? timeIn<Eigen::RowMajor> : timeIn<Eigen::ColMajor>)(size, starts, indices, values, b, x);
}
