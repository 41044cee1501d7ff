// SPDX-License-Identifier: MPL-2.0
// Takes the right-hand sides of a call by the short way, while one of the library's preconditioners has complete
// factors.

#ifndef MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H
#define MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H

#include <Eigen/Core>
#include <algorithm>
#include <new>
#include <type_traits>

#include "../Control/CheckedSolve.h"
#include "../Policies/NullVectorTest.h"
#include "../Support/Buffer.h"
#include "../Support/Threads.h"
#include "Request.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The memory of the bundles, which outlives a call. */
class BundleStorage {
 public:
  /** \returns null if there is no memory. */
  char* reserve(Count bytes) {
    if (bytes <= m_bytes) return m_buffer.data();
    if (!m_buffer.allocate(bytes)) return nullptr;
    m_bytes = bytes;
    return m_buffer.data();
  }
  std::size_t bytes() const { return std::size_t(m_bytes); }

 private:
  Buffer<char> m_buffer;
  Count m_bytes = 0;
};

/** For any other preconditioner, and for an operator without entries. */
template <typename System, bool = System::kMayBeExact>
class DirectColumns {
 public:
  template <typename... Arguments>
  explicit DirectColumns(const Arguments&... /*arguments*/) {}

  template <typename Report>
  static bool solve(Index /*k*/, Report& /*report*/) {
    return false;
  }
};

template <typename System>
class DirectColumns<System, true> {
  using Scalar = typename System::Scalar;
  using Real = typename NumTraits<Scalar>::Real;
  using Many = Bundle<Scalar>;
  using SolveOne = CheckedSolve<Scalar, Scalar>;
  using SolveMany = CheckedSolve<Scalar, Many>;

 public:
  DirectColumns(System& system, const Settings<Scalar>& settings, const ColumnAccess<Scalar>& columns,
                SolveWorkspace<Scalar>& work, BundleStorage& storage)
      : m_system(system),
        m_settings(settings),
        m_columns(columns),
        m_work(work),
        m_storage(storage),
        m_rows(system.shape().rows) {}

  /** Call for ascending columns \a k. \returns whether the solution is in the work space, with its \a report. If not,
   * that has only the products that were spent. */
  bool solve(Index k, Report<Real>& report) {
    auto& factors = m_system.factors();
    if (!factors.isExact() || !SolveOne::suits(m_settings)) return false;
    if (k >= m_end) solveBundles(k);
    if (!(k < m_end && takeFromBundle(k, report)) && !solveAlone(k, report)) return false;
    factors.noteDirectSolve();
    if (m_settings.monitor != nullptr && report.iterations > 0) (*m_settings.monitor)(1, report.error, 1);
    return true;
  }

 private:
  static constexpr Index kLanes = SolveMany::kLanes;
  static constexpr bool kFitsFactors =
      std::is_same<typename std::decay_t<decltype(std::declval<System>().factors())>::Entry, Scalar>::value;
  // An error of up to this many times one that was found to be harmless needs no test of its own.
  static constexpr int kVouchedGrowth = 16;

  /** What one thread works in. */
  struct Tile {
    static Count bytes(Count rows, Count work) {
      return Count(alignedSize(sizeof(Verdicts))) + (5 * rows + work) * Count(sizeof(Many)) +
             (rows + kLanes - 1) / kLanes * Count(sizeof(Many));
    }
    Tile(char* memory, Index rows)
        : verdicts(reinterpret_cast<Verdicts*>(memory)),
          b(reinterpret_cast<Many*>(memory + alignedSize(sizeof(Verdicts)))),
          x(b + rows),
          arrays{x + rows, x + 2 * rows, reinterpret_cast<Lanes<Real>*>(x + 3 * rows),
                 reinterpret_cast<Real*>(x + 4 * rows)},
          work(x + 4 * rows + (rows + kLanes - 1) / kLanes) {}

    using Verdicts = typename SolveMany::Verdicts;
    Verdicts* verdicts;
    Many *b, *x;
    typename ResidualCheck<Scalar, Many>::Arrays arrays;
    Many* work;
  };

  Tile tile(Index t) const { return {m_memory + t * m_tileBytes, m_rows}; }

  template <typename Verdict>
  bool isVouchedFor(const Verdict& verdict) {
    return !verdict.restsOnHighFloor ||
           double(verdict.report.error) <= kVouchedGrowth * m_system.factors().vouchedError();
  }

  bool solveAlone(Index k, Report<Real>& report) {
    m_columns.load(k, m_work.b, m_work.x);
    const auto realArray = [](Scalar* vector) { return reinterpret_cast<Real*>(vector); };
    const auto solve = [this](const Scalar* from, Scalar* to) { m_system.precondition(from, to); };
    const auto verdict =
        SolveOne(m_settings, m_rows, {m_work.residual, m_work.trial, realArray(m_work.d), realArray(m_work.r)})
            .run(m_system.matrix(), solve, m_work.b, m_work.x, m_columns.hasGuess)[0];
    const Index products = report.products + verdict.report.products;
    const bool isSuccess =
        verdict.isSuccess && (isVouchedFor(verdict) || isRegular(realArray(m_work.r), verdict.report));
    if (isSuccess) report = verdict.report;
    report.products = products;
    return isSuccess;
  }

  /** One step of inverse iteration from x brings out a null vector v, if A has one. A v is x, and |A| |v| has a bound
   * in the \a rowSums that spares most matrices its computation. */
  EIGEN_DONT_INLINE bool isRegular(const Real* rowSums, const Report<Real>& report) {
    Scalar *const v = m_work.trial, *const terms = m_work.residual;
    const Real unit = largestMagnitude(m_work.x, m_rows);
    for (Index i = 0; i < m_rows; ++i) v[i] = m_work.x[i] / unit;
    m_system.precondition(v, v);
    const auto isBelowNull = [](const Real& size) {
      return isFinite(size) && NullVectorTest<Scalar>::threshold() * size < Real(1);
    };
    if (!isBelowNull(largestMagnitude(v, m_rows) * largestMagnitude(rowSums, m_rows))) {
      m_system.applyAbsolute(v, terms);
      if (!isBelowNull(largestMagnitude(terms, m_rows))) return false;
    }
    m_system.factors().vouchedError() = double(report.error);
    return true;
  }

  /** Solves the next columns from \a first on, a bundle on each thread, unless they have to go one by one. */
  EIGEN_DONT_INLINE void solveBundles(Index first) {
    const Index left = m_columns.count - first;
    if (!kFitsFactors || 3 * left < kLanes || left < 2 || m_columns.hasGuess || m_settings.monitor != nullptr) return;
    const Index bundles = (left + kLanes - 1) / kLanes;
    const Index tiles = numext::mini<Index>(bundles, threadsFor(allowanceOf(double(m_rows) * double(left))));
    m_tileBytes = Tile::bytes(m_rows, m_system.factors().workSize());
    m_memory = m_storage.reserve(tiles * m_tileBytes);
    if (m_memory == nullptr) return;
    m_first = first;
    m_end = first + numext::mini(left, tiles * kLanes);
    // Spare lanes repeat the last column.
    for (Index j = 0; j < tiles * kLanes; ++j) {
      if (j < left) m_columns.load(first + j, m_work.b, m_work.x);
      Many* const to = tile(j / kLanes).b;
      const Scalar* const from = m_work.b;
      for (Index i = 0, n = m_rows; i < n; ++i) setLane(to[i], int(j % kLanes), from[i]);
    }
    forEachShare(int(tiles), tiles, [this](int t, Index, Index) {
      const Tile own = tile(t);
      const auto solve = [&](const Many* from, Many* to) {
        m_system.factors().solveBundle(System::kIsTransposed, from, to, own.work);
      };
      ::new (own.verdicts) auto(
          SolveMany(m_settings, m_rows, own.arrays).run(m_system.matrix(), solve, own.b, own.x, false));
    });
  }

  bool takeFromBundle(Index k, Report<Real>& report) {
    const Tile own = tile((k - m_first) / kLanes);
    const int lane = int((k - m_first) % kLanes);
    const auto& verdict = (*own.verdicts)[std::size_t(lane)];
    report.products = verdict.report.products;
    if (!verdict.isSuccess || !isVouchedFor(verdict)) return false;
    Scalar* const to = m_work.x;
    for (Index i = 0, n = m_rows; i < n; ++i) to[i] = laneOf(own.x[i], lane);
    report = verdict.report;
    return true;
  }

  System& m_system;
  const Settings<Scalar>& m_settings;
  const ColumnAccess<Scalar>& m_columns;
  SolveWorkspace<Scalar>& m_work;
  BundleStorage& m_storage;
  const Index m_rows;
  char* m_memory = nullptr;
  Count m_tileBytes = 0;
  Index m_first = 0;  // the tiles hold the columns from this one up to m_end
  Index m_end = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_DIRECT_COLUMNS_H
