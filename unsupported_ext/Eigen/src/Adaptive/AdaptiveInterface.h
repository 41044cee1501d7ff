// SPDX-License-Identifier: MPL-2.0

// What AdaptiveILU asks of its state.

#ifndef MLNBICGSTABT_ADAPTIVE_ADAPTIVE_INTERFACE_H
#define MLNBICGSTABT_ADAPTIVE_ADAPTIVE_INTERFACE_H

#include "../Support/AdaptiveIluMethod.h"
#include "../Vectors/Steering.h"
#include "InverseInterface.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** Most members mean what those of AdaptiveILU do. */
template <typename Scalar>
class AdaptiveInterface : public InverseInterface<Scalar> {
 public:
  virtual int level() const { return 0; }
  virtual const char* levelName() const { return "Jacobi"; }
  virtual AdaptiveILUMethod family() const { return AdaptiveILUMethod::Jacobi; }
  virtual Index matrixEntries() const { return 0; }
  /** Of the factors. */
  virtual double applicationWork() const { return 0; }
  virtual double raiseWork() const { return -1; }
  virtual bool raiseLevel(double /*workLimit*/) { return false; }
  virtual bool setLevel(int level) { return level == 0; }

  /** After the solver's own set-up, with the array of the \a values of its A. */
  virtual void follow(const void* /*values*/) {}
  /** Null without a matrix. */
  virtual Steering* steering() { return nullptr; }
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_ADAPTIVE_INTERFACE_H
