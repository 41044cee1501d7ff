// SPDX-License-Identifier: MPL-2.0

// Shares among threads a pass over a sparse matrix that writes to the places named by its inner indices.

#ifndef MLNBICGSTABT_SPARSE_SCATTER_SHARES_H
#define MLNBICGSTABT_SPARSE_SCATTER_SHARES_H

#include <Eigen/Core>
#include <algorithm>
#include <limits>

#include "../Support/ScalarMath.h"
#include "../Support/Threads.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The indices from `first` up to `last`. */
struct IndexSpan {
  bool holds(Index k) const { return std::size_t(k - first) < std::size_t(last - first); }
  bool holds(const IndexSpan& other) const { return first <= other.first && other.last <= last; }
  bool meets(const IndexSpan& other) const { return first < other.last && other.first < last; }
  Index first, last;
};

/** Each thread owns a span of inner indices, and visits in order the chunks of outer vectors that reach into it. So
 * every place is written by one thread, in the order of a serial pass, and the bits are the same. That pays if A is
 * banded, however roughly; otherwise one thread does it all. */
class ScatterShares {
 public:
  /** The shares start at multiples of \a unit. */
  template <typename Arrays>
  ScatterShares(const Arrays& A, int threads, Index unit) : m_size(A.size), m_unit(unit) {
    if (!kHasThreads || threads == 1 || A.counts != nullptr) return;
    // A sample spares the full pass for most matrices that are not banded.
    for (Index chunk = 0; chunk < kChunks; ++chunk) measure(A, chunk, kSample);
    if (!pays(threads)) return;
    forEachShare(threads, kChunks, [&](int /*share*/, Index first, Index last) {
      for (Index chunk = first; chunk < last; ++chunk) measure(A, chunk, m_size);
    });
    if (pays(threads)) m_threads = threads;
  }

  int threads() const { return m_threads; }

  /** Calls visit(outers, isOwn), which is to handle those entries of the outer vectors whose inner index isOwn(). */
  template <typename Visitor>
  void run(const Visitor& visit) const {
    if (!kHasThreads || m_threads == 1) return visit(IndexSpan{0, m_size}, Any());
    forEachShare(m_threads, m_threads, [&](int share, Index /*begin*/, Index /*end*/) {
      const IndexSpan own = innersOf(share, m_threads);
      for (Index chunk = 0; chunk < kChunks; ++chunk) {
        if (own.holds(m_reach[chunk])) {
          visit(outersOf(chunk), Any());
        } else if (own.meets(m_reach[chunk])) {
          visit(outersOf(chunk), [own](Index inner) { return own.holds(inner); });
        }
      }
    });
  }

 private:
  enum : Index { kChunks = 128, kSample = 8 };
#ifdef EIGEN_HAS_OPENMP
  static constexpr bool kHasThreads = true;
#else
  static constexpr bool kHasThreads = false;
#endif

  struct Any {
    bool operator()(Index /*inner*/) const { return true; }
  };

  /** Finds the reach of at most \a count outer vectors at the start of a chunk. */
  template <typename Arrays>
  void measure(const Arrays& A, Index chunk, Index count) {
    const IndexSpan outers = outersOf(chunk);
    m_reach[chunk] =
        reachOf(A.indices, A.starts[outers.first], A.starts[numext::mini(outers.first + count, outers.last)]);
  }

  template <typename StorageIndex>
  static IndexSpan reachOf(const StorageIndex* indices, Index begin, Index end) {
    StorageIndex least = (std::numeric_limits<StorageIndex>::max)(), most = -1;
    for (Index k = begin; k < end; ++k) {
      least = indices[k] < least ? indices[k] : least;
      most = indices[k] > most ? indices[k] : most;
    }
    return {least, Index(most) + 1};
  }

  IndexSpan outersOf(Index chunk) const {
    return {startOfShare(chunk, kChunks, m_size), startOfShare(chunk + 1, kChunks, m_size)};
  }

  IndexSpan innersOf(int share, int shares) const {
    const auto cut = [&](Index k) { return numext::mini(roundUp(startOfShare(k, shares, m_size), m_unit), m_size); };
    return {cut(share), cut(share + 1)};
  }

  /** Whether each thread has less to do than one alone. Picking out its own entries doubles the time of a chunk. */
  bool pays(int threads) const {
    for (int share = 0; share < threads; ++share) {
      const IndexSpan own = innersOf(share, threads);
      Index work = 0;
      for (const IndexSpan& reach : m_reach) work += own.holds(reach) ? 1 : own.meets(reach) ? 2 : 0;
      if (work >= kChunks) return false;
    }
    return true;
  }

  Index m_size;
  Index m_unit;
  int m_threads = 1;
  IndexSpan m_reach[kChunks];  // of the inner indices of each chunk; not set for one thread
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_SCATTER_SHARES_H
