// SPDX-License-Identifier: MPL-2.0

// Finds the unknowns that share a node, from the matrix and any labels.

#ifndef MLNBICGSTABT_FIELDS_NODE_SEARCH_H
#define MLNBICGSTABT_FIELDS_NODE_SEARCH_H

#include <algorithm>
#include <functional>
#include <utility>

#include "../Support/BoundedList.h"
#include "../Support/Work.h"
#include "Nodes.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** It tries the two regular numberings first. Where a boundary has taken only some fields of a node, there is neither,
 * and the rows of a node are those whose patterns are most alike. */
template <typename Scalar, typename StorageIndex>
class NodeSearch {
 public:
  /** \a labels may be null, or else give each unknown one of so many \a fields. */
  NodeSearch(const Csr<Scalar, StorageIndex>& a, const Index* labels, Index fields, Storage& storage)
      : m_a(a),
        m_labels(labels),
        m_labelCount(int(numext::mini(fields, Index(kMostFields) + 1))),
        m_storage(storage),
        m_scratch(storage.budget()) {}

  /** The cheap search. Both find none if the fields are not coupled, or if there is no room. */
  EIGEN_DONT_INLINE Nodes<StorageIndex> findRegular() {
    return (m_labels != nullptr ? pairLabels() : guessNumbering()) ? tested() : Nodes<StorageIndex>();
  }

  EIGEN_DONT_INLINE Nodes<StorageIndex> findIrregular() { return matchRows() ? tested() : Nodes<StorageIndex>(); }

 private:
  enum : Index { kSamples = 40, kLongestRow = 1000, kMostPadding = 2 };
  // By this factor, the rows of one node are more alike than those of two.
  static constexpr double kLeastGap = 1.25;
  static constexpr double kMostShortfall = 0.025;

  struct Partner {
    double likeness;
    StorageIndex unknown;
  };

  bool allocate(int fields, Index mostNodes) {
    m_nodes = {fields, 0, m_storage.take<StorageIndex>(m_a.rows),
               m_storage.takeFilled<StorageIndex>(Count(mostNodes) * fields, -1)};
    if (m_nodes.unknownAt == nullptr || Count(mostNodes) * fields > NumTraits<StorageIndex>::highest()) return false;
    std::fill_n(m_nodes.slotOf, m_a.rows, StorageIndex(-1));
    return true;
  }

  void place(Index i, Index node, Index field) {
    m_nodes.unknownAt[m_nodes.slotOf[i] = StorageIndex(node * m_nodes.fields + field)] = StorageIndex(i);
    m_nodes.count = numext::maxi(m_nodes.count, node + 1);
  }

  Nodes<StorageIndex> tested() const {
    const Nodes<StorageIndex> nodes = m_nodes;
    const NodeTest test(
        m_a, nodes.fields, [=](Index slot) { return nodes.unknownAt[slot]; }, [=](Index i) { return nodes.slotOf[i]; });
    return test.areFieldsCoupled() && (m_labels != nullptr || test.shortfall() < 3 * kMostShortfall)
               ? nodes
               : Nodes<StorageIndex>();
  }

  /** A wrong guess may have no shortfall either, if it splits the nodes or joins the layers of a lattice. */
  bool guessNumbering() {
    struct Numbering {
      Index unknownAt(Index slot) const { return isByNode ? slot : slot % fields * count + slot / fields; }
      Index slotOf(Index i) const { return isByNode ? i : i % count * fields + i / count; }
      int fields;
      Index count;
      bool isByNode;
    } best{};
    Index least = NumTraits<Index>::highest();
    for (int k = 2 * kMostFields + 1; k / 2 >= 2; --k) {
      const Numbering guess{k / 2, m_a.rows / (k / 2), k % 2 == 1};
      if (guess.count * guess.fields != m_a.rows) continue;
      const NodeTest test(
          m_a, guess.fields, [=](Index slot) { return guess.unknownAt(slot); },
          [=](Index i) { return guess.slotOf(i); });
      // Runs that straddle the true nodes may reach as few others as those do, though they hold more unknowns.
      const Index bound = best.fields % guess.fields != 0 ? least + least / 8 : least;
      if (test.shortfall() >= kMostShortfall || test.reach() >= bound || !test.areFieldsCoupled()) continue;
      least = test.reach();
      best = guess;
    }
    if (best.fields == 0 || !allocate(best.fields, best.count)) return false;
    for (Index slot = 0; slot < m_a.rows; ++slot) place(best.unknownAt(slot), slot / best.fields, slot % best.fields);
    return true;
  }

  /** If the fields are of one size, the k-th unknowns of all share a node. */
  bool pairLabels() {
    if (m_labelCount < 2 || m_labelCount > kMostFields) return false;
    Index counts[kMostFields] = {};
    for (Index i = 0; i < m_a.rows; ++i) ++counts[m_labels[i]];
    if (std::count(counts, counts + m_labelCount, counts[0]) < m_labelCount || !allocate(m_labelCount, counts[0]))
      return false;
    for (Index i = m_a.rows; i-- > 0;) place(i, --counts[m_labels[i]], m_labels[i]);
    return true;
  }

  bool matchRows() {
    m_seenFrom = m_scratch.takeFilled<StorageIndex>(m_a.rows, -1);
    m_partners = BoundedList<Partner>(m_scratch.take<Partner>(kLongestRow + kMostFields));
    if (m_partners.begin() == nullptr) return false;
    m_nodes = {};
    const int fields = m_labels != nullptr ? m_labelCount : estimateFields();
    const Index mostNodes = kMostPadding * m_a.rows / fields + 1;
    if (fields == 1 || fields > kMostFields || !allocate(fields, mostNodes) ||
        !m_scratch.budget().spend(kSearchWork * double(m_a.nonZeros())))
      return false;
    for (StorageIndex i = 0; i < m_a.rows; ++i) {
      if (m_nodes.slotOf[i] >= 0) continue;
      if (m_nodes.count == mostNodes) return false;
      gatherNode(i);
    }
    for (Index node = 0; m_labels == nullptr && node < m_nodes.count; ++node) labelPartialNode(node);
    return true;
  }

  /** Lists the unknowns near i that have no node yet, by the share of their patterns that they have in common with i.
   */
  void listPartners(StorageIndex i) {
    const Csr<Scalar, StorageIndex> a = m_a;
    m_partners.clear();
    if (a.length(i) > kLongestRow) return;
    for (Index k = a.start[i]; k < a.start[i + 1]; ++k) m_seenFrom[a.column[k]] = i;
    const auto consider = [&](StorageIndex j) {
      if (j == i || a.length(j) > kLongestRow || (m_nodes.slotOf != nullptr && m_nodes.slotOf[j] >= 0)) return;
      Index shared = 0;
      for (Index k = a.start[j], end = a.start[j + 1]; k < end; ++k) shared += Index(m_seenFrom[a.column[k]] == i);
      if (shared > 0) m_partners.push({double(shared) / double(a.length(i) + a.length(j) - shared), j});
    };
    std::for_each(a.column + a.start[i], a.column + a.start[i + 1], consider);
    // On a regular grid, the block on the diagonal may have no entry that joins them.
    for (Index j = numext::maxi(i - 2, StorageIndex(0)); j <= Index(i) + 2 && j < a.rows; ++j) {
      if (m_seenFrom[j] != i) consider(StorageIndex(j));
    }
  }

  /** The best partner, which leaves the list. */
  Partner takePartner() {
    if (m_partners.empty()) return {0, -1};
    const auto isLessAlike = [](const Partner& p, const Partner& q) { return p.likeness < q.likeness; };
    std::iter_swap(std::max_element(m_partners.begin(), m_partners.end(), isLessAlike), &m_partners.back());
    return m_partners.pop();
  }

  /** By the first gap in the likeness of the best partners. */
  int estimateFields() {
    double likeness[kMostFields] = {};
    for (Index sample = 1; sample <= kSamples; ++sample) {
      listPartners(StorageIndex(sampleBelow(m_a.rows, sample)));
      for (double& mean : likeness) mean += takePartner().likeness / double(kSamples);
    }
    for (int k = 1; k < kMostFields; ++k) {
      if (likeness[k - 1] <= kLeastGap * likeness[k]) continue;
      m_leastLikeness = (likeness[k - 1] + likeness[k]) / 2;
      return likeness[k - 1] > (k < 3 ? 0.4 : 0.8) ? k + 1 : 1;
    }
    return 1;
  }

  /** Without labels, the fields of a node go by the order of its unknowns. */
  void gatherNode(StorageIndex i) {
    const Index node = m_nodes.count;
    StorageIndex* const slots = m_nodes.unknownAt + node * m_nodes.fields;
    listPartners(i);
    int members = 0;
    for (Partner next{1, i}; next.likeness > m_leastLikeness && members < m_nodes.fields; next = takePartner()) {
      const int field = m_labels != nullptr ? int(m_labels[next.unknown]) : members;
      if (slots[field] >= 0) continue;
      place(next.unknown, node, field);
      ++members;
    }
    for (int field = 0; m_labels == nullptr && field < members; ++field) {
      std::iter_swap(slots + field, std::min_element(slots + field, slots + members));
      place(slots[field], node, field);
    }
  }

  /** An unknown belongs to the field that draws it most, of those of the whole nodes around it. */
  void labelPartialNode(Index node) {
    const int fields = m_nodes.fields;
    StorageIndex* const slots = m_nodes.unknownAt + node * fields;
    const auto isWhole = [&](Index other) {
      return std::count(m_nodes.unknownAt + other * fields, m_nodes.unknownAt + (other + 1) * fields, -1) == 0;
    };
    if (isWhole(node)) return;
    StorageIndex members[kMostFields];
    for (int field = 0; field < fields; ++field) members[field] = std::exchange(slots[field], -1);
    for (int member = 0; members[member] >= 0; ++member) {
      const Index i = members[member];
      const Scalar diagonal = numext::conj(m_a.coeff(i, i));
      double pulls[kMostFields] = {};
      for (Index k = m_a.start[i]; k < m_a.start[i + 1]; ++k) {
        const Index slot = m_nodes.slotOf[m_a.column[k]];
        if (isWhole(slot / fields)) pulls[slot % fields] -= double(numext::real(times(diagonal, m_a.value[k])));
      }
      int best = -1;
      for (int field = 0; field < fields; ++field) {
        if (slots[field] < 0 && (best < 0 || pulls[field] > pulls[best])) best = field;
      }
      place(i, node, best);
    }
  }

  const Csr<Scalar, StorageIndex> m_a;
  const Index* const m_labels;
  const int m_labelCount;
  Storage& m_storage;
  Storage m_scratch;
  Nodes<StorageIndex> m_nodes;
  StorageIndex* m_seenFrom = nullptr;
  BoundedList<Partner> m_partners;
  double m_leastLikeness = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_NODE_SEARCH_H
