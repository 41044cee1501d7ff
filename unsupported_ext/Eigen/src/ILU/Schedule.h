// SPDX-License-Identifier: MPL-2.0

// The order in which the triangular solves visit the rows: level scheduling, within windows.

#ifndef MLNBICGSTABT_ILU_SCHEDULE_H
#define MLNBICGSTABT_ILU_SCHEDULE_H

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <numeric>

#include "../Ordering/Partition.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Sorts the rows into stages. A row of L refers only to earlier stages and a row of U only to later ones, so the rows
 * of a stage overlap in the processor. Within a stage, rows of equal length stand together, which makes the branches
 * predictable. No row leaves its part, nor its window of consecutive rows. */
template <typename StorageIndex>
class Schedule {
 public:
  /** \returns the place of each row of \a source, in \a storage, or null if there is no room. Unless it
   * \a isStaged, the rows keep their order. */
  template <typename Source>
  static const StorageIndex* places(const Source& source, const Partition& partition, bool isStaged, Storage& storage) {
    const Index n = source.size();
    StorageIndex* const placeOf = storage.take<StorageIndex>(n);
    if (placeOf == nullptr) return nullptr;
    if (!isStaged || n < kFewestRows) {
      std::iota(placeOf, placeOf + n, StorageIndex(0));
      return placeOf;
    }
    const Index room = numext::mini(n, Index(kWindow)) + 2;
    Item* const items = storage.take<Item>(room * numext::maxi(partition.parts, 1));
    if (items == nullptr) return nullptr;
    const auto sortRange = [&](Index first, Index last, Item* own) {
      for (; first < last; first += kWindow)
        sortWindow(source, first, numext::mini(last - first, Index(kWindow)), own, placeOf);
    };
    forEachShare(partition.parts, 0, [&](int part, Index, Index) {
      sortRange(partition.begin(part), partition.end(part), items + part * room);
    });
    sortRange(partition.separator(), n, items);
    return placeOf;
  }

 private:
  // The processor learns the branches of fewer rows, in any order.
  static constexpr Index kFewestRows = 2000;
  // The entries of b and x for this many rows stay in the cache.
  static constexpr Index kWindow = 16384;
  enum { kLengths = 16, kShapes = kLengths * kLengths };

  /** Four arrays in one. */
  struct Item {
    std::uint16_t stage;    // of a row
    std::uint16_t shape;    // of a row
    std::uint16_t byShape;  // the rows, sorted by their shapes
    std::uint16_t next;     // the next free place of a stage
  };

  static int lengthClass(Index length) { return int(numext::mini(length, Index(kLengths - 1))); }

  template <typename Source>
  static void sortWindow(const Source& source, Index first, Index count, Item* items, StorageIndex* placeOf) {
    std::fill_n(items, count + 2, Item());
    // The item at `count` stands for all later rows, and the next for all earlier ones. Stages start at 1.
    const auto itemOf = [=](Index column) -> Item& {
      return items[column < first ? count + 1 : numext::mini(column - first, count)];
    };
    Index shapeStart[kShapes + 1] = {};
    for (Index r = 0; r < count; ++r) {
      const auto lower = source.lower(first + r), upper = source.upper(first + r);
      std::uint16_t before = items[r].stage;  // the last stage that must precede this row
      for (Index e = 0; e < lower.size; ++e) before = numext::maxi(before, itemOf(lower.columns[e]).stage);
      const std::uint16_t stage = items[r].stage = std::uint16_t(before + 1);
      for (Index e = 0; e < upper.size; ++e) {
        Item& later = itemOf(upper.columns[e]);
        later.stage = numext::maxi(later.stage, stage);
      }
      ++items[stage + 1].next;
      items[r].shape = std::uint16_t(lengthClass(lower.size) * kLengths + lengthClass(upper.size));
      ++shapeStart[items[r].shape + 1];
    }
    std::partial_sum(shapeStart, shapeStart + kShapes, shapeStart);
    for (Index r = 0; r < count; ++r) {
      items[shapeStart[items[r].shape]++].byShape = std::uint16_t(r);
      items[r + 1].next = std::uint16_t(items[r + 1].next + items[r].next);
    }
    for (Index s = 0; s < count; ++s) {
      const Index r = items[s].byShape;
      placeOf[first + r] = StorageIndex(first + items[items[r].stage].next++);
    }
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ILU_SCHEDULE_H
