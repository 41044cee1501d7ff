// SPDX-License-Identifier: MPL-2.0

// How work is shared among OpenMP threads.

#ifndef MLNBICGSTABT_SUPPORT_THREADS_H
#define MLNBICGSTABT_SUPPORT_THREADS_H

#include <Eigen/Core>

#include "Count.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The threads to use on vectors of \a rows entries. A share below kRowsPerThread would not repay the fork. */
inline int threadsFor(Index rows) {
#ifdef EIGEN_HAS_OPENMP
  constexpr Index kRowsPerThread = 10000;
  return int(numext::maxi<Index>(1, numext::mini<Index>(nbThreads(), rows / kRowsPerThread)));
#else
  EIGEN_UNUSED_VARIABLE(rows);
  return 1;
#endif
}

/** Those of threadsFor() that OpenMP grants here and now: inside a parallel region, as a rule, one. For choices that
 * have a price if the threads stay away. */
inline int grantedThreadsFor(Index rows) {
  int threads = threadsFor(rows);
#ifdef EIGEN_HAS_OPENMP
  if (threads > 1) {
#pragma omp parallel num_threads(threads)
    if (omp_get_thread_num() == 0) threads = omp_get_num_threads();
  }
#endif
  return threads;
}

/** Cuts [0, count) into \a shares ranges and calls body(share, begin, end) on each. The cuts depend on \a shares alone,
 * not on the threads that OpenMP grants, so results repeat bit for bit. */
template <typename Body>
void forEachShare(int shares, Index count, const Body& body) {
  if (shares == 1) return body(0, 0, count);
  const auto doShare = [&](int share) {
    body(share, startOfShare(share, shares, count), startOfShare(share + 1, shares, count));
  };
#ifdef EIGEN_HAS_OPENMP
  if (shares > 1) {
#pragma omp parallel for schedule(static) num_threads(shares)
    for (int share = 0; share < shares; ++share) doShare(share);
    return;
  }
#endif
  for (int share = 0; share < shares; ++share) doShare(share);
}

/** Calls body(i) for each of so many \a rows, on the threads that they are worth. */
template <typename Body>
void forEachRow(Index rows, const Body& body) {
  forEachShare(threadsFor(rows), rows, [&body](int /*share*/, Index first, Index last) {
    const Body local = body;  // no store can change its captures
    for (Index i = first; i < last; ++i) local(i);
  });
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_THREADS_H
