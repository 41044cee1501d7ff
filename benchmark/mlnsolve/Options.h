// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNSOLVE_OPTIONS_H
#define MLNBICGSTABT_MLNSOLVE_OPTIONS_H

#include <cstdint>
#include <optional>
#include <string>

namespace mlnsolve {

/** The choices of --precond. */
enum class Preconditioner { None, Jacobi, Ilut, MatchedIlut, Adaptive };

/** The spelling of \a preconditioner on the command line. */
const char* name(Preconditioner preconditioner);

/** The spelling of a value of Options::method. */
const char* methodName(int method);

/** The command line. A setting that is absent keeps the default of the class it belongs to. */
struct Options {
  std::optional<std::string> matrixPath;
  std::optional<std::string> rhsPath;
  std::optional<std::string> solutionPath;
  std::optional<std::string> historyPath;
  Preconditioner preconditioner = Preconditioner::Adaptive;
  int method = 0; /**< Of the adaptive preconditioner, as the value of an AdaptiveILUMethod. */
  std::optional<double> dropTolerance;
  std::optional<int> fillFactor;
  std::optional<double> memoryLimit; /**< In MiB. */
  // The hints for coupled fields.
  std::optional<int> blockSize;
  std::optional<std::string> fieldsPath;
  std::optional<std::string> modesPath;
  std::optional<std::string> coordinatesPath;
  std::optional<std::string> schurPath;
  std::optional<double> givenTolerance;
  int shadowDim = 0;        /**< 0 is automatic. */
  int stabilizerDegree = 0; /**< Likewise. */
  std::optional<std::int64_t> maxIterations;
  std::optional<double> kappa;
  std::optional<std::uint64_t> seed;
  bool transposes = false;
  bool equilibratesRows = false;
  bool acceptsBackwardStable = false;
  bool compare = false;

  double tolerance() const { return givenTolerance.value_or(1e-8); }
  bool hasHints() const { return blockSize || fieldsPath || modesPath || coordinatesPath || schurPath; }

  /** Whether the preconditioner has a drop tolerance and a fill factor. */
  bool usesIlut() const {
    return preconditioner == Preconditioner::Ilut || preconditioner == Preconditioner::MatchedIlut;
  }
};

/** The options, or none if --help or --version was answered.
 *
 * Throws on a bad option, and on an output that cannot be written or would replace an input or the other output. */
std::optional<Options> parseOptions(int argc, const char* const* argv);

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_OPTIONS_H
