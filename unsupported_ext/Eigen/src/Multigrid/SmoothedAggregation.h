// SPDX-License-Identifier: MPL-2.0

// Multigrid by smoothed aggregation on blocks, for several fields that all diffuse.

#ifndef MLNBICGSTABT_MULTIGRID_SMOOTHED_AGGREGATION_H
#define MLNBICGSTABT_MULTIGRID_SMOOTHED_AGGREGATION_H

#include <cmath>
#include <utility>

#include "../LU/Lu.h"
#include "../Operators/Method.h"
#include "BlockCycle.h"
#include "Prolongation.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Builds one BlockCycle for each grid, each of which owns the next. */
template <typename Scalar, typename StorageIndex>
class SmoothedAggregation {
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  using Grid = NodalGrid<Scalar, StorageIndex>;

 public:
  /** Overwrites the matrix of \a grid, whose block rows the \a partition has cut. */
  static Result<Scalar> build(const Grid& grid, const Partition& partition, Budget& budget) {
    return descend(grid, partition, std::sqrt(kCoarsestShare * double(grid.a.entries())), false, budget);
  }

 private:
  // Coarsening ends at a grid that has not this many times fewer unknowns than the last.
  static constexpr double kLeastReduction = 1.5;
  // The coarsest grid is factorized. Were it dense, it would have this share of the entries of the finest.
  static constexpr double kCoarsestShare = 0.2;

  EIGEN_DONT_INLINE static Result<Scalar> descend(const Grid& grid, const Partition& partition, double coarsestUnknowns,
                                                  bool presmooths, Budget& budget) {
    if (double(grid.unknowns()) <= coarsestUnknowns) return factorize(grid.a, budget);
    InversePtr<Scalar> inverse;
    auto& cycle = emplace<BlockCycle<Scalar, StorageIndex>>(inverse, grid.unknowns(), budget);
    Storage storage(budget);
    Grid coarse;
    Outcome outcome = coarsen(grid, cycle, coarse, storage);
    if (outcome == Outcome::Skipped) return buildBlockIlu0(grid.a, partition, budget);
    if (outcome == Outcome::Done) outcome = cycle.setMatrix(grid.a, partition);
    if (outcome != Outcome::Done) return outcome;
    Result<Scalar> below = descend(coarse, Partition(), coarsestUnknowns, true, budget);
    if (below.outcome != Outcome::Done) return below;
    return {doneIf(cycle.setCoarseSolver(std::move(below.inverse), presmooths)), std::move(inverse)};
  }

  /** Skipped if that does not pay. */
  static Outcome coarsen(const Grid& grid, BlockCycle<Scalar, StorageIndex>& cycle, Grid& coarse, Storage& storage) {
    Storage scratch(storage.budget());
    Blocks p, r, ap;
    Outcome outcome = Prolongation<Scalar, StorageIndex>(grid, storage.budget()).run(p, r, scratch, coarse, storage);
    if (outcome != Outcome::Done) return outcome;
    if (p.cols == 0 || kLeastReduction * double(p.cols) > double(p.rows)) return Outcome::Skipped;
    if (!cycle.setTransfers(r, p)) return Outcome::OutOfMemory;
    outcome = multiply(grid.a, p, false, ap, scratch);
    if (outcome == Outcome::Done) outcome = multiply(r, ap, true, coarse.a, storage);
    if (outcome == Outcome::Done) fillDiagonal(coarse.a);
    return outcome;
  }

  static Result<Scalar> factorize(const Blocks a, Budget& budget) {
    const auto termsOf = [a](Index i, const auto& term) {
      for (Index k = a.start[i / a.size]; k < a.start[i / a.size + 1]; ++k) {
        for (Index c = 0; c < a.size; ++c) {
          const Scalar value = a.block(k)[c * a.size + i % a.size];
          if (value != Scalar(0)) term(Index(a.column[k]) * a.size + c, adding(value));
        }
      }
    };
    const Index n = Index(a.rows) * a.size;
    Storage scratch(budget);
    Blocks scalars;
    if (!RowSummation<Scalar, StorageIndex>(n, n, 1, 0).run(termsOf, scalars, scratch)) return Outcome::OutOfMemory;
    return analyzeAndBuild(scalars.scalars(), {Pivots::Diagonal, Scaling::Fitting, Order::Amd}, LuParameters(), budget);
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_SMOOTHED_AGGREGATION_H
