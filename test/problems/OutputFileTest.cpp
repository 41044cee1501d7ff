// SPDX-License-Identifier: MPL-2.0

#include "problems/OutputFile.h"

#include <gtest/gtest.h>
#include <sys/resource.h>

#include <csignal>
#include <filesystem>
#include <set>
#include <string>

#include "Expectations.h"
#include "ScratchFolder.h"

namespace {

namespace fs = std::filesystem;
using problems::OutputFile;

void writeFile(const std::string& path, const std::string& text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
}

TEST(OutputFile, ReplacesTheOldFileOnlyOnCommit) {
  const ScratchFolder folder;
  const std::string path = folder.write("x", "old");
  fs::permissions(path, fs::perms::owner_read | fs::perms::owner_write);
  OutputFile(path).write(std::string(100000, 'a'));
  EXPECT_EQ(folder.read("x"), "old");
  writeFile(path, "new");
  EXPECT_EQ(folder.read("x"), "new");
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(folder.names(), std::set<std::string>{"x"});
}

TEST(OutputFile, KeepsTheOldFileWhenSpaceRunsOut) {
  const ScratchFolder folder;
  const std::string path = folder.write("x", "old");
  rlimit limit{};
  ASSERT_EQ(getrlimit(RLIMIT_FSIZE, &limit), 0);
  const rlimit small{100, limit.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &small), 0);
  const auto onCommit = failsWith("x: cannot write", [&] { writeFile(path, std::string(200, 'a')); });
  const auto onWrite = failsWith("x: cannot write", [&] { writeFile(path, std::string(200000, 'a')); });
  setrlimit(RLIMIT_FSIZE, &limit);
  std::signal(SIGXFSZ, handler);
  EXPECT_TRUE(onCommit);
  EXPECT_TRUE(onWrite);
  EXPECT_EQ(folder.read("x"), "old");
  EXPECT_EQ(folder.names(), std::set<std::string>{"x"});
}

TEST(OutputFile, WritesThroughALink) {
  const ScratchFolder folder;
  fs::create_symlink("x", folder.path("link"));
  writeFile(folder.path("link"), "new");
  EXPECT_TRUE(fs::is_symlink(folder.path("link")));
  EXPECT_EQ(folder.read("x"), "new");
}

TEST(OutputFile, ChecksAPathWithoutTouchingIt) {
  const ScratchFolder folder;
  OutputFile::checkWritable(folder.path("x"));
  EXPECT_TRUE(folder.names().empty());
  fs::create_symlink("loop", folder.path("loop"));
  for (const char* name : {"", "absent/x", "absent/", "loop"}) {
    EXPECT_TRUE(failsWith("cannot write", [&] { OutputFile::checkWritable(folder.path(name)); })) << name;
  }
}

TEST(OutputFile, RecognisesOneFileUnderTwoNames) {
  const ScratchFolder folder;
  const std::string path = folder.write("x", "");
  fs::create_hard_link(path, folder.path("hard"));
  fs::create_symlink("future", folder.path("dangling"));
  EXPECT_TRUE(problems::isSameFile(path, folder.path("hard")));
  EXPECT_TRUE(problems::isSameFile(folder.path("dangling"), folder.path("./future")));
  EXPECT_FALSE(problems::isSameFile(path, folder.write("y", "")));
  EXPECT_FALSE(problems::isSameFile(folder.path("future"), folder.path("other")));
}

}  // namespace
