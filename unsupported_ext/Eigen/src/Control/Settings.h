// SPDX-License-Identifier: MPL-2.0

// What a front end asks of a solve, and what it gets back.

#ifndef MLNBICGSTABT_CONTROL_SETTINGS_H
#define MLNBICGSTABT_CONTROL_SETTINGS_H

#include <Eigen/Core>
#include <cstdint>
#include <functional>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"
#include "ShownIterate.h"
#include "StopReason.h"
#include "Verdict.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** The settings that are the same for real and for complex vectors. */
template <typename Real>
struct Options : Goal<Real> {
  /** Sees the iteration, the estimated ||r|| / ||b|| and n. Returns false to stop. */
  using Monitor = std::function<bool(Index, Real, Index)>;

  Index maxIterations = 0;
  Index maxProducts = NumTraits<Index>::highest();  // not counting those that check the guess
  bool insists = false;                             // the caller has chosen a limit, and so will wait for a slow solve
  Index shadowDim = 0;                              // 0: automatic
  Index maxShadowDim = 64;
  Index stabilizerDegree = 0;  // 0: automatic
  Real kappa = Real(0.7);
  bool adaptsKappa = true;
  std::uint64_t seed = 0;
  const Monitor* monitor = nullptr;
  ShownIterate* shownIterate = nullptr;  // where the monitor finds the iterate, if anywhere
  bool solvesForConjugate = false;       // of the caller's x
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
    if (next.shadowDim == 0) return;
    shadowDim = next.shadowDim;
    stabilizerDegree = next.stabilizerDegree;
  }

  StopReason reason = StopReason::Converged;
  Real error = Real(0);  // the recomputed ||b - A x|| / ||b||
  Index iterations = 0;
  Index products = 0;
  Index restarts = 0;
  Index shadowDim = 0;
  Index stabilizerDegree = 0;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

MLNBICGSTABT_BEGIN_NAMESPACE

/** When a run smooths its residuals. */
enum class Smoothing {
  WherePays,
  Shown,  // at every step, and the monitor sees the smoothed iterate, whose residual never rises
  Never
};

template <typename Scalar>
struct Settings : Options<typename NumTraits<Scalar>::Real> {
  using Real = typename NumTraits<Scalar>::Real;
  using Common = Options<Real>;
  using ShadowVectors = Matrix<Scalar, Dynamic, Dynamic, ColMajor>;
  /** Takes x and y, and writes b - A x - A y. A null y stands for zero. */
  using Residual = std::function<void(const Scalar*, const Scalar*, Scalar*)>;

  Settings() = default;
  Settings(const Common& options, const ShadowVectors* Q) : Common(options), shadowSpace(Q) {}

  bool isValid() const {
    const auto isNonNegative = [](const Real& x) { return x >= Real(0); };  // false for NaN
    return isNonNegative(this->tolerance) && isNonNegative(this->absoluteTolerance) && this->shadowDim >= 0 &&
           this->maxShadowDim >= 1 && this->stabilizerDegree >= 0 && this->stabilizerDegree <= kMaxStabilizerDegree &&
           isNonNegative(this->kappa) && this->kappa <= Real(1);
  }

  /** \returns whether to go on. formIterate() gives the rows of the iterate. */
  template <typename Form>
  bool notifyMonitor(Index iteration, const Real& residual, Index n, Index products, const Form& formIterate) const {
    if (this->monitor == nullptr) return true;
    ShownIterate unseen;
    const IterateDisplay display(this->shownIterate != nullptr ? *this->shownIterate : unseen,
                                 {std::cref(formIterate), sizeof(Scalar), this->solvesForConjugate, products});
    return (*this->monitor)(iteration, residual, n);
  }

  /** The most iterations that the limits leave after \a done, on the caller's system \a plain. */
  Index stepsLeft(const Report<Real>& done, const VectorSpace<Scalar>& plain) const {
    return numext::mini(this->maxIterations - done.iterations, this->maxProducts - plain.productsSinceMark());
  }

  const ShadowVectors* shadowSpace = nullptr;  // the local rows of the caller's Q; shadowDim is its width

  // For a front end whose solves are parts of an outer method.
  const Residual* residual = nullptr;  // a better way than subtracting the product from b; needs trustsOneResidual
  bool trustsOneResidual = false;      // without the entries of A, no second product checks a residual for luck
  bool stopsAtNoise = false;           // see NoiseTest; the solve then ends in PrecisionLimit
  Index narrowSteps = 0;               // for so many steps the automatic n stays 1, unless a run fails
  Smoothing smoothing = Smoothing::WherePays;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_SETTINGS_H
