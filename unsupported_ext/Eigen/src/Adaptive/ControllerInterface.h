// SPDX-License-Identifier: MPL-2.0

// What AdaptiveILU asks of its state.

#ifndef MLNBICGSTABT_ADAPTIVE_CONTROLLER_INTERFACE_H
#define MLNBICGSTABT_ADAPTIVE_CONTROLLER_INTERFACE_H

#include "../Vectors/Ladder.h"
#include "InverseInterface.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** The members mean what those of AdaptiveILU do. */
template <typename Scalar>
class ControllerInterface : public InverseInterface<Scalar>, public Sequence {
 public:
  virtual int level() const { return 0; }
  virtual const char* levelName() const { return "Jacobi"; }
  virtual Index matrixEntries() const { return 0; }
  /** Of the factors. */
  virtual double applicationWork() const { return 0; }
  virtual double raiseWork() const { return -1; }
  virtual bool raise(double /*workLimit*/) { return false; }
  virtual bool set(int level) { return level == 0; }

  LevelHistory& history() { return m_history; }
  LadderCondition& condition() { return m_condition; }

 protected:
  LevelHistory m_history;
  LadderCondition m_condition;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_CONTROLLER_INTERFACE_H
