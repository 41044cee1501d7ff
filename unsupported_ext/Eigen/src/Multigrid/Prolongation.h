// SPDX-License-Identifier: MPL-2.0

// The prolongation of smoothed aggregation (Vanek, Mandel and Brezina, 1996).

#ifndef MLNBICGSTABT_MULTIGRID_PROLONGATION_H
#define MLNBICGSTABT_MULTIGRID_PROLONGATION_H

#include <cmath>

#include "../Operators/InverseOperator.h"
#include "../Sparse/SparseAlgebra.h"
#include "../Support/Cholesky.h"
#include "Aggregation.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A matrix on nodes that each have the same number of blocks, and the modes that it nearly annihilates. */
template <typename Scalar, typename StorageIndex>
struct NodalGrid {
  Index nodes() const { return a.rows / blocksOfANode; }
  Index unknowns() const { return Index(a.rows) * a.size; }
  Index unknownsOfANode() const { return blocksOfANode * a.size; }

  BlockCsr<Scalar, StorageIndex> a;  // sorted, and with all its diagonal blocks
  bool isSymmetric = false;
  Index blocksOfANode = 1;
  Index modeCount = 0;
  Scalar* modes = nullptr;  // unknown by unknown
};

/** P = (I - omega D^-1 A) Q, where the columns of Q are the modes on each aggregate of nodes, made orthonormal.
 * R = Q^T (I - omega A D^-1). With P^T in its place, a fast reaction would leak into the balance of the slow mode. */
template <typename Scalar, typename StorageIndex>
class Prolongation {
  using Real = typename NumTraits<Scalar>::Real;
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  using Grid = NodalGrid<Scalar, StorageIndex>;

 public:
  Prolongation(const Grid& fine, Budget& budget) : m_fine(fine), m_a(fine.a), m_scratch(budget) {}

  /** Makes \a p and \a r in \a storage, and all of \a coarse but its matrix in \a coarseStorage. */
  EIGEN_DONT_INLINE Outcome run(Blocks& p, Blocks& r, Storage& storage, Grid& coarse, Storage& coarseStorage) {
    m_inverses = m_scratch.take<Scalar>(Count(m_a.rows) * m_a.area());
    m_aggregateOf = m_scratch.take<StorageIndex>(m_fine.nodes());
    if (m_aggregateOf == nullptr) return Outcome::OutOfMemory;
    if (!invertDiagonal()) return Outcome::NotFinite;
    if (!m_scratch.budget().spend(4 * kPassWork * double(m_a.entries()))) return Outcome::Cancelled;
    Blocks q;
    if (!aggregate() || !orthonormalize(coarse, coarseStorage) || !makeTentative(coarse, q))
      return Outcome::OutOfMemory;

    Outcome outcome = multiply(m_a, q, false, p, storage);
    if (outcome != Outcome::Done) return outcome;
    smooth(q, p);
    Blocks rt = p;
    coarse.isSymmetric = m_fine.isSymmetric;
    if (!m_fine.isSymmetric) outcome = smoothFromTheLeft(q, rt);
    return outcome == Outcome::Done ? doneIf(transposeBlocks(rt, r, storage)) : outcome;
  }

 private:
  // About 4 / 3 over the spectral radius of D^-1 A. The iterations change little from 0.45 to 0.75.
  static constexpr double kDamping = 0.65;
  // Smoothing widens the stencils, which small aggregates would not make up for.
  static constexpr double kStrongShare = 0.03;

  Scalar* inverseOf(Index i) const { return m_inverses + i * m_a.area(); }

  bool invertDiagonal() const {
    Scalar block[kLargestBlock * kLargestBlock];
    for (Index i = 0; i < m_a.rows; ++i) {
      std::copy_n(m_a.block(m_a.find(i, i)), m_a.area(), block);
      if (!invertBlock(block, m_a.size, inverseOf(i))) return false;
    }
    return true;
  }

  /** By the norms of the blocks. A node counts with its weakest stiffness, since a fast reaction pins only a part of
   * it. */
  bool aggregate() {
    const Index nodes = m_fine.nodes(), each = m_fine.blocksOfANode;
    const auto termsOf = [&](Index node, const auto& term) {
      for (Index i = node * each; i < (node + 1) * each; ++i) {
        term(node, [&](Scalar* sum) { *sum += Real(1) / largestMagnitude(inverseOf(i), m_a.area()); });
        for (Index k = m_a.start[i]; k < m_a.start[i + 1]; ++k) {
          const Index other = m_a.column[k] / each;
          if (other != node) term(other, [&](Scalar* sum) { *sum -= largestMagnitude(m_a.block(k), m_a.area()); });
        }
      }
    };
    Storage scratch(m_scratch.budget());
    Blocks couplings;
    if (!RowSummation<Scalar, StorageIndex>(nodes, nodes, 1, m_a.entries()).run(termsOf, couplings, scratch))
      return false;
    Aggregation<Scalar, StorageIndex> aggregation(couplings.scalars(), m_aggregateOf, kStrongShare);
    const bool hasRoom = aggregation.run(scratch);
    m_aggregates = aggregation.count();
    return hasRoom;
  }

  /** The modes on an aggregate are Q R, and R gives the coarse ones. It is the Cholesky factor of their Gram matrix. */
  bool orthonormalize(Grid& coarse, Storage& storage) const {
    const Index m = coarse.modeCount = m_fine.modeCount;
    coarse.blocksOfANode = (m + m_a.size - 1) / m_a.size;
    const Index area = coarse.blocksOfANode * m_a.size * m, each = m_fine.unknownsOfANode();
    coarse.modes = storage.takeFilled(Count(m_aggregates) * area, Scalar(0));
    if (coarse.modes == nullptr) return false;
    for (Index node = 0; node < m_fine.nodes(); ++node) {
      if (m_aggregateOf[node] < 0) continue;
      Scalar* const gram = coarse.modes + m_aggregateOf[node] * area;
      for (const Scalar *row = m_fine.modes + node * each * m, *end = row + each * m; row != end; row += m) {
        for (Index k = 0; k < m; ++k) {
          for (Index l = k; l < m; ++l) gram[k * m + l] += times(Scalar(numext::conj(row[k])), row[l]);
        }
      }
    }
    for (Scalar *r = coarse.modes, *end = r + m_aggregates * area; r != end; r += area)
      factorizeGram([r, m](Index k, Index l) -> Scalar& { return r[k * m + l]; }, m, lastDigits<Real>());
    return true;
  }

  bool makeTentative(const Grid& coarse, Blocks& q) {
    const Index m = coarse.modeCount, width = coarse.blocksOfANode, size = m_a.size;
    if (!q.allocate(m_a.rows, m_aggregates * width, m_a.rows * width, m_a.size, m_scratch)) return false;
    for (Index i = 0, next = 0; i < m_a.rows; q.start[++i] = next) {
      const Index aggregate = m_aggregateOf[i / m_fine.blocksOfANode];
      if (aggregate < 0) continue;
      const Scalar* const r = coarse.modes + aggregate * width * size * m;
      Scalar* const columns = q.block(next);  // the blocks of a row are one matrix by columns
      std::fill_n(columns, width * q.area(), Scalar(0));
      for (Index e = 0; e < size * m; ++e) {
        const Index row = e % size, k = e / size;
        Scalar sum = m_fine.modes[(i * size + row) * m + k];
        for (Index l = 0; l < k; ++l) sum -= times(columns[l * size + row], r[l * m + k]);
        if (r[k * m + k] != Scalar(0)) columns[e] = sum / numext::real(r[k * m + k]);
      }
      for (Index k = 0; k < width; ++k) q.column[next++] = StorageIndex(aggregate * width + k);
    }
    return true;
  }

  /** Makes \a rt = R^T. */
  Outcome smoothFromTheLeft(const Blocks& q, Blocks& rt) {
    Blocks qt, product;
    const Outcome outcome =
        transposeBlocks(q, qt, m_scratch) ? multiply(qt, m_a, false, product, m_scratch) : Outcome::OutOfMemory;
    if (outcome != Outcome::Done) return outcome;
    if (!transposeBlocks(product, rt, m_scratch)) return Outcome::OutOfMemory;
    for (Index i = 0; i < m_a.rows; ++i) {
      for (Index r = 1; r < m_a.size; ++r) {
        for (Index c = 0; c < r; ++c) std::swap(inverseOf(i)[c * m_a.size + r], inverseOf(i)[r * m_a.size + c]);
      }
    }
    smooth(q, rt);
    return outcome;
  }

  /** Turns \a p from A Q into P. */
  void smooth(const Blocks q, const Blocks p) const {
    const auto omega = Scalar(constant<Real>(kDamping));
    forEachRow(p.rows, [&](Index i) {
      premultiply(-omega, inverseOf(i), p.size, p.length(i), p.block(p.start[i]));
      for (Index k = q.start[i]; k < q.start[i + 1]; ++k) {
        Scalar* const block =
            p.block(std::find(p.column + p.start[i], p.column + p.start[i + 1], q.column[k]) - p.column);
        for (Index e = 0; e < p.area(); ++e) block[e] += q.block(k)[e];
      }
    });
  }

  const Grid m_fine;
  const Blocks m_a;
  Storage m_scratch;
  Scalar* m_inverses = nullptr;  // of the diagonal blocks
  StorageIndex* m_aggregateOf = nullptr;
  Index m_aggregates = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_PROLONGATION_H
