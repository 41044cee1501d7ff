// SPDX-License-Identifier: MPL-2.0

// The search of MatchedIncompleteLUT for stable factors: which settings it tries, and how it judges them.

#ifndef MLNBICGSTABT_PRECONDITIONERS_ATTEMPTS_H
#define MLNBICGSTABT_PRECONDITIONERS_ATTEMPTS_H

#include <array>
#include <cmath>
#include <random>

#include "../Factorization/Factorizer.h"
#include "LevelCosts.h"
#include "MatrixFacts.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Leaves stable factors in a cleared Factorizer, or none. */
template <typename Scalar, typename StorageIndex>
class Attempts {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  Attempts(Factorizer<Scalar, StorageIndex>& factorizer, double droptol, double fillfactor)
      : m_factorizer(factorizer), m_droptol(droptol), m_fillfactor(fillfactor) {}

  template <typename Arrays>
  ComputationInfo run(const Arrays& a) {
    const InputSurvey survey(a);
    if (!survey.isValid()) return InvalidInput;
    const bool isStable = survey.isFinite() && succeeded(m_factorizer.load(a, survey, false)) &&
                          succeeded(m_factorizer.equilibrate()) && findStableFactors();
    if (!isStable) m_factorizer.discardFactors();
    return isStable ? Success : NumericalIssue;
  }

  int count() const { return m_count; }

 private:
  // A probe defect up to the first ends the search. If none does, the least is used, unless it exceeds the second.
  static constexpr double kGoodDefect = 3;
  static constexpr double kUsableDefect = 1e4;
  static constexpr double kHarmlessGrowth = 1e8;  // an ill-conditioned B causes some growth even with good factors
  // Complete factors with up to this many times the entries of A cost no more than incomplete ones.
  static constexpr double kFreeFill = 2;
  // After a doubtful first attempt, they may take this many times the typical work of one.
  static constexpr double kAffordableWork = 4;
  // The error of the probe's solution, over its size. With more, even stable factors may need thousands of iterations.
  static constexpr double kDoubtfulError = 4;
  // A caller who sets a larger drop tolerance has asked for coarse factors, and gets them.
  static constexpr double kCoarseDroptol = 0.02;

  enum { kPivotingAttempt = 3 };  // in the plan; complete factors take its turn

  struct Attempt {
    bool applies;
    Pivots pivots;
    Order order;
    double droptol;
    double shift;
    double pivotTolerance;
  };

  struct Probe {
    double defect;
    double error;
  };

  static Attempt complete() { return {true, Pivots::Fitting, Order::MinimumDegree, 0, 0, 1e-2}; }

  /** As in Eigen's containers, a lack of memory throws. */
  bool succeeded(Outcome outcome) {
    if (outcome == Outcome::OutOfMemory) {
      m_factorizer.discardFactors();
      throw_std_bad_alloc();
    }
    return outcome == Outcome::Done;
  }

  Index size() const { return m_factorizer.rows()->size; }
  double entries() const { return double(m_factorizer.rows()->nonZeros()); }

  /** Whether the settings allow complete factors, and they have at most \a fill times the entries of A. */
  bool completeFactorsFit(double fill) {
    return m_droptol <= kCoarseDroptol && arrange(complete()) &&
           m_factorizer.arrangement().fill.entries + double(size()) <= numext::mini(fill, m_fillfactor) * entries();
  }

  bool areCompleteFactorsFree() { return isNetworkLike(size(), Index(entries())) && completeFactorsFit(kFreeFill); }

  bool areCompleteFactorsAffordable() {
    const double limit = kAffordableWork * LevelCosts(size(), Index(entries())).typicalCoarse();
    const FillCount& fill = m_factorizer.arrangement().fill;
    return completeFactorsFit(m_fillfactor) && numext::mini(fill.frontWork, rowWork(fill, size())) <= limit;
  }

  std::array<Attempt, 7> plan() {
    const auto& arranger = m_factorizer.arranger();
    const double t = m_droptol;
    std::array<Attempt, 7> attempts{{
        // Where convection dominates, the largest entries lie off the diagonal but make far worse pivots than it does.
        {arranger.hasStrongDiagonal(), Pivots::Diagonal, Order::Band, t, 0, 0},
        {!arranger.hasLargestDiagonal(), Pivots::Matched, Order::Band, t, 0, 0},
        {arranger.hasFullDiagonal(), Pivots::Diagonal, Order::Band, t / 10, 0, 0},
        // Another order meets other pivots, and this one loses the least to the limit on fill.
        {true, Pivots::Matched, Order::MinimumDegree, t / 100, 0, 1e-2},
        {true, Pivots::Matched, Order::Band, t, 1e-2, 0},
        {arranger.hasFullDiagonal(), Pivots::Diagonal, Order::Band, t, 1e-1, 0},
        {true, Pivots::Fitting, Order::Band, t, 5e-1, 0},
    }};
    if (areCompleteFactorsFree()) attempts[0] = complete();
    return attempts;
  }

  bool findStableFactors() {
    std::array<Attempt, 7> attempts = plan();
    const Attempt* best = nullptr;
    double leastDefect = kUsableDefect;
    for (const Attempt& attempt : attempts) {
      if (!attempt.applies) continue;
      if (!arrange(attempt)) return false;
      const Probe result = judge(attempt);
      const double defect = result.defect;
      const bool isDoubtful = defect > kGoodDefect || result.error > kDoubtfulError;
      if (isDoubtful && m_count == 1 && attempt.droptol > 0 && areCompleteFactorsAffordable()) {
        attempts[kPivotingAttempt].applies = false;
        if (judge(complete()).defect <= kGoodDefect) return true;
        if (defect <= kGoodDefect) return arrange(attempt) && eliminate(attempt);
      }
      if (defect <= kGoodDefect) return true;
      if (defect < leastDefect) {
        leastDefect = defect;
        best = &attempt;
      }
    }
    // Factorizing again is rare, and spares holding two sets of factors.
    return best != nullptr && (best == &attempts.back() || (arrange(*best) && eliminate(*best)));
  }

  Probe judge(const Attempt& attempt) {
    ++m_count;
    return eliminate(attempt) ? probe() : Probe{kUsableDefect, 0};
  }

  bool arrange(const Attempt& attempt) {
    const double negligible = attempt.order == Order::Band ? attempt.droptol : 0;
    return succeeded(m_factorizer.arrange({attempt.pivots, attempt.order, negligible, Scaling::Fitting}));
  }

  bool eliminate(const Attempt& attempt) {
    const FillCount& fill = m_factorizer.arrangement().fill;
    const bool isComplete = attempt.order == Order::MinimumDegree && attempt.droptol == 0;
    if (isComplete && fill.frontWork < rowWork(fill, size()) &&
        m_factorizer.eliminateByFronts(attempt.pivotTolerance, rowWork(fill, size())) == Outcome::Done &&
        double(m_factorizer.factors().nonZeros()) <= m_fillfactor * entries()) {
      return true;
    }
    EliminationSettings settings;
    settings.droptol = attempt.droptol;
    settings.shift = attempt.shift;
    settings.pivotTolerance = attempt.pivotTolerance;
    settings.fillLimit = m_fillfactor * entries();
    // A retry betrays an ill-conditioned matrix, which magnifies the rounding errors of single precision.
    return succeeded(m_factorizer.eliminate(settings, m_count == 1));
  }

  // Solves for y = B z with a fixed pseudo-random z. The relative residual is about the drop tolerance for good
  // factors, and many orders of magnitude more for unstable ones. A solution far larger than z counts against them too.
  Probe probe() {
    const SparseRows<Scalar, StorageIndex> a = *m_factorizer.rows();
    const Real* const rowScale = m_factorizer.arrangement().rowScale;
    const Real* const columnScale = m_factorizer.arrangement().columnScale;
    const Workspace::Frame frame(m_factorizer.workspace());
    Scalar* const x = m_factorizer.workspace().scratch().template take<Scalar>(a.size);
    Scalar* const y = m_factorizer.workspace().scratch().template take<Scalar>(a.size);
    if (y == nullptr) succeeded(Outcome::OutOfMemory);
    const auto product = [&](Index i) {
      Scalar sum(0);
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) sum += times(a.value[k], x[a.column[k]]);
      return sum;
    };

    std::minstd_rand random;  // the standard fixes this sequence
    const auto nextOfZ = [&random] { return Real(2 * double(random()) / double((std::minstd_rand::max)()) - 1); };
    for (Index j = 0; j < a.size; ++j) x[j] = columnScale[j] * nextOfZ();
    for (Index i = 0; i < a.size; ++i) y[i] = product(i);
    m_factorizer.factors().solve(y, x);
    double residual = 0, reference = 0, solution = 0, error = 0;
    random.seed();
    for (Index i = 0; i < a.size; ++i) {
      residual += double(numext::abs2(rowScale[i] * (product(i) - y[i])));
      reference += double(numext::abs2(rowScale[i] * y[i]));
      solution += double(numext::abs2(x[i] / columnScale[i]));
      error += double(numext::abs2(x[i] / columnScale[i] - nextOfZ()));
    }
    const double defect = std::sqrt(residual / reference) + std::sqrt(solution / double(a.size)) / kHarmlessGrowth;
    const double meanSquareOfZ = 1.0 / 3;
    return {isFinite(residual + solution) && isFinite(defect) ? defect : double(kUsableDefect),
            std::sqrt(error / (meanSquareOfZ * double(a.size)))};
  }

  Factorizer<Scalar, StorageIndex>& m_factorizer;
  const double m_droptol;
  const double m_fillfactor;
  int m_count = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_ATTEMPTS_H
