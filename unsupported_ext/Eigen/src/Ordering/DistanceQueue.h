// SPDX-License-Identifier: MPL-2.0

// The priority queue of Dijkstra's algorithm for integer distances: a radix heap.

#ifndef MLNBICGSTABT_ORDERING_DISTANCE_QUEUE_H
#define MLNBICGSTABT_ORDERING_DISTANCE_QUEUE_H

#include <algorithm>
#include <cstdint>

#include "../Support/Bits.h"
#include "../Support/BoundedList.h"
#include "LogScaling.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A vertex waits in the bucket of the highest bit in which its distance differs from the radius. So a push takes
 * constant time, and most vertices, which are never popped, are never sorted. Ties are served in order of arrival. */
template <typename StorageIndex>
class DistanceQueue {
 public:
  /** For at most \a pushes between two calls of clear(). */
  bool allocate(Index vertices, Index pushes, Storage& storage) {
    m_distance = storage.takeFilled(vertices, kInfiniteLog);
    m_reached = BoundedList<StorageIndex>(storage.take<StorageIndex>(vertices + 1));
    m_ties = BoundedList<StorageIndex>(storage.take<StorageIndex>(vertices));
    m_items = BoundedList<Item>(storage.take<Item>(pushes));
    return m_items.begin() != nullptr;
  }

  /** The distance of the vertex popped last. */
  Log radius() const { return m_radius; }
  Log distance(StorageIndex vertex) const { return m_distance[vertex]; }
  /** The vertices at a finite distance. */
  const BoundedList<StorageIndex>& reached() const { return m_reached; }

  void push(StorageIndex vertex, Log distance) {
    eigen_assert(m_radius <= distance && distance < m_distance[vertex]);
    m_reached.pushIf(m_distance[vertex] == kInfiniteLog, vertex);
    m_distance[vertex] = distance;
    if (distance == m_radius) return m_ties.push(vertex);
    m_items.push({distance, nullptr, vertex});
    file(m_items.back());
  }

  /** \returns the nearest vertex, or -1 if none is left. */
  StorageIndex pop() {
    while (m_nextTie == m_ties.size()) {
      if (m_occupied == 0) return -1;
      openNearestBucket();
    }
    return m_ties[m_nextTie++];
  }

  void clear() {
    for (const StorageIndex vertex : m_reached) m_distance[vertex] = kInfiniteLog;
    for (; m_occupied != 0; m_occupied &= m_occupied - 1) m_buckets[lowestBit(m_occupied)] = nullptr;
    m_reached.clear();
    m_ties.clear();
    m_items.clear();
    m_nextTie = 0;
    m_radius = 0;
  }

 private:
  struct Item {
    Log distance;
    Item* next;
    StorageIndex vertex;
  };

  void file(Item& item) {
    const int bucket = highestBit(std::uint64_t(item.distance ^ m_radius));
    item.next = std::exchange(m_buckets[bucket], &item);
    m_occupied |= std::uint64_t(1) << bucket;
  }

  void openNearestBucket() {
    Item* item = std::exchange(m_buckets[lowestBit(m_occupied)], nullptr);
    m_occupied &= m_occupied - 1;
    m_radius = item->distance;
    for (const Item* other = item->next; other != nullptr; other = other->next) {
      m_radius = numext::mini(m_radius, other->distance);
    }
    while (item != nullptr) {
      Item& current = *std::exchange(item, item->next);
      if (current.distance != m_distance[current.vertex]) continue;  // superseded by a shorter path
      current.distance == m_radius ? m_ties.push(current.vertex) : file(current);
    }
  }

  Log m_radius = 0;
  Log* m_distance = nullptr;
  BoundedList<StorageIndex> m_reached;
  BoundedList<StorageIndex> m_ties;  // the vertices at distance m_radius, from m_nextTie on
  Index m_nextTie = 0;
  BoundedList<Item> m_items;
  Item* m_buckets[64] = {};
  std::uint64_t m_occupied = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ORDERING_DISTANCE_QUEUE_H
