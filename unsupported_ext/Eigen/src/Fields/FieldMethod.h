// SPDX-License-Identifier: MPL-2.0

// The method for coupled fields: whichever their survey calls for.

#ifndef MLNBICGSTABT_FIELDS_FIELD_METHOD_H
#define MLNBICGSTABT_FIELDS_FIELD_METHOD_H

#include <utility>

#include "Cpr.h"
#include "SchurSplit.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex>
struct FieldParameters {
  Coupling coupling;  // that is assumed; not Single
  const FieldSurvey<Scalar, StorageIndex>& survey;
  const FieldHints<Scalar>& hints;
};

/** Unstable if one of its parts fails, which says nothing of A itself. */
template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> build(const Csr<Scalar, StorageIndex>& a,
                                       const Analysis<Scalar, StorageIndex>& /*analysis*/,
                                       const FieldParameters<Scalar, StorageIndex>& parameters, Budget& budget) {
  const FieldSurvey<Scalar, StorageIndex>& survey = parameters.survey;
  eigen_assert(parameters.coupling != Coupling::Single);
  budget.expectMemory(4 * double(a.nonZeros() + 2 * Count(a.rows)) * double(sizeof(Scalar) + sizeof(StorageIndex)));
  Result<Scalar> result = Outcome::Unstable;
  if (parameters.coupling == Coupling::Constrained) {
    result.outcome =
        emplace<SchurSplit<Scalar, StorageIndex>>(result.inverse, a.rows, budget).assign(a, survey, parameters.hints);
  } else if (parameters.coupling == Coupling::OneElliptic) {
    result = buildCpr(a, survey.nodes(), survey.pressure(), budget);
  } else if (parameters.coupling == Coupling::Local) {
    result = buildOnNodes(a, survey.nodes(), budget);
  } else {
    result = buildOnModes(a, survey.nodes(), parameters.hints, budget);
  }
  if (result.outcome == Outcome::Done) return result;
  return result.outcome == Outcome::OutOfMemory || result.outcome == Outcome::Cancelled ? result.outcome
                                                                                        : Outcome::Unstable;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_FIELD_METHOD_H
