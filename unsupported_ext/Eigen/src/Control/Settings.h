// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_CONTROL_SETTINGS_H
#define MLNBICGSTABT_CONTROL_SETTINGS_H

#include <Eigen/Core>
#include <cstdint>
#include <functional>

#include "../Support/ScalarMath.h"
#include "StopReason.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What a front end asks of a solve. */
template <typename Scalar>
struct Settings {
  using Real = typename NumTraits<Scalar>::Real;
  /** Sees the iteration, the estimated ||r|| / ||b|| and n. Returns false to stop. */
  using Monitor = std::function<bool(Index, Real, Index)>;

  bool isValid() const {
    const auto isNonNegative = [](const Real& x) { return x >= Real(0); };  // false for NaN
    return isNonNegative(tolerance) && isNonNegative(absoluteTolerance) && shadowDim >= 0 && maxShadowDim >= 1 &&
           isNonNegative(kappa) && kappa <= Real(1);
  }

  Real tolerance = NumTraits<Real>::epsilon();
  Real absoluteTolerance = Real(0);
  Index maxIterations = 0;
  Index shadowDim = 0;  // 0: automatic
  Index maxShadowDim = 64;
  Real kappa = Real(0.7);
  bool adaptsKappa = true;
  std::uint64_t seed = 0;
  const Matrix<Scalar, Dynamic, Dynamic, ColMajor>* shadowSpace = nullptr;  // local rows; shadowDim is its width
  const Monitor* monitor = nullptr;
};

/** The outcome of a solve. */
template <typename Real>
struct Report {
  /** Takes in the report on a further right-hand side: the worse outcome, and the work of both. */
  void merge(const Report& next) {
    reason = numext::maxi(reason, next.reason);
    error = numext::maxi(error, next.error);
    iterations = numext::maxi(iterations, next.iterations);
    products += next.products;
    restarts += next.restarts;
    if (next.shadowDim > 0) shadowDim = next.shadowDim;
  }

  StopReason reason = StopReason::Converged;
  Real error = Real(0);  // the recomputed ||b - A x|| / ||b||
  Index iterations = 0;
  Index products = 0;
  Index restarts = 0;
  Index shadowDim = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_SETTINGS_H
