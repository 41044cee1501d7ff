// SPDX-License-Identifier: MPL-2.0
// mlnbench. MUMPS is its guest, since the sequential library cannot share a program with PETSc and its MPI.

#include "suite/Benchmarks.h"

#ifndef MLNBENCH_HAS_MUMPS

int main(int argc, char** argv) { return suite::run(argc, argv); }

#else

#include <dmumps_c.h>

#include <vector>

#include "suite/Entrants.h"

namespace {

/** At its defaults, but silent and with more room for delayed pivots. */
suite::Attempt solveByMumps(const suite::Problem<double>& problem) {
  enum { kStart = -1, kEnd = -2, kFactorize = 4, kSolve = 3, kWorld = -987654, kRoomInPercent = 13 };
  std::vector<MUMPS_INT> rows, columns;
  for (Eigen::Index j = 0; j < problem.byColumns.cols(); ++j) {
    for (suite::Problem<double>::ByColumns::InnerIterator a(problem.byColumns, j); a; ++a) {
      rows.push_back(MUMPS_INT(a.row() + 1));
      columns.push_back(MUMPS_INT(j + 1));
    }
  }
  DMUMPS_STRUC_C mumps{};
  const auto call = [&mumps](int job) {
    mumps.job = job;
    return suite::secondsFor([&] { dmumps_c(&mumps); });
  };
  mumps.par = 1;
  mumps.comm_fortran = kWorld;
  call(kStart);
  std::fill_n(mumps.icntl, 4, 0);
  mumps.icntl[kRoomInPercent] = 100;
  Eigen::VectorXd x = problem.b;
  mumps.n = MUMPS_INT(x.size());
  mumps.nnz = MUMPS_INT8(rows.size());
  mumps.irn = rows.data();
  mumps.jcn = columns.data();
  mumps.a = const_cast<double*>(problem.byColumns.valuePtr());
  mumps.rhs = x.data();
  suite::Attempt attempt;
  attempt.setUpSeconds = call(kFactorize);
  if (mumps.infog[0] >= 0) {
    attempt.solveSeconds = call(kSolve);
    attempt.residual = problem.residual(x);
  }
  call(kEnd);
  return attempt;
}

}  // namespace

int main(int argc, char** argv) {
  return suite::run(argc, argv, [](const suite::Problem<double>& problem) -> std::vector<suite::Entrant> {
    return {{"mumps", [&problem](double /*tolerance*/) { return solveByMumps(problem); }}};
  });
}

#endif
