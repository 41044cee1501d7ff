// SPDX-License-Identifier: MPL-2.0

// The solution of a small dense system in long double, without the library's code.

#ifndef MLNBICGSTABT_SOLVER_WIDE_SOLUTION_H
#define MLNBICGSTABT_SOLVER_WIDE_SOLUTION_H

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <vector>

namespace test {

class WideSolution {
 public:
  WideSolution() = default;

  /** By Gaussian elimination, on rows of equal size. */
  template <typename Scalar>
  WideSolution(const Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>& A,
               const Eigen::Matrix<Scalar, Eigen::Dynamic, 1>& b) {
    const auto size = std::size_t(b.size());
    std::vector<std::vector<Number>> rows(size);
    for (Eigen::Index i = 0; i < b.size(); ++i) {
      const long double unit = A.row(i).cwiseAbs().maxCoeff();
      for (Eigen::Index j = 0; j <= b.size(); ++j)
        rows[std::size_t(i)].push_back(widen(j < b.size() ? A(i, j) : b[i]) / unit);
    }
    for (std::size_t k = 0; k < size; ++k) {
      const auto isSmaller = [k](const auto& p, const auto& q) { return std::abs(p[k]) < std::abs(q[k]); };
      rows[k].swap(*std::max_element(rows.begin() + std::ptrdiff_t(k), rows.end(), isSmaller));
      for (std::size_t i = k + 1; i < size; ++i) {
        const Number factor = rows[i][k] / rows[k][k];
        for (std::size_t j = k; j <= size; ++j) rows[i][j] -= factor * rows[k][j];
      }
    }
    m_x.resize(size);
    for (std::size_t k = size; k-- > 0;) {
      for (std::size_t j = k + 1; j < size; ++j) rows[k][size] -= rows[k][j] * m_x[j];
      m_x[k] = rows[k][size] / rows[k][k];
    }
  }

  /** max |x - x*| / max |x*| */
  template <typename Scalar>
  double errorOf(const Eigen::Matrix<Scalar, Eigen::Dynamic, 1>& x) const {
    long double error = 0, size = 0;
    for (std::size_t k = 0; k < m_x.size(); ++k) {
      error = std::max(error, std::abs(widen(x[Eigen::Index(k)]) - m_x[k]));
      size = std::max(size, std::abs(m_x[k]));
    }
    return x.allFinite() ? double(error / size) : 1;
  }

 private:
  using Number = std::complex<long double>;

  template <typename Scalar>
  static Number widen(const Scalar& z) {
    return {std::real(z), std::imag(z)};
  }

  std::vector<Number> m_x;
};

}  // namespace test

#endif  // MLNBICGSTABT_SOLVER_WIDE_SOLUTION_H
