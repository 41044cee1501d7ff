// SPDX-License-Identifier: MPL-2.0

#include <benchmark/benchmark.h>

#include <Eigen/Core>
#include <exception>
#include <iostream>
#include <string>

#include "suite/Benchmarks.h"
#include "suite/Reporter.h"

int main(int argc, char** argv) {
  if (argc == 2 && std::string(argv[1]) == "--help") std::cout << suite::Options::usage() << std::flush;
  benchmark::Initialize(&argc, argv);
  try {
    const suite::Options options = suite::Options::parse(argc, argv);
    Eigen::setNbThreads(options.threads);
    benchmark::AddCustomContext("simd", Eigen::SimdInstructionSetsInUse());
    benchmark::AddCustomContext("threads", std::to_string(Eigen::nbThreads()));
    suite::registerKernels();
    suite::registerExperiments(options);
    suite::registerSolves(options);
    suite::registerScaling();
    suite::Reporter reporter;
    return benchmark::RunSpecifiedBenchmarks(&reporter) > 0 ? 0 : 2;
  } catch (const std::exception& error) {
    std::cerr << "mlnbench: " << error.what() << "\n\n" << suite::Options::usage();
    return 2;
  }
}
