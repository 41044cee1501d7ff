// SPDX-License-Identifier: MPL-2.0

// The one way from a public class into the code of its state. All else goes through virtual members.

#ifndef MLNBICGSTABT_ADAPTIVE_SET_UP_STATE_H
#define MLNBICGSTABT_ADAPTIVE_SET_UP_STATE_H

#include "../Sparse/SparseArrays.h"
#include "../Support/Compiled.h"
#include "../Support/CompilerFlags.h"
#include "../Support/SparseSetupRecord.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Makes \a opaque hold a State, unless it does, and sets that up for the arrays \a a. */
template <typename State, typename Arrays>
ComputationInfo setUpState(OpaqueState<typename State::Interface>& opaque, const Arrays& a,
                           const typename State::Parameters& parameters, const SparseSetupRecord::Monitor& monitor) {
  State& state = opaque.template as<State>();
  state.setMonitor(&monitor);
  return state.setUp(a, parameters);
}

MLNBICGSTABT_END_NAMESPACE

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types

#define MLNBICGSTABT_INSTANCE_OF_SET_UP(Scalar, State, IsRowMajor)                               \
  MLNBICGSTABT_INSTANCE ComputationInfo setUpState<State<Scalar, int>>(                          \
      OpaqueState<State<Scalar, int>::Interface>&, const SparseArrays<Scalar, int, IsRowMajor>&, \
      const State<Scalar, int>::Parameters&, const SparseSetupRecord::Monitor&);

/** Puts a State into the compiled library. */
#define MLNBICGSTABT_INSTANCES_OF_STATE(Scalar, State)  \
  MLNBICGSTABT_INSTANCE_OF_SET_UP(Scalar, State, false) \
  MLNBICGSTABT_INSTANCE_OF_SET_UP(Scalar, State, true)

// NOLINTEND(bugprone-macro-parentheses)

#endif  // MLNBICGSTABT_ADAPTIVE_SET_UP_STATE_H
