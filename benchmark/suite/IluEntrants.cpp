// SPDX-License-Identifier: MPL-2.0
// The solvers with Eigen's IncompleteLUT, and with MatchedIncompleteLUT beside it.

#include <unsupported_ext/Eigen/MLnBiCGStabT>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "suite/Entrants.h"

namespace suite {

std::vector<Entrant> iluEntrants(const Problem<double>& problem) {
  using Matrix = Problem<double>::ByColumns;
  using Plain = Eigen::IncompleteLUT<double>;
  using Matched = Eigen::MatchedIncompleteLUT<double>;
  return {
      enter<Eigen::MLnBiCGStabT<Matrix, Plain>>("mln-ilut", problem, problem.byColumns),
      enter<Eigen::BiCGSTAB<Matrix, Plain>>("bicgstab-ilut", problem, problem.byColumns),
      enter<Eigen::MLnBiCGStabT<Matrix, Matched>>("mln-matched", problem, problem.byColumns),
      enter<Eigen::BiCGSTAB<Matrix, Matched>>("bicgstab-matched", problem, problem.byColumns),
  };
}

std::vector<Entrant> iluSeriesEntrants(Problem<double>& problem, const Series& series) {
  using Matrix = Problem<double>::ByRows;
  using Plain = Eigen::IncompleteLUT<double>;
  return {enterSeries<Eigen::MLnBiCGStabT<Matrix, Plain>>("mln-ilut", problem, series),
          enterSeries<Eigen::BiCGSTAB<Matrix, Plain>>("bicgstab-ilut", problem, series)};
}

}  // namespace suite
