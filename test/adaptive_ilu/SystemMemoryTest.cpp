// SPDX-License-Identifier: MPL-2.0

// The default memory limit, under the limits that Linux sets on a process and on its container.

#include <sys/resource.h>
#include <unistd.h>

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>

#include "../problems/ScratchFolder.h"
#include "Sequences.h"

namespace sequences {
namespace {

/** Lowers the limit on the data of this process while it lives. */
class DataLimit {
 public:
  explicit DataLimit(rlim_t bytes) {
    getrlimit(RLIMIT_DATA, &m_former);
    const rlimit limit{bytes, m_former.rlim_max};
    EXPECT_EQ(setrlimit(RLIMIT_DATA, &limit), 0);
  }
  DataLimit(const DataLimit&) = delete;
  DataLimit& operator=(const DataLimit&) = delete;
  ~DataLimit() { setrlimit(RLIMIT_DATA, &m_former); }

 private:
  rlimit m_former{};
};

TEST(DefaultMemoryLimit, IsHalfOfWhatTheProcessMayUse) {
  const auto physical = std::size_t(sysconf(_SC_PHYS_PAGES)) * std::size_t(sysconf(_SC_PAGESIZE));
  const std::size_t limit = Eigen::AdaptiveILU<double>(tame()).setupRecord().memoryLimit;
  EXPECT_LE(limit, physical / 2);
  EXPECT_EQ(limit, factors::impl::usableMemory() / 2);
  std::size_t lowered = 0;
  {
    const DataLimit lower(limit);
    lowered = factors::impl::defaultMemoryLimit();
  }
  EXPECT_EQ(lowered, limit / 2);
}

TEST(DefaultMemoryLimit, HeedsTheControlGroupsAboveTheProcess) {
  const ScratchFolder folder;
  const auto write = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories(std::filesystem::path(folder.path(name)).parent_path());
    folder.write(name, text);
  };
  const auto limitOf = [&](const std::string& membership) {
    write("membership", membership);
    return factors::impl::controlGroupMemory(folder.path("membership"), folder.path("root"));
  };
  write("root/pod/memory.max", "3000\n");
  write("root/pod/job/memory.max", "max\n");
  write("root/memory/job/memory.limit_in_bytes", "2000\n");
  EXPECT_EQ(limitOf("0::/pod/job\n"), 3000U);
  EXPECT_EQ(limitOf("5:cpu:/pod\n4:memory:/job\n0::/\n"), 2000U);
  EXPECT_EQ(limitOf("0::/\n"), UINT64_MAX);
  write("root/memory.max", "1000\n");
  EXPECT_EQ(limitOf("0::/\n"), 1000U);
  EXPECT_EQ(limitOf("0::/seen/only/by/the/host\n"), 1000U);
}

}  // namespace
}  // namespace sequences
