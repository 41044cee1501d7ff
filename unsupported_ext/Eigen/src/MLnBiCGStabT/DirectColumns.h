// SPDX-License-Identifier: MPL-2.0
// Takes the right-hand sides of a call by direct solves, while one of the library's preconditioners has complete
// factors.

#ifndef MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H
#define MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H

#include <Eigen/Core>
#include <algorithm>
#include <new>
#include <type_traits>

#include "../Adaptive/InverseInterface.h"
#include "../Control/DirectAttempt.h"
#include "../Control/ResidualCheck.h"
#include "../Support/Buffer.h"
#include "../Support/Threads.h"
#include "MatrixOperator.h"
#include "Request.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What outlives a call. */
template <typename Real, typename StorageIndex>
class DirectStorage {
 public:
  /** For the bundles. \returns null if there is no memory. */
  char* reserve(Count bytes) {
    if (bytes <= m_bytes) return m_buffer.data();
    if (!m_buffer.allocate(bytes)) return nullptr;
    m_bytes = bytes;
    return m_buffer.data();
  }
  RowGroups<Real, StorageIndex>& groups(bool isTransposed) { return m_groups[isTransposed]; }
  std::size_t bytes() const { return std::size_t(m_bytes) + m_groups[0].bytes() + m_groups[1].bytes(); }

 private:
  Buffer<char> m_buffer;
  Count m_bytes = 0;
  RowGroups<Real, StorageIndex> m_groups[2];
};

/** For any other preconditioner, and for a matrix that is not sparse. */
template <typename Scalar>
class NoDirectColumns {
 public:
  using Kept = NothingKept;

  template <typename... Arguments>
  explicit NoDirectColumns(const Arguments&... /*arguments*/) {}

  template <typename Report>
  static Scalar* solve(Index /*k*/, Report& /*report*/) {
    return nullptr;
  }
  static bool wasStopped() { return false; }
};

/** For the Arrays of the system's matrix, factors with entries of type FactorScalar, and vectors of Scalar. It only
 * ever declares a success. Every other outcome is for the RestartLoop to find, from the start. */
template <typename Arrays, typename FactorScalar, typename Scalar>
class DirectColumns {
  using Many = Bundle<Scalar>;

 public:
  using Real = typename NumTraits<Scalar>::Real;
  using Kept = DirectStorage<Real, typename Arrays::InnerIndex>;

  template <typename System>
  DirectColumns(System& system, const Settings<Scalar>& settings, const ColumnAccess<Scalar>& columns,
                SolveWorkspace<Scalar>& work, Kept& storage)
      : m_system(system),
        m_A(system.matrix().arrays()),
        m_factors(system.factors()),
        m_settings(settings),
        m_columns(columns),
        m_work(work),
        m_storage(storage),
        m_rows(system.shape().rows),
        m_isTransposed(System::kIsTransposed) {}

  /** Call for ascending columns \a k. \returns the solution, with its \a report; or null, and then
   * that has only the products that were spent. */
  Scalar* solve(Index k, Report<Real>& report);

  /** By the monitor, which comes too late for the column that it has seen. */
  bool wasStopped() const { return m_wasStopped; }

 private:
  static constexpr Index kLanes = Lanes<Real>::kCount;
  static constexpr bool kFitsFactors = std::is_same<FactorScalar, Scalar>::value;
  // A residual of up to this many times one that was found to be harmless needs no refinement of its own.
  static constexpr int kVouchedGrowth = 16;

  /** How one column has ended. */
  struct Result {
    bool isSolved;
    double harmlessResidual;
    Report<Real> report;
  };

  /** For DirectSteps. T is Scalar or Many. */
  template <typename T, typename Solve>
  struct System {
    void check(const T* x, T* r) { rows.run(owner.groups(), owner.m_A.values, b, x, r); }
    Assessment<Real> assessment(int lane) const { return rows[lane]; }
    void writeTerms(const T* x, T* to) { rows.run(owner.groups(), owner.m_A.values, b, x, to, true); }

    ResidualCheck<Scalar, T> rows;
    const DirectColumns& owner;
    const Solve& solve;
    const T* b;
  };

  /** What one thread works in. The \a step also holds the columns one after another, on their way in and out. */
  struct Tile {
    static Count bytes(Count rows, Count work) {
      return Count(alignedSize(kLanes * sizeof(Result))) + (3 * rows + work) * Count(sizeof(Many));
    }
    Tile(void* memory, Index size)
        : results(static_cast<Result*>(memory)),
          b(reinterpret_cast<Many*>(static_cast<char*>(memory) + alignedSize(kLanes * sizeof(Result)))),
          x(b + size),
          step(x + size),
          work(step + size),
          rows(size) {}
    Scalar* column(Index lane) const { return reinterpret_cast<Scalar*>(step) + lane * rows; }

    Result* results;
    Many *b, *x, *step, *work;
    Index rows;
  };

  Tile tile(Index t) const { return {m_memory + t * m_tileBytes, m_rows}; }
  auto& groups() const { return m_storage.groups(m_isTransposed); }

  /** solve(from, to) applies the factors, also in place. It constructs one of the \a results for each lane. */
  template <typename T, typename Solve>
  void solveAndRefine(const Solve& solve, const T* b, T* x, T* step, Result* results) const {
    const Goal<Real> goal = directGoal<Real>(m_settings, kVouchedGrowth * m_factors.vouchedError());
    System<T, Solve> system{ResidualCheck<Scalar, T>(m_rows), *this, solve, b};
    DirectSteps<Scalar, T, System<T, Solve>> steps(goal, system, m_rows, x, step, step);
    steps.solve(m_columns.hasGuess ? nullptr : b);
    for (int lane = 0; lane < steps.kLanes; ++lane) {
      const Verdict<Real> verdict = steps.verdict(lane);
      const Assessment<Real>& last = steps.assessment(lane);
      const bool isSolved = verdict.isAcceptable() && !(m_factors.hasDoubtfulPivots() && blamesPivots(goal, last));
      ::new (results + lane) Result{
          isSolved,
          steps.vouchesForResidual(lane) ? double(verdict.residual()) : 0,
          {verdict.reason(StopReason::Stagnation), last.plain.relative(), Index(steps.hasMoved()), steps.checks()}};
    }
  }

  /** Adds the products of a \a result to the \a report, and all else if it is a success. */
  bool take(const Result& result, Report<Real>& report) {
    const Index products = report.products + result.report.products;
    if (result.isSolved) report = result.report;
    if (result.isSolved && result.harmlessResidual > 0) m_factors.vouchedError() = result.harmlessResidual;
    report.products = products;
    return result.isSolved;
  }

  bool solveAlone(Index k, Report<Real>& report) {
    m_columns.load(k, m_work.b, m_work.x);
    Result result;
    solveAndRefine([this](const Scalar* from, Scalar* to) { m_system.precondition(from, to); }, m_work.b, m_work.x,
                   m_work.residual, &result);
    return take(result, report);
  }

  /** Solves the next columns from \a first on, a bundle on each thread, unless they have to go one by one. */
  EIGEN_DONT_INLINE void solveBundles(Index first) {
    const Index left = m_columns.count - first;
    if (!kFitsFactors || 3 * left < kLanes || left < 2 || m_columns.hasGuess) return;
    const Index bundles = (left + kLanes - 1) / kLanes;
    const Index tiles = numext::mini<Index>(bundles, threadsFor(allowanceOf(double(m_rows) * double(left))));
    m_tileBytes = Tile::bytes(m_rows, m_factors.workSize());
    m_memory = m_storage.reserve(tiles * m_tileBytes);
    if (m_memory == nullptr) return;
    m_first = first;
    m_end = first + numext::mini(left, tiles * kLanes);
    for (Index k = first; k < m_end; ++k) {
      m_columns.load(k, tile((k - first) / kLanes).column((k - first) % kLanes), nullptr);
    }
    forEachShare(int(tiles), tiles, [&](int t, Index, Index) { solveTile(tile(t), left - t * kLanes); });
  }

  /** Spare lanes repeat the last of the \a columns. */
  void solveTile(const Tile own, Index columns) const {
    Index starts[kLanes];
    for (Index lane = 0; lane < kLanes; ++lane) starts[lane] = numext::mini(lane, columns - 1) * own.rows;
    for (Index i = 0; i < own.rows; ++i) gather(own.column(0) + i, starts, own.b[i]);
    const auto solve = [&](const Many* from, Many* to) { m_factors.solveBundle(m_isTransposed, from, to, own.work); };
    solveAndRefine(solve, own.b, own.x, own.step, own.results);
    constexpr Index kStretch = 64;  // of x, which stays in the cache
    for (Index first = 0; first < own.rows; first += kStretch) {
      for (int lane = 0; lane < kLanes; ++lane) {
        Scalar* const to = own.column(lane);
        for (Index i = first, end = numext::mini(first + kStretch, own.rows); i < end; ++i)
          to[i] = laneOf(own.x[i], lane);
      }
    }
  }

  Scalar* takeFromBundle(Index k, Report<Real>& report) {
    const Tile own = tile((k - m_first) / kLanes);
    const Index lane = (k - m_first) % kLanes;
    return take(own.results[lane], report) ? own.column(lane) : nullptr;
  }

  LinearSystem<Scalar>& m_system;
  const Arrays& m_A;
  InverseInterface<FactorScalar>& m_factors;
  const Settings<Scalar>& m_settings;
  const ColumnAccess<Scalar>& m_columns;
  SolveWorkspace<Scalar>& m_work;
  Kept& m_storage;
  const Index m_rows;
  const bool m_isTransposed;
  bool m_hasGroups = false;
  bool m_wasStopped = false;
  char* m_memory = nullptr;
  Count m_tileBytes = 0;
  Index m_first = 0;  // the tiles hold the columns from this one up to m_end
  Index m_end = 0;
};

template <typename Arrays, typename FactorScalar, typename Scalar>
Scalar* DirectColumns<Arrays, FactorScalar, Scalar>::solve(Index k, Report<Real>& report) {
  if (!m_factors.isComplete() || !m_settings.isValid() || m_settings.maxIterations == 0) return nullptr;
  if (m_settings.rowTest == RowTest::Strict || m_settings.tolerance >= Real(1)) return nullptr;
  if (!m_hasGroups && !(m_hasGroups = groups().update(m_A))) return nullptr;
  if (k >= m_end) solveBundles(k);
  Scalar* const x = k < m_end ? takeFromBundle(k, report) : nullptr;
  if (x == nullptr && !solveAlone(k, report)) return nullptr;
  Scalar* const solution = x != nullptr ? x : m_work.x;
  if (report.iterations > 0)
    m_wasStopped = !m_settings.notifyMonitor(1, report.error, 1, report.products - Index(m_columns.hasGuess),
                                             [=] { return solution; });
  return solution;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H
