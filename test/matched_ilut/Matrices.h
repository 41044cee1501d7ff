// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MATCHED_ILUT_MATRICES_H
#define MLNBICGSTABT_MATCHED_ILUT_MATRICES_H

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

namespace matrices {

using Sparse = Eigen::SparseMatrix<double>;
using Entries = std::vector<Eigen::Triplet<double>>;

/** Random numbers that are the same with every standard library. */
class Random {
 public:
  int below(int count) { return int(m_engine() % unsigned(count)); }
  double symmetric() { return (double(m_engine()) + 0.5) / 2147483648.0 - 1; }

  Eigen::VectorXd vector(Eigen::Index size) {
    Eigen::VectorXd result(size);
    for (double& value : result) value = symmetric();
    return result;
  }

  Eigen::VectorXi permutation(int size) {
    Eigen::VectorXi result(size);
    std::iota(result.begin(), result.end(), 0);
    for (int i = size; i > 1; --i) std::swap(result[i - 1], result[below(i)]);
    return result;
  }

 private:
  std::mt19937 m_engine;
};

inline Sparse assemble(int size, const Entries& entries) {
  Sparse result(size, size);
  result.setFromTriplets(entries.begin(), entries.end());
  return result;
}

/** The matrix with the entries f(i, j, a_ij). */
template <typename Function>
Sparse transformed(const Sparse& a, Function f) {
  Entries entries;
  for (int j = 0; j < a.cols(); ++j) {
    for (Sparse::InnerIterator it(a, j); it; ++it) entries.emplace_back(it.row(), j, f(it.row(), j, it.value()));
  }
  return assemble(int(a.rows()), entries);
}

inline Sparse shuffleRows(const Sparse& a) {
  const Eigen::VectorXi target = Random().permutation(int(a.rows()));
  Entries entries;
  for (int j = 0; j < a.cols(); ++j) {
    for (Sparse::InnerIterator it(a, j); it; ++it) entries.emplace_back(target[it.row()], j, it.value());
  }
  return assemble(int(a.rows()), entries);
}

/** Up to four random entries of magnitude below one in each row, and \a large added along a random permutation. */
inline Sparse scattered(int size, double large = 5) {
  Random random;
  const Eigen::VectorXi column = random.permutation(size);
  Entries entries;
  for (int i = 0; i < size; ++i) {
    entries.emplace_back(i, column[i], large);
    for (int k = 0; k < 4; ++k) {
      const int j = random.below(size);
      entries.emplace_back(i, j, random.symmetric());
    }
  }
  return assemble(size, entries);
}

/** Central differences for constant convection and diffusion on a grid of \a width by \a height points. */
inline Sparse convection(int width, int height, double peclet) {
  Entries entries;
  const auto couple = [&](int upwind, int downwind) {
    entries.emplace_back(downwind, upwind, -1 - peclet);
    entries.emplace_back(upwind, downwind, -1 + peclet);
  };
  for (int i = 0; i < width * height; ++i) {
    entries.emplace_back(i, i, height > 1 ? 4 : 2);
    if (i % width > 0) couple(i - 1, i);
    if (i >= width) couple(i - width, i);
  }
  return assemble(width * height, entries);
}

/** [K G; G^T 0] for a Laplacian K and a difference operator G with half as many columns. */
inline Sparse saddlePoint(int side) {
  const Sparse k = convection(side, side, 0);
  const int n = int(k.rows());
  Entries entries;
  for (int j = 0; j < n; ++j) {
    for (Sparse::InnerIterator it(k, j); it; ++it) entries.emplace_back(it.row(), j, it.value());
  }
  for (int c = 0; c < n / 2; ++c) {
    for (const int i : {2 * c, (2 * c + 1) % n, (2 * c + side) % n}) {
      entries.emplace_back(i, n + c, i == 2 * c ? 1 : -0.5);
      entries.emplace_back(n + c, i, i == 2 * c ? 1 : -0.5);
    }
  }
  return assemble(n + n / 2, entries);
}

/** A radial network: a random tree with conductances over three decades, grounded at its root. */
inline Sparse radialNetwork(int size) {
  Random random;
  const Eigen::VectorXi bus = random.permutation(size);
  Entries entries{{bus[0], bus[0], 1}};
  for (int k = 1; k < size; ++k) {
    const int i = bus[k], j = bus[k - 1 - random.below(std::min(k, 10))];
    const double g = std::pow(10, 1.5 * random.symmetric());
    entries.insert(entries.end(), {{i, i, g}, {j, j, g}, {i, j, -g}, {j, i, -g}});
  }
  return assemble(size, entries);
}

/** The blocks \a before, \a own and \a after in each of so many block rows, which wrap around. */
inline Sparse periodic(int steps, const Eigen::MatrixXd& before, const Eigen::MatrixXd& own,
                       const Eigen::MatrixXd& after) {
  const int m = int(own.rows()), n = m * steps;
  Entries entries;
  for (int i = 0; i < n; ++i) {
    for (int k = 0, first = i - i % m; k < m; ++k) {
      entries.insert(entries.end(), {{i, (first + n - m + k) % n, before(i % m, k)},
                                     {i, first + k, own(i % m, k)},
                                     {i, (first + m + k) % n, after(i % m, k)}});
    }
  }
  return assemble(n, entries).pruned();
}

/** y' = M y by the trapezoidal rule, with a period of one. */
inline Sparse periodicTrapezoid(int steps, const Eigen::MatrixXd& m) {
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(m.rows(), m.rows());
  return periodic(steps, 0 * m, -identity - m / (2 * steps), identity - m / (2 * steps));
}

/** Well-conditioned systems whose entries grow exponentially under threshold pivoting. On the last they do so under
 * partial pivoting too (Wright, 1993). */
inline std::vector<Sparse> growingSystems() {
  const auto scalar = [](double value) { return Eigen::MatrixXd::Constant(1, 1, value); };
  const Eigen::MatrixXd stiff{{0, 1}, {1e4, 0}}, shooting{{0.994, 0.29}, {0.29, 0.994}};
  return {periodic(24, scalar(-50), scalar(1), scalar(0.01)),
          periodic(1000, scalar(-3), scalar(1), scalar(0.1)),
          periodicTrapezoid(200, stiff),
          periodicTrapezoid(2000, stiff),
          periodicTrapezoid(500, 300 * Random().vector(25).reshaped(5, 5)),
          periodic(400, -shooting, Eigen::MatrixXd::Identity(2, 2), 0 * shooting)};
}

/** \a a with \a amount added to its diagonal. */
inline Sparse shifted(const Sparse& a, double amount) {
  return transformed(a, [=](Eigen::Index i, int j, double value) { return i == j ? value + amount : value; });
}

/** The Helmholtz equation on a square, which is strongly indefinite. */
inline Sparse waves(int side) { return shifted(convection(side, side, 0), -1.3); }

/** The Laplacian of a square with insulated walls, which is singular. */
inline Sparse insulated(int side) {
  const Sparse a = convection(side, side, 0);
  const Eigen::VectorXd sums = a * Eigen::VectorXd::Ones(a.cols());
  return transformed(a, [&](Eigen::Index i, int j, double value) { return i == j ? value - sums[i] : value; });
}

/** The seven-point stencil. */
inline Sparse cube(int side, double diagonal = 6.5) {
  Entries entries;
  for (int i = 0; i < side * side * side; ++i) {
    entries.emplace_back(i, i, diagonal);
    for (const int stride : {1, side, side * side}) {
      if (i / stride % side > 0) entries.insert(entries.end(), {{i, i - stride, -1.1}, {i - stride, i, -0.9}});
    }
  }
  return assemble(side * side * side, entries);
}

}  // namespace matrices

#endif  // MLNBICGSTABT_MATCHED_ILUT_MATRICES_H
