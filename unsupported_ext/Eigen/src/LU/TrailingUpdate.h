// SPDX-License-Identifier: MPL-2.0

// Applies several panels at once to the far corner of a large front, which then leaves the memory once for them all.

#ifndef MLNBICGSTABT_LU_TRAILING_UPDATE_H
#define MLNBICGSTABT_LU_TRAILING_UPDATE_H

#include <array>

#include "../Support/Threads.h"
#include "PanelKernels.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The threads for a part of a front that takes so many multiply-adds, or as long. */
inline int threadsForUpdates(double updates) {
  constexpr double kUpdatesPerRow = 40;  // of a sparse product
  return threadsFor(allowanceOf(updates / kUpdatesPerRow));
}

template <typename Scalar>
class TrailingUpdate {
  using Kernels = PanelKernels<Scalar>;

 public:
  enum : Index { kMostPanels = 4, kMostDepth = 128 };

  explicit TrailingUpdate(Budget& budget) : m_storage(budget) {}

  /** For corners up to this \a width, on so many \a threads. \returns false if there is no room. */
  bool reserve(Index width, int threads) {
    m_threads = threads;
    const Count size = (Count(threads) * kBlockRows + Kernels::padded(width)) * kMostDepth;
    if (size <= m_size) return true;
    m_storage.clear();
    m_strips = m_storage.take<Scalar>(size);
    m_size = m_strips != nullptr ? size : 0;
    return m_strips != nullptr;
  }

  /** Notes so many \a lines of L and U, from where the corner starts. \returns whether no more fit. */
  bool add(Lines<Scalar> lower, Lines<Scalar> upper, Index lines) {
    m_panels[std::size_t(m_count++)] = {lower, upper, lines, m_depth};
    m_depth += lines;
    eigen_assert(m_depth <= kMostDepth);
    return m_count == kMostPanels;
  }

  /** Subtracts their product from the \a corner, and forgets them. The threads change no bit. */
  EIGEN_DONT_INLINE void flush(Lines<Scalar> corner, Index height, Index width, int threads) {
    if (m_count == 0) return;
    threads = numext::mini(threads, m_threads);
    const Index rows = Kernels::padded(height), columns = Kernels::padded(width), depth = m_depth;
    Scalar* const right = m_strips + threads * kBlockRows * kMostDepth;
    forEachShare(threads, m_count, [&](int /*share*/, Index first, Index last) {
      for (const Pending* panel = m_panels.data() + first; panel != m_panels.data() + last; ++panel) {
        Kernels::template pack<kColumns>(panel->upper, panel->lines, columns, depth, right + panel->before * kColumns);
      }
    });
    forEachShare(threads, (rows + kRows - 1) / kRows, [&](int share, Index first, Index last) {
      Scalar* const left = m_strips + share * kBlockRows * kMostDepth;
      for (Index i = first * kRows, end = numext::mini(last * kRows, rows); i < end; i += kBlockRows) {
        const Index count = numext::mini(end - i, Index(kBlockRows));
        for (const Pending* panel = m_panels.data(); panel != m_panels.data() + m_count; ++panel) {
          Kernels::template pack<kRows>(panel->lower.from(i), panel->lines, count, depth, left + panel->before * kRows);
        }
        Kernels::subtractPacked(left, right, depth, count, columns, corner.from(i));
      }
    });
    m_count = m_depth = 0;
  }

 private:
  // A block of rows stays in the second cache while all columns pass by.
  enum : Index {
    kRows = Kernels::kStripRows,
    kColumns = Kernels::kStripColumns,
    kBlockRows = (1536 / sizeof(Scalar) / kRows + 1) * kRows
  };

  struct Pending {
    Lines<Scalar> lower;
    Lines<Scalar> upper;
    Index lines;
    Index before;  // the lines of the others
  };

  Storage m_storage;
  Scalar* m_strips = nullptr;
  Count m_size = 0;
  int m_threads = 1;  // that it has room for
  std::array<Pending, kMostPanels> m_panels{};
  Index m_count = 0;
  Index m_depth = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_LU_TRAILING_UPDATE_H
