// SPDX-License-Identifier: MPL-2.0

// How a step of a set-up ends.

#ifndef MLNBICGSTABT_FACTORIZATION_OUTCOME_H
#define MLNBICGSTABT_FACTORIZATION_OUTCOME_H

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

enum class Outcome { Done, OutOfMemory, OutOfWork, NotFinite, Singular };

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_OUTCOME_H
