// SPDX-License-Identifier: MPL-2.0

// What a method is, and how another one builds it for a matrix of its own.

#ifndef MLNBICGSTABT_OPERATORS_METHOD_H
#define MLNBICGSTABT_OPERATORS_METHOD_H

#include "../Symbolic/Analysis.h"
#include "InverseOperator.h"

MLNBICGSTABT_BEGIN_NAMESPACE

// A method is a struct of parameters, and an overload of
//
//   Result<Scalar> build(const Csr<Scalar, StorageIndex>& a, const Analysis<Scalar, StorageIndex>& analysis,
//                        const Parameters& parameters, Budget& budget);

/** Makes an analysis of its own for each matrix that it is given. */
template <typename Scalar, typename StorageIndex, typename Parameters>
Result<Scalar> analyzeAndBuild(const Csr<Scalar, StorageIndex>& a, const AnalysisParameters& how,
                               const Parameters& parameters, Budget& budget) {
  Preprocessing<Scalar, StorageIndex> preprocessing(budget);
  Analysis<Scalar, StorageIndex> analysis(budget);
  Outcome outcome = how.needsPreprocessing() ? preprocessing.assign(a) : Outcome::Done;
  if (outcome == Outcome::Done) outcome = analysis.assign(a, how, preprocessing);
  return outcome == Outcome::Done ? build(a, analysis, parameters, budget) : Result<Scalar>(outcome);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_OPERATORS_METHOD_H
