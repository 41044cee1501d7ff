// SPDX-License-Identifier: MPL-2.0

#include "suite/Process.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <system_error>

#ifdef __GLIBC__
#include <malloc.h>
#endif
#ifdef _OPENMP
#include <omp.h>
#endif

namespace suite {
namespace {

struct Request {
  double tolerance, seconds;
};

/** The default action of SIGALRM ends the process. */
void setAlarm(double seconds) {
  const auto microseconds = static_cast<long long>(std::ceil(1e6 * seconds));
  itimerval timer{};
  timer.it_value = {time_t(microseconds / 1000000), suseconds_t(microseconds % 1000000)};
  setitimer(ITIMER_REAL, &timer, nullptr);
}

/** A figure of /proc/self/status. It allocates nothing, so that it leaves the heap of a fresh process as it is. */
double statusBytes(const char* key) {
  char text[4096] = {};
  const int file = open("/proc/self/status", O_RDONLY);
  if (file < 0) return 0;
  const char* line = read(file, text, sizeof text - 1) > 0 ? std::strstr(text, key) : nullptr;
  close(file);
  return line == nullptr ? 0 : 1024 * std::strtod(line + std::strlen(key), nullptr);
}

void prepareToFork() {
  std::fflush(nullptr);
#ifdef __GLIBC__
  malloc_trim(0);  // or the child would copy free pages on writing to them, and not count them as new
#endif
#if defined(_OPENMP) && __GNUC__ >= 9
  omp_pause_resource_all(omp_pause_hard);  // or GCC's runtime would wait for threads that the child does not have
#endif
}

}  // namespace

bool Channel::send(const void* data, std::size_t bytes) const {
  for (std::size_t done = 0; done < bytes;) {
    const ssize_t count = ::send(descriptor, static_cast<const char*>(data) + done, bytes - done, MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) done += count;
  }
  return true;
}

bool Channel::receive(void* data, std::size_t bytes) const {
  for (std::size_t done = 0; done < bytes;) {
    const ssize_t count = read(descriptor, static_cast<char*>(data) + done, bytes - done);
    if (count == 0 || (count < 0 && errno != EINTR)) return false;
    if (count > 0) done += count;
  }
  return true;
}

Child::Child(const std::function<void(Channel)>& body, double gigabytes) {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
    throw std::system_error(errno, std::system_category(), "socketpair");
  prepareToFork();
  m_id = fork();
  if (m_id < 0) {
    const int error = errno;
    for (const int end : ends) close(end);
    throw std::system_error(error, std::system_category(), "fork");
  }
  m_channel = {ends[m_id == 0 ? 1 : 0]};
  close(ends[m_id == 0 ? 0 : 1]);
  if (m_id > 0) return;

  const rlimit limit{rlim_t(1e9 * gigabytes), rlim_t(1e9 * gigabytes)};
  if (gigabytes > 0) setrlimit(RLIMIT_DATA, &limit);
  try {
    body(m_channel);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "a solver's process ended: %s\n", error.what());
  }
  _exit(0);  // the exit handlers belong to the parent
}

Child::~Child() {
  close(m_channel.descriptor);
  if (m_id == 0) return;
  kill(m_id, SIGKILL);
  waitpid(m_id, nullptr, 0);
}

Attempt Child::attempt(double tolerance, double seconds) {
  const Request request{tolerance, seconds};
  Attempt answer;
  if (m_channel.send(&request, sizeof request) && m_channel.receive(&answer, sizeof answer)) return answer;
  int status = 0;
  if (m_id > 0) waitpid(m_id, &status, 0);
  m_id = 0;
  Attempt lost;
  lost.ending = WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM ? Attempt::Ending::OutOfTime : Attempt::Ending::Died;
  if (lost.ending == Attempt::Ending::OutOfTime) lost.solveSeconds = seconds;
  return lost;
}

void serve(Channel parent, const Entrant& entrant) {
  const PeakMemory peak;
  for (Request request{}; parent.receive(&request, sizeof request);) {
    setAlarm(request.seconds);
    Attempt attempt = entrant.attempt(request.tolerance);
    setAlarm(0);
    attempt.peakBytes = peak.bytes();
    parent.send(&attempt, sizeof attempt);
  }
}

PeakMemory::PeakMemory() : m_before(statusBytes("VmRSS:")) {
  const int file = open("/proc/self/clear_refs", O_WRONLY);
  if (file < 0 || write(file, "5", 1) != 1) m_before = 0;  // "5" resets the peak
  if (file >= 0) close(file);
}

double PeakMemory::bytes() const { return m_before > 0 ? statusBytes("VmHWM:") - m_before : 0; }

void holdFreedPages() {
#ifdef __GLIBC__
  if (mallopt(M_MMAP_MAX, 0) == 1 && mallopt(M_TRIM_THRESHOLD, -1) == 1) return;
#endif
  throw std::invalid_argument("--allocator=hold needs glibc's malloc");
}

}  // namespace suite
