// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_OPTIONS_H
#define MLNBICGSTABT_SUITE_OPTIONS_H

#include <string>
#include <vector>

namespace suite {

/** The command line, less Google Benchmark's own flags. */
struct Options {
  /** Throws std::invalid_argument on anything it does not know. */
  static Options parse(int argc, char** argv);
  static const char* usage();

  bool wantsSolver(const std::string& name) const;

  std::string matrices;
  std::vector<std::string> solvers;  // empty: all
  int rounds = 5;
  int threads = 1;
};

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_OPTIONS_H
