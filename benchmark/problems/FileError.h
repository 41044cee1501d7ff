// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_FILE_ERROR_H
#define MLNBICGSTABT_PROBLEMS_FILE_ERROR_H

#include <cstdint>
#include <stdexcept>
#include <string>

namespace problems {

/** A file that cannot be read or written. what() is "file:line: cause", or "file: cause". */
class FileError : public std::runtime_error {
 public:
  /** A fault of the file as a whole. */
  FileError(const std::string& path, const std::string& cause) : std::runtime_error(path + ": " + cause) {}

  /** A fault on a line, counted from 1. */
  FileError(const std::string& path, std::int64_t line, const std::string& cause)
      : FileError(path + ":" + std::to_string(line), cause) {}
};

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_FILE_ERROR_H
