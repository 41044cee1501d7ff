// SPDX-License-Identifier: MPL-2.0

#include "problems/MarketWriter.h"

#include <complex>
#include <type_traits>

#include "problems/Numbers.h"
#include "problems/OutputFile.h"

namespace problems {

template <typename Scalar>
void writeArray(const std::string& path, const Scalar* values, std::int64_t rows, std::int64_t cols,
                const std::string& comment) {
  constexpr bool isReal = std::is_same_v<Scalar, double>;
  OutputFile file(path);
  file.write(std::string("%%MatrixMarket matrix array ") + (isReal ? "real" : "complex") + " general\n");
  if (!comment.empty()) file.write("% " + comment + "\n");
  file.write(std::to_string(rows) + " " + std::to_string(cols) + "\n");
  for (std::int64_t i = 0; i < rows * cols; ++i) {
    std::string line = formatNumber(std::real(values[i]));
    if (!isReal) line += " " + formatNumber(std::imag(values[i]));
    file.write(line + "\n");
  }
  file.commit();
}

template void writeArray(const std::string&, const double*, std::int64_t, std::int64_t, const std::string&);
template void writeArray(const std::string&, const std::complex<double>*, std::int64_t, std::int64_t,
                         const std::string&);

}  // namespace problems
