// SPDX-License-Identifier: MPL-2.0

// Gaussian elimination by rows, with dropping and pivoting as options: everything from coarse to complete factors.

#ifndef MLNBICGSTABT_ILU_ROW_ELIMINATION_H
#define MLNBICGSTABT_ILU_ROW_ELIMINATION_H

#include <algorithm>
#include <functional>

#include "../Ordering/Preprocessing.h"
#include "../Support/Pile.h"
#include "ColumnSet.h"
#include "TriangularFactors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

struct IlutParameters {
  double droptol = 0;
  double pivotTolerance = 0;  // a pivot under this share of its row's largest entry gives way to that entry
  double shift = 0;           // added to the magnitude of each diagonal entry of B
  double modification = 0;    // as in modified ILU: the share of what a row drops that goes to its pivot
  double fillLimit = 1e300;   // rows are cut to their largest entries, so that the factors have about this many at most
  double growthLimit = 0;     // if set, and with pivoting, an entry that grows larger makes the factors Unstable
  bool perturbs = true;       // a row that has cancelled down to rounding errors gets a pivot of its former size
  bool mayRound = true;       // coarse factors to single precision
};

/** Computes L U ~ B row by row, as a source for TriangularFactors. Threads work on copies of it, each on its own rows.
 */
template <typename Scalar, typename StorageIndex>
class RowElimination {
  using Real = typename NumTraits<Scalar>::Real;
  using Row = FactorRow<Scalar, StorageIndex>;

 public:
  RowElimination(const Csr<Scalar, StorageIndex>& a, const ScaledPermutation<Real, StorageIndex>& permutation,
                 const IlutParameters& parameters, Storage& storage)
      : m_a(a), m_permutation(permutation), m_parameters(parameters), m_storage(&storage) {}

  /** \returns false if there is no room. */
  bool allocate() {
    const Index n = m_a.rows;
    m_lower = m_storage->take<Row>(n);
    m_upper = m_storage->take<UpperRow>(n);
    m_labelOf = m_storage->take<StorageIndex>(n);
    m_sizes = m_storage->take<Real>(cutsRows() ? n : 0);
    if (mayPivot()) {
      m_labelAt = m_storage->take<StorageIndex>(n);
      m_placeOf = m_storage->take<StorageIndex>(n);
      m_rowAt = m_storage->take<StorageIndex>(n);
    }
    if (!allocateRow()) return false;
    for (StorageIndex k = 0; k < m_a.rows; ++k) m_labelOf[m_permutation.order[k]] = k;
    for (StorageIndex k = 0; mayPivot() && k < m_a.rows; ++k) m_labelAt[k] = m_rowAt[k] = m_placeOf[k] = k;
    return true;
  }

  /** What a copy needs of its own. */
  bool allocateRow() {
    m_row = m_storage->takeFilled(m_a.rows, Scalar(0));
    return m_columns.allocate(m_a.rows, *m_storage);
  }

  /** Whether copies may take the parts of a Partition. */
  bool isSeparable() const { return !mayPivot() && !cutsRows(); }

  /** If so, an entry that has cancelled keeps its place, since other values may need it. */
  bool isComplete() const { return m_parameters.droptol == 0 && m_parameters.shift == 0 && !cutsRows(); }

  /** Sets the rows that are to be eliminated next. With pivoting they are all. */
  void select(Index first, Index end) {
    eigen_assert(!mayPivot() || end - first == m_a.rows);
    m_next = m_first = first;
    m_end = end;
    m_work = 0;
  }

  /** Goes on with those until they are finished, or have taken this much \a work in all. */
  Outcome advance(double work) { return mayPivot() ? eliminate<true>(work) : eliminate<false>(work); }

  bool isFinished() const { return m_next == m_end; }
  double work() const { return m_work; }
  /** Of the entries that this copy has computed. */
  double bytes() const { return double(m_l.entries + m_u.entries) * double(sizeof(Scalar) + sizeof(StorageIndex)); }

  /** All the selected rows, over those that are done. */
  double extrapolation() const { return double(m_end - m_first) / double(numext::maxi(m_next - m_first, Index(1))); }

  Index size() const { return m_a.rows; }
  Row lower(Index k) const { return m_lower[k]; }
  Row upper(Index k) const { return {m_upper[k].columns, m_upper[k].values, m_upper[k].size}; }
  Scalar inversePivot(Index k) const { return m_upper[k].inversePivot; }
  Index perturbedPivots() const { return m_perturbedPivots; }
  Index row(Index k) const { return sourceOf(m_rowAt != nullptr ? m_rowAt[k] : k); }
  Index column(Index k) const { return m_permutation.order[m_labelAt != nullptr ? m_labelAt[k] : k]; }
  Real rowScale(Index k) const { return m_permutation.scaleOfRow(row(k)); }
  Real columnScale(Index k) const { return m_permutation.scaleOfColumn(column(k)); }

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

  /** The rows of one factor. The row in progress lies at the top. */
  struct Shelf {
    Pile<StorageIndex> columns;
    Pile<Scalar> values;
    Index entries = 0;

    void push(Index count) {
      columns.push(count);
      values.push(count);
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
    Real largest{0};      // to the right of the pivot
    Real largestLeft{0};  // that has come up to the left of it
    Scalar dropped{0};    // the sum of the entries dropped from L
    Index updates = 0;
    Index visited = 0;
  };

  bool mayPivot() const { return m_parameters.pivotTolerance > 0; }
  bool cutsRows() const { return m_parameters.fillLimit < double(m_a.rows) * double(m_a.rows); }
  /** In each of the two factors. A row may use what earlier ones have left. */
  double allowancePerRow() const {
    return cutsRows() ? m_parameters.fillLimit / (2 * double(m_a.rows)) : double(m_a.rows);
  }
  Index sourceOf(Index k) const { return m_permutation.rowOf[m_permutation.order[k]]; }

  bool makeRoom(Shelf& shelf, Index length) {
    return (shelf.values.hasRoomFor(length) && shelf.columns.hasRoomFor(length)) || extend(shelf, length);
  }

  EIGEN_DONT_INLINE bool extend(Shelf& shelf, Index length) {
    const Count wanted = length + numext::maxi((m_a.nonZeros() / m_a.rows + 1) * (m_end - m_first), shelf.entries / 2);
    bool hasRoom = false;
#ifdef EIGEN_HAS_OPENMP
#pragma omp critical(mlnbicgstabt_heap)
#endif
    hasRoom = shelf.columns.reserve(length, wanted, *m_storage) && shelf.values.reserve(length, wanted, *m_storage);
    return hasRoom;
  }

  template <bool MayPivot>
  EIGEN_DONT_INLINE Outcome eliminate(double work) {
    const Real noise = m_parameters.perturbs ? cancellationNoise<Real>() : Real(0);
    const double allowance = allowancePerRow();
    while (m_next < m_end && m_work < work) {
      const Index i = m_next;
      // The rows that were delayed, and their columns, wait at the places from i on until no others are left.
      const bool mayDelay = MayPivot && i + m_delayed < m_end;
      if (mayDelay) bringForward(i, i + m_delayed);
      RowState state = load<MayPivot>(i);
      if (!makeRoom(m_l, i - state.first + 1)) return Outcome::OutOfMemory;
      reduce<MayPivot>(i, state);
      if (!makeRoom(m_u, state.last - i + 1)) return Outcome::OutOfMemory;
      const bool isRowFinite = collectUpper<MayPivot>(i, state);
      const Real largest = numext::maxi(state.largest, magnitude(state.pivot));
      const auto growth = double(numext::maxi(largest, state.largestLeft));
      if (MayPivot && m_parameters.growthLimit > 0 && growth > m_parameters.growthLimit) return Outcome::Unstable;
      if (!isRowFinite) return Outcome::NotFinite;
      const bool hasVanished = MayPivot && largest <= noise * state.norm;
      if (hasVanished && mayDelay) {
        ++m_delayed;
      } else {
        if (hasVanished) state.pivot = madeUpPivot(state.norm, m_parameters.perturbs);
        m_perturbedPivots += Index(hasVanished);
        store<MayPivot>(i, state, allowance * double(i + 1));
        ++m_next;
      }
      m_work += rowWork(1, double(state.visited), double(state.updates));
    }
    if (MayPivot && isFinished()) replaceLabelsByPlaces();
    return Outcome::Done;
  }

  void replaceLabelsByPlaces() {
    for (Index i = 0; i < m_a.rows; ++i) {
      const UpperRow& row = m_upper[i];
      for (Index e = 0; e < row.size; ++e) row.columns[e] = m_placeOf[row.columns[e]];
    }
  }

  /** The rows of B may lie anywhere in A. Each step of the way to one is requested well before the next needs it. */
  EIGEN_ALWAYS_INLINE void requestRowsAfter(Index i) const {
    request(m_permutation.rowOf + m_permutation.order[i + 4 * kAhead]);
    request(m_a.start + sourceOf(i + 3 * kAhead));
    m_a.requestRow(sourceOf(i + 2 * kAhead));
    if (m_permutation.rowScale != nullptr) {
      request(m_permutation.rowScale + sourceOf(i + 2 * kAhead));
      request(m_permutation.columnScale + m_permutation.order[i + 2 * kAhead]);
    }
    request(m_labelOf + m_permutation.order[i + 2 * kAhead]);
  }

  /** Spreads row i of B over m_row. */
  template <bool MayPivot>
  EIGEN_ALWAYS_INLINE RowState load(Index i) {
    if (m_a.rows > kCachedRows && i + 4 * kAhead < m_a.rows) requestRowsAfter(i);
    const Index source = row(i);
    const Real scale = m_permutation.scaleOfRow(source);
    const ColumnSet columns = m_columns;
    RowState state{i, i};
    for (Index k = m_a.start[source], end = m_a.start[source + 1]; k < end; ++k) {
      const Index j = m_a.column[k], label = m_labelOf[j], place = MayPivot ? m_placeOf[label] : label;
      m_row[label] = (m_a.value[k] * scale) * m_permutation.scaleOfColumn(j);
      state.norm = numext::maxi(state.norm, magnitude(m_row[label]));
      state.first = numext::mini(state.first, place);
      state.last = numext::maxi(state.last, place);
      columns.insert(place);
    }
    if (m_parameters.shift > 0) {
      Scalar& diagonal = m_row[MayPivot ? m_labelAt[i] : i];
      diagonal += Real(m_parameters.shift) * phase(diagonal);
    }
    return state;
  }

  /** Eliminates the entries left of the diagonal, and puts the multipliers on the shelf. */
  template <bool MayPivot>
  EIGEN_ALWAYS_INLINE void reduce(Index i, RowState& state) {
    const ColumnSet columns = m_columns;
    StorageIndex* const shelfColumns = m_l.columns.top();
    Scalar* const shelfValues = m_l.values.top();
    Scalar* const row = m_row;
    const UpperRow* const upper = m_upper;
    const StorageIndex* const placeOf = m_placeOf;
    const Real norm = state.norm;
    const bool drops = !isComplete();
    Index count = 0;
    columns.drainWhileGrowing(state.first, i, [&](Index k) {
      const Scalar entry = std::exchange(row[MayPivot ? m_labelAt[k] : k], Scalar(0));
      const UpperRow& pivotRow = upper[k];
      ++state.visited;
      if (drops && magnitude(entry) <= pivotRow.threshold * norm) {
        state.dropped += entry;
        return;
      }
      if (MayPivot) state.largestLeft = numext::maxi(state.largestLeft, magnitude(entry));
      const Scalar multiplier = times(entry, pivotRow.inversePivot);
      shelfColumns[count] = StorageIndex(k);
      shelfValues[count++] = multiplier;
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
    StorageIndex* const shelfColumns = m_u.columns.top();
    Scalar* const shelfValues = m_u.values.top();
    Scalar* const row = m_row;
    state.pivot = std::exchange(row[MayPivot ? m_labelAt[i] : i], Scalar(0));
    const Real threshold = Real(m_parameters.droptol) * numext::mini(magnitude(state.pivot), state.norm);
    Index count = 0;
    Scalar total(0);
    const bool keepsAll = isComplete();
    m_columns.drain(i, state.last, [&](Index place) {
      const Index label = MayPivot ? m_labelAt[place] : place;
      const Scalar entry = std::exchange(row[label], Scalar(0));
      shelfColumns[count] = StorageIndex(label);
      shelfValues[count] = entry;
      count += Index((magnitude(entry) > threshold) | (keepsAll & (place != i)));
      state.largest = numext::maxi(state.largest, magnitude(entry));
      total += entry;
      ++state.visited;
    });
    state.upperCount = count;
    if (m_parameters.modification > 0) {
      for (Index e = 0; e < count; ++e) total -= shelfValues[e];
      state.pivot += Real(m_parameters.modification) * (state.dropped + total);
    }
    return isFinite(total + state.pivot + state.dropped);
  }

  /** Settles the pivot, and makes what is on the shelves row i of the factors. Each may hold \a allowance entries. */
  template <bool MayPivot>
  EIGEN_ALWAYS_INLINE void store(Index i, const RowState& state, double allowance) {
    Index count = state.lowerCount;
    if (double(m_l.entries + count) > allowance) count = keepLargest(m_l, count, allowance);
    m_lower[i] = {m_l.columns.top(), m_l.values.top(), StorageIndex(count)};
    m_l.push(count);

    count = state.upperCount;
    Scalar pivot = state.pivot;
    const auto droptol = Real(m_parameters.droptol);
    const bool isWeak = MayPivot && magnitude(pivot) < Real(m_parameters.pivotTolerance) * state.largest;
    if (isWeak && count > 0) exchange(i, count, pivot);
    if (double(m_u.entries + count) > allowance) count = keepLargest(m_u, count, allowance);
    // A pivot far under the size of what is dropped is an accident.
    const Real least = numext::maxi(droptol / Real(100), NumTraits<Real>::epsilon());
    if (m_parameters.perturbs && magnitude(pivot) < least * state.norm) {
      pivot = phase(pivot) * (numext::maxi(least, droptol) * state.norm);
    }
    if (magnitude(pivot) < (std::numeric_limits<Real>::min)()) {  // the row is empty, or has underflowed
      pivot = Scalar(1);
      ++m_perturbedPivots;
    }
    const Scalar inversePivot = Scalar(1) / pivot;
    const Real growth = numext::maxi(state.largest * magnitude(inversePivot), Real(1));
    const StorageIndex last = count > 0 ? m_u.columns.top()[count - 1] : StorageIndex(0);
    m_upper[i] = {m_u.columns.top(), m_u.values.top(), StorageIndex(count), last, droptol / growth, inversePivot};
    m_u.push(count);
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
    StorageIndex* const columns = m_u.columns.top();
    Scalar* const values = m_u.values.top();
    const Index e = std::max_element(values, values + count, isSmaller<Scalar>) - values;
    const StorageIndex incoming = std::exchange(columns[e], m_labelAt[i]);
    swapColumns(i, m_placeOf[incoming]);
    std::swap(pivot, values[e]);
    if (values[e] != Scalar(0) || isComplete()) return;
    columns[e] = columns[--count];
    values[e] = values[count];
  }

  /** Cuts the row on the \a shelf so that the shelf holds no more than \a allowance entries. \returns its length. */
  EIGEN_DONT_INLINE Index keepLargest(const Shelf& shelf, Index count, double allowance) {
    StorageIndex* const shelfColumns = shelf.columns.top();
    Scalar* const shelfValues = shelf.values.top();
    const Index allowed = allowanceOf(allowance) - shelf.entries;
    for (Index e = 0; e < count; ++e) m_sizes[e] = isFinite(shelfValues[e]) ? magnitude(shelfValues[e]) : Real(0);
    std::nth_element(m_sizes, m_sizes + allowed, m_sizes + count, std::greater<>());
    const Real bound = m_sizes[allowed];
    Index ties = std::count(m_sizes, m_sizes + allowed, bound), kept = 0;
    for (Index e = 0; e < count && kept < allowed; ++e) {
      const Real size = magnitude(shelfValues[e]);
      if (size < bound || (size == bound && ties-- <= 0)) continue;
      shelfColumns[kept] = shelfColumns[e];
      shelfValues[kept++] = shelfValues[e];
    }
    return kept;
  }

  static Scalar phase(const Scalar& x) { return x == Scalar(0) ? Scalar(1) : Scalar(x / numext::abs(x)); }

  Csr<Scalar, StorageIndex> m_a;
  ScaledPermutation<Real, StorageIndex> m_permutation;
  IlutParameters m_parameters;
  Storage* m_storage;

  // A column of B has its index there as its label. Pivoting changes its place, and U holds labels until the end.
  StorageIndex* m_labelOf = nullptr;  // for each column of A
  StorageIndex* m_labelAt = nullptr;  // for each place; null without pivoting
  StorageIndex* m_placeOf = nullptr;  // for each label; null without pivoting
  StorageIndex* m_rowAt = nullptr;    // the row of B at each place; null without pivoting
  Index m_delayed = 0;
  Index m_perturbedPivots = 0;

  Scalar* m_row = nullptr;  // the row being eliminated, by labels; zero between rows
  ColumnSet m_columns;      // the places of its entries
  Real* m_sizes = nullptr;  // work space of keepLargest()

  Row* m_lower = nullptr;
  UpperRow* m_upper = nullptr;
  Shelf m_l;
  Shelf m_u;
  Index m_first = 0;
  Index m_next = 0;
  Index m_end = 0;
  double m_work = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ILU_ROW_ELIMINATION_H
