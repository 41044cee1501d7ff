// SPDX-License-Identifier: MPL-2.0

// The columns that occur in the row being eliminated, from which they are taken in ascending order.

#ifndef MLNBICGSTABT_ILU_COLUMN_SET_H
#define MLNBICGSTABT_ILU_COLUMN_SET_H

#include <Eigen/Core>
#include <cstdint>

#include "../Support/Bits.h"
#include "../Support/Storage.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A bit for each column, and a bit for each word of those that is not zero. It needs neither a heap nor sorting. */
class ColumnSet {
  using Word = std::uint64_t;

 public:
  bool allocate(Index size, Storage& storage) {
    m_words = storage.takeFilled<Word>(size / 64 + 1, 0);
    m_groups = storage.takeFilled<Word>(size / 4096 + 1, 0);
    return m_groups != nullptr;
  }

  void insert(Index column) const {
    const auto j = std::size_t(column);
    m_words[j / 64] |= Word(1) << (j % 64);
    m_groups[j / 4096] |= Word(1) << (j / 64 % 64);
  }

  /** Removes each column j with first <= j < end, in ascending order, and calls visit(j), which may insert columns
   * above j. None may be under \a first. */
  template <typename Visit>
  EIGEN_ALWAYS_INLINE void drainWhileGrowing(Index first, Index end, const Visit& visit) const {
    for (Index group = first / 4096; group * 4096 < end; ++group) {
      while (m_groups[group] != 0) {
        const Index word = group * 64 + lowestBit(m_groups[group]);
        for (Word bits = m_words[word]; bits != 0; bits = m_words[word]) {
          const Index j = word * 64 + lowestBit(bits);
          if (j >= end) return;
          m_words[word] = bits & (bits - 1);
          visit(j);
        }
        m_groups[group] &= m_groups[group] - 1;
      }
    }
  }

  /** Empties the set, which lies within first <= j <= last, and calls visit(j) in ascending order. */
  template <typename Visit>
  EIGEN_ALWAYS_INLINE void drain(Index first, Index last, const Visit& visit) const {
    for (Index group = first / 4096; group <= last / 4096; ++group) {
      for (Word words = std::exchange(m_groups[group], 0); words != 0; words &= words - 1) {
        const Index word = group * 64 + lowestBit(words);
        for (Word bits = std::exchange(m_words[word], 0); bits != 0; bits &= bits - 1) {
          visit(word * 64 + lowestBit(bits));
        }
      }
    }
  }

 private:
  Word* m_words = nullptr;
  Word* m_groups = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ILU_COLUMN_SET_H
