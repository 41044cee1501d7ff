// SPDX-License-Identifier: MPL-2.0

// The state of AdaptiveILU: where it starts, which level it sets up next, and what it keeps for the next matrix.

#ifndef MLNBICGSTABT_PRECONDITIONERS_LEVELS_H
#define MLNBICGSTABT_PRECONDITIONERS_LEVELS_H

#include <limits>

#include "../Support/Buffer.h"
#include "LevelBuilder.h"
#include "LevelsInterface.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The present level can always be applied: if all else fails, it is kJacobi. */
template <typename Scalar, typename StorageIndex>
class Levels final : public LevelsInterface<Scalar> {
  using LevelsInterface<Scalar>::m_history;

 public:
  /** Takes in a matrix. If it has the pattern of the last one, the level and the arrangement are kept while they serve.
   * \a memoryLimit is in bytes; 0 stands for the default. */
  template <typename Arrays>
  ComputationInfo load(const Arrays& a, std::size_t memoryLimit) {
    const InputSurvey survey(a);
    const bool continues = m_isLoaded && survey.resembles(m_survey) && memoryLimit == m_memoryLimit && levelServes();
    const int formerLevel = continues ? m_level : int(kJacobi);
    clear(continues);
    if (!survey.isValid()) return InvalidInput;
    if (!survey.isFinite()) return NumericalIssue;
    prepare(survey, a.size, memoryLimit);

    setProfile(survey.isSorted() ? DiagonalFacts::of(a, m_inverseDiagonal.data()) : DiagonalFacts());
    const Outcome outcome = m_factorizer.load(a, survey, formerLevel == kJacobi && m_profile.suitsJacobi());
    if (outcome == Outcome::NotFinite) return NumericalIssue;
    m_isLoaded = true;
    m_hasMatrix = outcome == Outcome::Done;
    if (!survey.isSorted()) readDiagonalOfCopy();
    if (m_hasMatrix) start(formerLevel);
    return m_isSingular ? NumericalIssue : Success;
  }

  void reset() override {
    clear(false);
    m_patience = kFirstPatience;
  }

  std::size_t memoryUsed() const override { return m_factorizer.workspace().capacity(); }
  void releaseMemory() override { m_factorizer.workspace().trim(); }

  int level() const override { return m_level; }
  bool hasGrids() const override { return m_factorizer.hasGrids(); }
  Index matrixEntries() const override { return m_survey.entries(); }
  double applicationWork() const override { return m_factorizer.factors().applicationWork(); }

  Index nonZeros() const override {
    if (!m_isLoaded) return 0;
    return m_level == kJacobi ? m_size : m_factorizer.factors().nonZeros();
  }

  double raiseWork() const override {
    const int level = m_costs.next(m_level);
    return level == kLevelCount ? -1 : m_costs.of(level);
  }

  /** \returns whether the level has changed. It can only have fallen if the system has refused memory. */
  bool raise(double workLimit) override {
    const int before = m_level;
    while (m_level == before && m_costs.next(m_level, workLimit) != kLevelCount) {
      const int level = m_costs.next(m_level, workLimit);
      if (revisesCostsFor(level)) continue;
      const double trialLimit = kFillsIn * m_costs.typicalCoarse();
      if (level == kCoarse && !m_lessons.fillsIn && workLimit > trialLimit) {
        m_lessons.fillsIn = build(level, trialLimit) == Outcome::OutOfWork;
        if (m_lessons.fillsIn) m_costs.set(level, m_costs.typicalCoarse());
        if (m_lessons.fillsIn && m_isCounted) m_costs.learnFill(m_fill, m_lessons);
      } else if (build(level, workLimit) != Outcome::Done) {
        workLimit -= m_factorizer.work();
      }
    }
    return m_level != before;
  }

  /** Sets up \a level, if there is memory for it. \returns whether that is now the level. */
  bool set(int level) override {
    if (level == m_level) return true;
    if (!m_hasMatrix || level < kJacobi || level >= kLevelCount) return false;
    return build(level, (std::numeric_limits<double>::max)()) == Outcome::Done;
  }

 private:
  // Coarse factors that take this many times the typical work are in the wrong order.
  static constexpr double kFillsIn = 3;
  // The first factors, which no solve has asked for yet, may take this many times the typical work.
  static constexpr double kStartLimit = 100;
  // A matching whose scales stray from the equilibration by more factors of two may rest on rounding errors in A.
  static constexpr Log kWild = 20;
  // The factorizations in a row that must each have cost kIdleRatio times their solves before all starts afresh.
  static constexpr Index kFirstPatience = 4;
  static constexpr double kIdleRatio = 8;

  bool canApply() const override { return m_isLoaded; }

  void apply(const Scalar* b, Scalar* x) const override {
    if (m_level != kJacobi) return m_factorizer.solve(b, x);
    for (Index k = 0; k < m_size; ++k) x[k] = times(m_inverseDiagonal[k], b[k]);
  }

  void clear(bool continues) {
    m_factorizer.clear(continues);
    m_level = kJacobi;
    m_isLoaded = m_hasMatrix = m_isSingular = false;
    m_history = LevelHistory();
    m_costs = LevelCosts();
    if (continues) return;
    m_isCounted = m_hasWeighedCount = false;
    m_lessons = Lessons();
    m_idleFactorizations = 0;
  }

  void prepare(const InputSurvey& survey, Index size, std::size_t memoryLimit) {
    if (size > m_diagonalCapacity) {
      if (!m_inverseDiagonal.allocate(size)) throw_std_bad_alloc();
      m_diagonalCapacity = size;
    }
    m_survey = survey;
    m_size = size;
    m_memoryLimit = memoryLimit;
    const std::size_t matrixBytes = std::size_t(survey.entries() + size) * (sizeof(Scalar) + sizeof(StorageIndex));
    m_factorizer.workspace().setLimit(memoryLimit > 0 ? memoryLimit
                                                      : (std::max)(std::size_t(1) << 30, 32 * matrixBytes));
  }

  void readDiagonalOfCopy() {
    if (m_hasMatrix) {
      setProfile(DiagonalFacts::of(m_factorizer.rows()->arrays(true), m_inverseDiagonal.data()));
    } else {
      std::fill_n(m_inverseDiagonal.data(), m_size, Scalar(1));
    }
  }

  void setProfile(const DiagonalFacts& facts) {
    m_profile = {m_factorizer, m_size, m_survey.entries(), facts, m_inverseDiagonal.data()};
  }

  LevelBuilder<Scalar, StorageIndex> builder() { return {m_factorizer, m_profile, m_lessons, m_size}; }

  void start(int formerLevel) {
    m_costs = LevelCosts(m_size, m_survey.entries());
    if (m_profile.isNarrowBand() || isNetworkLike(m_size, m_survey.entries())) {
      m_costs.expectLittleFill();
    } else if (m_profile.hasFullDiagonal() && m_profile.isLarge()) {
      m_costs.offerZeroFill();
    }
    if (m_isCounted) m_costs.learnFill(m_fill, m_lessons);
    if (formerLevel != kJacobi) build(formerLevel, kStartLimit * m_setUpWork);
    if (m_level == kJacobi && !m_profile.suitsJacobi()) raise(kStartLimit * m_costs.typicalCoarse());
  }

  /** A level that one hard matrix has called for need not burden all that follow. Each vain trial makes the next rarer.
   */
  bool levelServes() {
    const bool wasIdle = m_level != kJacobi && m_history.hasSolved && kIdleRatio * m_history.work < m_setUpWork;
    m_idleFactorizations = wasIdle ? m_idleFactorizations + 1 : 0;
    if (m_idleFactorizations < m_patience) return true;
    m_patience *= kFirstPatience;
    return false;
  }

  /** Finds out what is worth knowing before \a level is set up. \returns whether the choice is to be made again. */
  bool revisesCostsFor(int level) {
    if (level == kZeroFill) {
      const bool isVain = m_profile.isScrambled() && !m_profile.suitsGrids();
      if (isVain) m_costs.withdraw(level);
      return isVain;
    }
    if (m_isCounted) return false;
    const bool counts = builder().layoutOf(level).order == Order::MinimumDegree ||
                        (level == kCoarse && !std::exchange(m_hasWeighedCount, true) && mayCompleteFactorsBeCheaper());
    if (counts) countFill();
    return counts || m_isSingular;
  }

  /** On a wide mesh they are not. But the width says little before a weak diagonal has been matched. */
  bool mayCompleteFactorsBeCheaper() {
    const bool isWide = m_profile.isWideMesh(builder().plainBand());
    if ((isWide && m_profile.isDiffusionLike()) || !check(m_factorizer.equilibrate())) return false;
    return !(isWide && m_factorizer.arranger().hasStrongDiagonal()) &&
           !m_profile.isMostlyNegligible(builder().droptolOf(kCoarse));
  }

  /** The minimum-degree ordering also counts the complete factors. */
  void countFill() {
    m_isCounted = check(m_factorizer.arrange(builder().layoutOf(kComplete)));
    if (!m_isCounted) {
      // Coarse factors in band order need less memory than the count.
      for (int level = m_lessons.fillsIn ? kCoarse : kFine; level < kLevelCount; ++level) m_costs.withdraw(level);
      return;
    }
    m_fill = m_factorizer.arrangement().fill;
    m_costs.learnFill(m_fill, m_lessons);
  }

  /** \returns whether \a outcome is a success. */
  bool check(Outcome outcome) {
    if (outcome == Outcome::Singular) {
      m_isSingular = true;
      m_costs = LevelCosts();
    }
    return outcome == Outcome::Done;
  }

  Outcome build(int level, double workLimit) {
    if (level == kJacobi) m_factorizer.discardFactors();
    const Outcome outcome = level == kJacobi ? Outcome::Done : builder().factorize(level, workLimit);
    if (!m_factorizer.hasFactors()) m_level = kJacobi;
    if (outcome == Outcome::OutOfWork) {
      m_costs.set(level, 2 * m_factorizer.expectedWork());
    } else if (!check(outcome)) {
      m_costs.withdraw(level);
    } else if (level != kJacobi) {
      m_level = level;
      m_setUpWork = m_factorizer.work();
      learnFromLevel();
    }
    return outcome;
  }

  void learnFromLevel() {
    if (m_level == kZeroFill) {
      // Threshold factors do better than the grids only where those fail, so they have to promise more.
      if (m_factorizer.hasGrids() && m_profile.isWideMesh(builder().plainBand())) {
        m_costs.learnWork(kCoarse, LevelCosts::kStep * m_costs.typicalCoarse(), LevelCosts::kStep);
      }
      return;
    }
    // On a large mesh each level costs far more than the last, and counting would cost as much as a level.
    const bool grows = m_level <= kFine && !m_isCounted && m_profile.isLargeMesh();
    if (grows || m_level >= kFine) m_costs.learnWork(m_level, m_setUpWork, grows ? LevelCosts::kStep : 1);
    if (m_level == kComplete && (builder().isUnmatched() || m_factorizer.arrangement().wildness > kWild)) {
      m_costs.set(kRescaled, 2 * numext::maxi(m_setUpWork, m_isCounted ? rowWork(m_fill, m_size) : 0));
    }
  }

  Factorizer<Scalar, StorageIndex> m_factorizer;
  Buffer<Scalar> m_inverseDiagonal;
  Index m_diagonalCapacity = 0;
  std::size_t m_memoryLimit = 0;

  // What is known of the matrix.
  Index m_size = 0;
  InputSurvey m_survey;
  MatrixProfile<Scalar, StorageIndex> m_profile;
  Lessons m_lessons;
  FillCount m_fill;
  bool m_isLoaded = false;   // there is an inverse diagonal
  bool m_hasMatrix = false;  // and a copy of A
  bool m_isSingular = false;
  bool m_isCounted = false;        // m_fill is valid
  bool m_hasWeighedCount = false;  // as a step ahead of coarse factors

  int m_level = kJacobi;
  double m_setUpWork = 0;
  LevelCosts m_costs;
  Index m_idleFactorizations = 0;
  Index m_patience = kFirstPatience;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_LEVELS_H
