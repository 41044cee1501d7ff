// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_MARKET_READER_H
#define MLNBICGSTABT_PROBLEMS_MARKET_READER_H

#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "problems/LineReader.h"

namespace problems {

/** The most rows or columns that a file may declare. */
constexpr std::int64_t kMaxDimension = 100'000'000;
/** The most entries that a file may declare. Twice as many, after mirroring, still fit a 32-bit index. */
constexpr std::int64_t kMaxEntries = 1'000'000'000;

/** What the banner and the size line of a Matrix Market file declare. */
struct MarketHeader {
  /** The kind of value. Integers count as real. */
  enum class Field { Real, Complex, Pattern };
  /** How the triangle that is not stored follows from the other. */
  enum class Symmetry { General, Symmetric, SkewSymmetric, Hermitian };

  bool isVector = false; /**< One index instead of two. */
  bool isArray = false;  /**< Values without indices, column by column. */
  Field field = Field::Real;
  Symmetry symmetry = Symmetry::General;
  std::int64_t rows = 0;
  std::int64_t cols = 0;
  std::int64_t entries = 0;  /**< Stored in the file, before mirroring. */
  std::int64_t sizeLine = 0; /**< The number of the line that gives the size. */
};

/** One finite entry, with indices from 0. */
struct MarketEntry {
  int row = 0;
  int col = 0;
  std::complex<double> value;
};

/** Checks a Matrix Market file and streams its entries, in one pass and constant memory. Faults are FileErrors. */
class MarketReader {
 public:
  /** Opens \a path and reads its header. */
  explicit MarketReader(std::string path);

  /** The header, within the limits above. */
  const MarketHeader& header() const { return m_header; }

  /** Whether the file holds complex values. */
  bool isComplex() const { return m_header.field == MarketHeader::Field::Complex; }

  /** The path as given. */
  const std::string& path() const { return m_lines.path(); }

  /** The next entry of the full matrix, mirror images and duplicates included; none once the file has ended well. */
  std::optional<MarketEntry> next();

  /** "file:line: cause" for the first entry that contradicts the declared symmetry and was kept; else empty. */
  const std::string& warning() const { return m_warning; }

  /** Throws a FileError for the size line. */
  [[noreturn]] void refuseSize(const std::string& cause) const;

 private:
  bool nextFields();
  void readBanner();
  void readSize();
  void expectFields(std::size_t count, const char* layout);
  double number(std::string_view text);
  std::int64_t wholeNumber(std::string_view text, const char* name, std::int64_t limit);
  int index(std::string_view text, const char* name, std::int64_t size);
  MarketEntry readEntry();
  void mirror(const MarketEntry& entry);

  LineReader m_lines;
  MarketHeader m_header;
  std::vector<std::string_view> m_fields;  // of the current line
  std::int64_t m_entriesRead = 0;
  std::int64_t m_spareText;  // bytes that may still be read before the file counts as padding
  int m_arrayRow = 0;        // where an array's next value goes
  int m_arrayCol = 0;
  std::optional<bool> m_storesLowerTriangle;
  std::optional<MarketEntry> m_mirrorImage;
  std::string m_warning;
};

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_MARKET_READER_H
