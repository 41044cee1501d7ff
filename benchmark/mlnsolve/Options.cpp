// SPDX-License-Identifier: MPL-2.0

#include "mlnsolve/Options.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <iostream>
#include <stdexcept>
#include <type_traits>

#include "problems/FileError.h"
#include "problems/Numbers.h"
#include "problems/OutputFile.h"

namespace mlnsolve {
namespace {

constexpr std::array<const char*, 5> kPreconditionerNames{"none", "jacobi", "ilut", "matched-ilut", "adaptive"};
constexpr std::array<const char*, 7> kMethodNames{"auto", "none", "jacobi", "ilu", "multigrid", "fields", "lu"};

// CLI11's own conversion reads 010 as octal, refuses 1e5 for a count, and lets NaN through its range checks.
template <typename Number, typename Target>
CLI::Option* addNumber(CLI::App& app, const std::string& flag, Target& target, double min, double max,
                       const std::string& help) {
  const auto store = [&target, flag, min, max](const std::string& text) {
    constexpr bool isWhole = std::is_integral_v<Number>;
    const std::optional<double> value = problems::parseNumber(text);
    if (!value || !(*value >= min && *value <= max) || (isWhole && *value != std::floor(*value))) {
      throw CLI::ValidationError(flag, std::string("expected a ") + (isWhole ? "whole " : "") + "number from " +
                                           problems::formatNumber(min) + " to " + problems::formatNumber(max) +
                                           ", not '" + text + "'");
    }
    target = static_cast<Number>(*value);
  };
  return app.add_option_function<std::string>(flag, store, help);
}

std::uint64_t parseSeed(const std::string& text) {
  std::uint64_t seed = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), seed);
  if (error == std::errc() && stop == text.data() + text.size()) return seed;
  throw CLI::ValidationError("--seed", "expected a whole number from 0 to 2^64 - 1, not '" + text + "'");
}

/** The place of \a text among the \a names that the \a flag takes. */
template <typename Names>
int parseName(const char* flag, const Names& names, const std::string& text) {
  const auto found = std::find(names.begin(), names.end(), text);
  if (found != names.end()) return int(found - names.begin());
  throw CLI::ValidationError(flag, "expected one of " + CLI::detail::join(names, ", ") + ", not '" + text + "'");
}

void describe(CLI::App& app, Options& options) {
  const auto addText = [&app](const char* flag, const char* valueName, const char* help, auto store) {
    app.add_option_function<std::string>(flag, store, help)->type_name(valueName);
  };
  const auto addPath = [&](const char* flag, const char* help, std::optional<std::string>& path) {
    addText(flag, "FILE", help, [&path, flag](const std::string& text) {
      if (text.empty()) throw CLI::ValidationError(flag, "the file name is empty");
      path = text;
    });
  };
  addPath("A", "The matrix, as .mtx or .mtx.gz (default: a generated problem, with --compare)", options.matrixPath);
  addPath("b", "The right-hand sides (default: A*ones)", options.rhsPath);
  addNumber<int>(app, "-n", options.shadowDim, 0, 1e9, "Shadow vectors (default: 0, automatic)")->type_name("N");
  addNumber<int>(app, "-l,--stabilizer-degree", options.stabilizerDegree, 0, 8,
                 "Degree of the stabilizer's factors (default: 0, automatic; 1 with -n)")
      ->type_name("L");
  addText("--precond", "NAME", "adaptive (default), none, jacobi, ilut or matched-ilut",
          [&options](const std::string& text) {
            options.preconditioner = Preconditioner(parseName("--precond", kPreconditionerNames, text));
          });
  addText("--method", "NAME",
          "Of the adaptive preconditioner: auto (default), none, jacobi, ilu, multigrid, fields or lu",
          [&options](const std::string& text) { options.method = parseName("--method", kMethodNames, text); });
  addNumber<double>(app, "--droptol", options.dropTolerance, 0, 1, "ILUT's drop tolerance")->type_name("T");
  addNumber<int>(app, "--fillfactor", options.fillFactor, 1, 1e6, "ILUT's fill factor")->type_name("F");
  addNumber<double>(app, "--memory-limit", options.memoryLimit, 1e-3, 1e9,
                    "Bound on the adaptive preconditioner's memory (default: half of the machine's)")
      ->type_name("MIB");
  addNumber<int>(app, "--block-size", options.blockSize, 1, 1e9, "Hint: each run of K unknowns shares a node")
      ->type_name("K");
  addPath("--fields", "Hint: a column with the field of each unknown", options.fieldsPath);
  addPath("--near-null-space", "Hint: vectors that A nearly annihilates, as columns", options.modesPath);
  addPath("--coordinates", "Hint: a row for each node of a solid, for its rigid-body modes", options.coordinatesPath);
  addPath("--schur", "Hint: an approximation of the Schur complement, such as the pressure mass matrix",
          options.schurPath);
  app.get_option("--coordinates")->excludes("--near-null-space");
  addNumber<double>(app, "--tol", options.givenTolerance, 0, 1,
                    "Bound on |b - Ax|/|b| (default: 1e-8, or what rounding allows)")
      ->type_name("T");
  addNumber<std::int64_t>(app, "--max-iter", options.maxIterations, 0, 1e15,
                          "Iteration limit for each right-hand side (default: 10 times the unknowns)")
      ->type_name("K");
  addNumber<double>(app, "--kappa", options.kappa, 0, 1, "Safeguard of the minimal-residual step (default: automatic)")
      ->type_name("KAPPA");
  addText("--seed", "S", "Seed of the random shadow vectors",
          [&options](const std::string& text) { options.seed = parseSeed(text); });
  app.add_flag("--transpose", options.transposes, "Solve A^T x = b, with the preconditioner of A");
  app.add_flag("--equilibrate", options.equilibratesRows, "Scale the rows to equal norm, and bound that residual too");
  app.add_flag("--accept-backward-stable", options.acceptsBackwardStable,
               "Count an x with a backward error at rounding level as solved");
  addPath("-o,--output", "Write x as Matrix Market", options.solutionPath);
  addPath("--history", "Write rhs,iteration,residual,n of every iteration as CSV", options.historyPath);
  app.add_flag("--compare", options.compare, "Run Eigen's BiCGSTAB too");
  app.set_version_flag("--version", "mlnsolve " MLNSOLVE_VERSION);
  app.footer("Exit status: 0 solved, 1 not solved, 2 bad input.");
}

void checkOutput(const std::optional<std::string>& output, const Options& options) {
  if (!output) return;
  for (const std::optional<std::string>& input : {options.matrixPath, options.rhsPath, options.fieldsPath,
                                                  options.modesPath, options.coordinatesPath, options.schurPath}) {
    if (input && problems::isSameFile(*output, *input)) {
      throw problems::FileError(*output, "this is an input file, and will not be overwritten");
    }
  }
  problems::OutputFile::checkWritable(*output);
}

}  // namespace

const char* name(Preconditioner preconditioner) {
  return kPreconditionerNames.at(static_cast<std::size_t>(preconditioner));
}

const char* methodName(int method) { return kMethodNames.at(std::size_t(method)); }

std::optional<Options> parseOptions(int argc, const char* const* argv) {
  Options options;
  CLI::App app("Solves Ax = b with ML(n)BiCGStabt.", "mlnsolve");
  describe(app, options);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string(error.what()) + " (see --help)");
  }
  if (!options.matrixPath) options.compare = true;
  if (!options.usesIlut() && (options.dropTolerance || options.fillFactor)) {
    std::cerr
        << "mlnsolve: warning: --droptol and --fillfactor have no effect without --precond ilut or matched-ilut\n";
  }
  if (options.method != 0 && options.preconditioner != Preconditioner::Adaptive) {
    throw std::invalid_argument("--method needs --precond adaptive");
  }
  if (options.memoryLimit && options.preconditioner != Preconditioner::Adaptive) {
    std::cerr << "mlnsolve: warning: --memory-limit has no effect without --precond adaptive\n";
  }
  if (options.hasHints() && options.preconditioner != Preconditioner::Adaptive) {
    std::cerr << "mlnsolve: warning: the hints have no effect without --precond adaptive\n";
  }
  checkOutput(options.solutionPath, options);
  checkOutput(options.historyPath, options);
  if (options.solutionPath && options.historyPath &&
      problems::isSameFile(*options.solutionPath, *options.historyPath)) {
    throw problems::FileError(*options.historyPath, "-o and --history name the same file");
  }
  return options;
}

}  // namespace mlnsolve
