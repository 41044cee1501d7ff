// SPDX-License-Identifier: MPL-2.0

// libFuzzer target. Any bytes must give either a FileError that is fit to print, or exactly the entries that the
// header allows: finite, in range, and unchanged by writing and reading them again.

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "ScratchFolder.h"
#include "problems/FileError.h"
#include "problems/MarketReader.h"
#include "problems/Numbers.h"

namespace {

void require(bool condition, const char* expectation) {
  if (condition) return;
  std::fprintf(stderr, "violated: %s\n", expectation);
  std::abort();
}

void checkEntries(problems::MarketReader& reader) {
  const problems::MarketHeader& header = reader.header();
  std::int64_t count = 0;
  while (const auto entry = reader.next()) {
    ++count;
    require(entry->row >= 0 && entry->row < header.rows, "row in range");
    require(entry->col >= 0 && entry->col < header.cols, "column in range");
    for (const double part : {entry->value.real(), entry->value.imag()}) {
      require(std::isfinite(part), "finite value");
      require(problems::parseNumber(problems::formatNumber(part)) == part, "value survives writing");
    }
  }
  require(count >= header.entries && count <= 2 * header.entries, "as many entries as declared");
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const ScratchFolder folder;
  const std::string path = folder.write("input.mtx", std::string(data, data + size));
  try {
    problems::MarketReader reader(path);
    checkEntries(reader);
  } catch (const problems::FileError& error) {
    const std::string message = error.what();
    require(message.rfind(path, 0) == 0, "message names the file");
    require(message.size() < path.size() + 300, "short message");
    for (const char c : message.substr(path.size())) require(c >= ' ' && c <= '~', "printable message");
  }
  // A new file each time: some file systems flush one that is truncated and rewritten.
  std::remove(path.c_str());
  return 0;
}
