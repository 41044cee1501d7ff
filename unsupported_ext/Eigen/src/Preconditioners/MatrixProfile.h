// SPDX-License-Identifier: MPL-2.0

// What kind of matrix A is, as far as that decides which levels of AdaptiveILU suit it.

#ifndef MLNBICGSTABT_PRECONDITIONERS_MATRIX_PROFILE_H
#define MLNBICGSTABT_PRECONDITIONERS_MATRIX_PROFILE_H

#include <cmath>

#include "../Factorization/Factorizer.h"
#include "LevelCosts.h"
#include "MatrixFacts.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The members that are not const look at the Factorizer's copy of A when they are first asked. Without room to do so,
 * their answer is no. */
template <typename Scalar, typename StorageIndex>
class MatrixProfile {
 public:
  MatrixProfile() = default;
  MatrixProfile(Factorizer<Scalar, StorageIndex>& factorizer, Index size, Index entries, const DiagonalFacts& facts,
                const Scalar* inverseDiagonal)
      : m_factorizer(&factorizer),
        m_size(double(size)),
        m_entries(double(entries)),
        m_typicalCoarse(LevelCosts(size, entries).typicalCoarse()),
        m_facts(facts),
        m_inverseDiagonal(inverseDiagonal) {}

  bool hasFullDiagonal() const { return m_facts.isFull; }
  bool isLarge() const { return m_entries >= kLarge; }

  bool isNarrowBand() const {
    return m_facts.envelope <= kNarrowBand * m_entries &&
           kUpdateWork * halfWidth() * halfWidth() * m_size <= 2 * m_typicalCoarse;
  }
  bool isSlimBand() const { return isNarrowBand() && m_facts.envelope <= kSlimBand * m_entries; }
  bool suitsJacobi() const { return m_facts.isFull && !(isNarrowBand() && m_facts.envelope <= kShortRow * m_size); }

  /** Whether the order of A is far from that of a grid. ILU(0) is then poor, and slow. */
  bool isScrambled() const { return halfWidth() > kScrambled * std::cbrt(m_size * m_size); }

  /** \sa RowFacts */
  bool isDiffusionLike() { return rowFacts().isDiffusionLike; }
  bool isMeshLike() { return rowFacts().isMeshLike; }
  bool isLargeMesh() { return isLarge() && isMeshLike(); }

  bool suitsGrids() {
    return remembered(m_suitsGrids, [this](const Rows& a) {
      if (!isLarge() || !m_facts.isFull) return false;
      const Workspace::Frame frame(m_factorizer->workspace());
      Scalar* const sums = m_factorizer->workspace().scratch().takeFilled(a.size, Scalar(0));
      return sums != nullptr && isConservative(a, m_inverseDiagonal, sums);
    });
  }

  /** As a 3-D mesh is, whose complete factors cost many times what coarse ones do. It may change the arrangement. */
  bool isWideMesh(const Layout& plainBand) {
    return remembered(m_isWideMesh, [&](const Rows& a) {
      const auto isWide = [this](double width) { return width * width > kWideMesh * m_entries; };
      if (!isWide(halfWidth()) || !mayBeMesh(a)) return false;
      if (m_factorizer->hasGrids()) return !isScrambled() || isWide(m_factorizer->arrangement().bandWidth);
      return m_factorizer->arrange(plainBand) == Outcome::Done && isWide(m_factorizer->arrangement().bandWidth);
    });
  }

  /** Whether factors with this \a droptol cost next to nothing. The Factorizer must have equilibrated A. */
  bool isMostlyNegligible(double droptol) const {
    return double(m_factorizer->arranger().significantEntries(droptol)) <=
           numext::maxi(kFewSignificant * m_size, kSmallShare * m_entries);
  }

  /** Whether a matching would spoil a symmetric pattern, when fronts can find their own pivots. */
  bool isBetterUnmatched() {
    return remembered(m_isBetterUnmatched, [this](const Rows& a) {
      return m_facts.isHalfFull && isNearlySymmetric(a) && m_factorizer->equilibrate() == Outcome::Done &&
             !m_factorizer->arranger().hasStrongDiagonal();
    });
  }

 private:
  using Rows = SparseRows<Scalar, StorageIndex>;
  enum class Answer { Unknown, Yes, No };

  // From this many entries on, a set-up costs enough for ILU(0) to be worth a trial, and an ordering to be worth
  // saving.
  static constexpr double kLarge = 3e5;
  // Complete factors of a band with up to this many times the entries of A cost less than any other level, unless
  // its rows are very long.
  static constexpr double kNarrowBand = 4;
  // With up to this many, they cost less in the order given than an ordering does.
  static constexpr double kSlimBand = 2;
  // If the rows of a narrow band are shorter than this, not even Jacobi is worth a trial.
  static constexpr double kShortRow = 50;
  // The half-width of the envelope, over that of a cubic grid.
  static constexpr double kScrambled = 2;
  // The square of a mesh's width, over the entries of A. In 2-D it stays under this, and in 3-D it grows with the mesh.
  static constexpr double kWideMesh = 0.9;
  // The entries above the drop tolerance: in a row, and as a share of all.
  static constexpr double kFewSignificant = 4;
  static constexpr double kSmallShare = 0.4;

  double halfWidth() const { return m_facts.envelope / (2 * m_size); }

  template <typename Question>
  bool remembered(Answer& answer, const Question& question) {
    if (answer == Answer::Unknown && m_factorizer->rows() != nullptr) {
      answer = question(*m_factorizer->rows()) ? Answer::Yes : Answer::No;
    }
    return answer == Answer::Yes;
  }

  const RowFacts& rowFacts() {
    if (!m_hasRowFacts && m_facts.isFull && m_factorizer->rows() != nullptr) {
      m_rowFacts = RowFacts::of(*m_factorizer->rows());
      m_hasRowFacts = true;
    }
    return m_rowFacts;
  }

  Factorizer<Scalar, StorageIndex>* m_factorizer = nullptr;
  double m_size = 1;
  double m_entries = 0;
  double m_typicalCoarse = 0;
  DiagonalFacts m_facts;
  const Scalar* m_inverseDiagonal = nullptr;

  RowFacts m_rowFacts;
  bool m_hasRowFacts = false;
  Answer m_suitsGrids = Answer::Unknown;
  Answer m_isWideMesh = Answer::Unknown;
  Answer m_isBetterUnmatched = Answer::Unknown;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_MATRIX_PROFILE_H
