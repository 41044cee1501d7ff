// SPDX-License-Identifier: MPL-2.0
/** \file
 * Assembles any linear system of second order, on linear and quadratic elements. */

#ifndef MLNBICGSTABT_PROBLEMS_WEAK_FORM_H
#define MLNBICGSTABT_PROBLEMS_WEAK_FORM_H

#include <array>
#include <functional>
#include <vector>

#include "problems/CoupledAssembly.h"
#include "problems/Simplex.h"

namespace problems::internal {

/** A function at a point. */
struct Jet {
  double value = 0;
  Vector gradient{};
};

/** What multiplies the test function of each field, and its gradient. */
using Fluxes = std::array<Jet, 4>;

struct WeakForm {
  int dimensions;
  std::vector<int> degrees; /**< Of each field: 1 or 2. */
  /** The fluxes of a function \a u in one \a field, at the point \a x of a \a simplex. */
  std::function<Fluxes(const Simplex& simplex, const Position& x, int field, const Jet& u)> fluxes;
  /** Those of the \a sources in all equations. If it is empty, each multiplies the test function of its own. */
  std::function<Fluxes(const Simplex& simplex, const Position& x, const std::array<double, 4>& sources)> load;
  std::function<double(int field, const Position& x)> source;
  /** Marks a degree of freedom that is fixed. */
  std::function<void(Freedom&)> fix;
};

/** A bar of this \a length on which the \a form has about the unknowns of the \a request. */
Mesh meshFor(const WeakForm& form, int length, const CoupledRequest& request);

CoupledSystem assemble(const WeakForm& form, const Mesh& mesh, const CoupledRequest& request);

}  // namespace problems::internal

#endif  // MLNBICGSTABT_PROBLEMS_WEAK_FORM_H
