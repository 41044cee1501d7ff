// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_OUTPUT_FILE_H
#define MLNBICGSTABT_PROBLEMS_OUTPUT_FILE_H

#include <string>
#include <string_view>

struct gzFile_s;

namespace problems {

/** A file that appears whole or not at all: text goes to a temporary beside it, which commit() renames.
 *
 * A name that ends in .gz is compressed. Symbolic links are followed. Devices, pipes and the file behind standard
 * output or error cannot be replaced, and are appended to directly. Every fault is a FileError. */
class OutputFile {
 public:
  /** Throws if \a path could not be written. Changes nothing. */
  static void checkWritable(const std::string& path);

  /** Starts a new version of \a path. */
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  /** Discards what was not committed. */
  ~OutputFile();

  /** Appends \a text. */
  void write(std::string_view text);

  /** Puts the file in place. Call it once, last. */
  void commit();

 private:
  void openTemporary();
  void discard();
  [[noreturn]] void fail();

  std::string m_path;
  std::string m_target;     // m_path with its links followed
  std::string m_temporary;  // empty when writing directly
  int m_descriptor = -1;
  gzFile_s* m_stream = nullptr;  // on a duplicate of m_descriptor
};

/** Whether two paths lead to one regular file, which need not exist yet. */
bool isSameFile(const std::string& first, const std::string& second);

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_OUTPUT_FILE_H
