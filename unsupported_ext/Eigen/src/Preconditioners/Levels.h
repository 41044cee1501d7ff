// SPDX-License-Identifier: MPL-2.0

// The state of AdaptiveILU: where it starts, how it sets up each level, and what it keeps for the next matrix.

#ifndef MLNBICGSTABT_PRECONDITIONERS_LEVELS_H
#define MLNBICGSTABT_PRECONDITIONERS_LEVELS_H

#include <limits>

#include "../Factorization/Factorizer.h"
#include "../Support/Buffer.h"
#include "../Vectors/Ladder.h"
#include "LevelCosts.h"
#include "MatrixFacts.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The present level can always be applied: if all else fails, it is kJacobi. */
template <typename Scalar, typename StorageIndex>
class Levels {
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

    if (survey.isSorted()) m_facts = DiagonalFacts::of(a, m_inverseDiagonal.data());
    const Outcome outcome = m_factorizer.load(a, survey, formerLevel == kJacobi && startsAtJacobi());
    if (outcome == Outcome::NotFinite) return NumericalIssue;
    m_isLoaded = true;
    m_hasMatrix = outcome == Outcome::Done;
    if (!survey.isSorted()) readDiagonalOfCopy();
    if (m_hasMatrix) start(formerLevel);
    return m_isSingular ? NumericalIssue : Success;
  }

  /** Forgets the matrix, and all that was learnt. */
  void reset() {
    clear(false);
    m_patience = kFirstPatience;
  }

  bool isLoaded() const { return m_isLoaded; }
  int level() const { return m_level; }
  LevelHistory& history() { return m_history; }
  const Factorizer<Scalar, StorageIndex>& factorizer() const { return m_factorizer; }
  const Scalar* inverseDiagonal() const { return m_inverseDiagonal.data(); }
  Index matrixEntries() const { return m_survey.entries(); }

  double raiseWork() const {
    const int level = m_costs.next(m_level);
    return level == kLevelCount ? -1 : m_costs.of(level);
  }

  /** \returns whether the level has changed. It can only have fallen if the system has refused memory. */
  bool raise(double workLimit) {
    const int before = m_level;
    while (m_level == before && raiseWork() >= 0 && raiseWork() <= workLimit) {
      const int level = m_costs.next(m_level);
      const Order order = level == kZeroFill ? Order::Given : layoutOf(level).order;
      if (order == Order::MinimumDegree && !m_isCounted) {
        countFill();
      } else if (level == kCoarse && !m_fillsIn && workLimit > kFillsIn * m_costs.typicalCoarse()) {
        m_fillsIn = build(level, kFillsIn * m_costs.typicalCoarse()) == Outcome::OutOfWork;
        if (m_fillsIn) m_costs.set(level, m_costs.typicalCoarse());
        m_isCounted = m_isCounted && !m_fillsIn;
      } else if (build(level, workLimit) != Outcome::Done) {
        workLimit -= m_factorizer.work();
      }
    }
    return m_level != before;
  }

  /** Sets up \a level, if there is memory for it. \returns whether that is now the level. */
  bool set(int level) {
    if (level == m_level) return true;
    if (!m_hasMatrix || level < kJacobi || level >= kLevelCount) return false;
    return build(level, (std::numeric_limits<double>::max)()) == Outcome::Done;
  }

 private:
  // Complete factors of a band with up to this many times the entries of A cost less than any other level, unless
  // its rows are very long.
  static constexpr double kNarrowBand = 4;
  // If its rows are shorter than this too, not even Jacobi is worth a trial.
  static constexpr double kShortRow = 50;
  // From this many entries on, a set-up costs enough for ILU(0) to be worth a trial, and an ordering to be worth
  // saving.
  static constexpr double kLarge = 3e5;
  // ILU(0) is poor, and slow, in an order whose envelope takes a larger share of the matrix, as that of no grid does.
  static constexpr double kBandShare = 0.08;
  // Coarse factors that take this many times the typical work are in the wrong order.
  static constexpr double kFillsIn = 3;
  // The first factors, which no solve has asked for yet, may take this many times the typical work.
  static constexpr double kStartLimit = 100;
  // Full compensation makes the factors unstable where A is not quite an M-matrix.
  static constexpr double kCompensation = 0.97;
  // A matching whose scales stray from the equilibration by more factors of two may rest on rounding errors in A.
  static constexpr Log kWild = 20;
  // The factorizations in a row that must each have cost kIdleRatio times their solves before all starts afresh.
  static constexpr Index kFirstPatience = 4;
  static constexpr double kIdleRatio = 8;

  void clear(bool continues) {
    m_factorizer.clear(continues);
    m_level = kJacobi;
    m_isLoaded = m_hasMatrix = m_isSingular = m_hasRowFacts = false;
    m_facts = DiagonalFacts();
    m_rowFacts = RowFacts();
    m_history = LevelHistory();
    m_costs = LevelCosts();
    if (continues) return;
    m_isCounted = m_fillsIn = false;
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
      m_facts = DiagonalFacts::of(m_factorizer.rows()->arrays(true), m_inverseDiagonal.data());
    } else {
      std::fill_n(m_inverseDiagonal.data(), m_size, Scalar(1));
    }
  }

  double entries() const { return double(m_survey.entries()); }
  bool isLarge() const { return entries() >= kLarge; }
  bool isNarrowBand() const {
    const double halfWidth = m_facts.envelope / double(2 * m_size);
    return m_facts.envelope <= kNarrowBand * entries() &&
           kUpdateWork * halfWidth * halfWidth * double(m_size) <=
               2 * LevelCosts(m_size, m_survey.entries()).typicalCoarse();
  }
  bool startsAtJacobi() const {
    return m_facts.isFull && !(isNarrowBand() && m_facts.envelope <= kShortRow * double(m_size));
  }

  void start(int formerLevel) {
    m_costs = LevelCosts(m_size, m_survey.entries());
    if (isNarrowBand() || isNetworkLike(m_size, m_survey.entries())) {
      m_costs.expectLittleFill();
    } else if (m_facts.isFull && isLarge() && m_facts.envelope < kBandShare * double(m_size) * double(m_size)) {
      m_costs.offerZeroFill();
    }
    if (m_isCounted) m_costs.learnFill(m_fill, m_fillsIn);
    if (formerLevel != kJacobi) build(formerLevel, kStartLimit * m_setUpWork);
    if (m_level == kJacobi && !startsAtJacobi()) raise(kStartLimit * m_costs.typicalCoarse());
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

  /** The minimum-degree ordering also counts the complete factors. */
  void countFill() {
    m_isCounted = check(m_factorizer.arrange({Pivots::Fitting, Order::MinimumDegree, 0, Scaling::Fitting}));
    if (!m_isCounted) {
      m_costs = LevelCosts();
      return;
    }
    m_fill = m_factorizer.arrangement().fill;
    m_costs.learnFill(m_fill, m_fillsIn);
  }

  const RowFacts& rowFacts() {
    if (!m_hasRowFacts && m_facts.isFull && m_factorizer.rows() != nullptr) {
      m_rowFacts = RowFacts::of(*m_factorizer.rows());
      m_hasRowFacts = true;
    }
    return m_rowFacts;
  }

  bool isLargeMesh() { return isLarge() && rowFacts().isMeshLike; }

  bool compensates(int level) {
    if (m_fillsIn || level > kFine) return false;
    return level == kFine ? isLargeMesh() : rowFacts().isDiffusionLike;
  }

  Layout layoutOf(int level) {
    const double droptol = droptolOf(kCoarse);
    if (compensates(level)) {
      return {Pivots::Diagonal, rowFacts().isMeshLike ? Order::PlainBand : Order::Band, droptol, Scaling::Unit,
              threadsFor(m_size)};
    }
    if (level == kCoarse && !m_fillsIn)
      return {Pivots::Fitting, Order::Band, droptol, Scaling::Fitting, threadsFor(m_size)};
    return {Pivots::Fitting, isNarrowBand() ? Order::Given : Order::MinimumDegree, 0,
            level == kEquilibrated ? Scaling::Equilibration : Scaling::Fitting};
  }

  static double droptolOf(int level) {
    return level == kCoarse ? 1e-2 : level == kFine ? 1e-3 : level == kAccurate ? 1e-6 : 0;
  }

  Outcome factorize(int level, double workLimit) {
    const double compensation = compensates(level) ? kCompensation : 0;
    if (level == kZeroFill)
      return m_facts.isFull ? m_factorizer.eliminateWithoutFill(compensation) : Outcome::NotFinite;
    const Layout layout = layoutOf(level);
    const Outcome outcome = m_factorizer.arrange(layout);
    if (outcome != Outcome::Done) return outcome;
    EliminationSettings settings;
    settings.droptol = droptolOf(level);
    // Each exchange spoils the order a little, so it is made only where a pivot is far too small.
    const bool isBand = layout.order == Order::Band || layout.order == Order::PlainBand;
    settings.pivotTolerance = isBand ? 0 : level <= kFine ? 1e-3 : 1e-2;
    settings.compensation = compensation;
    settings.workLimit = workLimit;
    return m_factorizer.eliminate(settings);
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
    const Outcome outcome = level == kJacobi ? Outcome::Done : factorize(level, workLimit);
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
    if (m_level == kZeroFill) return;
    // On a large mesh each level costs far more than the last, and counting would cost as much as a level.
    const bool grows = m_level <= kFine && !m_isCounted && isLargeMesh();
    if (grows || m_level >= kFine) m_costs.learnWork(m_level, m_setUpWork, grows ? LevelCosts::kStep : 1);
    if (m_level == kComplete && m_factorizer.arrangement().wildness > kWild)
      m_costs.set(kEquilibrated, 2 * m_setUpWork);
  }

  Factorizer<Scalar, StorageIndex> m_factorizer;
  Buffer<Scalar> m_inverseDiagonal;
  Index m_diagonalCapacity = 0;
  std::size_t m_memoryLimit = 0;

  // What is known of the matrix.
  Index m_size = 0;
  InputSurvey m_survey;
  DiagonalFacts m_facts;
  RowFacts m_rowFacts;
  FillCount m_fill;
  bool m_isLoaded = false;   // there is an inverse diagonal
  bool m_hasMatrix = false;  // and a copy of A
  bool m_isSingular = false;
  bool m_hasRowFacts = false;
  bool m_isCounted = false;  // m_fill is valid
  bool m_fillsIn = false;    // coarse factors in band order have grown too fast

  int m_level = kJacobi;
  double m_setUpWork = 0;
  LevelCosts m_costs;
  LevelHistory m_history;
  Index m_idleFactorizations = 0;
  Index m_patience = kFirstPatience;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_LEVELS_H
