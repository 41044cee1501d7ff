// SPDX-License-Identifier: MPL-2.0

#include "problems/Numbers.h"

#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <locale>
#include <sstream>

namespace problems {
namespace {

std::optional<double> parseCNumber(std::string_view text) {
  double value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || stop != text.data() + text.size()) return std::nullopt;
  if (error == std::errc()) return value;
  // from_chars does not tell overflow from underflow; a stream does.
  std::istringstream stream{std::string(text)};
  stream.imbue(std::locale::classic());
  stream >> value;
  return std::abs(value) > 1 ? std::copysign(std::numeric_limits<double>::infinity(), value) : value;
}

// Fortran marks the exponent with D or Q, and drops the letter before an exponent of three digits: 0.15-100.
std::optional<double> parseFortranNumber(std::string_view text) {
  std::string number(text);
  const std::size_t mark = number.find_first_of("dDqQ+-", 1);
  if (mark == std::string::npos) return std::nullopt;
  if (number[mark] != '+' && number[mark] != '-') {
    number[mark] = 'e';
  } else if (number.find('.') < mark && number.size() - mark == 4) {
    number.insert(mark, 1, 'e');
  }
  return parseCNumber(number);
}

}  // namespace

std::optional<double> parseNumber(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  const std::optional<double> value = parseCNumber(text);
  return value ? value : parseFortranNumber(text);
}

std::string formatNumber(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

}  // namespace problems
