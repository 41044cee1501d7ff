// SPDX-License-Identifier: MPL-2.0

// The link from a grid to the next coarser one.

#ifndef MLNBICGSTABT_FACTORIZATION_COARSENING_H
#define MLNBICGSTABT_FACTORIZATION_COARSENING_H

#include <algorithm>
#include <limits>
#include <numeric>

#include "../Arrangement/AggregateSums.h"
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
  using Sums = AggregateSums<Scalar, StorageIndex>;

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
    Sums sums(a, aggregation, m_inner);
    return sums.sumColumns(workspace.scratch()) && sums.sumRows(coarse, workspace) &&
           sliceOuterEntries(sums.outer(), workspace.kept());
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
    forEachShare(threadsFor(m_size), slices(), [&](int /*share*/, Index first, Index last) {
      for (Index slice = first; slice < last; ++slice) {
        Scalar sums[kHeight] = {};
        for (const Layer *layer = m_layers + m_start[slice], *end = m_layers + m_start[slice + 1]; layer != end;
             ++layer) {
          MLNBICGSTABT_UNROLL
          for (Index lane = 0; lane < kHeight; ++lane)
            sums[lane] += times(Scalar(layer->values[lane]), c[layer->aggregates[lane]]);
        }
        for (Index top = slice * kHeight, i = top, end = numext::mini(top + kHeight, m_size); i < end; ++i) {
          r[i] = b[i] - (times(m_inner[i], c[m_aggregateOf[i]]) + m_units[slice] * sums[i - top]);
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
    Narrow values[kHeight];  // over the unit of the slice
  };

  Index slices() const { return (m_size + kHeight - 1) / kHeight; }

  /** The rounding errors go to m_inner. */
  bool sliceOuterEntries(const typename Sums::LooseRows outer, Workspace::Stack& kept) {
    m_start = kept.takeFilled<Index>(slices() + 1, 0);
    m_units = kept.take<Real>(slices());
    if (m_units == nullptr) return false;
    for (Index i = 0; i < m_size; ++i)
      m_start[i / kHeight + 1] = numext::maxi(m_start[i / kHeight + 1], outer.length(i));
    std::partial_sum(m_start, m_start + slices() + 1, m_start);
    m_layers = kept.take<Layer>(m_start[slices()]);
    if (m_layers == nullptr) return false;
    forEachShare(threadsFor(m_size), slices(), [&](int /*share*/, Index first, Index last) {
      for (Index slice = first; slice < last; ++slice) fillSlice(slice, outer);
    });
    return true;
  }

  void fillSlice(Index slice, const typename Sums::LooseRows& outer) const {
    const Index top = slice * kHeight, bottom = numext::mini(top + kHeight, m_size);
    Layer empty{};
    std::fill_n(empty.aggregates, kHeight, StorageIndex(-1));
    std::fill(m_layers + m_start[slice], m_layers + m_start[slice + 1], empty);
    Real largest(0);
    for (Index i = top; i < bottom; ++i) {
      for (Index k = outer.start[i]; k < outer.end[i]; ++k) largest = numext::maxi(largest, magnitude(outer.value[k]));
    }
    const Real unit = m_units[slice] =
        largest > (std::numeric_limits<Real>::min)() && isFinite(largest) ? largest : Real(1);
    const Real inverse = Real(1) / unit;
    for (Index i = top; i < bottom; ++i) {
      Layer* layer = m_layers + m_start[slice];
      Scalar error(0);
      for (Index k = outer.start[i], end = outer.end[i]; k < end; ++k, ++layer) {
        const auto value = Narrow(inverse * outer.value[k]);
        layer->aggregates[i - top] = outer.column[k];
        layer->values[i - top] = value;
        error += outer.value[k] - unit * Scalar(value);
      }
      m_inner[i] += error;
    }
  }

  Index m_size = 0;
  Index m_coarseSize = 0;
  StorageIndex* m_aggregateOf = nullptr;
  Scalar* m_inner = nullptr;  // the entry of A P in the aggregate of each row
  Layer* m_layers = nullptr;
  Index* m_start = nullptr;  // the first layer of each slice
  Real* m_units = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_COARSENING_H
