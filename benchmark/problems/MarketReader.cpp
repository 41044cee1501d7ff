// SPDX-License-Identifier: MPL-2.0

#include "problems/MarketReader.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <utility>

#include "problems/FileError.h"
#include "problems/Numbers.h"

namespace problems {
namespace {

using Field = MarketHeader::Field;
using Symmetry = MarketHeader::Symmetry;

// A file may hold this much text, and more for each entry, so that a small gzip file cannot keep us reading blanks.
constexpr std::int64_t kSpareText = std::int64_t{16} << 20;
constexpr std::int64_t kTextPerEntry = 1024;

// The length of the blank that starts `text`, or 0. Ctrl-Z ends DOS files; no-break spaces come from web pages.
std::size_t blankLength(std::string_view text) {
  const char c = text[0];
  if (c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == '\x1A' || c == '\xA0') return 1;
  return c == '\xC2' && text.substr(1, 1) == "\xA0" ? 2 : 0;
}

void split(std::string_view line, std::vector<std::string_view>& fields) {
  fields.clear();
  while (!line.empty()) {
    std::size_t length = blankLength(line);
    if (length == 0) {
      while (length < line.size() && blankLength(line.substr(length)) == 0) ++length;
      fields.push_back(line.substr(0, length));
    }
    line.remove_prefix(length);
  }
}

// Not std::tolower, which follows the locale.
std::string lowerCase(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

// Text from the file, made short and safe for a terminal.
std::string quote(std::string_view text) {
  constexpr std::size_t maxLength = 48;
  std::string shown(text.substr(0, maxLength));
  for (char& c : shown) c = c >= ' ' && c <= '~' ? c : (c == '\t' ? ' ' : '?');
  return "'" + shown + (text.size() > maxLength ? "...'" : "'");
}

template <typename Value>
Value keyword(LineReader& lines, std::string_view word, const char* name,
              std::initializer_list<std::pair<const char*, Value>> choices) {
  std::string expected;
  for (const auto& [spelling, value] : choices) {
    if (lowerCase(word) == spelling) return value;
    expected += (expected.empty() ? "" : ", ") + std::string(spelling);
  }
  lines.fail(std::string("unknown ") + name + " " + quote(word) + "; expected one of " + expected);
}

int firstStoredRow(Symmetry symmetry, int col) {
  if (symmetry == Symmetry::General) return 0;
  return symmetry == Symmetry::SkewSymmetric ? col + 1 : col;
}

std::int64_t arrayEntries(const MarketHeader& header) {
  if (header.symmetry == Symmetry::General) return header.rows * header.cols;
  return header.rows * (header.rows + (header.symmetry == Symmetry::SkewSymmetric ? -1 : 1)) / 2;
}

}  // namespace

MarketReader::MarketReader(std::string path) : m_lines(std::move(path)), m_spareText(kSpareText) {
  readBanner();
  readSize();
  m_arrayRow = firstStoredRow(m_header.symmetry, 0);
}

std::optional<MarketEntry> MarketReader::next() {
  if (m_mirrorImage) return std::exchange(m_mirrorImage, std::nullopt);
  const auto declared = [this] {
    return std::to_string(m_header.entries) + " that line " + std::to_string(m_header.sizeLine) + " declares";
  };
  if (!nextFields()) {
    if (m_entriesRead == m_header.entries) return std::nullopt;
    m_lines.fail("entries are missing: the file ends after " + std::to_string(m_entriesRead) + " of the " + declared());
  }
  if (m_entriesRead == m_header.entries) {
    m_lines.fail("surplus entry " + quote(m_lines.line()) + ": more than the " + declared());
  }
  ++m_entriesRead;
  m_spareText += kTextPerEntry;
  const MarketEntry entry = readEntry();
  if (m_header.symmetry != Symmetry::General) mirror(entry);
  return entry;
}

void MarketReader::refuseSize(const std::string& cause) const { throw FileError(path(), m_header.sizeLine, cause); }

// Moves to the next line that is not blank. Comments are dropped, once the banner, which looks like one, has passed.
bool MarketReader::nextFields() {
  const bool isBanner = m_lines.lineNumber() == 0;
  while (m_lines.next()) {
    const std::string_view line = m_lines.line();
    m_spareText -= static_cast<std::int64_t>(line.size()) + 1;
    if (m_spareText < 0) m_lines.fail("too many comments and blanks: the limit is 16 MiB, plus 1 KiB for each entry");
    split(isBanner ? line : line.substr(0, line.find('%')), m_fields);
    if (!m_fields.empty()) return true;
  }
  return false;
}

void MarketReader::readBanner() {
  const std::string example = "'%%MatrixMarket matrix coordinate real general'";
  if (!nextFields()) m_lines.fail("the file is empty");
  const std::string tag = lowerCase(m_fields[0]);
  if (tag != "%%matrixmarket" && tag != "%matrixmarket") {
    m_lines.fail("not a Matrix Market file: it starts with " + quote(m_lines.line()) + ", not a banner like " +
                 example);
  }
  // Further words are ignored, as by the format's reference reader.
  if (m_fields.size() < 5) {
    m_lines.fail("the banner must give object, format, field and symmetry, as in " + example);
  }
  m_header.isVector = keyword<bool>(m_lines, m_fields[1], "object", {{"matrix", false}, {"vector", true}});
  m_header.isArray = keyword<bool>(m_lines, m_fields[2], "format", {{"coordinate", false}, {"array", true}});
  m_header.field = keyword<Field>(m_lines, m_fields[3], "field",
                                  {{"real", Field::Real},
                                   {"double", Field::Real},
                                   {"integer", Field::Real},
                                   {"unsigned-integer", Field::Real},
                                   {"complex", Field::Complex},
                                   {"pattern", Field::Pattern}});
  m_header.symmetry = keyword<Symmetry>(m_lines, m_fields[4], "symmetry",
                                        {{"general", Symmetry::General},
                                         {"symmetric", Symmetry::Symmetric},
                                         {"skew-symmetric", Symmetry::SkewSymmetric},
                                         {"hermitian", Symmetry::Hermitian}});
  if (m_header.isArray && m_header.field == Field::Pattern) m_lines.fail("an array cannot be a pattern");
  if (m_header.isVector && m_header.symmetry != Symmetry::General) m_lines.fail("a vector must be 'general'");
}

void MarketReader::readSize() {
  if (!nextFields()) m_lines.fail("the file ends before the line that gives the size");
  m_header.sizeLine = m_lines.lineNumber();
  if (m_header.isVector) {
    expectFields(m_header.isArray ? 1 : 2, m_header.isArray ? "length" : "length entries");
  } else {
    expectFields(m_header.isArray ? 2 : 3, m_header.isArray ? "rows columns" : "rows columns entries");
  }
  m_header.rows = wholeNumber(m_fields[0], "number of rows", kMaxDimension);
  m_header.cols = m_header.isVector ? 1 : wholeNumber(m_fields[1], "number of columns", kMaxDimension);
  if (m_header.symmetry != Symmetry::General && m_header.rows != m_header.cols) {
    m_lines.fail("the banner declares a symmetry, but the matrix is not square");
  }
  m_header.entries =
      m_header.isArray ? arrayEntries(m_header) : wholeNumber(m_fields.back(), "number of entries", kMaxEntries);
  if (m_header.entries > kMaxEntries) {
    m_lines.fail("the array is too large: the limit is " + std::to_string(kMaxEntries) + " entries");
  }
}

void MarketReader::expectFields(std::size_t count, const char* layout) {
  if (m_fields.size() == count) return;
  const bool hasSeparators = m_fields.size() < count && m_fields[0].find_first_of(",;") != std::string_view::npos;
  m_lines.fail(std::string("expected '") + layout + "', found " + quote(m_lines.line()) +
               (hasSeparators ? "; separate the numbers with blanks, not commas or semicolons" : ""));
}

double MarketReader::number(std::string_view text) {
  if (const std::optional<double> value = parseNumber(text)) {
    if (std::isfinite(*value)) return *value;
    m_lines.fail(quote(text) + " is not finite in double precision");
  }
  const char* hint = "";
  if (text.back() == ',' || text.back() == ';') {
    hint = "; separate the numbers with blanks, not commas or semicolons";
  } else if (text.find(',') != std::string_view::npos) {
    hint = "; write a decimal point, not a decimal comma, and no thousands separator";
  } else if (std::any_of(text.begin(), text.end(), [](char c) { return c < ' ' || c > '~'; })) {
    hint = "; it holds a character that is not printable ASCII, such as a typographic minus";
  }
  m_lines.fail(quote(text) + " is not a number" + hint);
}

// Any notation will do: tools that save a table of triplets print the indices as 1.000e+00.
std::int64_t MarketReader::wholeNumber(std::string_view text, const char* name, std::int64_t limit) {
  const double value = number(text);
  const auto fail = [&](const std::string& cause) { m_lines.fail(std::string(name) + " " + quote(text) + cause); };
  if (value != std::floor(value)) fail(" is not a whole number");
  if (value < 0) fail(" is out of range: it is negative");
  if (value > static_cast<double>(limit)) fail(" is out of range: the limit is " + std::to_string(limit));
  return static_cast<std::int64_t>(value);
}

int MarketReader::index(std::string_view text, const char* name, std::int64_t size) {
  const std::int64_t value = wholeNumber(text, name, size);
  if (value == 0) {
    m_lines.fail(std::string(name) + " 0 is out of range: the file looks zero-based, and Matrix Market counts from 1");
  }
  return static_cast<int>(value - 1);
}

MarketEntry MarketReader::readEntry() {
  const std::size_t indices = m_header.isArray ? 0 : (m_header.isVector ? 1 : 2);
  const std::size_t values = m_header.field == Field::Pattern ? 0 : (isComplex() ? 2 : 1);
  static constexpr const char* layouts[3][3] = {{"", "value", "real imaginary"},
                                                {"row", "row value", "row real imaginary"},
                                                {"row column", "row column value", "row column real imaginary"}};
  expectFields(indices + values, layouts[indices][values]);

  MarketEntry entry{m_arrayRow, m_arrayCol, 1.0};
  if (indices > 0) entry.row = index(m_fields[0], "row index", m_header.rows);
  if (indices > 1) entry.col = index(m_fields[1], "column index", m_header.cols);
  if (values > 0) entry.value.real(number(m_fields[indices]));
  if (values > 1) entry.value.imag(number(m_fields[indices + 1]));
  if (m_header.isArray && ++m_arrayRow == m_header.rows) m_arrayRow = firstStoredRow(m_header.symmetry, ++m_arrayCol);
  return entry;
}

void MarketReader::mirror(const MarketEntry& entry) {
  std::complex<double> image = entry.value;
  if (m_header.symmetry == Symmetry::SkewSymmetric) image = -image;
  if (m_header.symmetry == Symmetry::Hermitian) image = std::conj(image);

  if (entry.row == entry.col) {
    if (image != entry.value && m_warning.empty()) {
      m_warning = FileError(path(), m_lines.lineNumber(),
                            "this diagonal entry contradicts the declared symmetry, and is used as written")
                      .what();
    }
    return;
  }
  // Either triangle defines the matrix. With both, summing would silently double a full matrix that is mislabelled.
  const bool isLower = entry.row > entry.col;
  if (m_storesLowerTriangle.value_or(isLower) != isLower) {
    m_lines.fail("entries on both sides of the diagonal: store one triangle, or declare the matrix 'general'");
  }
  m_storesLowerTriangle = isLower;
  m_mirrorImage = MarketEntry{entry.col, entry.row, image};
}

}  // namespace problems
