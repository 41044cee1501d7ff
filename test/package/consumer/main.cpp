// SPDX-License-Identifier: MPL-2.0

// A user's program, which prints the library's version.

#include <cstdio>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

int main() {
  std::printf("%d.%d.%d\n", MLNBICGSTABT_VERSION_MAJOR, MLNBICGSTABT_VERSION_MINOR, MLNBICGSTABT_VERSION_PATCH);
}
