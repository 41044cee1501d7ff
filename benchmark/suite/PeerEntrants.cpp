// SPDX-License-Identifier: MPL-2.0
// Eigen's iterative solvers other than BiCGSTAB.

#include "suite/Entrants.h"

// Eigen moved these solvers into its core after 5.0.
#ifndef EIGEN_GMRES_H
#include <unsupported/Eigen/IterativeSolvers>
#endif

namespace suite {

template <typename Scalar>
std::vector<Entrant> peerEntrants(const Problem<Scalar>& problem) {
  using Matrix = typename Problem<Scalar>::ByRows;
  return {
      enter<Eigen::IDRS<Matrix>>("idrs", problem, problem.byRows),
      enter<Eigen::GMRES<Matrix>>("gmres", problem, problem.byRows),
#ifdef EIGEN_BICGSTABL_H
      enter<Eigen::BiCGSTABL<Matrix>>("bicgstabl", problem, problem.byRows),
#endif
#ifdef EIGEN_IDRSTABL_H
      enter<Eigen::IDRSTABL<Matrix>>("idrstabl", problem, problem.byRows),
#endif
  };
}

template std::vector<Entrant> peerEntrants(const Problem<double>&);
template std::vector<Entrant> peerEntrants(const Problem<std::complex<double>>&);

}  // namespace suite
