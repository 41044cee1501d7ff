// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_MARKET_WRITER_H
#define MLNBICGSTABT_PROBLEMS_MARKET_WRITER_H

#include <cstdint>
#include <string>

namespace problems {

/** Writes column-major \a values as a Matrix Market array that reads back exactly, through an OutputFile.
 *
 * \tparam Scalar double or std::complex<double>
 * \param comment one line for the header, or empty */
template <typename Scalar>
void writeArray(const std::string& path, const Scalar* values, std::int64_t rows, std::int64_t cols,
                const std::string& comment = {});

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_MARKET_WRITER_H
