// SPDX-License-Identifier: MPL-2.0

// A user's program, which exits with 0 if a small system is solved in each of the SCALARS.

#include <algorithm>
#include <complex>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

#ifndef SCALARS
#define SCALARS double
#endif

namespace {

/** x is 0, 1, 2 and so on. */
template <typename Scalar>
bool solvesARing() {
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  constexpr int kSize = 20;
  Eigen::SparseMatrix<Scalar> A(kSize, kSize);
  Vector b(kSize);
  for (int i = 0; i < kSize; ++i) {
    A.insert(i, i) = 3;
    A.insert(i, (i + 1) % kSize) = -1;
    b[i] = float(3 * i - (i + 1) % kSize);
  }
  const Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Scalar>, Eigen::AdaptiveILU<Scalar>> solver(A);
  const Vector x = solver.solve(b);
  const auto tolerance = 1000 * Eigen::NumTraits<Scalar>::epsilon();
  bool isRight = solver.info() == Eigen::Success;
  for (int i = 0; i < kSize; ++i) isRight &= std::abs(x[i] - Scalar(float(i))) < tolerance;
  return isRight;
}

template <typename... Scalars>
bool solvesInEach() {
  return std::min({solvesARing<Scalars>()...});
}

}  // namespace

int main() { return solvesInEach<SCALARS>() ? 0 : 1; }
