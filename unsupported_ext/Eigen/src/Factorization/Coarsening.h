// SPDX-License-Identifier: MPL-2.0

// The link from a grid to the next coarser one.

#ifndef MLNBICGSTABT_FACTORIZATION_COARSENING_H
#define MLNBICGSTABT_FACTORIZATION_COARSENING_H

#include <algorithm>
#include <numeric>

#include "../Arrangement/Aggregation.h"
#include "../Arrangement/BoundedList.h"
#include "../Arrangement/SortedRow.h"
#include "TriangularFactors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Holds P, whose column I is one on aggregate I, and A P. That has far fewer entries than A, and those between
 * aggregates can be rounded to single precision as long as the row sums stay. A coarse vector c has a spare entry
 * c[-1] for the unknowns without an aggregate. */
template <typename Scalar, typename StorageIndex>
class Coarsening {
  using Real = typename NumTraits<Scalar>::Real;
  using Narrow = typename Narrowed<Scalar>::Type;
  using Rows = SparseRows<Scalar, StorageIndex>;

 public:
  /** Also makes \a coarse = P^T A P. All lies on the kept stack. \returns false if there is no room. */
  bool assign(const Rows& a, Rows& coarse, Workspace& workspace) {
    const Workspace::Frame frame(workspace);
    m_aggregateOf = workspace.kept().take<StorageIndex>(a.size);
    m_inner = workspace.kept().take<Scalar>(a.size);
    if (m_inner == nullptr) return false;
    m_size = a.size;
    Aggregation<Scalar, StorageIndex> aggregation(a, m_aggregateOf);
    if (!aggregation.run(workspace.scratch())) return false;
    m_coarseSize = aggregation.count();
    Rows outer;
    return sumColumns(a, outer, workspace.scratch()) && sumRows(outer, aggregation.diagonal(), coarse, workspace) &&
           sliceOuterEntries(outer, workspace.kept());
  }

  /** The time of the three products, in multiply-adds of a sparse product. */
  double work() const { return double(kHeight * m_start[slices()]) + 10 * double(m_size); }

  /** c = P^T r */
  void sumOverAggregates(const Scalar* r, Scalar* c) const {
    std::fill_n(c - 1, m_coarseSize + 1, Scalar(0));
    for (Index i = 0; i < m_size; ++i) c[m_aggregateOf[i]] += r[i];
  }

  /** r = b - A P c, with c[-1] = 0. */
  void subtractProduct(const Scalar* b, const Scalar* c, Scalar* r) const {
    forEachShare(threadsFor(m_size), slices(), [=](int /*share*/, Index first, Index last) {
      for (Index slice = first; slice < last; ++slice) {
        Scalar sums[kHeight] = {};
        for (const Layer *layer = m_layers + m_start[slice], *end = m_layers + m_start[slice + 1]; layer != end;
             ++layer) {
          MLNBICGSTABT_UNROLL
          for (Index lane = 0; lane < kHeight; ++lane)
            sums[lane] += times(Scalar(layer->values[lane]), c[layer->aggregates[lane]]);
        }
        for (Index top = slice * kHeight, i = top, end = numext::mini(top + kHeight, m_size); i < end; ++i) {
          r[i] = b[i] - (times(m_inner[i], c[m_aggregateOf[i]]) + m_unit * sums[i - top]);
        }
      }
    });
  }

  /** Entry \a i of P c. */
  const Scalar& spread(const Scalar* c, Index i) const { return c[m_aggregateOf[i]]; }

 private:
  enum : Index { kHeight = 8 };

  /** The entries of A P outside a row's own aggregate lie in slices of kHeight rows. A layer has one for each row. */
  struct Layer {
    StorageIndex aggregates[kHeight];
    Narrow values[kHeight];  // over m_unit
  };

  Index slices() const { return (m_size + kHeight - 1) / kHeight; }

  /** The entries of A P go to m_inner and, in any order within a row, to \a outer. */
  bool sumColumns(const Rows a, Rows& outer, Workspace::Stack& stack) {
    Index* const slots = stack.takeFilled<Index>(m_coarseSize + 1, -1);
    if (!outer.allocate(a.size, a.nonZeros() + 2, stack)) return false;
    // Slot 0 takes what belongs to no aggregate, and slot 1 what belongs to the row's own.
    Index* const slotOf = slots + 1;
    const Rows to = outer;
    Index next = to.start[0] = 2;
    for (Index i = 0; i < a.size; ++i) {
      const Index first = next;
      const StorageIndex own = m_aggregateOf[i];
      to.value[0] = to.value[1] = Scalar(0);
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const StorageIndex aggregate = m_aggregateOf[a.column[k]];
        const bool isOuter = (aggregate != own) & (aggregate >= 0), isNew = isOuter & (slotOf[aggregate] < first);
        to.value[next] = Scalar(0);
        to.column[next] = aggregate;
        const Index slot = slotOf[aggregate] = isNew ? next : isOuter ? slotOf[aggregate] : Index(aggregate >= 0);
        to.value[slot] += a.value[k];
        next += Index(isNew);
      }
      m_inner[i] = to.value[1];
      to.start[i + 1] = next;
    }
    return true;
  }

  bool listMembers(Pattern<StorageIndex>& members, Workspace::Stack& stack) const {
    Index* const counts = stack.takeFilled<Index>(m_coarseSize + 3, 0);
    StorageIndex* const list = stack.take<StorageIndex>(m_size);
    if (list == nullptr) return false;
    Index* const next = counts + 2;
    for (Index i = 0; i < m_size; ++i) ++next[m_aggregateOf[i] + 1];
    std::partial_sum(next, next + m_coarseSize, next);
    for (StorageIndex i = 0; i < m_size; ++i) list[next[m_aggregateOf[i]]++] = i;
    members = {StorageIndex(m_coarseSize), counts + 1, list};
    return true;
  }

  bool sumRows(const Rows outer, const Scalar* diagonal, Rows& coarse, Workspace& workspace) const {
    Workspace::Stack& scratch = workspace.scratch();
    const Index m = m_coarseSize;
    Scalar* const dense = scratch.takeFilled(m, Scalar(0));
    StorageIndex* const seenIn = scratch.takeFilled<StorageIndex>(m, -1);
    StorageIndex* const lists = scratch.take<StorageIndex>(2 * m + 1);
    Pattern<StorageIndex> members;
    Rows sums;
    if (!listMembers(members, scratch) || !sums.allocate(m, outer.nonZeros() + m, scratch)) return false;
    sums.start[0] = 0;
    const Real noise = cancellationNoise<Real>();
    for (StorageIndex row = 0; row < m; ++row) {
      BoundedList<StorageIndex> columns(lists + m);
      columns.push(row);
      Real scale(0);
      for (Index member = members.start[row]; member < members.start[row + 1]; ++member) {
        const Index i = members.column[member];
        dense[row] += m_inner[i];
        scale += magnitude(diagonal[i]);
        for (Index k = outer.start[i], end = outer.start[i + 1]; k < end; ++k) {
          columns.pushIf(std::exchange(seenIn[outer.column[k]], row) != row, outer.column[k]);
          dense[outer.column[k]] += outer.value[k];
        }
      }
      // An aggregate that exchanges nothing with the rest is a null vector of A, and must not be magnified.
      if (magnitude(dense[row]) <= noise * scale) dense[row] = scale;
      const Index first = sums.start[row];
      forEachRanked(columns.begin(), columns.size(), lists, [&](Index rank, Index k) {
        sums.column[first + rank] = columns[k];
        sums.value[first + rank] = std::exchange(dense[columns[k]], Scalar(0));
      });
      sums.start[row + 1] = first + columns.size();
    }
    if (!coarse.allocate(m, sums.nonZeros(), workspace.kept())) return false;
    std::copy_n(sums.start, m + 1, coarse.start);
    std::copy_n(sums.column, sums.nonZeros(), coarse.column);
    std::copy_n(sums.value, sums.nonZeros(), coarse.value);
    return true;
  }

  /** The rounding errors go to m_inner. */
  bool sliceOuterEntries(const Rows outer, Workspace::Stack& kept) {
    m_start = kept.takeFilled<Index>(slices() + 1, 0);
    if (m_start == nullptr) return false;
    for (Index i = 0; i < m_size; ++i)
      m_start[i / kHeight + 1] = numext::maxi(m_start[i / kHeight + 1], outer.length(i));
    std::partial_sum(m_start, m_start + slices() + 1, m_start);
    Layer empty{};
    std::fill_n(empty.aggregates, kHeight, StorageIndex(-1));
    m_layers = kept.takeFilled(m_start[slices()], empty);
    if (m_layers == nullptr) return false;
    Real largest(0);
    for (Index k = outer.start[0]; k < outer.nonZeros(); ++k)
      largest = numext::maxi(largest, magnitude(outer.value[k]));
    const Real unit = m_unit = largest > Real(0) && isFinite(largest) ? scaleNear(largest) : Real(1);
    const Real inverse = Real(1) / unit;
    for (Index i = 0; i < m_size; ++i) {
      Layer* layer = m_layers + m_start[i / kHeight];
      Scalar error(0);
      for (Index k = outer.start[i], end = outer.start[i + 1]; k < end; ++k, ++layer) {
        const auto value = Narrow(inverse * outer.value[k]);
        layer->aggregates[i % kHeight] = outer.column[k];
        layer->values[i % kHeight] = value;
        error += outer.value[k] - unit * Scalar(value);
      }
      m_inner[i] += error;
    }
    return true;
  }

  Index m_size = 0;
  Index m_coarseSize = 0;
  StorageIndex* m_aggregateOf = nullptr;
  Scalar* m_inner = nullptr;  // the entry of A P in the aggregate of each row
  Layer* m_layers = nullptr;
  Index* m_start = nullptr;  // the first layer of each slice
  Real m_unit{1};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_COARSENING_H
