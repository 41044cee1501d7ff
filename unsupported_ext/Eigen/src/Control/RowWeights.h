// SPDX-License-Identifier: MPL-2.0

// Chooses the weights under which the runs see the rows, by what the verdict says that x lacks.

#ifndef MLNBICGSTABT_CONTROL_ROW_WEIGHTS_H
#define MLNBICGSTABT_CONTROL_ROW_WEIGHTS_H

#include "../Policies/NullVectorTest.h"
#include "../Recurrence/Recurrence.h"
#include "../Vectors/RowScaledSystem.h"
#include "VerifiedSolution.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A *round* is the runs under one set of weights. The first takes the rows as they are, since that costs least. */
template <typename Scalar>
class RowWeights {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  /** The recurrence on the rows as they are, or on weighted ones. */
  struct Krylov {
    Krylov(VectorSpace<Scalar>& vectors, const Settings<Scalar>& settings)
        : space(vectors),
          shadow(space, settings.shadowSpace, settings.seed),
          recurrence(space, shadow),
          nullTest(space) {}

    VectorSpace<Scalar>& space;
    ShadowSpace<Scalar> shadow;
    Recurrence<Scalar> recurrence;
    NullVectorTest<Scalar> nullTest;
  };

  RowWeights(const Settings<Scalar>& settings, VerifiedSolution<Scalar>& solution)
      : m_solution(solution),
        m_isStrict(settings.rowTest == RowTest::Strict),
        m_system(solution.space()),
        m_space(m_system, solution.space().work()),
        m_plain(solution.space(), settings),
        m_weighted(m_space, settings) {}

  /** \returns false if there is no memory for what every solve needs. */
  bool reserve() { return !m_isStrict || m_system.reserve(true); }

  /** Call at the start of each right-hand side. \returns the scales of the strict test, if any. */
  const Scalar* begin() {
    if (m_isStrict && m_equalScales == nullptr) m_equalScales = m_system.findEqualScales();
    m_kind = Kind::Plain;
    forgive();
    return m_equalScales;
  }

  bool arePlain() const { return m_kind == Kind::Plain; }
  Krylov& krylov() { return arePlain() ? m_plain : m_weighted; }

  /** Whether the next run needs other weights. Those that depend on x are renewed once a run has \a reachedGoal. */
  bool areDue(Need need, bool reachedGoal) const {
    const Kind wanted = kindFor(need);
    return wanted != m_kind || (reachedGoal && wanted != Kind::Equal && (need == Need::Rows || need == Need::Accuracy));
  }

  /** Starts a round. \returns false if earlier ones were in vain, or there is no memory. */
  EIGEN_DONT_INLINE bool renew(Need need) {
    constexpr int kMostVainRounds = 1;
    const Verdict<Real> verdict = m_solution.verdict();
    Real& least = need == Need::Accuracy ? m_leastError : m_leastResidual;
    m_vainRounds += int(isFinite(least) && !(verdict.shortfall() < least / Real(2)));
    least = numext::mini(least, verdict.shortfall());
    if (m_vainRounds > kMostVainRounds || !m_system.reserve(false)) return false;

    m_kind = kindFor(need);
    if (m_kind == Kind::Equal) {
      m_system.divideRowsBy([&](Index k) { return Real(Real(1) / numext::real(m_equalScales[k])); });
    } else {
      // For the smallest entries, no row weighs more than its terms and the error that is left in it.
      const Real share = need == Need::Accuracy && verdict.wantsEntries() ? verdict.shortfall() : Real(1);
      const MeasuredRows<Scalar> rows = m_solution.checker().measureRows(m_solution.x());
      m_system.divideRowsBy([&](Index k) { return Real(rows.terms(k) + share * rows.reach(k)); });
    }
    m_solution.weighRowsBy(m_system.scales());
    for (Krylov* user : {&m_plain, &m_weighted}) user->shadow.forget();
    return true;
  }

  /** For another preconditioner, the rounds so far do not count. */
  void forgive() {
    m_leastResidual = m_leastError = infinity<Real>();
    m_vainRounds = 0;
  }

 private:
  enum class Kind { Plain, Equal, Rows };

  Kind kindFor(Need need) const {
    if (need == Need::Accuracy) return Kind::Rows;
    if (m_equalScales != nullptr) return Kind::Equal;
    return need == Need::Rows ? Kind::Rows : m_kind;
  }

  VerifiedSolution<Scalar>& m_solution;
  const bool m_isStrict;
  RowScaledSystem<Scalar> m_system;
  VectorSpace<Scalar> m_space;
  Krylov m_plain, m_weighted;
  const Scalar* m_equalScales = nullptr;
  Kind m_kind = Kind::Plain;
  Real m_leastResidual = Real(0);  // at the start of a round
  Real m_leastError = Real(0);
  int m_vainRounds = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_ROW_WEIGHTS_H
