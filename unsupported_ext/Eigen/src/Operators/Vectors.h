// SPDX-License-Identifier: MPL-2.0

// The arguments with which an operator is applied.

#ifndef MLNBICGSTABT_OPERATORS_VECTORS_H
#define MLNBICGSTABT_OPERATORS_VECTORS_H

#include <Eigen/Core>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

enum class Op { Plain, Transposed, Adjoint };

/** So many vectors, which lie \a stride apart. */
template <typename T>
struct Vectors {
  T* operator[](Index k) const { return data + k * stride; }

  T* data;
  Index stride;
  Index count;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_OPERATORS_VECTORS_H
