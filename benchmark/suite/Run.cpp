// SPDX-License-Identifier: MPL-2.0
// Sets up the process as the command line asks, and runs the benchmarks.

#include <benchmark/benchmark.h>
#include <dlfcn.h>

#include <Eigen/Core>
#include <exception>
#include <iostream>
#include <string>

#include "suite/Benchmarks.h"
#include "suite/Process.h"
#include "suite/Reporter.h"

namespace suite {
namespace {

/** Limits OpenBLAS to \a threads, if it is the BLAS that UMFPACK was given at run time. \returns its description. */
std::string setUpBlas(int threads) {
  const auto setThreads = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
  const auto describe = reinterpret_cast<const char* (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_config"));
  if (setThreads == nullptr || describe == nullptr) return "not OpenBLAS";
  setThreads(threads);
  return describe();
}

/** \returns a line on the conditions of the run, which also go into the context of --benchmark_out. */
std::string setUpProcess(const Options& options) {
  if (options.holdsPages) holdFreedPages();
  Eigen::setNbThreads(options.threads);
  benchmark::AddCustomContext("simd", Eigen::SimdInstructionSetsInUse());
  std::string line;
  const auto state = [&](const std::string& key, const std::string& value) {
    benchmark::AddCustomContext(key, value);
    line += (line.empty() ? "" : "; ") + key + ": " + value;
  };
  state("allocator", options.holdsPages ? "holds its pages" : "default settings");
  state("threads", std::to_string(Eigen::nbThreads()));
  state("rounds", std::to_string(options.rounds));
  state("unknowns of the models", std::to_string(options.unknowns));
  state("BLAS", setUpBlas(options.threads));
  return line;
}

}  // namespace

int run(int argc, char** argv, const Guests& guests) {
  if (argc == 2 && std::string(argv[1]) == "--help") std::cout << Options::usage() << std::flush;
  const bool isRestarted = argc > 1 && std::string(argv[1]) == kFreshProcessArgument;
  if (!isRestarted) benchmark::Initialize(&argc, argv);
  try {
    const Options options = isRestarted ? Options::parse(argc - 1, argv + 1) : Options::parse(argc, argv);
    const std::string conditions = setUpProcess(options);
    if (isRestarted) {
      serveAsFreshProcess(options.solvers.at(0));
      return 0;
    }
    registerKernels();
    registerExperiments(options);
    registerSolves(options);
    registerComparisons(options, guests);
    registerCoupled(options, guests);
    registerAccuracy(options);
    registerUses(options);
    registerSequences(options);
    registerRegret(options);
    registerScaling();
    Reporter reporter(conditions);
    return benchmark::RunSpecifiedBenchmarks(&reporter) > 0 ? 0 : 2;
  } catch (const std::exception& error) {
    std::cerr << "mlnbench: " << error.what() << "\n\n" << Options::usage();
    return 2;
  }
}

}  // namespace suite
