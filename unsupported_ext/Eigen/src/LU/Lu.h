// SPDX-License-Identifier: MPL-2.0

// The method LU: complete factors, by fronts or by rows, with a watch on the growth of their entries.

#ifndef MLNBICGSTABT_LU_LU_H
#define MLNBICGSTABT_LU_LU_H

#include "../ILU/Ilut.h"
#include "Multifrontal.h"

MLNBICGSTABT_BEGIN_NAMESPACE

struct LuParameters {
  enum class Kernel { Cheaper, Fronts, Rows };

  /** The next to try after Unstable factors. The last ones watch no growth, and all need an assembly tree. */
  LuParameters stricter() const {
    eigen_assert(watchesGrowth);
    LuParameters next = *this;
    next.kernel = Kernel::Fronts;
    next.pivoting.tolerance = numext::maxi(pivoting.tolerance, pivoting.isRook ? 0.9 : 0.3);
    next.pivoting.isRook = true;
    next.watchesGrowth = !pivoting.isRook;
    next.watchesDelays = false;
    return next;
  }

  Kernel kernel = Kernel::Cheaper;  // rows, if the analysis has no assembly tree
  PivotRule pivoting;               // rows apply its tolerance to the row of the pivot, and always perturb
  bool watchesGrowth = true;        // entries that cost half the digits make the factors Unstable
  bool watchesDelays = true;        // fronts give up when rows would have been cheaper
};

template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> build(const Csr<Scalar, StorageIndex>& a,
                                       const Analysis<Scalar, StorageIndex>& analysis, const LuParameters& parameters,
                                       Budget& budget) {
  using Kernel = LuParameters::Kernel;
  PivotRule rule = parameters.pivoting;
  // Scaled entries start at about one.
  if (parameters.watchesGrowth && analysis.rowScale != nullptr) {
    rule.growthLimit = 1 / double(halfTheDigits<typename NumTraits<Scalar>::Real>());
  }
  const FillCount& fill = analysis.tree().fill();
  const double byRows = fill.workByRows(double(a.rows));
  eigen_assert(parameters.kernel != Kernel::Fronts || !analysis.tree().isEmpty());
  if (analysis.tree().isEmpty() || parameters.kernel == Kernel::Rows ||
      (parameters.kernel == Kernel::Cheaper && byRows <= fill.workByFronts)) {
    IlutParameters rows;
    rows.pivotTolerance = rule.tolerance;
    rows.growthLimit = rule.growthLimit;
    return build(a, analysis, rows, budget);
  }
  // Where the entries grow along the order, fronts delay ever more pivots. Rows do not, as they exchange them.
  const double overrun =
      parameters.watchesDelays ? numext::maxi(byRows, 2 * fill.workByFronts) : Budget::unlimitedWork() / 2;
  InversePtr<Scalar> inverse;
  auto& factors = emplace<PanelFactors<Scalar, StorageIndex>>(inverse, a.rows, budget);
  const Outcome outcome = Multifrontal<Scalar, StorageIndex>(a, analysis, budget).run(rule, overrun, factors);
  return {outcome, std::move(inverse)};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_LU_H
