// SPDX-License-Identifier: MPL-2.0

// How each level of AdaptiveILU is arranged and factorized, for the kind of matrix at hand.

#ifndef MLNBICGSTABT_PRECONDITIONERS_LEVEL_BUILDER_H
#define MLNBICGSTABT_PRECONDITIONERS_LEVEL_BUILDER_H

#include "MatrixProfile.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A view of the state of Levels, for the time of a call. */
template <typename Scalar, typename StorageIndex>
class LevelBuilder {
 public:
  LevelBuilder(Factorizer<Scalar, StorageIndex>& factorizer, MatrixProfile<Scalar, StorageIndex>& profile,
               Lessons& lessons, Index size)
      : m_factorizer(factorizer), m_profile(profile), m_lessons(lessons), m_size(size) {}

  static double droptolOf(int level) {
    return level == kCoarse ? 1e-2 : level == kFine ? 1e-3 : level == kAccurate ? 1e-6 : 0;
  }

  Layout plainBand() const { return {Pivots::Diagonal, Order::PlainBand, 0, Scaling::Unit, partsFor(m_size, true)}; }

  /** From kCoarse on. */
  Layout layoutOf(int level) const {
    const Layout band{Pivots::Fitting, Order::Band, droptolOf(kCoarse), Scaling::Fitting,
                      partsFor(m_size, compensates(level))};
    if (compensates(level)) {
      return m_profile.isMeshLike() ? plainBand()
                                    : Layout{Pivots::Diagonal, band.order, band.negligible, Scaling::Unit, band.parts};
    }
    if (level == kCoarse && !m_lessons.fillsIn) return band;
    // The last level takes the scaling that the one before has not.
    const Scaling scaling = level == kRescaled && !isUnmatched() ? Scaling::Equilibration : Scaling::Fitting;
    return {level == kComplete && isUnmatched() ? Pivots::Diagonal : Pivots::Fitting,
            m_profile.isSlimBand() ? Order::Given : Order::MinimumDegree, 0, scaling};
  }

  /** Whether kComplete leaves a weak diagonal to the pivoting. */
  bool isUnmatched() const {
    return !m_lessons.putsOffPivots && !m_profile.isSlimBand() && m_profile.isBetterUnmatched();
  }

  /** From kZeroFill on. */
  Outcome factorize(int level, double workLimit) const {
    if (level == kZeroFill) return factorizeWithoutFill();
    const Layout layout = layoutOf(level);
    const Outcome outcome = m_factorizer.arrange(layout);
    if (outcome != Outcome::Done) return outcome;
    EliminationSettings settings;
    settings.droptol = droptolOf(level);
    // Each exchange spoils the order a little, so it is made only where a pivot is far too small.
    const bool isBand = layout.order == Order::Band || layout.order == Order::PlainBand;
    settings.pivotTolerance = isBand ? 0 : level <= kFine ? 1e-3 : 1e-2;
    settings.compensation = compensates(level) ? kCompensation : 0;
    settings.workLimit = workLimit;
    const bool mayUseFronts = level == kComplete && layout.order == Order::MinimumDegree && !m_lessons.putsOffPivots;
    return mayUseFronts ? factorizeCompletely(settings) : m_factorizer.eliminate(settings);
  }

 private:
  // Full compensation makes the factors unstable where A is not quite an M-matrix.
  static constexpr double kCompensation = 0.97;

  bool compensates(int level) const {
    if (m_lessons.fillsIn || level > kFine) return false;
    return level == kFine ? m_profile.isLargeMesh() : m_profile.isDiffusionLike();
  }

  Outcome factorizeWithoutFill() const {
    if (!m_profile.hasFullDiagonal()) return Outcome::NotFinite;
    if (!m_profile.suitsGrids()) return m_factorizer.eliminateWithoutFill(compensates(kZeroFill) ? kCompensation : 0);
    if (!m_profile.isScrambled()) return m_factorizer.eliminateOnGrids(false);
    const Outcome outcome = m_factorizer.arrange({Pivots::Diagonal, Order::PlainBand, 0, Scaling::Unit});
    return outcome == Outcome::Done ? m_factorizer.eliminateOnGrids(true) : outcome;
  }

  /** Where the entries grow along the order, fronts put off ever more pivots. Rows do not, as they exchange them. */
  Outcome factorizeCompletely(const EliminationSettings& settings) const {
    const FillCount fill = m_factorizer.arrangement().fill;
    const double byRows = rowWork(fill, m_size), overrun = numext::maxi(byRows, 2 * fill.frontWork);
    if (byRows <= fill.frontWork && !isUnmatched()) return m_factorizer.eliminate(settings);
    const Outcome outcome =
        m_factorizer.eliminateByFronts(settings.pivotTolerance, numext::mini(settings.workLimit, overrun));
    if (outcome != Outcome::OutOfWork || settings.workLimit < overrun) return outcome;
    m_lessons.putsOffPivots = true;
    return factorize(kComplete, settings.workLimit - overrun);
  }

  Factorizer<Scalar, StorageIndex>& m_factorizer;
  MatrixProfile<Scalar, StorageIndex>& m_profile;
  Lessons& m_lessons;
  const Index m_size;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_LEVEL_BUILDER_H
