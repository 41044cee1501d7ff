// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_LINE_READER_H
#define MLNBICGSTABT_PROBLEMS_LINE_READER_H

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

struct gzFile_s;

namespace problems {

/** The lines of a text file or pipe, whatever its compression (gzip or none), encoding and line ending.
 *
 * UTF-16 and UTF-32 come out as UTF-8; 8-bit encodings come out unchanged. Every fault is a FileError. */
class LineReader {
 public:
  /** The longest line, in bytes. It bounds the memory that any input can claim. */
  static constexpr std::size_t kMaxLineLength = std::size_t{1} << 20;

  /** Opens \a path, and refuses the archives and binary formats it recognises. */
  explicit LineReader(std::string path);

  /** Moves to the next line; false at the end of the file. */
  bool next();

  /** The current line, without its ending. Valid until next(). */
  std::string_view line() const { return m_line; }

  /** The number of the current line, from 1. */
  std::int64_t lineNumber() const { return m_lineNumber; }

  /** The path as given. */
  const std::string& path() const { return m_path; }

  /** Throws a FileError for the current line, or for damage to the gzip stream if that is the real cause. */
  [[noreturn]] void fail(const std::string& cause);

 private:
  std::string readBytes();
  void detectEncoding(std::string_view start);
  void decode(std::string bytes);
  bool hasText();

  std::string m_path;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> m_file;
  std::size_t m_unitSize = 1;  // bytes in a code unit
  bool m_bigEndian = false;
  std::string m_text;  // the decoded block, consumed up to m_position
  std::size_t m_position = 0;
  bool m_afterCarriageReturn = false;
  std::string m_line;
  std::int64_t m_lineNumber = 0;
};

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_LINE_READER_H
