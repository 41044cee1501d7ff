// SPDX-License-Identifier: MPL-2.0

#include "problems/MarketReader.h"

#include <gtest/gtest.h>
#include <zlib.h>

#include <complex>
#include <locale>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "Expectations.h"
#include "ScratchFolder.h"
#include "problems/Numbers.h"

namespace {

using namespace std::string_literals;
using Entries = std::map<std::pair<int, int>, std::complex<double>>;

const std::string kBanner = "%%MatrixMarket matrix coordinate real general\n";
const std::string kClean = kBanner + "% comment\n2 2 3\n1 1 1.5\n2 1 -20\n2 2 0.25\n";
const Entries kCleanEntries{{{0, 0}, 1.5}, {{1, 0}, -20}, {{1, 1}, 0.25}};

Entries drain(problems::MarketReader& reader) {
  Entries entries;
  while (const auto entry = reader.next()) entries[{entry->row, entry->col}] += entry->value;
  return entries;
}

Entries parse(const std::string& bytes) {
  const ScratchFolder folder;
  problems::MarketReader reader(folder.write("A.mtx", bytes));
  return drain(reader);
}

testing::AssertionResult isRefused(const std::string& bytes, const std::string& message) {
  return failsWith("A.mtx" + message, [&] { parse(bytes); });
}

std::string replaced(const std::string& text, const std::string& from, const std::string& to) {
  const std::size_t at = text.find(from);
  return at == std::string::npos ? text : text.substr(0, at) + to + replaced(text.substr(at + from.size()), from, to);
}

// Latin-1 as UTF-16 or UTF-32.
std::string widened(const std::string& text, std::size_t unitSize, bool bigEndian) {
  std::string bytes(text.size() * unitSize, '\0');
  for (std::size_t i = 0; i < text.size(); ++i) bytes[i * unitSize + (bigEndian ? unitSize - 1 : 0)] = text[i];
  return bytes;
}

std::string gzipped(const std::string& text, const char* mode = "wb1") {
  const ScratchFolder folder;
  gzFile file = gzopen(folder.path("gz").c_str(), mode);
  gzfwrite(text.data(), 1, text.size(), file);
  gzclose(file);
  return folder.read("gz");
}

TEST(MarketReader, ExpandsEverySymmetryInBothFormats) {
  const auto check = [](const std::string& text, const Entries& expected) {
    EXPECT_EQ(parse("%%MatrixMarket " + text), expected) << text;
  };
  const Entries symmetric{{{0, 0}, 1}, {{1, 0}, 2}, {{0, 1}, 2}, {{1, 1}, 3}};
  check("matrix coordinate integer symmetric\n2 2 3\n1 1 1\n2 1 2\n2 2 3\n", symmetric);
  check("matrix coordinate real symmetric\n2 2 3\n1 1 1\n1 2 2\n2 2 3\n", symmetric);
  check("matrix array real symmetric\n2 2\n1\n2\n3\n", symmetric);
  const Entries skew{{{1, 0}, 1}, {{2, 0}, 2}, {{2, 1}, 3}, {{0, 1}, -1}, {{0, 2}, -2}, {{1, 2}, -3}};
  check("matrix coordinate real skew-symmetric\n3 3 3\n2 1 1\n3 1 2\n3 2 3\n", skew);
  check("matrix array real skew-symmetric\n3 3\n1\n2\n3\n", skew);
  const Entries hermitian{{{0, 0}, 1}, {{1, 0}, {2, 5}}, {{0, 1}, {2, -5}}, {{1, 1}, 3}};
  check("matrix coordinate complex hermitian\n2 2 3\n1 1 1 0\n2 1 2 5\n2 2 3 0\n", hermitian);
  check("matrix array complex hermitian\n2 2\n1 0\n2 5\n3 0\n", hermitian);
  check("matrix coordinate complex symmetric\n2 2 1\n2 1 2 5\n", {{{1, 0}, {2, 5}}, {{0, 1}, {2, 5}}});
  check("matrix coordinate pattern symmetric\n2 2 1\n2 1\n", {{{1, 0}, 1}, {{0, 1}, 1}});
  check("matrix array real general\n2 2\n1\n2\n3\n4\n", {{{0, 0}, 1}, {{1, 0}, 2}, {{0, 1}, 3}, {{1, 1}, 4}});
  check("vector array real general\n2\n7\n8\n", {{{0, 0}, 7}, {{1, 0}, 8}});
  check("vector coordinate complex general\n3 1\n3 7 8\n", {{{2, 0}, {7, 8}}});
  check("matrix array real general\n0 0\n", {});
}

TEST(MarketReader, KeepsAContradictoryDiagonalWithAWarning) {
  const ScratchFolder folder;
  problems::MarketReader reader(
      folder.write("A.mtx", "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 2\n1 1 0\n2 2 4\n"));
  EXPECT_EQ(drain(reader), (Entries{{{0, 0}, 0}, {{1, 1}, 4}}));
  EXPECT_TRUE(contains(reader.warning(), "A.mtx:4: this diagonal entry contradicts"));
}

TEST(MarketReader, ReadsEverySpellingOfACleanFile) {
  const std::string latin1 = replaced(kClean, "comment", "M\xFCller \x85");
  const std::vector<std::string> spellings{
      kClean,
      replaced(kClean, kBanner, "%%MATRIXMARKET Matrix COORDINATE Real GENERAL\n"),
      replaced(kClean, "general", "general from M\xC3\xBCller"),
      replaced(kClean, "%%", "\n  %"),
      replaced(kClean, " ", " \t "),
      replaced(kClean, " ", "\xC2\xA0"),
      replaced(kClean, "\n", " \n\n\t"),
      replaced(kClean, "\n", "\r\n"),
      replaced(kClean, "\n", "\r"),
      replaced(kClean, "\n", " % remark\n"),
      kClean.substr(0, kClean.size() - 1),
      kClean + "\x1A",
      latin1,
      "\xEF\xBB\xBF" + kClean,
      "\xFF\xFE" + widened(latin1, 2, false),
      "\xFE\xFF" + widened(latin1, 2, true),
      widened(latin1, 2, false),
      widened(latin1, 2, true),
      "\xFF\xFE\0\0"s + widened(latin1, 4, false),
      "\0\0\xFE\xFF"s + widened(latin1, 4, true),
      replaced(kClean, "1.5", "+1.5"),
      replaced(kClean, "1.5", "1.5D+00"),
      replaced(kClean, "1.5", "+.15d1"),
      replaced(kClean, "-20", "-0.2+002"),
      replaced(kClean, "2 1 -20", "2.000e+00 +01 -20."),
      gzipped(kClean),
      gzipped(kClean.substr(0, 60)) + gzipped(kClean.substr(60)),
      gzipped("\xFF\xFE" + widened(kClean, 2, false)),
  };
  for (const std::string& bytes : spellings) EXPECT_EQ(parse(bytes), kCleanEntries) << bytes;
}

TEST(MarketReader, CountsLinesAcrossBlocks) {
  // Three bytes a line, so that a block of 64 KiB ends between CR and LF.
  std::string text = kBanner;
  for (int i = 0; i < 70000; ++i) text += "%\r\n";
  EXPECT_TRUE(isRefused(text + "x 1 1", ":70002: 'x' is not a number"));
  EXPECT_TRUE(isRefused(widened(text + "x 1 1", 2, false), ":70002: 'x' is not a number"));
}

TEST(MarketReader, IgnoresTheLocale) {
  struct DecimalComma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
  };
  const std::locale previous = std::locale::global(std::locale(std::locale::classic(), new DecimalComma));
  EXPECT_EQ(parse(kClean), kCleanEntries);
  EXPECT_TRUE(isRefused(replaced(kClean, "1.5", "1.5e999"), ":4: '1.5e999' is not finite"));
  EXPECT_EQ(problems::formatNumber(1.5), "1.5");
  std::locale::global(previous);
}

TEST(MarketReader, ReadsTheEndsOfTheRange) {
  EXPECT_EQ(problems::parseNumber("1e-400"), 0.0);
  EXPECT_EQ(problems::parseNumber("4.9406564584124654e-324"), 4.9406564584124654e-324);
  EXPECT_EQ(problems::parseNumber("-1.7976931348623157e308"), -1.7976931348623157e308);
  for (const char* text : {"", "+", "+-1", "++1", "1e", "1d", "0x10", "1-2", "1.5-2", "1.2.3", "1_000", "1/2"}) {
    EXPECT_FALSE(problems::parseNumber(text)) << text;
  }
}

TEST(MarketReader, NamesTheLineAndCauseOfABadEntry) {
  const auto check = [](const std::string& line, const std::string& cause) {
    EXPECT_TRUE(isRefused(replaced(kClean, "2 1 -20", line), ":5: " + cause));
  };
  check("3 1 1", "row index '3' is out of range: the limit is 2");
  check("1 99999999999999999999 1", "column index '99999999999999999999' is out of range");
  check("-1 1 1", "row index '-1' is out of range");
  check("1 0 1", "column index 0 is out of range: the file looks zero-based");
  check("1.5 1 1", "row index '1.5' is not a whole number");
  check("2 1 1,5", "'1,5' is not a number; write a decimal point, not a decimal comma");
  check("2,1,1.5", "expected 'row column value', found '2,1,1.5'; separate the numbers with blanks");
  check("2, 1, 1.5", "'2,' is not a number; separate the numbers with blanks");
  check("2 1", "expected 'row column value'");
  check("2 1 1 0", "expected 'row column value'");
  check("2 1 \x1B[0m", "'?[0m' is not a number");
  check("2 1 1\0"s, "'1?' is not a number");
  for (const char* value : {"nan", "-Inf", "1e309", "-1D+999"})
    check("2 1 "s + value, "'"s + value + "' is not finite");
}

TEST(MarketReader, RefusesAWrongNumberOfEntries) {
  EXPECT_TRUE(isRefused(replaced(kClean, "2 2 3", "2 2 4"), ":6: entries are missing: the file ends after 3 of the 4"));
  EXPECT_TRUE(isRefused(replaced(kClean, "2 2 3", "2 2 2"), ":6: surplus entry"));
  EXPECT_TRUE(isRefused("%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n2\n3\n", ":6: surplus entry"));
  const std::string utf16 = widened(kClean, 2, false);
  EXPECT_TRUE(isRefused(utf16.substr(0, utf16.size() - 3), ":6: '0.2?"));
}

TEST(MarketReader, RefusesBothTrianglesOfASymmetricMatrix) {
  EXPECT_TRUE(isRefused("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 5\n1 2 5\n",
                        ":4: entries on both sides of the diagonal"));
}

TEST(MarketReader, RefusesBadHeaders) {
  EXPECT_TRUE(isRefused("", ":1: the file is empty"));
  EXPECT_TRUE(isRefused(kBanner, ":1: the file ends before"));
  EXPECT_TRUE(isRefused(replaced(kClean, " general", ""), ":1: the banner must give"));
  EXPECT_TRUE(isRefused(replaced(kClean, "real", "quaternion"), ":1: unknown field 'quaternion'"));
  EXPECT_TRUE(isRefused(replaced(kClean, "coordinate real", "array pattern"), ":1: an array cannot be a pattern"));
  EXPECT_TRUE(isRefused(replaced(kClean, "coordinate", "array"), ":3: expected 'rows columns'"));
  EXPECT_TRUE(isRefused(replaced(kBanner, "general", "symmetric") + "2 3 0", ":2: the banner declares a symmetry"));
}

TEST(MarketReader, RefusesAbsurdSizesAndStatesTheLimit) {
  EXPECT_TRUE(
      isRefused(kBanner + "100000001 1 1", ":2: number of rows '100000001' is out of range: the limit is 1000"));
  EXPECT_TRUE(isRefused(kBanner + "5 5 1e18", ":2: number of entries '1e18' is out of range: the limit is 1000000000"));
  EXPECT_TRUE(isRefused("%%MatrixMarket matrix array real general\n1e8 1e8\n", ":2: the array is too large"));
}

TEST(MarketReader, NamesOtherFormats) {
  const std::string refusal = ":1: not a Matrix Market file: it ";
  EXPECT_TRUE(isRefused("1,2\n3,4\n", refusal + "starts with '1,2'"));
  EXPECT_TRUE(isRefused("MATLAB 5.0 MAT-file", refusal + "is a MATLAB file"));
  EXPECT_TRUE(isRefused("BZh91AY", refusal + "is compressed with bzip2"));
  EXPECT_TRUE(isRefused(gzipped(std::string(257, 'a') + "ustar  \0"s + kClean), refusal + "is a tar archive"));
  EXPECT_TRUE(isRefused(gzipped(gzipped(kClean)), refusal + "is compressed twice"));
}

TEST(MarketReader, NamesFilesThatCannotBeRead) {
  const ScratchFolder folder;
  EXPECT_TRUE(failsWith("absent: cannot open", [&] { const problems::MarketReader reader(folder.path("absent")); }));
  EXPECT_TRUE(failsWith("Is a directory", [&] { const problems::MarketReader reader(folder.path()); }));
}

TEST(MarketReader, RefusesEveryTruncationOfGzipData) {
  const std::string bytes = gzipped(kClean);
  for (std::size_t length = 2; length < bytes.size(); ++length) {
    EXPECT_TRUE(isRefused(bytes.substr(0, length), ": the gzip data is truncated")) << length;
  }
}

TEST(MarketReader, BlamesDamagedGzipDataRatherThanItsContent) {
  // Level 0 stores the text as it is. The padding puts the checksum several blocks after the damage.
  const std::string bytes = gzipped(kClean + std::string(300000, '\n'), "wb0");
  EXPECT_TRUE(isRefused(replaced(bytes, "-20", "-21"), ": the gzip data is corrupt"));
  EXPECT_TRUE(isRefused(replaced(bytes, "-20", "-2x"), ": the gzip data is corrupt"));
}

TEST(MarketReader, StopsInflatingPadding) {
  EXPECT_TRUE(isRefused(gzipped(kBanner + std::string(2 << 20, ' ')), ":2: the line is longer than the limit"));
  const std::string comment = gzipped(std::string(1000000, '%') + "\n");
  std::string bomb = gzipped(kBanner);
  for (int i = 0; i < 20; ++i) bomb += comment;
  EXPECT_TRUE(isRefused(bomb, ":18: too many comments and blanks"));
}

}  // namespace
