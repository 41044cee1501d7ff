// SPDX-License-Identifier: MPL-2.0

// The method of algebraic multigrid, by plain aggregation: the hierarchy of grids, and the cycle through it.

#ifndef MLNBICGSTABT_MULTIGRID_MULTIGRID_H
#define MLNBICGSTABT_MULTIGRID_MULTIGRID_H

#include <algorithm>
#include <array>
#include <numeric>

#include "../ILU/Ilu0.h"
#include "../Operators/Method.h"
#include "../Operators/Multiplicative.h"
#include "Balancing.h"
#include "TwoGridCycle.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** ILU(0), on the threads at hand. */
template <typename Scalar, typename StorageIndex>
Result<Scalar> smoothByIlu0(const Csr<Scalar, StorageIndex>& a, Budget& budget, const Ilu0Parameters& parameters) {
  AnalysisParameters analysis;
  analysis.parts = grantedThreadsFor(a.rows);
  return analyzeAndBuild(a, analysis, parameters, budget);
}

/** One that converges for each positive definite matrix. ILU(0) is only sure to if no entry off the diagonal has the
 * sign of the diagonal; symmetric Gauss-Seidel always does. */
template <typename Scalar, typename StorageIndex>
Result<Scalar> smoothDefinitely(const Csr<Scalar, StorageIndex>& a, Budget& budget) {
  using Real = typename NumTraits<Scalar>::Real;
  Index positive = 0, negative = 0;
  for (Index k = 0; k < a.nonZeros(); ++k) {
    const bool isReal = numext::imag(a.value[k]) == Real(0);
    positive += Index(!isReal || numext::real(a.value[k]) > Real(0));
    negative += Index(!isReal || numext::real(a.value[k]) < Real(0));
  }
  Ilu0Parameters parameters;
  parameters.isGaussSeidel = numext::mini(positive, negative) > a.rows;
  return smoothByIlu0(a, budget, parameters);
}

/** For a few rows: with all its zeros stored, ILU(0) is exact. */
template <typename Scalar, typename StorageIndex>
Result<Scalar> solveDensely(const Csr<Scalar, StorageIndex>& a, Budget& budget) {
  const Index n = a.rows;
  Storage scratch(budget);
  Csr<Scalar, StorageIndex> full;
  if (!full.allocate(n, n, n * n, scratch)) return Outcome::OutOfMemory;
  for (Index i = 0, k = 0; i < n; full.start[++i] = k) {
    for (StorageIndex j = 0; j < n; ++j, ++k) full.value[k] = a.coeff(i, full.column[k] = j);
  }
  Ilu0Parameters parameters;
  parameters.mayRound = false;
  return smoothByIlu0(full, budget, parameters);
}

struct MultigridParameters {
  /** It smooths ahead of each correction too. A Hermitian positive definite A then gives an operator of that kind. */
  bool isSymmetric = false;
  bool mayBalance = false;   // looks for a scaling that hides a diffusion
  bool mayStayFine = false;  // makes no coarse grids if the smoother does well without
};

/** Owns the parts on all grids. The cycle works on A after balancing and ordering. */
template <typename Scalar, typename StorageIndex>
class Multigrid final : public InverseOperator<Scalar> {
  using Rows = Csr<Scalar, StorageIndex>;
  using Part = InverseOperator<Scalar>;
  using Part::m_storage;

 public:
  Multigrid(Index rows, Budget& budget) : Part(rows, budget) {}

  /** The unknowns are taken in the given \a order, or in their own if that is null. */
  EIGEN_DONT_INLINE Outcome assign(Rows a, const StorageIndex* order, const MultigridParameters& parameters) {
    Storage scratch(m_storage.budget());
    // Only a symmetric cycle multiplies by the first matrix.
    Storage& first = parameters.isSymmetric ? m_storage : scratch;
    if (parameters.mayBalance && !balance(a, scratch)) return Outcome::OutOfMemory;
    if (order != nullptr || parameters.isSymmetric || m_rowScale != nullptr) {
      StorageIndex* const own = m_order = m_storage.template take<StorageIndex>(a.rows);
      if (own == nullptr || !this->reserveWork(a.rows)) return Outcome::OutOfMemory;
      for (StorageIndex k = 0; k < a.rows; ++k) own[k] = order != nullptr ? order[k] : k;
      if ((order != nullptr || parameters.isSymmetric) && !permute(Rows(a), own, a, first)) return Outcome::OutOfMemory;
      if (order == nullptr && m_rowScale == nullptr) m_order = nullptr;
    }
    const Outcome outcome = descend(a, parameters);
    // A symmetric cycle chooses its smoothers by the values, as Balancing does its scales.
    this->m_statistics.mayRefactorize = !parameters.isSymmetric && m_rowScale == nullptr;
    return outcome == Outcome::Done ? doneIf(connect(parameters.isSymmetric)) : outcome;
  }

  /** With the same aggregates. */
  EIGEN_DONT_INLINE Outcome refactorize(const AnyCsr<Scalar>& matrix) override {
    Rows a = static_cast<const Rows&>(matrix);
    Budget& budget = m_storage.budget();
    Storage scratch(budget);
    if (m_order != nullptr && !permute(Rows(a), m_order, a, scratch)) return Outcome::OutOfMemory;
    for (std::size_t g = 0;; a = m_grids[++g].a) {
      Grid& grid = m_grids[g];
      if (!grid.smoother->statistics().mayRefactorize) return Outcome::Skipped;
      const Outcome outcome = grid.smoother->refactorize(a);
      if (outcome != Outcome::Done || grid.twoGrid == nullptr) return outcome;
      if (!static_cast<TwoGridCycle<Scalar, StorageIndex>&>(*grid.twoGrid).refresh(a, m_grids[g + 1].a))
        return budget.failure();
    }
  }

 private:
  enum { kMostGrids = 16, kCoarsestRows = 48 };

  // A piecewise constant has about twice the energy of the smooth error that it stands for, so it comes out too small.
  static constexpr double kOvercorrection = 1.6;
  // A grid is left out unless it has this many times fewer entries than the last, and visited twice from the second on.
  static constexpr double kLeastReduction = 1.3;
  static constexpr double kReductionForTwoVisits = 3;
  // A smoother that removes this share of an error in a step needs no more than about forty.
  static constexpr double kFairShare = 0.02;

  struct Grid {
    Rows a;
    double entries = 0;
    InversePtr<Scalar> smoother;  // or the solver, on the last grid
    InversePtr<Scalar> twoGrid;
    InversePtr<Scalar> symmetric;
    InversePtr<Scalar> twice;
  };

  bool balance(Rows& a, Storage& scratch) {
    const RowSurvey survey(a, &scratch);
    Balancing<Scalar, StorageIndex> balancing;
    if (survey.isConservative() || !balancing.run(a, survey, scratch)) return true;
    m_rowScale = m_storage.template take<Scalar>(a.rows);
    m_columnScale = m_storage.template take<Scalar>(a.rows);
    if (m_columnScale == nullptr) return false;
    std::copy_n(balancing.rowScale(), a.rows, m_rowScale);
    std::copy_n(balancing.columnScale(), a.rows, m_columnScale);
    a = balancing.balanced();
    return true;
  }

  static Result<Scalar> smootherOf(const Rows& a, const MultigridParameters& parameters, Budget& budget) {
    if (a.rows <= kCoarsestRows) return solveDensely(a, budget);
    return parameters.isSymmetric ? smoothDefinitely(a, budget) : smoothByIlu0(a, budget, Ilu0Parameters());
  }

  /** Whether one step removes a fair share of a constant error in most rows, as it does in the order of a strong flow.
   * In a diffusion it reaches only those near the boundary. */
  bool reachesFar(const Rows& a, const Part& smoother) const {
    Storage scratch(m_storage.budget());
    Scalar* const error = scratch.takeFilled(a.rows, Scalar(-1));
    Scalar* const step = scratch.takeFilled(a.rows, Scalar(0));
    if (step == nullptr) return false;
    a.residual(false, step, error, step);
    smoother.solve(false, step, step);
    const auto isFair = [](const Scalar& share) {
      return double(numext::abs2(Scalar(1) - share)) < (1 - kFairShare) * (1 - kFairShare);
    };
    return std::count_if(step, step + a.rows, isFair) > a.rows / 2;
  }

  Outcome descend(Rows a, const MultigridParameters& parameters) {
    Budget& budget = m_storage.budget();
    for (;;) {
      Grid& grid = m_grids[std::size_t(m_count++)];
      grid.a = a;
      grid.entries = double(a.nonZeros());
      Result<Scalar> result = smootherOf(a, parameters, budget);
      if (result.outcome != Outcome::Done) return result.outcome;
      grid.smoother = std::move(result.inverse);
      if (a.rows <= kCoarsestRows || m_count == kMostGrids) return Outcome::Done;
      if (m_count == 1 && parameters.mayStayFine && reachesFar(a, *grid.smoother)) return Outcome::Done;
      auto& cycle = emplace<TwoGridCycle<Scalar, StorageIndex>>(grid.twoGrid, a.rows, budget);
      if (!cycle.coarsen(grid.a, a, m_storage)) return budget.failure();
      if (a.rows == 0 || kLeastReduction * double(a.nonZeros()) > grid.entries) {
        grid.twoGrid.reset();
        return Outcome::Done;
      }
    }
  }

  /** From the coarsest grid up. Two visits, as in a W-cycle, keep the iterations from growing with the number of grids.
   * They are positive definite only while the eigenvalues of one visit stay under 2. So in a symmetric cycle, no
   * overcorrection may come on top of another. */
  bool connect(bool isSymmetric) {
    bool overcorrects = false;  // the solver of the coarser grid does
    for (int g = m_count; g-- > 0;) {
      Grid& grid = m_grids[std::size_t(g)];
      if (grid.twoGrid == nullptr) {
        m_cycle = grid.smoother.get();
      } else {
        static_cast<TwoGridCycle<Scalar, StorageIndex>&>(*grid.twoGrid)
            .connect(*grid.smoother, *m_cycle, isSymmetric && overcorrects ? 1 : double(kOvercorrection));
        m_cycle = grid.twoGrid.get();
        if (isSymmetric && !join(grid.a, *grid.smoother, grid.symmetric)) return false;
        overcorrects = g == 0 || kReductionForTwoVisits * grid.entries > m_grids[std::size_t(g) - 1].entries;
        if (!overcorrects && !join(grid.a, *m_cycle, grid.twice)) return false;
      }
      for (const Part* part : {grid.smoother.get(), grid.twoGrid.get(), grid.symmetric.get(), grid.twice.get()}) {
        if (part == nullptr) continue;
        this->m_statistics.entries += part->statistics().entries;
        this->m_statistics.bytes += part->statistics().bytes;
      }
    }
    this->m_statistics.work = m_cycle->statistics().work;
    return true;
  }

  /** Puts \a first ahead of the cycle so far. */
  bool join(const Rows& a, const Part& first, InversePtr<Scalar>& owner) {
    auto& joined = emplace<Multiplicative<Scalar, StorageIndex>>(owner, a, first, *m_cycle, m_storage.budget());
    m_cycle = &joined;
    return joined.prepare();
  }

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* y) const override {
    const StorageIndex* const order = m_order;
    if (order == nullptr) return m_cycle->solve(isTransposed, b, x);
    const Scalar *const in = isTransposed ? m_columnScale : m_rowScale, *const out =
                                                                            isTransposed ? m_rowScale : m_columnScale;
    forEachRow(this->rows(), [=](Index k) { y[k] = in != nullptr ? times(in[order[k]], b[order[k]]) : b[order[k]]; });
    m_cycle->solve(isTransposed, y, y);
    forEachRow(this->rows(), [=](Index k) { x[order[k]] = out != nullptr ? times(out[order[k]], y[k]) : y[k]; });
  }

  StorageIndex* m_order = nullptr;  // null if the cycle works on A itself
  Scalar* m_rowScale = nullptr;     // null if A is not balanced
  Scalar* m_columnScale = nullptr;
  std::array<Grid, kMostGrids> m_grids;
  int m_count = 0;
  const Part* m_cycle = nullptr;
};

/** The analysis may order A, but neither match nor scale it. NotFinite if the diagonal has a zero. */
template <typename Scalar, typename StorageIndex>
Result<Scalar> build(const Csr<Scalar, StorageIndex>& a, const Analysis<Scalar, StorageIndex>& analysis,
                     const MultigridParameters& parameters, Budget& budget) {
  eigen_assert(analysis.parameters().pivots == Pivots::Diagonal && analysis.parameters().scaling == Scaling::Unit);
  budget.expectMemory(4 * double(a.nonZeros() + 2 * Count(a.rows)) * double(sizeof(Scalar) + sizeof(StorageIndex)));
  InversePtr<Scalar> inverse;
  const StorageIndex* const order = analysis.parameters().order != Order::Given ? analysis.order : nullptr;
  const Outcome outcome =
      emplace<Multigrid<Scalar, StorageIndex>>(inverse, a.rows, budget).assign(a, order, parameters);
  return {outcome, std::move(inverse)};
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_MULTIGRID_H
