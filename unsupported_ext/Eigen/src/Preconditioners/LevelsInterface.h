// SPDX-License-Identifier: MPL-2.0

// What AdaptiveILU asks of its state.

#ifndef MLNBICGSTABT_PRECONDITIONERS_LEVELS_INTERFACE_H
#define MLNBICGSTABT_PRECONDITIONERS_LEVELS_INTERFACE_H

#include "../Vectors/Ladder.h"
#include "AppliedInverse.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** The members mean what those of AdaptiveILU do. */
template <typename Scalar>
class LevelsInterface : public AppliedInverse<Scalar> {
 public:
  virtual int level() const { return 0; }
  virtual bool hasGrids() const { return false; }
  virtual Index nonZeros() const { return 0; }
  virtual Index matrixEntries() const { return 0; }
  /** Of the factors. */
  virtual double applicationWork() const { return 0; }
  virtual double raiseWork() const { return -1; }
  virtual bool raise(double /*workLimit*/) { return false; }
  virtual bool set(int level) { return level == 0; }

  LevelHistory& history() { return m_history; }

 protected:
  LevelHistory m_history;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_LEVELS_INTERFACE_H
