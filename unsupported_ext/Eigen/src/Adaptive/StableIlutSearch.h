// SPDX-License-Identifier: MPL-2.0

// The strategy of MatchedIncompleteLUT: which settings it tries, and how it judges them.

#ifndef MLNBICGSTABT_ADAPTIVE_STABLE_ILUT_SEARCH_H
#define MLNBICGSTABT_ADAPTIVE_STABLE_ILUT_SEARCH_H

#include <array>
#include <cmath>
#include <random>

#include "BuiltInverse.h"
#include "CostModel.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The state of MatchedIncompleteLUT: stable factors, or none. */
template <typename Scalar, typename StorageIndex>
class StableIlutSearch final : public BuiltInverse<Scalar, StorageIndex> {
  using Real = typename NumTraits<Scalar>::Real;
  using Base = BuiltInverse<Scalar, StorageIndex>;
  using Base::m_builder;
  using Base::m_inverse;

 public:
  struct Parameters {
    double droptol;
    int fillfactor;
    int& attempts;  // gets the number of settings that were tried
  };

  template <typename Arrays>
  ComputationInfo setUp(const Arrays& a, const Parameters& parameters) {
    m_droptol = parameters.droptol;
    m_fillfactor = parameters.fillfactor;
    m_count = 0;
    ComputationInfo info = this->load(a);
    if (info == Success) info = this->infoOf(search());
    parameters.attempts = m_count;
    return info;
  }

 private:
  // A probe defect up to the first ends the search. If none does, the least is used, unless it exceeds the second.
  static constexpr double kGoodDefect = 3;
  static constexpr double kUsableDefect = 1e4;
  static constexpr double kHarmlessGrowth = 1e8;  // an ill-conditioned B causes some growth even with good factors
  // Complete factors with up to this many times the entries of A cost no more than incomplete ones.
  static constexpr double kFreeFill = 2;
  static constexpr double kEntriesOfANetwork = 3.5;  // in a row, if it has few loops, and so little fill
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
    const char* reason;

    AnalysisParameters analysis() const { return {pivots, Scaling::Fitting, order, order == Order::Rcm ? droptol : 0}; }
    bool isComplete() const { return order == Order::Amd && droptol == 0; }
  };

  /** Factors, and what the probe has shown. */
  struct Trial {
    Result<Scalar> result;
    double defect;
    double error;
  };

  static Attempt complete() { return {true, Pivots::Fitting, Order::Amd, 0, 0, "complete factors are cheap"}; }

  /** Other failures are those of one attempt. */
  static bool endsSearch(Outcome outcome) {
    return outcome == Outcome::OutOfMemory || outcome == Outcome::Singular || outcome == Outcome::Cancelled;
  }

  /** Whether the settings allow complete factors, and they have at most \a fill times the entries of A. */
  bool completeFactorsFit(double fill) {
    if (m_droptol > kCoarseDroptol || endsSearch(m_outcome)) return false;
    m_outcome = m_builder.analyze({"AMD ordering", -1, "to count the fill of LU"}, complete().analysis());
    return m_outcome == Outcome::Done && m_builder.analysis().tree().fill().entries + m_features.rows <=
                                             numext::mini(fill, m_fillfactor) * m_features.entries;
  }

  bool areCompleteFactorsAffordable() {
    if (!completeFactorsFit(m_fillfactor)) return false;
    const FillCount& fill = m_builder.analysis().tree().fill();
    return numext::mini(fill.workByFronts, fill.workByRows(m_features.rows)) <=
           kAffordableWork * typicalWork(m_features);
  }

  std::array<Attempt, 7> plan() {
    const auto& magnitudes = m_builder.analyzer().preprocessing();
    const double t = m_droptol;
    std::array<Attempt, 7> attempts{{
        // Where convection dominates, the largest entries lie off the diagonal but make far worse pivots than it does.
        {magnitudes.hasStrongDiagonal(), Pivots::Diagonal, Order::Rcm, t, 0, "on the diagonal"},
        {!magnitudes.hasLargestDiagonal(), Pivots::Matched, Order::Rcm, t, 0, "matched"},
        {magnitudes.hasFullDiagonal(), Pivots::Diagonal, Order::Rcm, t / 10, 0, "on the diagonal, finer"},
        // Another order meets other pivots, and this one loses the least to the limit on fill.
        {true, Pivots::Matched, Order::Amd, t / 100, 0, "matched, with pivoting"},
        {true, Pivots::Matched, Order::Rcm, t, 1e-2, "matched, shifted"},
        {magnitudes.hasFullDiagonal(), Pivots::Diagonal, Order::Rcm, t, 1e-1, "on the diagonal, shifted"},
        {true, Pivots::Fitting, Order::Rcm, t, 5e-1, "shifted far"},
    }};
    if (m_features.entries <= kEntriesOfANetwork * m_features.rows && completeFactorsFit(kFreeFill))
      attempts[0] = complete();
    return attempts;
  }

  EIGEN_DONT_INLINE Outcome search() {
    m_builder.budget().begin({"equilibration", -1, "to weigh the diagonal"});
    m_outcome = m_builder.end(m_builder.analyzer().preprocess());
    if (m_outcome != Outcome::Done) return m_outcome;
    m_features.rows = double(m_builder.analyzer().matrix().stored().rows);
    m_features.entries = double(m_builder.analyzer().matrix().stored().nonZeros());

    std::array<Attempt, 7> attempts = plan();
    Trial best{Outcome::Unstable, kUsableDefect, 0};
    for (const Attempt& attempt : attempts) {
      if (!attempt.applies || endsSearch(m_outcome) || best.defect <= kGoodDefect) continue;
      Trial trial = judge(attempt);
      const bool isDoubtful = trial.defect > kGoodDefect || trial.error > kDoubtfulError;
      if (isDoubtful && m_count == 1 && attempt.droptol > 0 && areCompleteFactorsAffordable()) {
        attempts[kPivotingAttempt].applies = false;
        Trial other = judge(complete());
        if (other.defect <= kGoodDefect) trial = std::move(other);
      }
      if (trial.defect < best.defect) best = std::move(trial);
    }
    if (endsSearch(m_outcome)) return m_outcome;
    m_inverse = std::move(best.result.inverse);
    return best.result.outcome;
  }

  EIGEN_DONT_INLINE Trial judge(const Attempt& attempt) {
    ++m_count;
    Trial trial{factorize(attempt), kUsableDefect, 0};
    m_outcome = trial.result.outcome == Outcome::Done ? probe(trial) : trial.result.outcome;
    m_builder.end(m_outcome);
    return trial;
  }

  Result<Scalar> factorize(const Attempt& attempt) {
    const double fillLimit = m_fillfactor * m_features.entries, noLimit = Budget::unlimitedWork();
    // Unless they turn out too large, and have to be cut.
    if (attempt.isComplete() && completeFactorsFit(m_fillfactor)) {
      LuParameters lu;
      Result<Scalar> result = m_builder.attemptLu({"LU", -1, attempt.reason}, attempt.analysis(), lu, noLimit);
      const bool fits = result.outcome == Outcome::Done && double(result.inverse->statistics().entries) <= fillLimit;
      if (fits || endsSearch(result.outcome)) return result;
      m_builder.end(result.outcome == Outcome::Done ? Outcome::TooMuchFill : result.outcome);
    }
    if (endsSearch(m_outcome)) return m_outcome;
    IlutParameters parameters;
    parameters.droptol = attempt.droptol;
    parameters.shift = attempt.shift;
    parameters.pivotTolerance = attempt.order == Order::Amd ? 1e-2 : 0;
    parameters.fillLimit = fillLimit;
    // A retry betrays an ill-conditioned matrix, which magnifies the rounding errors of single precision.
    parameters.mayRound = m_count == 1;
    return m_builder.attempt({"ILUT", -1, attempt.reason}, attempt.analysis(), parameters, noLimit);
  }

  // Solves for y = B z with a fixed pseudo-random z. The relative residual is about the drop tolerance for good
  // factors, and many orders of magnitude more for unstable ones. A solution far larger than z counts against them too.
  Outcome probe(Trial& trial) {
    const Csr<Scalar, StorageIndex> a = m_builder.analyzer().matrix().stored();
    const Real* const rowScale = m_builder.analysis().rowScale;
    const Real* const columnScale = m_builder.analysis().columnScale;
    Storage scratch(m_builder.budget());
    Scalar* const x = scratch.take<Scalar>(a.rows);
    Scalar* const y = scratch.takeFilled(a.rows, Scalar(0));
    if (y == nullptr) return Outcome::OutOfMemory;

    std::minstd_rand random;  // the standard fixes this sequence
    const auto nextOfZ = [&random] { return Real(2 * double(random()) / double((std::minstd_rand::max)()) - 1); };
    for (Index j = 0; j < a.rows; ++j) x[j] = -columnScale[j] * nextOfZ();
    a.residual(false, y, x, y);
    trial.result.inverse->solve(false, y, x);
    double residual = 0, reference = 0, solution = 0, error = 0;
    for (Index i = 0; i < a.rows; ++i) reference += double(numext::abs2(rowScale[i] * y[i]));
    a.residual(false, y, x, y);
    random.seed();
    for (Index i = 0; i < a.rows; ++i) {
      residual += double(numext::abs2(rowScale[i] * y[i]));
      solution += double(numext::abs2(x[i] / columnScale[i]));
      error += double(numext::abs2(x[i] / columnScale[i] - nextOfZ()));
    }
    const double defect = std::sqrt(residual / reference) + std::sqrt(solution / double(a.rows)) / kHarmlessGrowth;
    const double meanSquareOfZ = 1.0 / 3;
    if (isFinite(residual + solution) && isFinite(defect)) trial.defect = defect;
    trial.error = std::sqrt(error / (meanSquareOfZ * double(a.rows)));
    return trial.defect <= kGoodDefect ? Outcome::Done : Outcome::Unstable;
  }

  MatrixFeatures m_features;  // only the size
  double m_droptol = 0;
  double m_fillfactor = 0;
  int m_count = 0;
  Outcome m_outcome = Outcome::Done;  // of the last step
};

MLNBICGSTABT_FOR_COMPILED_SCALARS(MLNBICGSTABT_INSTANCES_OF_STATE, StableIlutSearch)

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_STABLE_ILUT_SEARCH_H
