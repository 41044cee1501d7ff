// SPDX-License-Identifier: MPL-2.0

// Carries out the steps of a set-up on one matrix, under one budget, and keeps their record.

#ifndef MLNBICGSTABT_ADAPTIVE_BUILDER_H
#define MLNBICGSTABT_ADAPTIVE_BUILDER_H

#include <algorithm>

#include "../LU/Lu.h"
#include "../Symbolic/Analyzer.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What it builds must die before it does. */
template <typename Scalar, typename StorageIndex>
class Builder {
 public:
  Budget& budget() { return m_budget; }
  const Budget& budget() const { return m_budget; }
  Analyzer<Scalar, StorageIndex>& analyzer() { return m_analyzer; }
  const Analyzer<Scalar, StorageIndex>& analyzer() const { return m_analyzer; }
  const SparseSetupRecord& record() const { return m_record; }

  EIGEN_DONT_INLINE void clear() {
    m_analyzer.clear();
    m_record.steps.clear();
  }

  /** All but the copy of A. */
  void forget() {
    m_analyzer.forget();
    m_record.steps.clear();
  }

  /** In bytes; 0 for none. */
  void setMemoryLimit(std::size_t bytes) {
    m_record.memoryLimit = bytes;
    m_budget.heap().setLimit(bytes > 0 ? bytes : Heap::unlimited());
  }

  /** Starts a new record, for valid and finite arrays. */
  template <typename Arrays>
  Outcome load(const Arrays& a, const InputSurvey& survey) {
    m_record.steps.clear();
    m_budget.begin({"copy of A"});
    m_budget.expectMemory(kBytesOfAnAnalysis * (double(survey.entries()) + 2 * double(a.size)));
    const Outcome outcome = m_analyzer.load(a, survey);
    m_budget.count(2 * kPassWork * double(survey.entries()));
    return outcome == Outcome::Done ? outcome : end(outcome);
  }

  /** Starts a new record with \a step, for other values in the same copy. */
  void restart(const SetupStep& step) {
    m_record.steps.clear();
    m_budget.begin(step);
  }

  /** Notes the step that budget().begin() has begun. */
  EIGEN_DONT_INLINE Outcome end(Outcome outcome) {
    note(m_budget.end(outcome));
    if (outcome == Outcome::OutOfMemory && m_record.steps.back().level >= 0) m_budget.show(m_record.steps.back());
    return outcome;
  }

  /** A caller who moves to and fro without end does not make the record grow without end. */
  EIGEN_DONT_INLINE void note(const SetupStep& step) {
    constexpr std::size_t kLongRecord = 64;
    std::vector<SetupStep>& steps = m_record.steps;
    for (std::size_t k = 0; steps.size() >= kLongRecord && k < steps.size(); ++k) {
      if (steps[k].name != step.name || steps[k].outcome != step.outcome) continue;
      steps.erase(steps.begin() + std::ptrdiff_t(k));
      break;
    }
    steps.push_back(step);
  }

  /** Makes analysis() valid. \a step is noted unless there was nothing to do. The parts become those that threads are
   * granted for. */
  EIGEN_DONT_INLINE Outcome analyze(SetupStep step, AnalysisParameters parameters) {
    const Csr<Scalar, StorageIndex>& a = m_analyzer.matrix().stored();
    if (parameters.parts > 1) parameters.parts = numext::mini(parameters.parts, grantedThreadsFor(a.rows));
    m_parameters = parameters;
    if (m_analyzer.has(parameters)) return Outcome::Done;
    m_budget.begin(step);
    m_budget.expectMemory(kBytesOfAnAnalysis * (double(a.nonZeros()) + 2 * double(a.rows)));
    const Outcome outcome = m_analyzer.analyze(parameters);
    return outcome == Outcome::Done && m_budget.work() == 0 ? outcome : end(outcome);
  }

  const Analysis<Scalar, StorageIndex>& analysis() const { return m_analyzer.analysis(m_parameters); }

  /** Builds a method, after the analysis for it. The caller has to end() the step, and may judge it first. */
  template <typename Parameters>
  Result<Scalar> attempt(SetupStep step, const AnalysisParameters& how, const Parameters& parameters,
                         double workLimit) {
    const Outcome outcome = prepare(step, how, workLimit);
    if (outcome != Outcome::Done) return outcome;
    return build(m_analyzer.matrix().stored(), analysis(), parameters, m_budget);
  }

  /** If fronts delay too many pivots, rows take over. Unstable factors are built again with stricter pivoting. Even
   * that lets the entries grow all along a periodic chain (Wright, 1993), but not within a narrow band. So the last
   * resort is the order that folds the chain into one. \a parameters become those of the last attempt. */
  EIGEN_DONT_INLINE Result<Scalar> attemptLu(SetupStep step, AnalysisParameters how, LuParameters& parameters,
                                             double workLimit) {
    constexpr double kStrict = 0.5;
    for (;;) {
      Result<Scalar> result = attempt(step, how, parameters, workLimit);
      // Without a matching, a perturbed pivot is the first sign of a structurally singular matrix.
      if (result.outcome == Outcome::Done && result.inverse->statistics().perturbedPivots > 0 &&
          m_analyzer.checkStructure() == Outcome::Singular) {
        return Outcome::Singular;
      }
      if (result.outcome != Outcome::Unstable && result.outcome != Outcome::TooManyDelays) return result;
      end(result.outcome);
      workLimit -= m_budget.work();
      if (result.outcome == Outcome::TooManyDelays) {
        step.reason = "by rows, which delay no pivot";
        how.pivots = Pivots::Fitting;
        parameters.kernel = LuParameters::Kernel::Rows;
        parameters.hasDelayed = true;
      } else if (parameters.pivoting.tolerance < kStrict) {
        step.reason = "with stricter pivoting, to bound the growth";
        parameters.pivoting.tolerance = kStrict;
      } else {
        step.reason = "in band order, to bound the growth";
        how = {Pivots::Fitting, how.scaling, Order::Rcm};
        parameters.pivoting.tolerance = 1;
        parameters.kernel = LuParameters::Kernel::Rows;
        parameters.watchesGrowth = false;
      }
    }
  }

 private:
  // Roughly, for each entry, of which a row counts as two.
  static constexpr double kBytesOfAnAnalysis = 4 * sizeof(Scalar) + 8 * sizeof(StorageIndex);

  EIGEN_DONT_INLINE Outcome prepare(SetupStep step, const AnalysisParameters& how, double workLimit) {
    const char* const name = how.order == Order::Amd     ? "AMD ordering"
                             : how.order == Order::Given ? "scaling"
                                                         : "RCM ordering";
    const Outcome outcome = analyze({name, -1, "for the next method"}, how);
    if (outcome == Outcome::OutOfMemory) {
      step.memory = m_record.steps.back().memory;
      step.reason = "the analysis alone takes this much";
    }
    m_budget.begin(step, workLimit);
    return outcome;
  }

  Budget m_budget;
  Analyzer<Scalar, StorageIndex> m_analyzer{m_budget};
  AnalysisParameters m_parameters;  // of the last analysis
  SparseSetupRecord m_record;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_BUILDER_H
