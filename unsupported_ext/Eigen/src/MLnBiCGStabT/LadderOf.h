// SPDX-License-Identifier: MPL-2.0

// Detects the members by which a preconditioner offers levels, and presents them as a Ladder.

#ifndef MLNBICGSTABT_MLNBICGSTABT_LADDER_OF_H
#define MLNBICGSTABT_MLNBICGSTABT_LADDER_OF_H

#include <utility>

#include "../Vectors/Ladder.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Preconditioner>
auto sequenceOf(const Preconditioner& M, int /*preferred*/) -> decltype(M.raiseLevel(0.0), &M._sequence()) {
  return &M._sequence();
}
template <typename Preconditioner>
Sequence* sequenceOf(const Preconditioner& /*M*/, long /*fallback*/) {
  return nullptr;
}

/** What a Sequence knows a matrix by. */
template <typename MatrixType>
auto valuesOf(const MatrixType& A, int /*preferred*/) -> decltype(static_cast<const void*>(A.valuePtr())) {
  return A.valuePtr();
}
template <typename MatrixType>
const void* valuesOf(const MatrixType& /*A*/, long /*fallback*/) {
  return nullptr;
}

/** For a preconditioner without levels. */
template <typename Preconditioner, typename = void>
class LadderOf {
 public:
  explicit LadderOf(const Preconditioner& /*preconditioner*/) {}
  Ladder* get() { return nullptr; }
};

/** A preconditioner opts in by a const raiseLevel(double). A missing companion is then an error, not a silent loss. */
template <typename Preconditioner>
class LadderOf<Preconditioner, decltype(void(std::declval<const Preconditioner&>().raiseLevel(0.0)))> final
    : private Ladder {
 public:
  explicit LadderOf(const Preconditioner& preconditioner)
      : m_preconditioner(preconditioner), m_condition(conditionIfOffered(preconditioner, 0)) {
    if (m_condition != nullptr) m_condition->isSteered = true;
  }
  Ladder* get() { return this; }

 private:
  bool isDiagonal() const override { return isDiagonalIfOffered(m_preconditioner, 0); }
  double applicationWork() const override { return m_preconditioner.applicationWork(); }
  int level() const override { return m_preconditioner.level(); }
  double raiseWork() const override { return m_preconditioner.raiseWork(); }
  bool raiseLevel(double workLimit) override { return m_preconditioner.raiseLevel(workLimit); }
  bool setLevel(int level) override { return m_preconditioner.setLevel(level); }
  LevelHistory* history() override { return historyIfOffered(m_preconditioner, 0); }
  LadderCondition condition() const override { return m_condition != nullptr ? *m_condition : LadderCondition(); }

  Sequence* sequence() override { return sequenceOf(m_preconditioner, 0); }

  template <typename P>
  static auto isDiagonalIfOffered(const P& p, int /*preferred*/) -> decltype(bool(p.isDiagonal())) {
    return p.isDiagonal();
  }
  static bool isDiagonalIfOffered(const Preconditioner& /*p*/, long /*fallback*/) { return false; }

  template <typename P>
  static auto historyIfOffered(const P& p, int /*preferred*/) -> decltype(&p._history()) {
    return &p._history();
  }
  static LevelHistory* historyIfOffered(const Preconditioner& /*p*/, long /*fallback*/) { return nullptr; }

  template <typename P>
  static auto conditionIfOffered(const P& p, int /*preferred*/) -> decltype(&p._condition()) {
    return &p._condition();
  }
  static LadderCondition* conditionIfOffered(const Preconditioner& /*p*/, long /*fallback*/) { return nullptr; }

  const Preconditioner& m_preconditioner;
  LadderCondition* const m_condition;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_LADDER_OF_H
