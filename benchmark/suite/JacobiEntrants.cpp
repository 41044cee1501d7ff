// SPDX-License-Identifier: MPL-2.0
// MLnBiCGStabT and BiCGSTAB with Jacobi.

#include <unsupported_ext/Eigen/MLnBiCGStabT>

#include "suite/Entrants.h"

namespace suite {
namespace {

/** A fixed n, to show what choosing it automatically is worth. */
template <typename MatrixType>
struct WithFourShadowVectors : Eigen::MLnBiCGStabT<MatrixType> {
  WithFourShadowVectors() { this->setShadowDim(4); }
};

}  // namespace

template <typename Scalar>
std::vector<Entrant> jacobiEntrants(const Problem<Scalar>& problem) {
  std::vector<Entrant> entrants;
  enterInBothOrders<Eigen::MLnBiCGStabT>(entrants, "mln", problem);
  using Fixed = WithFourShadowVectors<typename Problem<Scalar>::ByColumns>;
  entrants.push_back(enter<Fixed>("n4-col", problem, problem.byColumns));
  enterInBothOrders<Eigen::BiCGSTAB>(entrants, "bicgstab", problem);
  return entrants;
}

std::vector<Entrant> jacobiSeriesEntrants(Problem<double>& problem, const Series& series) {
  using Matrix = Problem<double>::ByRows;
  return {enterSeries<Eigen::MLnBiCGStabT<Matrix>>("mln-row", problem, series),
          enterSeries<Eigen::BiCGSTAB<Matrix>>("bicgstab-row", problem, series)};
}

template std::vector<Entrant> jacobiEntrants(const Problem<float>&);
template std::vector<Entrant> jacobiEntrants(const Problem<double>&);
template std::vector<Entrant> jacobiEntrants(const Problem<std::complex<double>>&);

}  // namespace suite
