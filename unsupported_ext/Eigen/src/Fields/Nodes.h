// SPDX-License-Identifier: MPL-2.0

// Which unknowns share a node, and the test of a guess at that.

#ifndef MLNBICGSTABT_FIELDS_NODES_H
#define MLNBICGSTABT_FIELDS_NODES_H

#include <algorithm>
#include <array>
#include <cstdint>

#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

constexpr int kMostFields = 8;

/** Unknown i is field slotOf[i] % fields of node slotOf[i] / fields. A node may lack some fields. */
template <typename StorageIndex>
struct Nodes {
  /** The entries that join two nodes, by columns. An empty slot has one on the diagonal. */
  template <typename Scalar>
  void readBlock(const Csr<Scalar, StorageIndex>& a, Index node, Index other, Scalar* block) const {
    for (int c = 0; c < fields; ++c) {
      for (int r = 0; r < fields; ++r) {
        const Index i = unknownAt[node * fields + r], j = unknownAt[other * fields + c];
        block[c * fields + r] = i >= 0 && j >= 0 ? a.coeff(i, j) : Scalar(node == other && r == c ? 1 : 0);
      }
    }
  }

  int fields = 1;
  Index count = 0;
  StorageIndex* slotOf = nullptr;     // null if there are no nodes
  StorageIndex* unknownAt = nullptr;  // for each slot; -1 if it is empty
};

/** What a sample of the nodes shows of a grouping of the unknowns. */
class NodeTest {
 public:
  /** With the functions of a slot and of an unknown that Nodes has as arrays. All groupings of one matrix are sampled
   * at the same unknowns. */
  template <typename StorageIndex, typename UnknownAt, typename SlotOf>
  NodeTest(const CsrPattern<StorageIndex>& a, int fields, const UnknownAt& unknownAt, const SlotOf& slotOf)
      : m_fields(fields) {
    for (Index sample = 1; sample <= kSamples && m_shortfall <= kHopeless * double(kSamples); ++sample) {
      const Index node = Index(slotOf(sampleBelow(a.rows, sample))) / fields;
      m_neighbours = 0;
      for (int field = 0; field < fields; ++field) {
        const Index i = unknownAt(node * fields + field);
        if (i < 0 || a.length(i) > kLongestRow) continue;
        for (Index k = a.start[i]; k < a.start[i + 1]; ++k) note(field, slotOf(a.column[k]));
      }
      endNode();
    }
  }

  /** The mean share of the nodes around a node that its widest row misses. It is about zero for a right grouping, while
   * neighbours on a mesh each reach some nodes of their own. */
  double shortfall() const { return m_shortfall / double(kSamples); }

  /** The nodes around those of the sample. A right grouping has the fewest. */
  Index reach() const { return m_reach; }

  /** Whether the fields are all linked, by couplings that most nodes have. Rows that merely run in parallel, as those
   * of a lattice do, share no column. */
  bool areFieldsCoupled() const {
    unsigned reached = 1;
    for (int step = 0; step < m_fields * m_fields * m_fields; ++step) {
      const int from = step % m_fields, to = step / m_fields % m_fields;
      const bool isLink = 3 * numext::maxi(m_links[from][to], m_links[to][from]) > 2 * m_freeNodes;
      reached |= (reached >> from & unsigned(isLink)) << to;
    }
    return reached + 1 == 1U << m_fields;
  }

 private:
  enum : Index { kSamples = 40, kLongestRow = 1000, kMostNeighbours = 256 };
  static constexpr double kHopeless = 0.1;

  EIGEN_DONT_INLINE void note(int field, Index slot) {
    const Index k = std::find(m_neighbour, m_neighbour + m_neighbours, slot / m_fields) - m_neighbour;
    if (k == kMostNeighbours) return;
    if (k == m_neighbours) {
      m_neighbour[m_neighbours++] = slot / m_fields;
      m_reachedBy[k] = 0;
      m_slotReachedBy[k] = {};
    }
    m_reachedBy[k] |= 1U << field;
    m_linked[field] |= m_slotReachedBy[k][std::size_t(slot % m_fields)] |= std::uint8_t(1U << field);
  }

  EIGEN_DONT_INLINE void endNode() {
    Index widest = 0;
    for (int field = 0; field < m_fields; ++field) {
      const auto isReached = [field](unsigned fields) { return (fields >> field & 1) != 0; };
      widest = numext::maxi(widest, Index(std::count_if(m_reachedBy, m_reachedBy + m_neighbours, isReached)));
      for (int other = 0; other < m_fields; ++other) m_links[field][other] += Index(m_linked[field] >> other & 1);
      m_linked[field] = 0;
    }
    m_reach += m_neighbours;
    m_freeNodes += Index(m_neighbours > 1);
    m_shortfall += 1 - double(widest + 1) / double(m_neighbours + 1);
  }

  int m_fields;
  double m_shortfall = 0;
  Index m_reach = 0;
  Index m_freeNodes = 0;                         // those that their own equations do not settle
  Index m_links[kMostFields][kMostFields] = {};  // the nodes in which the rows of two fields share a column
  // Of the node at hand, with a bit for each field.
  Index m_neighbours = 0;
  Index m_neighbour[kMostNeighbours] = {};
  unsigned m_reachedBy[kMostNeighbours] = {};
  std::array<std::uint8_t, kMostFields> m_slotReachedBy[kMostNeighbours] = {};
  unsigned m_linked[kMostFields] = {};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_NODES_H
