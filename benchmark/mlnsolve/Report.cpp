// SPDX-License-Identifier: MPL-2.0

#include "mlnsolve/Report.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>

#include "problems/Numbers.h"

namespace mlnsolve {
namespace {

struct StatusText {
  const char* name;
  const char* meaning;
};

StatusText text(Status status) {
  switch (status) {
    case Status::Converged:
      return {"converged", "the true residual meets the tolerance"};
    case Status::PrecisionLimit:
      return {"precision limit", "x is as accurate as double precision allows"};
    case Status::IterationLimit:
      return {"iteration limit", "the iterations ran out before the residual met the tolerance"};
    case Status::Stagnation:
      return {"stagnation", "the residual stopped falling"};
    case Status::IgnoredRows:
      return {"ignored rows", "the residual is small only because large rows hide the others, and x may be wrong"};
    case Status::MemoryLimit:
      return {"memory limit", "the method that this system needs does not fit"};
    case Status::Breakdown:
      return {"breakdown", "the recurrence broke down, also with fresh shadow vectors"};
    case Status::FalseSuccess:
      return {"false success", "the solver's residual met the tolerance, but the recomputed one does not"};
    case Status::NonFinite:
      return {"non-finite values", "NaN or infinity arose"};
    case Status::PreconditionerFailed:
      return {"preconditioner failed", "it could not be computed, or it returns NaN or infinity"};
    case Status::InvalidInput:
      return {"invalid input", "the solver refused the system or a setting"};
    case Status::OutOfMemory:
      break;
  }
  return {"out of memory", "the work space or the factors do not fit"};
}

std::string format(const char* pattern, double value) {
  std::array<char, 32> buffer{};
  std::snprintf(buffer.data(), buffer.size(), pattern, value);
  return buffer.data();
}

std::string residualText(const Outcome& outcome) {
  return std::isnan(outcome.residual.norm) ? "nan" : format("%.2e", outcome.residual.norm);
}

std::string padded(std::string cell, std::size_t width) {
  cell.resize(std::max(width, cell.size() + 1), ' ');
  return cell;
}

bool lacksMemory(const Outcome& outcome) {
  return outcome.shortage && (outcome.status == Status::MemoryLimit || !outcome.residual.isNearFloor());
}

// Rounding errors and a lack of memory are the only other causes of stagnation.
bool looksInconsistent(const Outcome& outcome) {
  return outcome.status == Status::Stagnation && !outcome.residual.isNearFloor() && !outcome.shortage;
}

std::string describe(const Outcome::Shortage& shortage) {
  const std::string need = shortage.level + " needs about " + format("%.0f", std::ceil(shortage.neededMiB)) + " MiB";
  if (shortage.neededMiB <= shortage.limitMiB) return need + ", which the system has refused";
  return need + ", and does not fit the memory limit of " + format("%g", shortage.limitMiB) + " MiB";
}

std::string strongerPreconditioner(const Options& options) {
  switch (options.preconditioner) {
    case Preconditioner::None:
      return "--precond adaptive or --precond matched-ilut";
    case Preconditioner::Jacobi:
      return "--precond adaptive or --precond matched-ilut, stronger preconditioners";
    case Preconditioner::Ilut:
      return "--precond matched-ilut, which first moves large entries onto the diagonal; ILUT does not pivot";
    case Preconditioner::Adaptive:
      return options.method != 0 ? "--method auto" : "a direct solver that pivots";
    case Preconditioner::MatchedIlut:
      break;
  }
  return "a smaller --droptol and a larger --fillfactor, for more accurate factors";
}

constexpr const char* kCheckTheSystem =
    "checking the system: if A is singular and b is outside its range, there is no solution";

std::string toleranceInReach(const Residual& residual) {
  return residual.norm < 1e-3 ? "--tol " + format("%.0e", 2 * residual.norm) : "no --tol";
}

void adviseDefaults(const Options& options, std::int64_t unknowns, std::vector<std::string>& steps) {
  if (options.shadowDim > 0 && options.shadowDim < unknowns) steps.emplace_back("a larger -n, or none for automatic n");
  if (options.stabilizerDegree > 0) steps.emplace_back("no -l, so that the degree is chosen with n");
  if (options.kappa) steps.emplace_back("no --kappa, so that it adapts");
}

}  // namespace

void printLine(std::ostream& out, const std::string& label, const std::string& text) {
  out << padded(label, 17) << text << std::endl;
}

void printSettings(std::ostream& out, const Options& options) {
  std::string preconditioner = name(options.preconditioner);
  if (options.method != 0) preconditioner += std::string(", method ") + methodName(options.method);
  if (options.usesIlut()) {
    if (options.dropTolerance) preconditioner += ", drop tolerance " + problems::formatNumber(*options.dropTolerance);
    if (options.fillFactor) preconditioner += ", fill factor " + std::to_string(*options.fillFactor);
  }
  printLine(out, "preconditioner", preconditioner);
  printLine(
      out, "tolerance",
      problems::formatNumber(options.tolerance()) + (options.equilibratesRows ? ", also on equilibrated rows" : ""));
}

std::string describeLevel(int level, const char* name, double fill) {
  return std::to_string(level) + ": " + name + ", fill " + format("%.2f", fill);
}

void printResults(std::ostream& out, const Outcome& ours, const Outcome* peer) {
  const auto printRow = [&](const char* label, auto cell) {
    printLine(out, label, peer != nullptr ? padded(cell(ours), 24) + cell(*peer) : cell(ours));
  };
  if (!ours.setupRecord.empty()) out << "\nsteps of the set-up\n" << ours.setupRecord;
  out << '\n';
  printRow("solver", [&](const Outcome& o) { return std::string(&o == &ours ? "ML(n)BiCGStabt" : "Eigen::BiCGSTAB"); });
  printRow("status", [](const Outcome& o) { return std::string(text(o.status).name); });
  printRow("iterations", [](const Outcome& o) { return std::to_string(o.iterations); });
  printRow("products", [](const Outcome& o) { return std::to_string(o.products); });
  printRow("true residual", residualText);
  printRow("backward error", [](const Outcome& o) { return format("%.2e", o.backwardError); });
  if (!std::isnan(ours.errorEstimate)) printLine(out, "error estimate", format("%.1e", ours.errorEstimate));
  printRow("set-up time", [](const Outcome& o) { return format("%.3f ms", 1e3 * o.setupSeconds); });
  printRow("solve time", [](const Outcome& o) { return format("%.3f ms", 1e3 * o.solveSeconds); });
  if (!ours.level.empty()) printLine(out, "last level", ours.level);
  printLine(out, "last n", std::to_string(ours.shadowDim));
  printLine(out, "last degree", std::to_string(ours.stabilizerDegree));
  printLine(out, "restarts", std::to_string(ours.restarts));
  if (peer != nullptr && !peer->preconditioner.empty()) printLine(out, "BiCGSTAB with", peer->preconditioner);
  // A single run of under a millisecond measures mostly cold caches.
  if (peer != nullptr && isSolved(ours.status) && isSolved(peer->status) && peer->solveSeconds > 1e-3) {
    const double ratio = (peer->setupSeconds + peer->solveSeconds) / (ours.setupSeconds + ours.solveSeconds);
    printLine(out, "speed", format("%.2f", ratio) + " times BiCGSTAB's, set-up included");
  }
}

std::string summary(const Outcome& outcome) {
  return std::string(isSolved(outcome.status) ? "solved" : "NOT SOLVED") + " (" + text(outcome.status).name +
         "), true residual " + residualText(outcome);
}

std::vector<std::string> adviseOnMemory(const Outcome::Shortage& shortage, const Options& options) {
  const std::string limit = "--memory-limit " + format("%.0f", std::ceil(shortage.neededMiB)) + " or more";
  return {shortage.neededMiB > shortage.limitMiB ? limit : "more free memory",
          options.method != 0 ? "--method auto, which may find a method that fits"
                              : "a large --max-iter, to wait for a slow solve",
          kCheckTheSystem};
}

void adviseOnTheRange(const Residual& residual, const Options& options, std::vector<std::string>& steps) {
  steps.emplace_back("a b in the range of A: with insulated or periodic walls, the sources must sum to zero");
  if (residual.norm < 0.1) steps.push_back("--tol " + format("%.0e", 2 * residual.norm) + ", if b may be that far off");
  if (options.preconditioner != Preconditioner::Adaptive)
    steps.emplace_back("--precond adaptive, in case A is only nearly singular");
  if (options.method != 0) steps.emplace_back("--method auto, in case A is only nearly singular");
}

std::vector<std::string> advice(const Outcome& outcome, const Options& options, std::int64_t unknowns) {
  const Status status = outcome.status;
  if (status == Status::OutOfMemory) {
    return {options.usesIlut() ? "a smaller --fillfactor or -n, or --precond jacobi" : "a small n, such as -n 2"};
  }
  if (status == Status::PreconditionerFailed && options.preconditioner == Preconditioner::MatchedIlut) {
    return {"--precond jacobi or --precond none: A may be singular, which a factorization cannot bear"};
  }

  if (lacksMemory(outcome)) return adviseOnMemory(*outcome.shortage, options);

  std::vector<std::string> steps;
  const Residual& residual = outcome.residual;
  const bool isNearFloor = status != Status::IgnoredRows && residual.isNearFloor() && options.givenTolerance;
  if (isNearFloor) {
    steps.push_back(toleranceInReach(residual) + ": rounding errors allow little better on this system");
    if (outcome.errorEstimate < options.tolerance()) return steps;
  }
  const bool isAutomatic = options.preconditioner == Preconditioner::Adaptive && options.method == 0;
  if (looksInconsistent(outcome)) {
    adviseOnTheRange(residual, options, steps);
    return steps;
  }
  const bool wasCutShort = (status == Status::IterationLimit || status == Status::IgnoredRows) && options.maxIterations;
  if (wasCutShort) steps.emplace_back("a larger --max-iter");
  if (!(wasCutShort && isAutomatic)) steps.push_back(strongerPreconditioner(options));
  if (status == Status::PreconditionerFailed || isNearFloor) return steps;

  adviseDefaults(options, unknowns, steps);
  if (status == Status::Breakdown) steps.emplace_back("another --seed");
  if (status == Status::NonFinite) steps.emplace_back("scaling A or b, if x would overflow");
  if (!wasCutShort) steps.emplace_back(kCheckTheSystem);
  return steps;
}

void printFailure(std::ostream& out, const Outcome& outcome, const Options& options, std::int64_t unknowns) {
  out << '\n';
  printLine(out, "not solved", std::string(text(outcome.status).name) + ": " + text(outcome.status).meaning);
  if (lacksMemory(outcome)) {
    printLine(out, "likely cause", describe(*outcome.shortage));
  }
  if (looksInconsistent(outcome)) {
    printLine(out, "likely cause", "A is singular and b is outside its range, so the system has no solution");
  }
  if (outcome.isBackwardStable() && !options.acceptsBackwardStable && !(outcome.errorEstimate < options.tolerance())) {
    printLine(out, "try", "--accept-backward-stable: x is exact for a system that differs only by rounding errors");
  }
  for (const std::string& step : advice(outcome, options, unknowns)) printLine(out, "try", step);
}

}  // namespace mlnsolve
