// SPDX-License-Identifier: MPL-2.0

// All that the public solver hands to a solve, in types that are the same under any compiler flags.

#ifndef MLNBICGSTABT_MLNBICGSTABT_REQUEST_H
#define MLNBICGSTABT_MLNBICGSTABT_REQUEST_H

#include <Eigen/Core>

#include "../Control/Settings.h"
#include "../Support/FunctionRef.h"
#include "KeptStorage.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

enum class ErrorKind { Backward, Forward };

template <typename MatrixType, typename Preconditioner>
struct Request {
  using Entry = typename MatrixType::Scalar;
  using Real = typename NumTraits<Entry>::Real;
  using LastError = Real (*)(const Request&, ErrorKind);

  const MatrixType& A;
  const Preconditioner& M;
  Options<Real> options;
  const Matrix<Entry, Dynamic, Dynamic, ColMajor>* shadowSpace;  // null unless it was set
  KeptStorage& storage;
  LastError& lastError;  // set by a solve, to the function that can read what it has kept
};

/** The right-hand sides and solutions of a call, whatever expressions they are. */
template <typename Scalar>
struct ColumnAccess {
  Index count;
  bool hasGuess;
  FunctionRef<Index, Scalar*, Scalar*> load;  // (k, b, guess)
  FunctionRef<Index, Scalar*> store;          // (k, x)
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_REQUEST_H
