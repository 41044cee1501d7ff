// SPDX-License-Identifier: MPL-2.0
// Takes the right-hand sides of a call by the short way, while one of the library's preconditioners has complete
// factors.

#ifndef MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H
#define MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H

#include <Eigen/Core>
#include <algorithm>
#include <new>
#include <type_traits>

#include "../Adaptive/InverseInterface.h"
#include "../Control/CheckedSolve.h"
#include "../Policies/NullVectorTest.h"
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

/** For the Arrays of the system's matrix, factors with entries of type FactorScalar, and vectors of Scalar. */
template <typename Arrays, typename FactorScalar, typename Scalar>
class DirectColumns {
  using Many = Bundle<Scalar>;
  using SolveOne = CheckedSolve<Scalar, Scalar>;
  using SolveMany = CheckedSolve<Scalar, Many>;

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
  static constexpr Index kLanes = SolveMany::kLanes;
  static constexpr bool kFitsFactors = std::is_same<FactorScalar, Scalar>::value;
  // An error of up to this many times one that was found to be harmless needs no test of its own.
  static constexpr int kVouchedGrowth = 16;

  /** What one thread works in. The \a step also holds the columns one after another, on their way in and out. */
  struct Tile {
    using Verdicts = typename SolveMany::Verdicts;

    static Count bytes(Count rows, Count work) {
      return Count(alignedSize(sizeof(Verdicts))) + (3 * rows + work) * Count(sizeof(Many));
    }
    Tile(void* memory, Index size)
        : verdicts(static_cast<Verdicts*>(memory)),
          b(reinterpret_cast<Many*>(static_cast<char*>(memory) + alignedSize(sizeof(Verdicts)))),
          x(b + size),
          step(x + size),
          work(step + size),
          rows(size) {}
    Scalar* column(Index lane) const { return reinterpret_cast<Scalar*>(step) + lane * rows; }

    Verdicts* verdicts;
    Many *b, *x, *step, *work;
    Index rows;
  };

  Tile tile(Index t) const { return {m_memory + t * m_tileBytes, m_rows}; }
  auto& groups() const { return m_storage.groups(m_isTransposed); }

  template <typename Verdict>
  bool isVouchedFor(const Verdict& verdict) {
    return !verdict.restsOnHighFloor || double(verdict.report.error) <= kVouchedGrowth * m_factors.vouchedError();
  }

  bool solveAlone(Index k, Report<Real>& report) {
    m_columns.load(k, m_work.b, m_work.x);
    const auto solve = [this](const Scalar* from, Scalar* to) { m_system.precondition(from, to); };
    const auto verdict =
        SolveOne(m_settings, m_rows)
            .run(groups(), m_A.values, solve, m_work.b, m_work.x, m_work.residual, m_columns.hasGuess)[0];
    const Index products = report.products + verdict.report.products;
    const bool isSuccess =
        verdict.isSuccess && (isVouchedFor(verdict) || isRegular(verdict.largestRowSum, verdict.report));
    if (isSuccess) report = verdict.report;
    report.products = products;
    return isSuccess;
  }

  /** One step of inverse iteration from x brings out a null vector v, if A has one. A v is x, and |A| |v| has a bound
   * in the \a largestRowSum that spares most matrices its computation. */
  EIGEN_DONT_INLINE bool isRegular(const Real& largestRowSum, const Report<Real>& report) {
    Scalar *const v = m_work.trial, *const terms = m_work.residual;
    const Real unit = largestMagnitude(m_work.x, m_rows);
    for (Index i = 0; i < m_rows; ++i) v[i] = m_work.x[i] / unit;
    m_system.precondition(v, v);
    const auto isBelowNull = [](const Real& size) {
      return isFinite(size) && NullVectorTest<Scalar>::threshold() * size < Real(1);
    };
    if (!isBelowNull(largestMagnitude(v, m_rows) * largestRowSum)) {
      m_system.applyAbsolute(v, terms);
      if (!isBelowNull(largestMagnitude(terms, m_rows))) return false;
    }
    m_factors.vouchedError() = double(report.error);
    return true;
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
    ::new (own.verdicts) auto(
        SolveMany(m_settings, m_rows).run(groups(), m_A.values, solve, own.b, own.x, own.step, false));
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
    const auto& verdict = (*own.verdicts)[std::size_t(lane)];
    report.products = verdict.report.products;
    if (!verdict.isSuccess || !isVouchedFor(verdict)) return nullptr;
    report = verdict.report;
    return own.column(lane);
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
  if (!m_factors.isExact() || !SolveOne::suits(m_settings)) return nullptr;
  if (!m_hasGroups && !(m_hasGroups = groups().update(m_A))) return nullptr;
  if (k >= m_end) solveBundles(k);
  Scalar* const x = k < m_end ? takeFromBundle(k, report) : nullptr;
  if (x == nullptr && !solveAlone(k, report)) return nullptr;
  m_factors.noteDirectSolve();
  Scalar* const solution = x != nullptr ? x : m_work.x;
  if (report.iterations > 0)
    m_wasStopped = !m_settings.notifyMonitor(1, report.error, 1, report.products - Index(m_columns.hasGuess),
                                             [=] { return solution; });
  return solution;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H
