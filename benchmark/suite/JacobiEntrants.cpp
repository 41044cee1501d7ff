// SPDX-License-Identifier: MPL-2.0

#include <unsupported_ext/Eigen/MLnBiCGStabT>

#include "suite/Entrants.h"

namespace suite {

template <typename Scalar>
std::vector<Entrant> jacobiEntrants(const Problem<Scalar>& problem) {
  std::vector<Entrant> entrants;
  enterInBothOrders<Eigen::MLnBiCGStabT>(entrants, "mln", problem);
  enterInBothOrders<Eigen::BiCGSTAB>(entrants, "bicgstab", problem);
  return entrants;
}

template std::vector<Entrant> jacobiEntrants(const Problem<float>&);
template std::vector<Entrant> jacobiEntrants(const Problem<double>&);
template std::vector<Entrant> jacobiEntrants(const Problem<std::complex<double>>&);

}  // namespace suite
