// SPDX-License-Identifier: MPL-2.0

#include "problems/LineReader.h"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

#include "problems/FileError.h"

namespace problems {
namespace {

using namespace std::string_view_literals;

// A multiple of every code unit's size, so that no unit straddles two blocks.
constexpr unsigned kBlockSize = 1U << 16;

struct Signature {
  std::size_t offset;
  std::string_view bytes;
  const char* description;
};

constexpr std::array<Signature, 10> kOtherFormats{{
    {257, "ustar\0"sv, "a tar archive; unpack it and pass the .mtx file inside"},
    {257, "ustar  \0"sv, "a tar archive; unpack it and pass the .mtx file inside"},
    {0, "PK\3\4", "a zip archive (or .npz, .xlsx); unpack or export it"},
    {0, "BZh", "compressed with bzip2; only gzip is read, so unpack it first"},
    {0, "\3757zXZ", "compressed with xz; only gzip is read, so unpack it first"},
    {0, "\x28\xB5\x2F\xFD", "compressed with zstd; only gzip is read, so unpack it first"},
    {0, "\x1F\x8B", "compressed twice with gzip; unpack it first"},
    {0, "MATLAB ", "a MATLAB file; export it as Matrix Market"},
    {0, "\x93NUMPY", "a NumPy file; export it with scipy.io.mmwrite"},
    {0, "\x89HDF", "an HDF5 file; export it as Matrix Market"},
}};

void refuseOtherFormats(const std::string& path, std::string_view start) {
  for (const Signature& format : kOtherFormats) {
    if (start.size() > format.offset && start.substr(format.offset, format.bytes.size()) == format.bytes) {
      throw FileError(path, 1, std::string("not a Matrix Market file: it is ") + format.description);
    }
  }
}

// Characters beyond the basic plane matter only as "not ASCII", so surrogates are not paired.
void appendUtf8(std::uint32_t unit, std::string& text) {
  const auto append = [&text](std::uint32_t byte) { text.push_back(static_cast<char>(byte)); };
  if (unit < 0x80) return append(unit);
  if (unit < 0x800) {
    append(0xC0 | unit >> 6);
  } else {
    unit = std::min(unit, 0xFFFFU);
    append(0xE0 | unit >> 12);
    append(0x80 | (unit >> 6 & 0x3F));
  }
  append(0x80 | (unit & 0x3F));
}

}  // namespace

LineReader::LineReader(std::string path) : m_path(std::move(path)), m_file(gzopen(m_path.c_str(), "rb"), gzclose) {
  if (!m_file) throw FileError(m_path, "cannot open: " + std::generic_category().message(errno));
  std::string start = readBytes();
  refuseOtherFormats(m_path, start);
  detectEncoding(start);
  decode(std::move(start));
  constexpr std::string_view byteOrderMark = "\xEF\xBB\xBF";
  while (m_text.compare(m_position, byteOrderMark.size(), byteOrderMark) == 0) m_position += byteOrderMark.size();
}

bool LineReader::next() {
  if (m_afterCarriageReturn && hasText() && m_text[m_position] == '\n') ++m_position;
  m_afterCarriageReturn = false;
  m_line.clear();
  if (!hasText()) return false;
  ++m_lineNumber;
  do {
    const char* begin = m_text.data() + m_position;
    const char* end = m_text.data() + m_text.size();
    const char* stop = std::find_if(begin, end, [](char c) { return c == '\n' || c == '\r'; });
    m_line.append(begin, static_cast<std::size_t>(stop - begin));
    m_position += static_cast<std::size_t>(stop - begin);
    if (m_line.size() > kMaxLineLength) fail("the line is longer than the limit of 1 MiB");
    if (stop != end) {
      m_afterCarriageReturn = *stop == '\r';
      ++m_position;
      break;
    }
  } while (hasText());
  return true;
}

void LineReader::fail(const std::string& cause) {
  // Damaged gzip data often inflates to garbage and shows only in the checksum at its end. Look 64 MiB ahead.
  int blocksLeft = gzdirect(m_file.get()) != 0 ? 0 : 1024;
  while (blocksLeft > 0 && !readBytes().empty()) --blocksLeft;
  throw FileError(m_path, std::max<std::int64_t>(m_lineNumber, 1), cause);
}

// A whole block, except at the end of the file.
std::string LineReader::readBytes() {
  std::string bytes(kBlockSize, '\0');
  const int count = gzread(m_file.get(), bytes.data(), kBlockSize);
  const int systemError = errno;
  int status = Z_OK;
  gzerror(m_file.get(), &status);
  if (status == Z_ERRNO) throw FileError(m_path, "cannot read: " + std::generic_category().message(systemError));
  if (status == Z_BUF_ERROR) throw FileError(m_path, "the gzip data is truncated");
  if (status != Z_OK || count < 0) throw FileError(m_path, "the gzip data is corrupt");
  bytes.resize(static_cast<std::size_t>(count));
  return bytes;
}

// The first character is a byte-order mark or ASCII, so its zero bytes give the encoding away.
void LineReader::detectEncoding(std::string_view start) {
  if (start.size() < 4) return;
  m_bigEndian = start[0] == '\0' || start.substr(0, 2) == "\xFE\xFF";
  if (start.substr(m_bigEndian ? 0 : 2, 2) == "\0\0"sv) {
    m_unitSize = 4;
  } else if (m_bigEndian || start[1] == '\0' || start.substr(0, 2) == "\xFF\xFE") {
    m_unitSize = 2;
  }
}

void LineReader::decode(std::string bytes) {
  m_position = 0;
  if (m_unitSize == 1) {
    m_text = std::move(bytes);
    return;
  }
  m_text.clear();
  for (std::size_t first = 0; first + m_unitSize <= bytes.size(); first += m_unitSize) {
    std::uint32_t unit = 0;
    for (std::size_t i = 0; i < m_unitSize; ++i) {
      unit = unit << 8 | static_cast<unsigned char>(bytes[first + (m_bigEndian ? i : m_unitSize - 1 - i)]);
    }
    appendUtf8(unit, m_text);
  }
  // Half a character at the end must not pass for the end of a number.
  if (bytes.size() % m_unitSize != 0) appendUtf8(0xFFFD, m_text);
}

bool LineReader::hasText() {
  if (m_position == m_text.size()) decode(readBytes());
  return !m_text.empty();
}

}  // namespace problems
