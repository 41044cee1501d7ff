// SPDX-License-Identifier: MPL-2.0
// Gives the factors that there are the values of another matrix with the same pattern, while they suit it.

#ifndef MLNBICGSTABT_ADAPTIVE_REFACTORIZER_H
#define MLNBICGSTABT_ADAPTIVE_REFACTORIZER_H

#include "../ILU/RowRefactorization.h"
#include "../LU/FrontRefactorization.h"
#include "../Multigrid/Multigrid.h"
#include "Measurements.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Complete factors show by their pivots when they have ceased to suit. Others cannot, so for them the entries must
 * stay near those for which their pattern was chosen. */
template <typename Scalar, typename StorageIndex>
class Refactorizer {
 public:
  Refactorizer(Analyzer<Scalar, StorageIndex>& analyzer, Budget& budget)
      : m_analyzer(analyzer), m_budget(budget), m_fronts(budget) {}

  /** Call when the factors or the pattern of the copy have been replaced. */
  void clear() { m_fronts.clear(); }

  /** Skipped if the \a factors do not suit the arrays. Unless it is Done, the factors and the values of the copy are
   * lost. */
  template <typename Arrays>
  Outcome run(const Arrays& a, const InputSurvey& survey, const MatrixFeatures& features,
              InverseOperator<Scalar>& factors) {
    if (!prepare(factors.statistics()) || !m_analyzer.matrix().update(a, survey)) return Outcome::Skipped;
    return run(features, factors);
  }

 private:
  EIGEN_DONT_INLINE bool prepare(const Statistics& factors) {
    if (factors.kind == FactorKind::Other || m_analyzer.matrix().rows() == nullptr) return false;
    return factors.isComplete || m_analyzer.preprocess() == Outcome::Done;
  }

  EIGEN_DONT_INLINE Outcome run(const MatrixFeatures& features, InverseOperator<Scalar>& factors) {
    const Csr<Scalar, StorageIndex>& a = m_analyzer.matrix().stored();
    const Statistics statistics = factors.statistics();
    if (!m_budget.spend(kPassWork * double(a.nonZeros()))) return Outcome::Cancelled;
    if (!statistics.isComplete && !isAlike(a, features)) return Outcome::Skipped;
    if (statistics.kind == FactorKind::Panels)
      return m_fronts.run(a, static_cast<PanelFactors<Scalar, StorageIndex>&>(factors));
    if (statistics.kind == FactorKind::Grids)
      return static_cast<Multigrid<Scalar, StorageIndex>&>(factors).refactorize(a);
    return RowRefactorization<Scalar, StorageIndex>::run(
        a, static_cast<TriangularFactors<Scalar, StorageIndex>&>(factors), m_budget);
  }

  /** A small shift is enough to make a diffusion an indefinite problem. */
  bool isAlike(const Csr<Scalar, StorageIndex>& a, const MatrixFeatures& features) {
    if (!m_analyzer.preprocessing().serves(a)) return false;
    if (!features.isDiffusionLike && !features.suitsMultigrid) return true;
    Storage scratch(m_budget);
    const RowSurvey survey(a, features.suitsMultigrid ? &scratch : nullptr);
    return features.suitsMultigrid ? survey.isConservative() : survey.isDiffusionLike();
  }

  Analyzer<Scalar, StorageIndex>& m_analyzer;
  Budget& m_budget;
  FrontRefactorization<Scalar, StorageIndex> m_fronts;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_REFACTORIZER_H
