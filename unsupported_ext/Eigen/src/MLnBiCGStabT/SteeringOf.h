// SPDX-License-Identifier: MPL-2.0

// Finds the Steering of a preconditioner, if it has levels.

#ifndef MLNBICGSTABT_MLNBICGSTABT_STEERING_OF_H
#define MLNBICGSTABT_MLNBICGSTABT_STEERING_OF_H

#include <type_traits>
#include <utility>

#include "../Adaptive/Planner.h"
#include "PreconditionerOperator.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What AdaptiveILU knows a matrix by. */
template <typename MatrixType>
auto valuesOf(const MatrixType& A, int /*preferred*/) -> decltype(static_cast<const void*>(A.valuePtr())) {
  return A.valuePtr();
}
template <typename MatrixType>
const void* valuesOf(const MatrixType& /*A*/, long /*fallback*/) {
  return nullptr;
}

/** For a preconditioner without levels. */
template <typename Preconditioner, typename = void, bool = isAdaptiveIlu(static_cast<const Preconditioner*>(nullptr))>
class SteeringOf {
 public:
  explicit SteeringOf(const Preconditioner& /*M*/) {}
  static Steering* get() { return nullptr; }

  /** Ahead of the solver's set-up of M, and after it. */
  static void announce(Preconditioner& /*M*/) {}
  static void follow(const Preconditioner& /*M*/, const void* /*values*/) {}
};

/** A preconditioner opts in by a const raiseLevel(double). A missing companion is then an error, not a silent loss. */
template <typename Preconditioner>
using IfHasLevels = decltype(void(std::declval<const Preconditioner&>().raiseLevel(0.0)));

/** AdaptiveILU has a Planner of its own, which lasts from one call to the next. */
template <typename Preconditioner>
class SteeringOf<Preconditioner, IfHasLevels<Preconditioner>, true> {
 public:
  explicit SteeringOf(const Preconditioner& M) : m_steering(M._state().steering()) {}
  Steering* get() const { return m_steering; }

  static void announce(Preconditioner& M) { M._expectSteering(); }
  static void follow(const Preconditioner& M, const void* values) { M._state().follow(values); }

 private:
  Steering* m_steering;
};

/** Any other gets one for the call. */
template <typename Preconditioner>
class SteeringOf<Preconditioner, IfHasLevels<Preconditioner>, false> final : public SteeringOf<Preconditioner, int>,
                                                                             private Levels {
 public:
  explicit SteeringOf(const Preconditioner& M) : SteeringOf<Preconditioner, int>(M), m_M(M) {}
  Steering* get() { return &m_planner; }

 private:
  MethodFacts facts() const override { return {m_M.applicationWork(), isDiagonal(m_M, 0)}; }
  int method() const override { return m_M.level(); }
  double spentWork() const override { return m_spentWork; }
  Offer offer() const override { return {m_M.level() < m_strongest ? -1 : m_M.raiseWork(), true}; }

  Change raise(double workLimit) override {
    const double work = m_M.raiseWork();
    if (!m_M.raiseLevel(workLimit)) return Change::NotMade;
    m_spentWork += work;
    m_strongest = m_M.level();
    return Change::Made;
  }

  Change restore(int method) override { return m_M.setLevel(method) ? Change::Made : Change::NotMade; }

  template <typename P>
  static auto isDiagonal(const P& M, int /*preferred*/) -> decltype(bool(M.isDiagonal())) {
    return M.isDiagonal();
  }
  static bool isDiagonal(const Preconditioner& /*M*/, long /*fallback*/) { return false; }

  const Preconditioner& m_M;
  Planner m_planner{*this};
  double m_spentWork = 0;
  int m_strongest = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_STEERING_OF_H
