// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_NUMBERS_H
#define MLNBICGSTABT_PROBLEMS_NUMBERS_H

#include <optional>
#include <string>
#include <string_view>

namespace problems {

/** The decimal number that is the whole of \a text, as C or Fortran print it, in any locale.
 *
 * Overflow gives an infinity and underflow zero; "nan" and "inf" are numbers here. */
std::optional<double> parseNumber(std::string_view text);

/** The shortest text that reads back as exactly \a value, in any locale. */
std::string formatNumber(double value);

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_NUMBERS_H
