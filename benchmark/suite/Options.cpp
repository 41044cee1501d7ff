// SPDX-License-Identifier: MPL-2.0

#include "suite/Options.h"

#include <algorithm>
#include <sstream>
#include <stdexcept>

namespace suite {
namespace {

int positiveNumber(const std::string& argument, const std::string& text) {
  std::istringstream stream(text);
  int number = 0;
  if (!(stream >> number) || !stream.eof() || number < 1) {
    throw std::invalid_argument(argument + ": expected a positive whole number");
  }
  return number;
}

}  // namespace

const char* Options::usage() {
  return "mlnbench [--matrices=FOLDER] [--solvers=A,B] [--rounds=5] [--threads=1] [Google Benchmark's flags]\n\n"
         "  --matrices  a folder of Matrix Market files; NAME_b is the right-hand side of NAME\n"
         "  --solvers   only the solvers whose names start with one of these, such as mln,bicgstab-row\n"
         "  --rounds    the least number of timed rounds; in each, every solver runs once\n"
         "  --threads   for all solvers; needs OpenMP\n\n";
}

Options Options::parse(int argc, char** argv) {
  Options options;
  for (int k = 1; k < argc; ++k) {
    const std::string argument = argv[k];
    const std::size_t equals = argument.find('=');
    if (equals == std::string::npos) throw std::invalid_argument("expected --name=value, not " + argument);
    const std::string name = argument.substr(0, equals), value = argument.substr(equals + 1);
    if (name == "--matrices") {
      options.matrices = value;
    } else if (name == "--solvers") {
      std::istringstream list(value);
      for (std::string solver; std::getline(list, solver, ',');) options.solvers.push_back(solver);
    } else if (name == "--rounds") {
      options.rounds = positiveNumber(argument, value);
    } else if (name == "--threads") {
      options.threads = positiveNumber(argument, value);
    } else {
      throw std::invalid_argument("unknown option " + argument);
    }
  }
  return options;
}

bool Options::wantsSolver(const std::string& name) const {
  return solvers.empty() || std::any_of(solvers.begin(), solvers.end(),
                                        [&](const std::string& start) { return name.rfind(start, 0) == 0; });
}

}  // namespace suite
