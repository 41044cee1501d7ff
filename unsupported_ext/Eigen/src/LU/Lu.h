// SPDX-License-Identifier: MPL-2.0

// The method LU: complete factors, by fronts or by rows, with a watch on the growth of their entries.

#ifndef MLNBICGSTABT_LU_LU_H
#define MLNBICGSTABT_LU_LU_H

#include "../ILU/Ilut.h"
#include "Multifrontal.h"

MLNBICGSTABT_BEGIN_NAMESPACE

struct LuParameters {
  enum class Kernel { Cheaper, Fronts, Rows };

  template <typename StorageIndex>
  bool usesFronts(const AssemblyTree<StorageIndex>& tree, Index rows) const {
    eigen_assert(kernel != Kernel::Fronts || !tree.isEmpty());
    if (tree.isEmpty() || kernel == Kernel::Rows) return false;
    return kernel == Kernel::Fronts || areFrontsCheaper(tree.fill(), double(rows));
  }

  bool areFrontsCheaper(const FillCount& fill, double rows) const {
    return fill.workByFronts + fill.workOfUses(true, rows, refactorizations, solves) <
           fill.workByRows(rows) + fill.workOfUses(false, rows, refactorizations, solves);
  }

  Kernel kernel = Kernel::Cheaper;  // rows, if the analysis has no assembly tree
  PivotRule pivoting;               // rows apply its tolerance to the row of the pivot
  bool watchesGrowth = true;        // entries that cost half the digits make the factors Unstable
  double refactorizations = 0;      // that are expected, for the choice of the kernel
  double solves = 0;
  bool hasDelayed = false;  // fronts were tried, and have delayed too many pivots
};

template <typename Stored, typename Scalar, typename StorageIndex>
Result<Scalar> factorizeByFronts(const Csr<Scalar, StorageIndex>& a, const Analysis<Scalar, StorageIndex>& analysis,
                                 const PivotRule& rule, Budget& budget) {
  const FillCount& fill = analysis.tree().fill();
  // Where the entries grow along the order, fronts delay ever more pivots. Rows do not, as they exchange them.
  const double overrun = numext::maxi(fill.workByRows(double(a.rows)), 2 * fill.workByFronts);
  InversePtr<Scalar> inverse;
  auto& factors = emplace<PanelFactors<Scalar, StorageIndex, Stored>>(inverse, a.rows, budget);
  const Outcome outcome = Multifrontal<Scalar, StorageIndex, Stored>(a, analysis, budget).run(rule, overrun, factors);
  return {outcome, std::move(inverse)};
}

template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> build(const Csr<Scalar, StorageIndex>& a,
                                       const Analysis<Scalar, StorageIndex>& analysis, const LuParameters& parameters,
                                       Budget& budget) {
  PivotRule rule = parameters.pivoting;
  // Scaled entries start at about one.
  if (parameters.watchesGrowth && analysis.rowScale != nullptr) {
    rule.growthLimit = double(mostGrowth<typename NumTraits<Scalar>::Real>());
  }
  if (!parameters.usesFronts(analysis.tree(), a.rows)) {
    IlutParameters rows;
    rows.pivotTolerance = rule.tolerance;
    rows.growthLimit = rule.growthLimit;
    rows.perturbs = rule.perturbs;
    return build(a, analysis, rows, budget);
  }
  return factorizeByFronts<Scalar>(a, analysis, rule, budget);
}

/** Complete factors by fronts, in single precision: a preconditioner, at half the time and memory. */
struct NarrowLuParameters {};

template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> build(const Csr<Scalar, StorageIndex>& a,
                                       const Analysis<Scalar, StorageIndex>& analysis,
                                       const NarrowLuParameters& /*parameters*/, Budget& budget) {
  eigen_assert(analysis.rowScale != nullptr && "only scaled entries are sure to be in range");
  PivotRule rule;
  rule.dropsTiny = true;
  return factorizeByFronts<Narrowed<Scalar>>(a, analysis, rule, budget);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_LU_H
