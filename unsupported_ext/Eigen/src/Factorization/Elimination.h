// SPDX-License-Identifier: MPL-2.0

// Gaussian elimination by rows, with dropping and pivoting as options: everything from coarse to complete factors.

#ifndef MLNBICGSTABT_FACTORIZATION_ELIMINATION_H
#define MLNBICGSTABT_FACTORIZATION_ELIMINATION_H

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include "../Arrangement/Arrangement.h"
#include "ColumnSet.h"
#include "Outcome.h"
#include "TriangularFactors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

// The time of a multiply-add of the elimination, of an entry that is kept or dropped, and of a row, in multiply-adds of
// a sparse product.
constexpr double kUpdateWork = 3;
constexpr double kEntryWork = 40;
constexpr double kRowWork = 200;

struct EliminationSettings {
  double droptol = 0;
  double pivotTolerance = 0;  // a pivot under this share of its row's largest entry gives way to that entry
  double shift = 0;           // added to the magnitude of each diagonal entry of B
  double compensation = 0;    // the share of what a row drops that goes to its pivot, to keep the row sums of A
  double fillLimit = 1e300;   // rows are cut to their largest entries, so that the factors have about this many at most
  double workLimit = 1e300;
};

/** Computes L U ~ B for an arrangement B of A, on the scratch stack, as a source for TriangularFactors. */
template <typename Scalar, typename StorageIndex>
class Elimination {
  using Real = typename NumTraits<Scalar>::Real;
  using Row = FactorRow<Scalar, StorageIndex>;

 public:
  Elimination(const SparseRows<Scalar, StorageIndex>& a, const Arrangement<Real, StorageIndex>& arrangement,
              const EliminationSettings& settings)
      : m_a(a), m_arrangement(arrangement), m_settings(settings) {}

  Outcome run(Workspace& workspace) {
    if (!allocate(workspace.scratch())) return Outcome::OutOfMemory;
    m_budget = entriesThatFit(workspace);
    if (m_settings.pivotTolerance > 0) return eliminate<true>(0, m_a.size, workspace);
    if (m_arrangement.partition.parts > 0 && !cutsRows()) {
      const Outcome outcome = eliminateParts(workspace);
      if (outcome != Outcome::Done) return outcome;
    }
    return eliminate<false>(m_partition.border(), m_a.size, workspace);
  }

  /** The parts that threads have eliminated. */
  const Partition& partition() const { return m_partition; }

  double work() const { return m_work; }

  /** After OutOfWork, a low estimate of the work for all rows. */
  double expectedWork() const { return m_expectedWork; }

  Index size() const { return m_a.size; }
  Row lower(Index k) const { return m_lower[k]; }
  Row upper(Index k) const { return {m_upper[k].columns, m_upper[k].values, m_upper[k].size}; }
  Scalar inversePivot(Index k) const { return m_upper[k].inversePivot; }
  Index row(Index k) const { return sourceOf(m_rowAt != nullptr ? m_rowAt[k] : k); }
  Index column(Index k) const { return m_arrangement.order[m_labelAt != nullptr ? m_labelAt[k] : k]; }
  Real rowScale(Index k) const { return m_arrangement.scaleOfRow(row(k)); }
  Real columnScale(Index k) const { return m_arrangement.scaleOfColumn(column(k)); }

 private:
  // A matrix of this size is likely to be in the cache. In a larger one, rows are requested some steps ahead.
  static constexpr Index kCachedRows = 10000;
  static constexpr Index kAhead = 4;

  struct UpperRow {
    StorageIndex* columns;
    Scalar* values;
    StorageIndex size;
    StorageIndex last;  // no column is beyond it
    Real threshold;     // a smaller entry below the pivot would cause a negligible update
    Scalar inversePivot;
  };

  /** The free part of the arrays that take the rows of one factor. */
  struct Shelf {
    StorageIndex* columns = nullptr;
    Scalar* values = nullptr;
    Index room = 0;
    Index entries = 0;

    void advance(Index count) {
      columns += count;
      values += count;
      room -= count;
      entries += count;
    }
  };

  /** What is known of the row in m_row. */
  struct RowState {
    Index first;  // no entry lies at a place outside these
    Index last;
    Real norm{0};          // the largest magnitude in the row of B
    Index lowerCount = 0;  // the multipliers on the shelf of L
    Index upperCount = 0;  // the entries on the shelf of U
    Scalar pivot{0};
    Real largest{0};    // to the right of the pivot
    Scalar dropped{0};  // the sum of the entries dropped from L
    Index updates = 0;
    Index visited = 0;
  };

  static Index entriesThatFit(const Workspace& workspace) {
    return allowanceOf(double(workspace.room()) / double(sizeof(Scalar) + sizeof(StorageIndex)));
  }

  bool cutsRows() const { return m_settings.fillLimit < double(m_a.size) * double(m_a.size); }
  /** In each of the two factors. A row may use what earlier ones have left. */
  double allowancePerRow() const {
    return cutsRows() ? m_settings.fillLimit / (2 * double(m_a.size)) : double(m_a.size);
  }
  Index sourceOf(Index k) const { return m_arrangement.rowOf[m_arrangement.order[k]]; }

  bool allocateRow(Workspace::Stack& stack) {
    m_row = stack.takeFilled(m_a.size, Scalar(0));
    return m_columns.allocate(m_a.size, stack);
  }

  bool allocate(Workspace::Stack& stack) {
    const Index n = m_a.size;
    m_lower = stack.take<Row>(n);
    m_upper = stack.take<UpperRow>(n);
    m_labelOf = stack.take<StorageIndex>(n);
    m_sizes = stack.take<Real>(cutsRows() ? n : 0);
    if (m_settings.pivotTolerance > 0) {
      m_labelAt = stack.take<StorageIndex>(n);
      m_placeOf = stack.take<StorageIndex>(n);
      m_rowAt = stack.take<StorageIndex>(n);
    }
    if (!allocateRow(stack)) return false;
    for (StorageIndex k = 0; k < m_a.size; ++k) m_labelOf[m_arrangement.order[k]] = k;
    if (m_labelAt != nullptr) {
      std::iota(m_labelAt, m_labelAt + n, StorageIndex(0));
      std::iota(m_rowAt, m_rowAt + n, StorageIndex(0));
      std::iota(m_placeOf, m_placeOf + n, StorageIndex(0));
    }
    return true;
  }

  /** Each thread works on a copy of this object, with a row, shelves and a share of the limits of its own. */
  Outcome eliminateParts(Workspace& workspace) {
    m_partition = m_arrangement.partition;
    const int parts = m_partition.parts;
    std::vector<Elimination> workers(std::size_t(parts), *this);
    for (Elimination& worker : workers) {
      if (!worker.allocateRow(workspace.scratch())) return Outcome::OutOfMemory;
    }
    m_budget = entriesThatFit(workspace);
    std::array<Outcome, Partition::kMostParts> outcomes{};
    forEachShare(parts, 0, [&](int part, Index, Index) {
      Elimination worker = workers[std::size_t(part)];  // away from the cache lines of the others
      worker.m_budget = m_budget / parts;
      worker.m_settings.workLimit /= parts;
      outcomes[std::size_t(part)] =
          worker.template eliminate<false>(m_partition.begin(part), m_partition.end(part), workspace);
      workers[std::size_t(part)] = worker;
    });
    m_budget = 0;
    for (const Elimination& worker : workers) {
      m_budget += worker.m_budget - worker.m_l.entries - worker.m_u.entries;
      m_work += worker.m_work;
      m_expectedWork = numext::maxi(m_expectedWork, worker.m_expectedWork * parts);
    }
    return *std::max_element(outcomes.begin(), outcomes.end());
  }

  /** For a row of up to \a length entries, which is one of so many \a rows. */
  bool makeRoom(Shelf& shelf, Index length, Index rows, Workspace& workspace) {
    return length <= shelf.room || extend(shelf, length, rows, workspace);
  }

  /** Leaves enough memory for the copy in TriangularFactors. */
  EIGEN_DONT_INLINE bool extend(Shelf& shelf, Index length, Index rows, Workspace& workspace) {
    const Index affordable = m_budget - m_l.entries - m_u.entries;
    const Index wanted = length + numext::maxi((m_a.nonZeros() / m_a.size + 1) * rows, shelf.entries / 2);
    shelf.room = numext::maxi(length, numext::mini(wanted, affordable / 4));
    if (shelf.room > affordable) return false;
    m_budget -= shelf.room;
#ifdef EIGEN_HAS_OPENMP
#pragma omp critical(mlnbicgstabt_workspace)
#endif
    {
      shelf.columns = workspace.scratch().take<StorageIndex>(shelf.room);
      shelf.values = workspace.scratch().take<Scalar>(shelf.room);
    }
    return shelf.values != nullptr;
  }

  /** The rows from \a first up to \a end, which with \a MayPivot are all. */
  template <bool MayPivot>
  EIGEN_DONT_INLINE Outcome eliminate(Index first, Index end, Workspace& workspace) {
    const Index n = m_a.size, rows = end - first;
    const double workBefore = m_work;
    const Real noise = cancellationNoise<Real>();
    const double allowance = allowancePerRow();
    for (Index i = first; i < end;) {
      // The rows that were put off, and their columns, wait at the places from i on until no others are left.
      const bool mayPutOff = MayPivot && i + m_putOff < n;
      if (mayPutOff) bringForward(i, i + m_putOff);
      RowState state = load<MayPivot>(i);
      if (!makeRoom(m_l, i - state.first + 1, rows, workspace)) return Outcome::OutOfMemory;
      reduce<MayPivot>(i, state);
      if (!makeRoom(m_u, state.last - i + 1, rows, workspace)) return Outcome::OutOfMemory;
      if (!collectUpper<MayPivot>(i, state)) return Outcome::NotFinite;
      const bool hasVanished = MayPivot && numext::maxi(state.largest, magnitude(state.pivot)) <= noise * state.norm;
      if (hasVanished && mayPutOff) {
        ++m_putOff;
      } else {
        if (hasVanished) state.pivot = state.norm;
        store<MayPivot>(i, state, allowance * double(i + 1));
        ++i;
      }

      m_work += kRowWork + kEntryWork * double(state.visited) + kUpdateWork * double(state.updates);
      // Later rows seldom take less work than earlier ones, so a lost cause shows early.
      if (m_work < m_settings.workLimit / 8) continue;
      m_expectedWork = workBefore + (m_work - workBefore) * double(rows) / double(numext::maxi(i - first, Index(1)));
      if (m_expectedWork > m_settings.workLimit) return Outcome::OutOfWork;
    }
    if (MayPivot) replaceLabelsByPlaces();
    return Outcome::Done;
  }

  void replaceLabelsByPlaces() {
    for (Index i = 0; i < m_a.size; ++i) {
      const UpperRow& row = m_upper[i];
      for (Index e = 0; e < row.size; ++e) row.columns[e] = m_placeOf[row.columns[e]];
    }
  }

  /** The rows of B may lie anywhere in A. Each step of the way to one is requested well before the next needs it. */
  EIGEN_ALWAYS_INLINE void requestRowsAfter(Index i) const {
    request(m_arrangement.rowOf + m_arrangement.order[i + 4 * kAhead]);
    request(m_a.start + sourceOf(i + 3 * kAhead));
    m_a.requestRow(sourceOf(i + 2 * kAhead));
    if (m_arrangement.isScaled) {
      request(m_arrangement.rowScale + sourceOf(i + 2 * kAhead));
      request(m_arrangement.columnScale + m_arrangement.order[i + 2 * kAhead]);
    }
    request(m_labelOf + m_arrangement.order[i + 2 * kAhead]);
  }

  /** Spreads row i of B over m_row. */
  template <bool MayPivot>
  EIGEN_ALWAYS_INLINE RowState load(Index i) {
    if (m_a.size > kCachedRows && i + 4 * kAhead < m_a.size) requestRowsAfter(i);
    const Index source = row(i);
    const Real scale = m_arrangement.scaleOfRow(source);
    const ColumnSet columns = m_columns;
    RowState state{i, i};
    for (Index k = m_a.start[source], end = m_a.start[source + 1]; k < end; ++k) {
      const Index j = m_a.column[k], label = m_labelOf[j], place = MayPivot ? m_placeOf[label] : label;
      m_row[label] = (m_a.value[k] * scale) * m_arrangement.scaleOfColumn(j);
      state.norm = numext::maxi(state.norm, magnitude(m_row[label]));
      state.first = numext::mini(state.first, place);
      state.last = numext::maxi(state.last, place);
      columns.insert(place);
    }
    if (m_settings.shift > 0) {
      Scalar& diagonal = m_row[MayPivot ? m_labelAt[i] : i];
      diagonal += Real(m_settings.shift) * phase(diagonal);
    }
    return state;
  }

  /** Eliminates the entries left of the diagonal, and puts the multipliers on the shelf. */
  template <bool MayPivot>
  EIGEN_ALWAYS_INLINE void reduce(Index i, RowState& state) {
    const ColumnSet columns = m_columns;
    const Shelf shelf = m_l;
    Scalar* const row = m_row;
    const UpperRow* const upper = m_upper;
    const StorageIndex* const placeOf = m_placeOf;
    const Real norm = state.norm;
    Index count = 0;
    columns.drainWhileGrowing(state.first, i, [&](Index k) {
      const Scalar entry = std::exchange(row[MayPivot ? m_labelAt[k] : k], Scalar(0));
      const UpperRow& pivotRow = upper[k];
      ++state.visited;
      if (magnitude(entry) <= pivotRow.threshold * norm) {
        state.dropped += entry;
        return;
      }
      const Scalar multiplier = times(entry, pivotRow.inversePivot);
      shelf.columns[count] = StorageIndex(k);
      shelf.values[count++] = multiplier;
      const StorageIndex* const labels = pivotRow.columns;
      const Scalar* const values = pivotRow.values;
      const Index size = pivotRow.size;
      state.updates += size;
      if (!MayPivot) state.last = numext::maxi(state.last, Index(pivotRow.last));
      for (Index e = 0; e < size; ++e) {
        const Index label = labels[e];
        const Scalar old = row[label];
        row[label] = old - times(multiplier, values[e]);
        // Only in accurate factors do so many updates find an entry there that a branch pays.
        if (!MayPivot) {
          columns.insert(label);
        } else if (old == Scalar(0)) {
          columns.insert(placeOf[label]);
          state.last = numext::maxi(state.last, Index(placeOf[label]));
        }
      }
    });
    state.lowerCount = count;
  }

  /** Takes the pivot from m_row, and moves the rest to the shelf. \returns whether all is finite. */
  template <bool MayPivot>
  EIGEN_ALWAYS_INLINE bool collectUpper(Index i, RowState& state) {
    const Shelf shelf = m_u;
    Scalar* const row = m_row;
    state.pivot = std::exchange(row[MayPivot ? m_labelAt[i] : i], Scalar(0));
    const Real threshold = Real(m_settings.droptol) * numext::mini(magnitude(state.pivot), state.norm);
    Index count = 0;
    Scalar total(0);
    m_columns.drain(i, state.last, [&](Index place) {
      const Index label = MayPivot ? m_labelAt[place] : place;
      const Scalar entry = std::exchange(row[label], Scalar(0));
      shelf.columns[count] = StorageIndex(label);
      shelf.values[count] = entry;
      count += Index(magnitude(entry) > threshold);
      state.largest = numext::maxi(state.largest, magnitude(entry));
      total += entry;
      ++state.visited;
    });
    state.upperCount = count;
    if (m_settings.compensation > 0) {
      for (Index e = 0; e < count; ++e) total -= shelf.values[e];
      state.pivot += Real(m_settings.compensation) * (state.dropped + total);
    }
    return isFinite(total + state.pivot + state.dropped);
  }

  /** Settles the pivot, and makes what is on the shelves row i of the factors. Each may hold \a allowance entries. */
  template <bool MayPivot>
  EIGEN_ALWAYS_INLINE void store(Index i, const RowState& state, double allowance) {
    Index count = state.lowerCount;
    if (double(m_l.entries + count) > allowance) count = keepLargest(m_l, count, allowance);
    m_lower[i] = {m_l.columns, m_l.values, StorageIndex(count)};
    m_l.advance(count);

    count = state.upperCount;
    Scalar pivot = state.pivot;
    const auto droptol = Real(m_settings.droptol);
    const bool isWeak = MayPivot && magnitude(pivot) < Real(m_settings.pivotTolerance) * state.largest;
    if (isWeak && count > 0) exchange(i, count, pivot);
    if (double(m_u.entries + count) > allowance) count = keepLargest(m_u, count, allowance);
    // A pivot far under the size of what is dropped is an accident.
    const Real least = numext::maxi(droptol / Real(100), NumTraits<Real>::epsilon());
    if (magnitude(pivot) < least * state.norm) pivot = phase(pivot) * (numext::maxi(least, droptol) * state.norm);
    if (pivot == Scalar(0)) pivot = Scalar(1);  // the row is empty, or has underflowed
    const Scalar inversePivot = Scalar(1) / pivot;
    const Real growth = numext::maxi(state.largest * magnitude(inversePivot), Real(1));
    const StorageIndex last = count > 0 ? m_u.columns[count - 1] : StorageIndex(0);
    m_upper[i] = {m_u.columns, m_u.values, StorageIndex(count), last, droptol / growth, inversePivot};
    m_u.advance(count);
  }

  void bringForward(Index place, Index from) {
    if (from == place) return;
    std::swap(m_rowAt[place], m_rowAt[from]);
    swapColumns(place, from);
  }

  void swapColumns(Index place, Index otherPlace) {
    std::swap(m_labelAt[place], m_labelAt[otherPlace]);
    std::swap(m_placeOf[m_labelAt[place]], m_placeOf[m_labelAt[otherPlace]]);
  }

  /** Swaps the \a pivot with the largest entry on the shelf. */
  void exchange(Index i, Index& count, Scalar& pivot) {
    const Index e = std::max_element(m_u.values, m_u.values + count, isSmaller<Scalar>) - m_u.values;
    const StorageIndex incoming = std::exchange(m_u.columns[e], m_labelAt[i]);
    swapColumns(i, m_placeOf[incoming]);
    std::swap(pivot, m_u.values[e]);
    if (m_u.values[e] != Scalar(0)) return;
    m_u.columns[e] = m_u.columns[--count];
    m_u.values[e] = m_u.values[count];
  }

  /** Cuts the row on the \a shelf so that the shelf holds no more than \a allowance entries. \returns its length. */
  EIGEN_DONT_INLINE Index keepLargest(const Shelf& shelf, Index count, double allowance) {
    const Index allowed = allowanceOf(allowance) - shelf.entries;
    for (Index e = 0; e < count; ++e) m_sizes[e] = isFinite(shelf.values[e]) ? magnitude(shelf.values[e]) : Real(0);
    std::nth_element(m_sizes, m_sizes + allowed, m_sizes + count, std::greater<>());
    const Real bound = m_sizes[allowed];
    Index ties = std::count(m_sizes, m_sizes + allowed, bound), kept = 0;
    for (Index e = 0; e < count && kept < allowed; ++e) {
      const Real size = magnitude(shelf.values[e]);
      if (size < bound || (size == bound && ties-- <= 0)) continue;
      shelf.columns[kept] = shelf.columns[e];
      shelf.values[kept++] = shelf.values[e];
    }
    return kept;
  }

  static Scalar phase(const Scalar& x) { return x == Scalar(0) ? Scalar(1) : Scalar(x / numext::abs(x)); }

  SparseRows<Scalar, StorageIndex> m_a;
  Arrangement<Real, StorageIndex> m_arrangement;
  EliminationSettings m_settings;
  Partition m_partition;

  // A column of B has its index there as its label. Pivoting changes its place, and U holds labels until the end.
  StorageIndex* m_labelOf = nullptr;  // for each column of A
  StorageIndex* m_labelAt = nullptr;  // for each place; null without pivoting
  StorageIndex* m_placeOf = nullptr;  // for each label; null without pivoting
  StorageIndex* m_rowAt = nullptr;    // the row of B at each place; null without pivoting
  Index m_putOff = 0;

  Scalar* m_row = nullptr;  // the row being eliminated, by labels; zero between rows
  ColumnSet m_columns;      // the places of its entries
  Real* m_sizes = nullptr;  // work space of keepLargest()

  Row* m_lower = nullptr;
  UpperRow* m_upper = nullptr;
  Shelf m_l;
  Shelf m_u;
  Index m_budget = 0;  // the entries for which there is memory
  double m_work = 0;
  double m_expectedWork = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_ELIMINATION_H
