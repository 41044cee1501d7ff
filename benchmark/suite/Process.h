// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_PROCESS_H
#define MLNBICGSTABT_SUITE_PROCESS_H

/** \file
 * Solvers in child processes, which can be stopped and have their own memory; and the memory of this process. */

#include <sys/types.h>

#include <cstddef>
#include <functional>

#include "suite/Attempt.h"

namespace suite {

/** One end of a two-way connection. A transfer returns false if the other process is gone. */
struct Channel {
  bool send(const void* data, std::size_t bytes) const;
  bool receive(void* data, std::size_t bytes) const;

  int descriptor;
};

/** A forked process that makes attempts on request. It ends with this object. */
class Child {
 public:
  /** The child runs \a body, which should lead to serve(). It may hold \a gigabytes of data; 0 is no limit. */
  Child(const std::function<void(Channel)>& body, double gigabytes);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  Channel channel() const { return m_channel; }

  /** Ends the child if the attempt takes more than \a seconds; 0 is no limit. */
  Attempt attempt(double tolerance, double seconds);

 private:
  pid_t m_id = 0;  // 0 once it has ended
  Channel m_channel{};
};

/** In the child: answers each Child::attempt() with an attempt of \a entrant. */
void serve(Channel parent, const Entrant& entrant);

/** The most resident memory since construction, beyond what there was then. Known on Linux, and 0 elsewhere. */
class PeakMemory {
 public:
  PeakMemory();
  double bytes() const;

 private:
  double m_before;
};

/** Makes malloc keep all that is freed, so that no page is faulted in twice. Throws unless the allocator is glibc's. */
void holdFreedPages();

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_PROCESS_H
