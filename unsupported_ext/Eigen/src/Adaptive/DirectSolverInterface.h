// SPDX-License-Identifier: MPL-2.0

// What MultifrontalLU asks of its state.

#ifndef MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_INTERFACE_H
#define MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_INTERFACE_H

#include "InverseInterface.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

template <typename Scalar>
class DirectSolverInterface : public InverseInterface<Scalar> {
 public:
  struct Determinant {
    Scalar mantissa;
    double exponent;  // of two
  };

  /** Zero without factors. */
  virtual Determinant determinant() const { return {Scalar(0), 0}; }
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_INTERFACE_H
