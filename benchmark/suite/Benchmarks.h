// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_BENCHMARKS_H
#define MLNBICGSTABT_SUITE_BENCHMARKS_H

/** \file
 * The program, and the groups of benchmarks that it registers. */

#include <functional>
#include <string>
#include <vector>

#include "suite/Attempt.h"
#include "suite/Options.h"

namespace suite {

template <typename Scalar>
struct Problem;

/** Further peers for the groups direct, large, coupled and fronts, from a library that the suite itself does not link.
 */
using Guests = std::function<std::vector<Entrant>(const Problem<double>&)>;

/** The whole program, which returns its exit status. */
int run(int argc, char** argv, const Guests& guests = {});

/** The argument with which this program starts itself again, followed by options that name one solver. */
constexpr char kFreshProcessArgument[] = "--serve-as-fresh-process";

/** In a program so started: reads a job from standard input, and makes attempts at it on request. */
void serveAsFreshProcess(const std::string& solver);

// Each registers its benchmarks with Google Benchmark. The options must outlive the run.

/** Time to solution on the folder's systems and on generated ones. */
void registerSolves(const Options& options);

/** Against direct solvers, on the folders' systems and on large models; and the growth and threading of those solves.
 */
void registerComparisons(const Options& options, const Guests& guests);

/** Systems of several fields: against the guests, at ten times the size, on two threads, and by complete factors. */
void registerCoupled(const Options& options, const Guests& guests);

/** The error in x beside UMFPACK's, and the time that the accuracy check takes. */
void registerAccuracy(const Options& options);

/** First solves, time steps, many right-hand sides, and tiny systems solved again and again. */
void registerUses(const Options& options);

/** Refactorizations, blocks of right-hand sides, transposes and changes in place, with AdaptiveILU. */
void registerSequences(const Options& options);

/** The automatic choice of AdaptiveILU against each method that can be named, for single solves and sequences. */
void registerRegret(const Options& options);

/** The gain from a second thread, and the time per iteration and memory at 1e7 unknowns. */
void registerScaling();

/** The bandwidth of the sweeps and of the product, beside a triad. */
void registerKernels();

/** The paper's two experiments, and convergence histories. */
void registerExperiments(const Options& options);

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_BENCHMARKS_H
