// SPDX-License-Identifier: MPL-2.0

// The levels of AdaptiveILU: what each one is, what it is expected to cost, and which one comes next.

#ifndef MLNBICGSTABT_PRECONDITIONERS_LEVELS_H
#define MLNBICGSTABT_PRECONDITIONERS_LEVELS_H

#include <array>
#include <cmath>

#include "../Factorization/Factorizer.h"
#include "../Support/Buffer.h"
#include "../Vectors/Ladder.h"
#include "MatrixFacts.h"

MLNBICGSTABT_BEGIN_NAMESPACE

enum Level : int { kJacobi, kZeroFill, kCoarse, kFine, kAccurate, kComplete, kLevelCount };

inline const char* nameOfLevel(int level) {
  constexpr const char* kNames[kLevelCount] = {"Jacobi", "ILU(0)", "ILUT(1e-2)", "ILUT(1e-3)", "ILUT(1e-6)", "LU"};
  return level >= 0 && level < kLevelCount ? kNames[level] : "none";
}

/** Work is counted as in Ladder. The present level can always be applied: if all else fails, it is kJacobi. */
template <typename Scalar, typename StorageIndex>
class Levels {
 public:
  /** Takes in a matrix. If it has the pattern of the last one, the level and the arrangement are kept while they serve.
   * \a memoryLimit is in bytes; 0 stands for the default. */
  template <typename Arrays>
  ComputationInfo load(const Arrays& a, std::size_t memoryLimit) {
    const InputSurvey survey(a);
    const bool continues = m_isLoaded && survey.resembles(m_survey) && levelServes();
    const int formerLevel = m_level;
    clear(continues);
    if (!survey.isValid()) return InvalidInput;
    if (!survey.isFinite()) return NumericalIssue;
    if (a.size > m_diagonalCapacity) {
      if (!m_inverseDiagonal.allocate(a.size)) throw_std_bad_alloc();
      m_diagonalCapacity = a.size;
    }
    m_survey = survey;
    m_size = a.size;
    m_factorizer.workspace().setLimit(memoryLimit > 0 ? memoryLimit : defaultMemoryLimit());

    if (survey.isSorted()) m_facts = DiagonalFacts::of(a, m_inverseDiagonal.data());
    const Outcome outcome = m_factorizer.load(a, survey, (continues ? formerLevel : firstLevel()) == kJacobi);
    if (outcome == Outcome::NotFinite) return NumericalIssue;
    if (!survey.isSorted() && outcome == Outcome::Done) {
      m_facts = DiagonalFacts::of(m_factorizer.rows()->arrays(true), m_inverseDiagonal.data());
    } else if (!survey.isSorted()) {
      std::fill_n(m_inverseDiagonal.data(), m_size, Scalar(1));
    }
    m_isLoaded = true;
    if (outcome != Outcome::Done) return Success;

    m_hasMatrix = true;
    estimate();
    if (continues && formerLevel != kJacobi) build(formerLevel, kStartLimit * m_setUpWork);
    if (m_level == kJacobi && (continues ? formerLevel : firstLevel()) != kJacobi) start();
    return m_isSingular ? NumericalIssue : Success;
  }

  /** Forgets the matrix, and all that was learnt. */
  void reset() {
    clear(false);
    m_patience = 4;
  }

  bool isLoaded() const { return m_isLoaded; }
  int level() const { return m_level; }
  LevelHistory& history() { return m_history; }
  const Factorizer<Scalar, StorageIndex>& factorizer() const { return m_factorizer; }
  const Scalar* inverseDiagonal() const { return m_inverseDiagonal.data(); }
  Index matrixEntries() const { return m_survey.entries(); }

  double raiseWork() const {
    const int level = cheapestAbove();
    return level == kLevelCount ? -1 : m_estimate[level];
  }

  /** \returns whether the level has changed. It can only have fallen if the system has refused memory. */
  bool raise(double workLimit) {
    const int before = m_level;
    const double allowed = workLimit;
    for (int level = cheapestAbove(); level != kLevelCount && m_estimate[level] <= workLimit; level = cheapestAbove()) {
      if (level == kZeroFill && allowed >= 3 * m_estimate[kCoarse] && m_estimate[kCoarse] >= 0) {
        m_estimate[level] = kUnavailable;
      } else if (level >= kFine && !m_isCounted) {
        count();
      } else {
        // Coarse factors that fill in this much are in the wrong order, and the next level may well be cheaper.
        const double limit = level == kCoarse ? numext::mini(workLimit, 3 * m_estimate[level]) : workLimit;
        if (build(level, limit) || m_level != before) break;
        workLimit -= m_factorizer.work();
      }
    }
    return m_level != before;
  }

  /** Sets up \a level, if there is memory for it. \returns whether that is now the level. */
  bool set(int level) {
    if (level == m_level) return true;
    if (!m_hasMatrix || level < kJacobi || level >= kLevelCount || (level == kZeroFill && !m_facts.isFull))
      return false;
    return build(level, kUnlimited);
  }

 private:
  static constexpr double kUnavailable = -1;
  static constexpr double kUnlimited = 1e300;
  // The first factors, which no solve has asked for yet, may take this many times their estimate.
  static constexpr double kStartLimit = 30;

  void clear(bool continues) {
    m_factorizer.clear(continues);
    m_level = kJacobi;
    m_isLoaded = m_hasMatrix = m_isSingular = m_knowsKind = false;
    m_history = LevelHistory();
    m_estimate.fill(kUnavailable);
    if (continues) return;
    m_isCounted = false;
    m_idleFactorizations = 0;
  }

  double entries() const { return double(m_survey.entries()); }

  std::size_t defaultMemoryLimit() const {
    const std::size_t matrixBytes = std::size_t(m_survey.entries() + m_size) * (sizeof(Scalar) + sizeof(StorageIndex));
    return numext::maxi(std::size_t(1) << 30, 32 * matrixBytes);
  }

  bool isNarrowBand() const { return m_facts.envelope <= 2 * entries(); }

  int firstLevel() const {
    if (isNarrowBand()) return kComplete;
    return m_facts.isFull ? kJacobi : kCoarse;
  }

  void start() { raise(kStartLimit * m_estimate[kCoarse]); }

  /** After several factorizations in a row that cost far more than their solves, a lower level deserves a trial. */
  bool levelServes() {
    const bool wasIdle = m_level != kJacobi && m_history.work > 0 && 8 * m_history.work < m_setUpWork;
    m_idleFactorizations = wasIdle ? m_idleFactorizations + 1 : 0;
    if (m_idleFactorizations < m_patience) return true;
    m_patience *= 4;
    return false;
  }

  void estimate() {
    const double units = entries() + 1.5 * double(m_size);
    m_estimate[kZeroFill] = m_facts.isFull && entries() >= 3e5 ? 30 * units : kUnavailable;
    m_estimate[kCoarse] = 100 * units;
    m_estimate[kFine] = m_estimate[kAccurate] = m_estimate[kComplete] =
        (isNetworkLike(m_size, m_survey.entries()) && 1 ? 100 : 300) * units;
    if (isNarrowBand()) {
      m_estimate[kComplete] = m_estimate[kZeroFill] < 0 ? m_estimate[kCoarse] : m_estimate[kZeroFill];
      m_isCounted = true;
    } else if (m_isCounted) {
      estimateFromCount();
    }
  }

  /** The minimum-degree ordering also counts the complete factors. */
  void count() {
    if (check(m_factorizer.arrange(layoutOf(kFine)))) {
      m_fill = m_factorizer.arrangement().fill;
      m_isCounted = true;
      estimateFromCount();
    } else {
      std::fill(m_estimate.begin() + kFine, m_estimate.end(), kUnavailable);
    }
  }

  void estimateFromCount() {
    const double units = entries() + 1.5 * double(m_size);
    const double complete = 50 * units + 30 * m_fill.entries + 2 * m_fill.work;
    const double fine = numext::mini(complete, numext::maxi(200 * units, .7 * std::sqrt(complete * 100 * units)));
    m_estimate[kFine] = fine;
    m_estimate[kAccurate] = std::cbrt(fine * complete * complete);
    m_estimate[kComplete] = complete;
  }

  /** Of levels that cost about the same, the highest. \returns kLevelCount if there is none. */
  int cheapestAbove() const {
    int cheapest = kLevelCount;
    double least = kUnlimited;
    for (int level = m_level + 1; level < kLevelCount; ++level) {
      const double work = m_estimate[level];
      if (work < 0 || work > 2 * least) continue;
      cheapest = level;
      least = numext::mini(least, work);
    }
    return cheapest;
  }

  bool compensates() {
    if (!m_knowsKind && m_factorizer.rows() != nullptr) {
      m_isDiffusionLike = .95 > 0 && m_facts.isFull && m_size >= 0 && isDiffusionLike(*m_factorizer.rows());
      m_knowsKind = true;
    }
    return m_knowsKind && m_isDiffusionLike;
  }

  Layout layoutOf(int level) {
    if (level == kCoarse) {
      const bool isCompensated = compensates();
      return {isCompensated ? Pivots::Diagonal : Pivots::Fitting, Order::Band, 1e-2, !isCompensated};
    }
    if (isNarrowBand()) return {Pivots::Fitting, Order::Given, 0, true};
    return {Pivots::Fitting, Order::MinimumDegree, 0, true};
  }

  EliminationSettings settingsOf(int level) {
    EliminationSettings settings;
    settings.droptol = level == kCoarse ? 1e-2 : level == kFine ? 1e-3 : level == kAccurate ? 1e-6 : 0;
    settings.pivotTolerance = level == kCoarse ? 0 : level == kFine ? 1e-3 : level == kAccurate ? 1e-2 : 1e-2;
    if (level == kCoarse && compensates()) settings.compensation = .95, settings.droptol = 1e-2;
    return settings;
  }

  /** \returns whether \a outcome is a success. */
  bool check(Outcome outcome) {
    if (outcome == Outcome::Singular) {
      m_isSingular = true;
      m_estimate.fill(kUnavailable);
    }
    return outcome == Outcome::Done;
  }

  bool build(int level, double workLimit) {
    Outcome outcome = Outcome::Done;
    double work = m_estimate[level];
    if (level == kJacobi) {
      m_factorizer.discardFactors();
    } else if (level == kZeroFill) {
      outcome = m_facts.isFull ? m_factorizer.eliminateWithoutFill(compensates() ? .95 : 0) : Outcome::NotFinite;
      work = 30 * entries();
    } else {
      EliminationSettings settings = settingsOf(level);
      settings.workLimit = workLimit;
      outcome = m_factorizer.arrange(layoutOf(level));
      if (outcome == Outcome::Done) outcome = m_factorizer.eliminate(settings);
      work = m_factorizer.work();
    }
    if (!m_factorizer.hasFactors()) m_level = kJacobi;
    if (!check(outcome)) {
      m_estimate[level] = outcome == Outcome::OutOfWork ? 1.5 * m_factorizer.expectedWork() : kUnavailable;
      return false;
    }
    m_level = level;
    m_setUpWork = work;
    // A higher level in the same order cannot cost less.
    for (int higher = level + 1; level >= kFine && higher < kLevelCount; ++higher) {
      if (m_estimate[higher] >= 0) m_estimate[higher] = numext::maxi(m_estimate[higher], work);
    }
    return true;
  }

  Factorizer<Scalar, StorageIndex> m_factorizer;
  Buffer<Scalar> m_inverseDiagonal;
  Index m_diagonalCapacity = 0;
  Index m_size = 0;
  InputSurvey m_survey;
  DiagonalFacts m_facts{};
  FillCount m_fill;
  bool m_isLoaded = false;   // there is an inverse diagonal
  bool m_hasMatrix = false;  // and a copy of A
  bool m_isSingular = false;
  bool m_isCounted = false;
  bool m_knowsKind = false;
  bool m_isDiffusionLike = false;

  int m_level = kJacobi;
  double m_setUpWork = 0;
  std::array<double, kLevelCount> m_estimate{{-1, -1, -1, -1, -1, -1}};  // the work of setting up each level
  LevelHistory m_history;
  Index m_idleFactorizations = 0;
  Index m_patience = 4;
};

template <typename Scalar, typename StorageIndex>
constexpr double Levels<Scalar, StorageIndex>::kUnavailable;

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_LEVELS_H
