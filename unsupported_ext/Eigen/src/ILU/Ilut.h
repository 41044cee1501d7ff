// SPDX-License-Identifier: MPL-2.0

// The method ILUT: shares an elimination by rows among the threads, within a budget.

#ifndef MLNBICGSTABT_ILU_ILUT_H
#define MLNBICGSTABT_ILU_ILUT_H

#include <algorithm>
#include <array>

#include "../Symbolic/Analysis.h"
#include "RowElimination.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Lets each of the \a workers eliminate its selected rows. Between rounds it pays the budget, and makes a forecast. */
template <typename Elimination>
Outcome eliminateInRounds(Elimination* workers, int count, const Storage& scratch) {
  Budget& budget = scratch.budget();
  const double before = budget.work(), limit = budget.workLimit(), bytesBefore = double(scratch.bytes());
  const auto room = double(budget.heap().room());
  // Later rows seldom take less work or memory than earlier ones, so a lost cause shows after an eighth of a limit.
  const double round = numext::mini(kWorkOfASecond / 50, numext::maxi(limit / 16, 1.0)) / count;
  for (bool isFinished = false; !isFinished;) {
    std::array<Outcome, Partition::kMostParts> outcomes{};
    forEachShare(count, 0, [&](int part, Index, Index) {
      Elimination worker = workers[part];  // away from the cache lines of the others
      outcomes[std::size_t(part)] = worker.advance(worker.work() + round);
      workers[part] = worker;
    });
    double work = before, expected = before, bytes = 0, expectedBytes = 0;
    isFinished = true;
    for (int part = 0; part < count; ++part) {
      work += workers[part].work();
      expected += workers[part].work() * workers[part].extrapolation();
      bytes += workers[part].bytes();
      expectedBytes += workers[part].bytes() * workers[part].extrapolation();
      isFinished &= workers[part].isFinished();
    }
    budget.expectWork(expected);
    Outcome outcome = *std::max_element(outcomes.begin(), outcomes.end());
    if (outcome == Outcome::Done && 8 * bytes > room && expectedBytes > room) outcome = Outcome::OutOfMemory;
    // The rows that are yet to come, and the copy of them all in TriangularFactors.
    const double bytesToCome = 2 * expectedBytes - bytes + bytesBefore;
    if (outcome == Outcome::OutOfMemory || isFinished) budget.expectMemory(bytesToCome);
    if (!budget.spend(work - budget.work())) return Outcome::Cancelled;
    if (outcome != Outcome::Done) return outcome;
    if (!isFinished && 8 * work >= limit && expected > limit) return Outcome::OutOfWork;
  }
  return Outcome::Done;
}

template <typename Scalar, typename StorageIndex>
EIGEN_DONT_INLINE Result<Scalar> build(const Csr<Scalar, StorageIndex>& a,
                                       const Analysis<Scalar, StorageIndex>& analysis, const IlutParameters& parameters,
                                       Budget& budget) {
  // Single precision suits factors whose dropped entries are far larger than its rounding errors.
  constexpr double kLeastCoarseDroptol = 1e-4;
  using Elimination = RowElimination<Scalar, StorageIndex>;
  static_assert(std::is_trivially_copyable<Elimination>::value, "the workers are copies in a plain array");
  Storage scratch(budget);
  Elimination elimination(a, analysis, parameters, scratch);
  const Partition partition = elimination.isSeparable() ? analysis.partition() : Partition();
  auto* const workers =
      reinterpret_cast<Elimination*>(scratch.take<char>(Count(sizeof(Elimination)) * partition.parts));
  if (!elimination.allocate()) return Outcome::OutOfMemory;
  for (int part = 0; part < partition.parts; ++part) {
    ::new (workers + part) Elimination(elimination);
    if (!workers[part].allocateRow()) return Outcome::OutOfMemory;
    workers[part].select(partition.begin(part), partition.end(part));
  }
  Outcome outcome = partition.parts > 0 ? eliminateInRounds(workers, partition.parts, scratch) : Outcome::Done;
  elimination.select(partition.separator(), a.rows);
  if (outcome == Outcome::Done) outcome = eliminateInRounds(&elimination, 1, scratch);
  if (outcome != Outcome::Done) return outcome;
  const bool isCoarse = parameters.droptol >= kLeastCoarseDroptol;
  return storeFactors<Scalar, StorageIndex>(elimination, isCoarse && parameters.mayRound, true, partition, budget,
                                            {parameters.shift == 0, elimination.isComplete(), parameters.modification});
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ILU_ILUT_H
