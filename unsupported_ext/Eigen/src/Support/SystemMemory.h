// SPDX-License-Identifier: MPL-2.0

// How much memory this process may use.

#ifndef MLNBICGSTABT_SUPPORT_SYSTEM_MEMORY_H
#define MLNBICGSTABT_SUPPORT_SYSTEM_MEMORY_H

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <limits>
#include <sstream>
#include <string>

#ifdef _WIN32
// <windows.h> would fill the user's program with macros.
struct _MEMORYSTATUSEX;
extern "C" __declspec(dllimport) int __stdcall GlobalMemoryStatusEx(_MEMORYSTATUSEX*);
#else
#include <sys/resource.h>
#include <unistd.h>
#endif

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

#ifdef _WIN32

inline std::uint64_t usableMemory() {
  struct {
    std::uint32_t length, load;
    std::uint64_t physical, others[3], addressSpace, rest[2];
  } status{sizeof status, 0, 0, {}, 0, {}};
  GlobalMemoryStatusEx(reinterpret_cast<_MEMORYSTATUSEX*>(&status));
  return (std::min)(status.physical, status.addressSpace);
}

#else

/** Empty if it cannot be read. <fstream> would not compile after a macro named min. */
inline std::istringstream readSmallFile(const std::string& path) {
  std::string text(8192, '\0');
  std::FILE* const file = std::fopen(path.c_str(), "r");
  text.resize(file != nullptr ? std::fread(&text[0], 1, text.size(), file) : 0);
  if (file != nullptr) static_cast<void>(std::fclose(file));
  return std::istringstream(text);
}

/** The least limit on the control groups of Linux that the file \a membership lists, and on those above them. Their
 * hierarchies are mounted at \a root. A container may see only the top of its own. */
inline std::uint64_t controlGroupMemory(const std::string& membership, const std::string& root) {
  std::uint64_t least = (std::numeric_limits<std::uint64_t>::max)();
  std::istringstream groups = readSmallFile(membership);
  for (std::string line; std::getline(groups, line);) {
    const bool isUnified = line.compare(0, 3, "0::") == 0;
    if (!isUnified && line.find(":memory:") == std::string::npos) continue;
    const std::string top = isUnified ? root : root + "/memory";
    for (std::string path = line.substr(line.find(':', line.find(':') + 1) + 1) + '/'; !path.empty();) {
      path.erase((std::min)(path.rfind('/'), path.size() - 1));
      const std::string folder = top + path;
      std::uint64_t bytes = 0;
      if (readSmallFile(folder + (isUnified ? "/memory.max" : "/memory.limit_in_bytes")) >> bytes)
        least = (std::min)(least, bytes);
    }
  }
  return least;
}

/** The physical memory, or the limit of the container or of the process if that is less. Only the last is read anew. */
inline std::uint64_t usableMemory() {
  static const std::uint64_t ofMachine =
      (std::min)(std::uint64_t(sysconf(_SC_PHYS_PAGES)) * std::uint64_t(sysconf(_SC_PAGESIZE)),
                 controlGroupMemory("/proc/self/cgroup", "/sys/fs/cgroup"));
  std::uint64_t least = ofMachine;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0) least = (std::min)(least, std::uint64_t(limit.rlim_cur));
  }
  return least;
}

#endif

/** Half of it, so that the rest of the program has room. */
inline std::size_t defaultMemoryLimit() {
  return std::size_t((std::min)(usableMemory(), std::uint64_t((std::numeric_limits<std::size_t>::max)())) / 2);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_SYSTEM_MEMORY_H
