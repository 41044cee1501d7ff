// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_OPTIONS_H
#define MLNBICGSTABT_SUITE_OPTIONS_H

/** \file
 * The suite's command line. */

#include <optional>
#include <string>
#include <vector>

namespace suite {

/** A system in one of the folders. */
struct StoredSystem {
  std::string folder, name;
};

/** The command line, less Google Benchmark's own flags. */
struct Options {
  /** Throws std::invalid_argument on anything it does not know. */
  static Options parse(int argc, char** argv);
  static const char* usage();

  bool wantsSolver(const std::string& name) const;

  /** The caps on an attempt in a process of its own. */
  double mostSeconds() const { return timeCap.value_or(120); }
  double mostGigabytes() const { return memoryCap.value_or(8); }

  std::string program;  // as it was started
  std::vector<StoredSystem> realSystems, complexSystems;
  std::string matrices;              // the first folder, which the paper's experiments use
  std::vector<std::string> solvers;  // empty: all
  int rounds = 5;
  int threads = 1;
  int unknowns = 100000;
  bool holdsPages = false;
  std::optional<double> timeCap, memoryCap;
  double peerCap = 0;
};

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_OPTIONS_H
