// SPDX-License-Identifier: MPL-2.0

#define PETSC_SKIP_CXX_COMPLEX_FIX
#include "EigenReference.h"

#include <unsupported_ext/Eigen/MLnBiCGStabT>

namespace {

using Matrix = Eigen::SparseMatrix<PetscScalar>;
using Vector = Eigen::Matrix<PetscScalar, Eigen::Dynamic, 1>;

Values toValues(const Vector& x) { return {x.data(), x.data() + x.size()}; }
Vector toVector(const Values& x) { return Vector::Map(x.data(), Eigen::Index(x.size())); }

struct CallbackPreconditioner : Eigen::IdentityPreconditioner {
  Vector solve(const Vector& x) const { return toVector(callback(toValues(x))); }
  std::function<Values(const Values&)> callback;
};

template <typename Solver>
EigenReference::Result run(Solver& solver, const EigenReference& settings, const Problem& problem) {
  Matrix A(problem.size(), problem.size());
  for (const Problem::Entry& entry : problem.entries) A.insert(entry.row, entry.column) = entry.value;
  A.makeCompressed();

  EigenReference::Result result{};
  solver.setShadowDim(settings.shadowDim).setStabilizerDegree(settings.degree).setSeed(settings.seed);
  solver.setRowEquilibration(false).setMaxIterations(settings.maxIterations).setTolerance(settings.tolerance);
  if (settings.kappa >= 0) solver.setKappa(settings.kappa);
  solver.setMonitor([&](Eigen::Index /*iteration*/, double estimate, Eigen::Index /*n*/) {
    result.estimates.push_back(estimate);
    return true;
  });
  result.x = toValues(solver.compute(A).solve(toVector(problem.b)));
  result.shadowDim = int(solver.lastShadowDim());
  result.degree = int(solver.lastStabilizerDegree());
  return result;
}

}  // namespace

EigenReference::Result EigenReference::solve(const Problem& problem) const {
  if (!preconditioner) {
    Eigen::MLnBiCGStabT<Matrix> solver;
    return run(solver, *this, problem);
  }
  Eigen::MLnBiCGStabT<Matrix, CallbackPreconditioner> solver;
  solver.preconditioner().callback = preconditioner;
  return run(solver, *this, problem);
}
