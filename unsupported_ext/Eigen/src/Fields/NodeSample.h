// SPDX-License-Identifier: MPL-2.0

// Judges from a few nodes which fields diffuse.

#ifndef MLNBICGSTABT_FIELDS_NODE_SAMPLE_H
#define MLNBICGSTABT_FIELDS_NODE_SAMPLE_H

#include <algorithm>
#include <cmath>
#include <numeric>

#include "../Sparse/BlockCsr.h"
#include "../Support/BoundedList.h"
#include "Nodes.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** It reads M = D^-1 A, for the blocks D of the nodes, and only what no scaling of the equations or the fields changes.
 * The sum of sqrt(m_ij m_ji) over the other nodes is about one in a field that diffuses, and zero in one that is
 * carried downwind. The row sums of M tell how fast a constant decays. */
template <typename Scalar, typename StorageIndex>
class NodeSample {
 public:
  EIGEN_DONT_INLINE NodeSample(const Csr<Scalar, StorageIndex>& a, const Nodes<StorageIndex>& nodes)
      : m_a(a), m_nodes(nodes), m_fields(nodes.fields) {
    for (Index sample = 1; sample <= kSamples; ++sample) visit(sampleBelow(nodes.count, sample));
  }

  /** The only field that diffuses, if it is conserved and the fluxes mix the fields; else -1. */
  int pressure() const {
    const auto field = int(std::max_element(m_diffusion, m_diffusion + m_fields) - m_diffusion);
    const auto count =
        std::count_if(m_diffusion, m_diffusion + m_fields, [](double sum) { return sum > kLeastDiffusion; });
    return count == 1 && m_fluxesMix && 2 * m_conserved[field] > kSamples ? field : -1;
  }

  /** Whether some mixture of the fields diffuses, and decays slowly. */
  bool isElliptic() const {
    return std::accumulate(m_diffusion, m_diffusion + m_fields, 0.0) > kLeastDiffusion && 4 * m_lasting > kSamples;
  }

  /** Whether all rows are those of a diagonally dominant M-matrix. The fields may then be just the layers of one. */
  bool isOneDiffusion() const { return m_isDominant; }

 private:
  enum : Index { kSamples = 40, kMostNeighbours = 256, kArea = kMostFields * kMostFields };
  static constexpr double kLeastDiffusion = 0.35;
  // Row sums of M. With more than the second, ILU(0) alone needs few iterations.
  static constexpr double kModestSum = 0.1, kSlowDecay = 0.01;

  /** Entry (f, f) of a b. */
  Scalar diagonalOf(const Scalar* a, const Scalar* b, int f) const {
    Scalar sum(0);
    for (int k = 0; k < m_fields; ++k) sum += times(a[k * m_fields + f], b[f * m_fields + k]);
    return sum;
  }

  bool invertDiagonal(Index node, Scalar* inverse) const {
    Scalar block[kArea];
    m_nodes.readBlock(m_a, node, node, block);
    return invertBlock(block, m_fields, inverse);
  }

  bool isDominant(Index i) const {
    const Scalar diagonal = m_a.coeff(i, i);
    if (diagonal == Scalar(0)) return false;
    double sum = 0, mass = 0;
    for (Index k = m_a.start[i]; k < m_a.start[i + 1]; ++k) {
      sum += double(numext::real(m_a.value[k] / diagonal));
      mass += double(magnitude(Scalar(m_a.value[k] / diagonal)));
    }
    return sum > -kSlowDecay && sum + mass < 2 + kSlowDecay;
  }

  /** The node itself comes first. */
  BoundedList<Index> listNeighbours(Index node, Index* room) const {
    BoundedList<Index> list(room);
    list.push(node);
    for (int f = 0; f < m_fields; ++f) {
      const Index i = m_nodes.unknownAt[node * m_fields + f];
      if (i < 0) continue;
      for (Index k = m_a.start[i]; k < m_a.start[i + 1] && list.size() < kMostNeighbours; ++k) {
        const Index other = m_nodes.slotOf[m_a.column[k]] / m_fields;
        list.pushIf(std::find(list.begin(), list.end(), other) == list.end(), other);
      }
    }
    return list;
  }

  void visit(Index node) {
    Scalar inverse[kArea], sum[kArea] = {}, out[kArea], in[kArea], otherInverse[kArea];
    for (Index slot = node * m_fields; slot < (node + 1) * m_fields; ++slot) {
      m_isDominant &= m_nodes.unknownAt[slot] < 0 || isDominant(m_nodes.unknownAt[slot]);
    }
    if (!invertDiagonal(node, inverse)) return;
    Index room[kMostNeighbours];
    for (const Index other : listNeighbours(node, room)) {
      m_nodes.readBlock(m_a, node, other, out);
      for (int k = 0; k < m_fields * m_fields; ++k) {
        sum[k] += out[k];
        m_fluxesMix |= other != node && k % (m_fields + 1) != 0 && out[k] != Scalar(0);
      }
      if (other == node || !invertDiagonal(other, otherInverse)) continue;
      m_nodes.readBlock(m_a, other, node, in);
      for (int f = 0; f < m_fields; ++f) {
        const auto product = double(numext::real(times(diagonalOf(inverse, out, f), diagonalOf(otherInverse, in, f))));
        if (product > 0) m_diffusion[f] += std::sqrt(product) / double(kSamples);
      }
    }
    for (int f = 0; f < m_fields; ++f)
      m_conserved[f] += Index(double(magnitude(diagonalOf(inverse, sum, f))) < kModestSum);
    // The trace of the inverse of the row sums is about one over their least eigenvalue.
    const bool isRegular = invertBlock(sum, m_fields, inverse);
    m_nodes.readBlock(m_a, node, node, out);
    Scalar trace(0);
    for (int f = 0; f < m_fields; ++f) trace += diagonalOf(inverse, out, f);
    m_lasting += Index(!isRegular || kSlowDecay * double(magnitude(trace)) > 1);
  }

  const Csr<Scalar, StorageIndex> m_a;
  const Nodes<StorageIndex> m_nodes;
  const int m_fields;
  double m_diffusion[kMostFields] = {};
  // Counts of nodes.
  Index m_conserved[kMostFields] = {};
  Index m_lasting = 0;
  bool m_isDominant = true;
  bool m_fluxesMix = false;  // the blocks between nodes are not all diagonal, as those of reacting species may be
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_NODE_SAMPLE_H
