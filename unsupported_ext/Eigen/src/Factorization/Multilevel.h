// SPDX-License-Identifier: MPL-2.0

// ILU(0) on a sequence of ever coarser matrices, for diffusion, whose smooth errors ILU(0) alone hardly reduces.

#ifndef MLNBICGSTABT_FACTORIZATION_MULTILEVEL_H
#define MLNBICGSTABT_FACTORIZATION_MULTILEVEL_H

#include <algorithm>
#include <numeric>

#include "Coarsening.h"
#include "ZeroFill.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Multigrid by plain aggregation. A cycle corrects on the next grid, and then smooths once with ILU(0). */
template <typename Scalar, typename StorageIndex>
class Multilevel final : public Inverse<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = SparseRows<Scalar, StorageIndex>;

 public:
  /** \a a has no zero on its diagonal. Its unknowns are taken in the given \a order, or in their own if that is null.
   */
  Outcome assign(const Rows& a, const StorageIndex* order, Workspace& workspace) {
    const Workspace::Frame frame(workspace);
    Rows rows = a;
    m_order = order != nullptr ? workspace.kept().take<StorageIndex>(a.size) : nullptr;
    m_grids = workspace.kept().take<Grid>(kMostGrids);
    if (m_grids == nullptr || (order != nullptr && !permute(a, order, rows, workspace))) return Outcome::OutOfMemory;
    if (order != nullptr) std::copy_n(order, a.size, m_order);
    for (m_count = 0; rows.size > 0;) {
      Grid& grid = m_grids[m_count++];
      if (rows.size <= kMostDenseRows && !fillWithZeros(rows, workspace.kept())) return Outcome::OutOfMemory;
      grid.a = std::exchange(rows, Rows());
      grid.entries = double(grid.a.nonZeros());
      const Outcome outcome = factorize(grid, workspace);
      if (outcome != Outcome::Done) return outcome;
      if (grid.a.size <= kMostDenseRows || m_count == kMostGrids) break;
      if (!grid.coarsening.assign(grid.a, rows, workspace)) return Outcome::OutOfMemory;
      if (kLeastReduction * double(rows.nonZeros()) > grid.entries) break;
    }
    this->m_work = workspace.kept().take<Scalar>(workSize());
    return this->m_work != nullptr ? Outcome::Done : Outcome::OutOfMemory;
  }

  Index nonZeros() const override {
    Index entries = 0;
    for (int g = 0; g < m_count; ++g) entries += m_grids[g].smoother.nonZeros();
    return entries;
  }

  double applicationWork() const override {
    double work = 0;
    for (int g = m_count; g-- > 0;) {
      const Grid& grid = m_grids[g];
      work += grid.smoother.applicationWork() + (g + 1 < m_count ? grid.coarsening.work() : 0);
      if (isVisitedTwice(g)) work = 2 * work + 1.5 * grid.entries;
    }
    return work;
  }

  Index workSize() const override {
    Index size = 0;
    for (int g = 0; g < m_count; ++g) size += (g == 0 ? 2 : 4) * (Index(m_grids[g].a.size) + 1);
    return size;
  }

 private:
  enum { kMostGrids = 16, kMostDenseRows = 48 };

  // A piecewise constant has about twice the energy of the smooth error that it stands for, so it comes out too small.
  static constexpr double kOvercorrection = 1.6;
  // A grid is left out unless it has this many times fewer entries than the last, and visited twice from the second on.
  static constexpr double kLeastReduction = 1.3;
  static constexpr double kReductionForTwoVisits = 3;

  struct Grid {
    Rows a;  // of the first grid, only the size lasts
    double entries = 0;
    TriangularFactors<Scalar, StorageIndex> smoother;
    Coarsening<Scalar, StorageIndex> coarsening;
  };

  /** ILU(0) is then exact. */
  static bool fillWithZeros(Rows& a, Workspace::Stack& stack) {
    const Index n = a.size;
    Rows full;
    if (!full.allocate(n, n * n, stack)) return false;
    std::fill_n(full.value, n * n, Scalar(0));
    for (Index i = 0; i < n; ++i) {
      std::iota(full.column + i * n, full.column + (i + 1) * n, StorageIndex(0));
      for (Index k = a.start[i]; k < a.start[i + 1]; ++k) full.value[i * n + a.column[k]] = a.value[k];
    }
    for (Index i = 0; i <= n; ++i) full.start[i] = i * n;
    a = full;
    return true;
  }

  static Outcome factorize(Grid& grid, Workspace& workspace) {
    const Workspace::Frame frame(workspace);
    ZeroFill<Scalar, StorageIndex> elimination(grid.a, 0);
    const Outcome outcome = elimination.run(grantedThreadsFor(grid.a.size), workspace);
    if (outcome != Outcome::Done) return outcome;
    return grid.smoother.assign(elimination, grid.a.size > kMostDenseRows, workspace, true, elimination.partition())
               ? Outcome::Done
               : Outcome::OutOfMemory;
  }

  /** The W-cycle keeps the iterations from growing with the number of grids. */
  bool isVisitedTwice(int g) const {
    return g > 0 && g + 1 < m_count && kReductionForTwoVisits * m_grids[g].entries <= m_grids[g - 1].entries;
  }

  template <typename Body>
  static void forEachRow(Index rows, const Body& body) {
    forEachShare(threadsFor(rows), rows, [&body](int /*share*/, Index first, Index last) {
      const Body local = body;
      for (Index i = first; i < last; ++i) local(i);
    });
  }

  void apply(const Scalar* b, Scalar* x, Scalar* work) const override {
    const StorageIndex* const order = m_order;
    if (order == nullptr) return cycle(0, b, x, work);
    const Index n = m_grids[0].a.size;
    forEachRow(n, [=](Index k) { work[k] = b[order[k]]; });
    cycle(0, work, work, work);
    forEachRow(n, [=](Index k) { x[order[k]] = work[k]; });
  }

  /** \a b, \a x and the start of \a work may be the same. */
  void cycle(int g, const Scalar* b, Scalar* x, Scalar* work) const {
    const Grid& grid = m_grids[g];
    Scalar *const r = work, *const smootherWork = r + grid.a.size;
    if (g + 1 == m_count) return grid.smoother.solve(b, x, smootherWork);

    const Rows& coarse = m_grids[g + 1].a;
    const Index m = coarse.size;
    Scalar *const coarseB = smootherWork + grid.a.size + 1, *const c = coarseB + m + 1, *const rest = c + m;
    grid.coarsening.sumOverAggregates(b, coarseB);
    cycle(g + 1, coarseB, c, rest);
    if (isVisitedTwice(g + 1)) {
      forEachRow(m, [=](Index i) {
        const Index first = coarse.start[i];
        rest[i] = lessProducts(coarseB[i], coarse.length(i), coarse.column + first, coarse.value + first, c);
      });
      cycle(g + 1, rest, rest, rest);
      for (Index i = 0; i < m; ++i) c[i] += rest[i];
    }
    for (Index i = 0; i < m; ++i) c[i] *= constant<Real>(kOvercorrection);
    c[-1] = Scalar(0);

    grid.coarsening.subtractProduct(b, c, r);
    grid.smoother.solve(r, r, smootherWork);
    forEachRow(grid.a.size, [=, coarsening = grid.coarsening](Index i) { x[i] = r[i] + coarsening.spread(c, i); });
  }

  StorageIndex* m_order = nullptr;
  Grid* m_grids = nullptr;
  int m_count = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_MULTILEVEL_H
