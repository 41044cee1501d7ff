// SPDX-License-Identifier: MPL-2.0

#include "suite/Options.h"

#include <algorithm>
#include <cmath>
#include <iostream>
#include <sstream>
#include <stdexcept>

#include "problems/SystemFiles.h"

namespace suite {
namespace {

double positiveNumber(const std::string& argument, const std::string& text) {
  constexpr double kLargest = 1e8;  // ten times as much still fits an int
  std::istringstream stream(text);
  double number = 0;
  if (!(stream >> number) || !stream.eof() || number <= 0 || number > kLargest) {
    throw std::invalid_argument(argument + ": expected a positive number of at most 1e8");
  }
  return number;
}

int positiveWholeNumber(const std::string& argument, const std::string& text) {
  const double number = positiveNumber(argument, text);
  if (number != std::floor(number)) throw std::invalid_argument(argument + ": expected a positive whole number");
  return int(number);
}

void addFolder(const std::string& folder, Options& options) {
  if (options.matrices.empty()) options.matrices = folder;
  const std::vector<std::string> names = problems::listSystems(folder);
  if (names.empty()) std::cerr << "mlnbench: there are no Matrix Market files in " << folder << "\n";
  for (const std::string& name : names) {
    (problems::isComplexSystem(folder, name) ? options.complexSystems : options.realSystems).push_back({folder, name});
  }
}

}  // namespace

const char* Options::usage() {
  return "mlnbench [--matrices=FOLDER]... [OPTION]... [Google Benchmark's flags]\n\n"
         "  --matrices=FOLDER    Matrix Market files; NAME_b is the right-hand side of NAME; may be repeated\n"
         "  --solvers=A,B        only the solvers whose names start with one of these, such as mln,bicgstab-row\n"
         "  --rounds=5           the least number of timed rounds; in each, every solver runs once\n"
         "  --threads=1          for all solvers; needs OpenMP\n"
         "  --unknowns=1e5       the size of the models in the groups large, growth and parallel\n"
         "  --allocator=default  or hold, with which malloc never returns pages to the system\n"
         "  --time-cap=120       seconds after which an attempt is stopped, and counts as a failure\n"
         "  --memory-cap=8       gigabytes that the process of an attempt may hold\n"
         "  --peer-cap=FACTOR    in large and sequences, stops a peer at this multiple of the best peer's time so "
         "far\n\n";
}

Options Options::parse(int argc, char** argv) {
  Options options;
  options.program = argv[0];
  for (int k = 1; k < argc; ++k) {
    const std::string argument = argv[k];
    const std::size_t equals = argument.find('=');
    if (equals == std::string::npos) throw std::invalid_argument("expected --name=value, not " + argument);
    const std::string name = argument.substr(0, equals), value = argument.substr(equals + 1);
    if (name == "--matrices") {
      addFolder(value, options);
    } else if (name == "--solvers") {
      std::istringstream list(value);
      for (std::string solver; std::getline(list, solver, ',');) options.solvers.push_back(solver);
    } else if (name == "--rounds") {
      options.rounds = positiveWholeNumber(argument, value);
    } else if (name == "--threads") {
      options.threads = positiveWholeNumber(argument, value);
    } else if (name == "--unknowns") {
      options.unknowns = positiveWholeNumber(argument, value);
    } else if (name == "--allocator") {
      if (value != "default" && value != "hold") throw std::invalid_argument(argument + ": expected default or hold");
      options.holdsPages = value == "hold";
    } else if (name == "--time-cap") {
      options.timeCap = positiveNumber(argument, value);
    } else if (name == "--memory-cap") {
      options.memoryCap = positiveNumber(argument, value);
    } else if (name == "--peer-cap") {
      options.peerCap = positiveNumber(argument, value);
      if (options.peerCap < 1) throw std::invalid_argument(argument + ": below 1, it would stop the best peer");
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
