// SPDX-License-Identifier: MPL-2.0

// An index of the caller's entries by rows, in groups that fill the lanes of SIMD instructions.

#ifndef MLNBICGSTABT_SPARSE_ROW_GROUPS_H
#define MLNBICGSTABT_SPARSE_ROW_GROUPS_H

#include <Eigen/Core>
#include <algorithm>
#include <numeric>

#include "../Kernels/Bundle.h"
#include "../Support/Buffer.h"
#include "SparseArrays.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Unlike a PackedMatrix it holds no values, so it serves for as long as the pattern stays. A group is some rows of
 * about one length, each in a lane of its own; or one long row, which is dealt to all lanes. */
template <typename Real, typename StorageIndex>
class RowGroups {
 public:
  static constexpr int kLanes = Lanes<Real>::kCount;

  /** An entry for each lane. One that has run out points at the first entry of A. */
  struct Step {
    StorageIndex sources[kLanes];  // in the caller's values
    StorageIndex columns[kLanes];
  };

  struct Group {
    bool isShared() const { return lengths[0] > kLongestInLane; }
    Index steps() const { return stepsFor(lengths[0]); }

    Lanes<Real> stepsOfLanes;
    StorageIndex rows[kLanes];     // spare lanes repeat the first
    StorageIndex lengths[kLanes];  // of the rows, which descend
    Index firstStep;
    int count;  // of the rows
  };

  /** Builds the index, unless it is that of \a a already. \returns false if there is no memory, or no entry. */
  template <typename Arrays>
  bool update(const Arrays& a) {
    if (matches(a)) return true;
    *this = RowGroups();
    if (build(a)) return true;
    *this = RowGroups();
    return false;
  }

  const Group* begin() const { return m_groups; }
  const Group* end() const { return m_groups + m_count; }
  const Step* stepsOf(const Group& group) const { return m_steps + group.firstStep; }
  std::size_t bytes() const { return m_bytes; }

 private:
  static constexpr Index kLongestInLane = 48;
  static constexpr Index kWindow = 2048;  // rows are sorted among so many, which keeps x in the cache

  /** Where the next entry of a row goes, counting lanes. */
  struct Cursor {
    Count slot;
    Index stride;
  };

  static Index stepsFor(Index longest) { return longest > kLongestInLane ? (longest + kLanes - 1) / kLanes : longest; }

  /** Calls visit(array, length) for all that makes up the pattern. */
  template <typename Arrays, typename Visit>
  static void forEachPart(const Arrays& a, const Visit& visit) {
    visit(a.starts, a.size + 1);
    if (a.counts != nullptr) visit(a.counts, a.size);
    a.forEachStretch([&](Index begin, Index end) { visit(a.indices + begin, end - begin); });
  }

  template <typename Arrays>
  bool matches(const Arrays& a) const {
    if (a.size != m_rows || (a.counts == nullptr) != m_isCompressed) return false;
    bool isSame = true;
    const StorageIndex* own = m_pattern;
    forEachPart(a, [&](const StorageIndex* part, Index length) {
      isSame = isSame && std::equal(part, part + length, own);
      if (isSame) own += length;
    });
    return isSame;
  }

  template <typename Arrays>
  EIGEN_DONT_INLINE bool build(const Arrays a) {
    Buffer<Cursor> scratch;
    if (!scratch.allocate(a.size)) return false;
    Cursor* const cursors = scratch.data();
    std::fill_n(cursors, a.size, Cursor{0, 0});
    a.forEachEntry([=](Index row, Index /*column*/, const auto& /*value*/) { ++cursors[row].slot; });
    Count patternSize = 0;
    forEachPart(a, [&](const StorageIndex* /*part*/, Index length) { patternSize += length; });
    const Count steps = formGroups(cursors, a.size);
    if (!allocate(steps, patternSize)) return false;
    formGroups(cursors, a.size);

    Index outer = 0;
    while (a.begin(outer) == a.end(outer)) ++outer;
    Step spare{};
    std::fill_n(spare.sources, kLanes, StorageIndex(a.begin(outer)));
    std::fill_n(m_steps, steps, spare);
    a.forEachEntry([=, all = m_steps](Index row, Index column, const auto& value) {
      const auto slot = std::size_t(std::exchange(cursors[row].slot, cursors[row].slot + cursors[row].stride));
      all[slot / kLanes].sources[slot % kLanes] = StorageIndex(&value - a.values);
      all[slot / kLanes].columns[slot % kLanes] = StorageIndex(column);
    });
    StorageIndex* own = m_pattern;
    forEachPart(a, [&](const StorageIndex* part, Index length) { own = std::copy_n(part, length, own); });
    m_rows = a.size;
    m_isCompressed = a.counts == nullptr;
    return true;
  }

  bool allocate(Count steps, Count patternSize) {
    const Count groupBytes = m_count * Count(sizeof(Group)), stepBytes = steps * Count(sizeof(Step));
    const Count bytes = groupBytes + stepBytes + patternSize * Count(sizeof(StorageIndex));
    if (steps == 0 || !fitsIndex(steps) || !m_memory.allocate(bytes)) return false;
    m_bytes = std::size_t(bytes);
    m_groups = reinterpret_cast<Group*>(m_memory.data());
    m_steps = reinterpret_cast<Step*>(m_memory.data() + groupBytes);
    m_pattern = reinterpret_cast<StorageIndex*>(m_steps + steps);
    return true;
  }

  /** The slots of the \a cursors hold the lengths of the rows. Without memory for the groups, it only counts them.
   * \returns the number of steps. */
  EIGEN_DONT_INLINE Count formGroups(Cursor* cursors, Index rows) {
    Count steps = 0;
    m_count = 0;
    for (Index first = 0; first < rows; first += kWindow) {
      Cursor* const window = cursors + first;
      const Index size = numext::mini(rows - first, Index(kWindow));
      std::uint16_t order[kWindow];
      sortByLength(window, size, order);
      for (Index k = 0; k < size; ++m_count) {
        const auto longest = Index(window[order[k]].slot);
        const Index count = longest > kLongestInLane ? 1 : numext::mini(size - k, Index(kLanes));
        if (m_groups != nullptr) {
          Group& group = m_groups[m_count];
          group.count = int(count);
          group.firstStep = Index(steps);
          enter(group, first, order + k, cursors);
        }
        steps += stepsFor(longest);
        k += count;
      }
    }
    return steps;
  }

  static void sortByLength(const Cursor* rows, Index size, std::uint16_t (&order)[kWindow]) {
    const auto rankOf = [=](Index k) { return numext::maxi(kLongestInLane + 1 - rows[k].slot, Count(0)); };
    Index next[kLongestInLane + 3] = {};
    for (Index k = 0; k < size; ++k) ++next[rankOf(k) + 1];
    std::partial_sum(next, std::end(next), next);
    for (Index k = 0; k < size; ++k) order[next[rankOf(k)]++] = std::uint16_t(k);
  }

  /** Completes the \a group with the rows first + order[lane], and sets their cursors. */
  static void enter(Group& group, Index first, const std::uint16_t* order, Cursor* cursors) {
    const bool isShared = cursors[first + order[0]].slot > kLongestInLane;
    for (int lane = 0; lane < kLanes; ++lane) {
      const bool isRow = lane < group.count;
      const Index row = first + order[isRow ? lane : 0], length = isRow ? Index(cursors[row].slot) : 0;
      group.rows[lane] = StorageIndex(row);
      group.lengths[lane] = StorageIndex(length);
      const Index steps = isShared ? (Index(group.lengths[0]) - lane + kLanes - 1) / kLanes : length;
      setLane(group.stepsOfLanes, lane, Real(steps));
      if (isRow) cursors[row] = {Count(group.firstStep) * kLanes + lane, isShared ? 1 : Index(kLanes)};
    }
  }

  Buffer<char> m_memory;
  std::size_t m_bytes = 0;
  Group* m_groups = nullptr;
  Step* m_steps = nullptr;
  StorageIndex* m_pattern = nullptr;  // a copy of the caller's
  Index m_count = 0;
  Index m_rows = -1;
  bool m_isCompressed = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SPARSE_ROW_GROUPS_H
