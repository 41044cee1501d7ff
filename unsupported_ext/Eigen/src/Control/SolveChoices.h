// SPDX-License-Identifier: MPL-2.0

// The choices that last from one run to the next: n, l, kappa, the form, the draw of Q, and the preconditioner's level.

#ifndef MLNBICGSTABT_CONTROL_SOLVE_CHOICES_H
#define MLNBICGSTABT_CONTROL_SOLVE_CHOICES_H

#include <Eigen/Core>
#include <algorithm>

#include "../Policies/BiCGStabFallback.h"
#include "../Policies/CycleChoice.h"
#include "../Policies/KappaChoice.h"
#include "../Policies/LongSolveTest.h"
#include "../Recurrence/Recurrence.h"
#include "Settings.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar>
struct SolveChoices {
  using Real = typename NumTraits<Scalar>::Real;

  /** For the preconditioner as it is now. */
  SolveChoices(const Settings<Scalar>& settings, LinearSystem<Scalar>& system)
      : productWork(productWorkOf(system)),
        timeOfAnOperation(timeOfAnOperationIn(system)),
        cycles(limitsOf(settings, system), system.shape().globalRows, productWork,
               settings.narrowSteps > 0 || hasCheapProduct(system) || hasCoarseGrids(system),
               toDouble(Real(NumTraits<Real>::epsilon()))),
        kappa(settings.kappa, settings.adaptsKappa),
        fallback(settings.shadowDim == 0, system.shape().globalRows),
        longSolve(hasCoarseGrids(system)),
        form(system.shape().hasAdjoint ? Form::Adjoint : Form::TransposeFree) {}

  Index currentShadowDim() const { return fallback.isActive() ? 1 : cycles.shadowDim(); }
  Index currentDraw() const { return fallback.isActive() ? 0 : draw; }
  Real currentKappa() const { return fallback.isActive() ? kappa.lowest() : kappa.value(); }

  /** F repays its n - 1 products only from the second cycle on, which a good preconditioner often does not reach. */
  Form formOfFirstCycle() const {
    return !hasDrifted && currentShadowDim() <= kStepsWithoutDrift ? Form::TransposeFree : form;
  }

  bool hasFailed() const { return draw > 0; }

  /** After a run that broke down, diverged or gained nothing. */
  void observeFailure() {
    fallback.end();
    if (cycles.isWidest()) kappa.observeFailure();
    ++draw;
  }

  /** After a run that reached its goal while the true residual did not. From now on every w is a true product. */
  void observeDrift() {
    hasDrifted = true;
    if (form == Form::TransposeFree) form = Form::SecondProduct;
  }

  double productWork;        // multiply-adds for each row, in one product with A M^-1
  double timeOfAnOperation;  // in units of work
  CycleChoice cycles;
  KappaChoice<Real> kappa;
  BiCGStabFallback<Real> fallback;
  LongSolveTest longSolve;
  Form form;
  Index draw = 0;
  bool hasDrifted = false;

 private:
  static constexpr double kUnknownEntriesPerRow = 20;  // a matrix-free product tends to be costly
  static constexpr double kUnknownFill = 3;            // the work of M^-1 over that of A, as in a typical ILU
  static constexpr Index kStepsWithoutDrift = 16;      // w by recurrence stays true for this long
  static constexpr Index kAutomaticDegree = 2;         // a higher one saves few products, and costs cache
  static constexpr Index kStepsPerShadowVector = 4;    // a vector that serves fewer steps does not repay its image

  static bool hasCheapProduct(LinearSystem<Scalar>& system) {
    return system.preconditionerKind() != PreconditionerKind::General && system.shape().entriesPerRow > 0;
  }

  /** Without factors, a whole step runs on packets, as far as the cache can feed them. */
  static double timeOfAnOperationIn(LinearSystem<Scalar>& system) {
    constexpr double kCachedEntries = 1e6;
    const double entries = system.shape().entriesPerRow * double(system.shape().globalRows);
    return hasCheapProduct(system) ? 0.8 - 0.35 * kCachedEntries / (kCachedEntries + entries) : 1;
  }

  static bool hasCoarseGrids(LinearSystem<Scalar>& system) {
    return system.steering() != nullptr && system.steering()->facts().hasCoarseGrids;
  }

  static double productWorkOf(LinearSystem<Scalar>& system) {
    const SystemShape& shape = system.shape();
    const double entries = shape.entriesPerRow > 0 ? shape.entriesPerRow : double(kUnknownEntriesPerRow);
    if (system.preconditionerKind() != PreconditionerKind::General) return entries;
    if (system.steering() == nullptr) return (1 + kUnknownFill) * entries;
    return entries + system.steering()->facts().work / double(shape.globalRows);
  }

  static CycleChoice::Limits limitsOf(const Settings<Scalar>& settings, LinearSystem<Scalar>& system) {
    const Index rows = system.shape().globalRows;
    const Index degree = numext::maxi<Index>(1, numext::mini(settings.stabilizerDegree, rows));
    const Index n = numext::mini(settings.shadowDim, rows);
    if (n > 0) return {n, n, degree, degree, 0};
    const Index repaid = numext::maxi<Index>(1, settings.maxIterations / kStepsPerShadowVector);
    const Index mostN = (std::min)({settings.maxShadowDim, repaid, rows});
    const Index mostDegree = settings.stabilizerDegree > 0 ? degree : Index(kAutomaticDegree);
    const Index leastN = hasCoarseGrids(system) && mostN > 1 ? 2 : 1;
    // The columns are those of the largest n with l = 1.
    return {leastN, mostN, degree, mostDegree,
            numext::mini(settings.maxShadowDim, NumTraits<Index>::highest() - 1) + 1};
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_SOLVE_CHOICES_H
