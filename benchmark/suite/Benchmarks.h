// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_BENCHMARKS_H
#define MLNBICGSTABT_SUITE_BENCHMARKS_H

#include "suite/Options.h"

namespace suite {

// Each registers its benchmarks with Google Benchmark. The options must outlive the run.

/** Time to solution on the folder's systems and on generated ones. */
void registerSolves(const Options& options);

/** The gain from a second thread, and the time per iteration and memory at 1e7 unknowns. */
void registerScaling();

/** The bandwidth of the sweeps and of the product, beside a triad. */
void registerKernels();

/** The paper's two experiments, and convergence histories. */
void registerExperiments(const Options& options);

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_BENCHMARKS_H
