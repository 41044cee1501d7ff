// SPDX-License-Identifier: MPL-2.0

// The memory that the parts of one preconditioner share, under one limit.

#ifndef MLNBICGSTABT_SUPPORT_HEAP_H
#define MLNBICGSTABT_SUPPORT_HEAP_H

#include <Eigen/Core>
#include <atomic>
#include <cstddef>
#include <functional>
#include <limits>
#include <new>
#include <utility>

#include "Block.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Cuts spans from a few large blocks, and takes them back in any order. It keeps the blocks, so that a second set-up
 * of the same size calls no allocator and touches no new page. */
class Heap {
  struct Chunk {
    Block block;
    std::size_t extent;  // the bytes of the block that have been handed out so far
    Index spans;         // in use
    Chunk* next;
  };

 public:
  /** Stands ahead of its bytes. */
  struct Span {
    void* data() { return reinterpret_cast<char*>(this) + alignedSize(sizeof(Span)); }

    Span* next;  // among the holes, or among the spans of one owner
    Chunk* chunk;
    std::size_t size;  // with this header
    void (*destroy)(Span&);
    Index elements;
  };

  static constexpr std::size_t unlimited() { return (std::numeric_limits<std::size_t>::max)() / 8; }

  Heap() = default;
  Heap(const Heap&) = delete;
  Heap& operator=(const Heap&) = delete;
  ~Heap() {
    eigen_plain_assert(m_used == 0 && "a heap must outlive its arrays");
    freeIdleChunks();
  }

  /** Threads may call this and giveBack() at once. \returns null if the limit or the system does not allow it. */
  EIGEN_DONT_INLINE Span* take(std::size_t bytes) {
    const Lock lock(m_isLocked);
    const std::size_t size = alignedSize(sizeof(Span)) + alignedSize(bytes);
    m_demand = numext::maxi(m_demand, m_used + size);
    if (m_used + size > m_limit) return nullptr;
    Span** link = bestFit(size);
    if (link == nullptr && grow(size)) link = bestFit(size);
    if (link == nullptr) return nullptr;
    Span* const span = *link;
    *link = span->size == size ? span->next : newSpan(end(span, size), span->next, span->chunk, span->size - size);
    ++span->chunk->spans;
    m_used += size;
    return newSpan(span, nullptr, span->chunk, size);
  }

  void giveBack(Span* span) {
    const Lock lock(m_isLocked);
    --span->chunk->spans;
    m_used -= span->size;
    addHole(span);
  }

  /** Returns to the system what is not in use. */
  EIGEN_DONT_INLINE void trim() {
    for (Span* next = std::exchange(m_holes, nullptr); next != nullptr;) {
      Span* const place = next;
      const Span hole = *place;
      next = hole.next;
      const Block::Range pages = Block::discard(place, hole.size);
      m_held -= hole.chunk->spans == 0 ? hole.size : pages.size;
      if (hole.chunk->spans == 0) continue;
      // What lies around the pages stays resident, and so remains a hole.
      const std::size_t behind = pages.offset + pages.size;
      if (pages.offset > 0) addHole(newSpan(place, nullptr, hole.chunk, pages.offset));
      if (behind < hole.size) addHole(newSpan(end(place, behind), nullptr, hole.chunk, hole.size - behind));
    }
    freeIdleChunks();
  }

  void setLimit(std::size_t bytes) {
    m_limit = numext::mini(bytes, unlimited());
    if (m_held > m_limit) trim();
  }

  std::size_t limit() const { return m_limit; }
  std::size_t used() const { return m_used; }
  std::size_t room() const {
    const Lock lock(m_isLocked);
    return m_limit - numext::mini(m_limit, m_used);
  }
  /** In use or not. */
  std::size_t held() const { return m_held; }

  /** The most that has been in use since forgetDemand(), or would have been but for a refusal. */
  std::size_t demand() const { return m_demand; }
  void forgetDemand() { m_demand = m_used; }

 private:
  static_assert(sizeof(Span) <= kArrayAlignment, "any piece of a hole must be able to hold a header");

  // Holes that are too small to be discarded may take what is held this far over the limit.
  enum : std::size_t { kScraps = Block::kHugePage };

  // A large block is reserved with room to grow, so that its holes merge. The system backs only what is touched.
  enum : std::size_t {
    kReserveFactor = Block::hasHugePages() && sizeof(void*) >= 8 ? 16 : 1,
    kMostReserve = std::size_t(1) << 30
  };

  struct Lock {
    explicit Lock(std::atomic<bool>& flag) : isLocked(flag) {
      while (flag.exchange(true, std::memory_order_acquire)) continue;
    }
    Lock(const Lock&) = delete;
    Lock& operator=(const Lock&) = delete;
    ~Lock() { isLocked.store(false, std::memory_order_release); }
    std::atomic<bool>& isLocked;
  };

  static void* end(Span* span, std::size_t size) { return reinterpret_cast<char*>(span) + size; }
  static Span* newSpan(void* place, Span* next, Chunk* chunk, std::size_t size) {
    return ::new (place) Span{next, chunk, size, nullptr, 0};
  }

  Span** bestFit(std::size_t size) {
    Span** best = nullptr;
    for (Span** link = &m_holes; *link != nullptr; link = &(*link)->next) {
      if ((*link)->size >= size && (best == nullptr || (*link)->size < (*best)->size)) best = link;
    }
    return best;
  }

  EIGEN_DONT_INLINE void addHole(Span* hole) {
    Span *before = nullptr, **link = &m_holes;
    for (; *link != nullptr && std::less<>()(*link, hole); link = &before->next) before = *link;
    hole->next = std::exchange(*link, hole);
    for (Span* first : {hole, before}) {
      if (first == nullptr || first->next != end(first, first->size)) continue;
      eigen_plain_assert(first->next->chunk == first->chunk && "a header lies between any two chunks");
      first->size += first->next->size;
      first->next = first->next->next;
    }
  }

  bool grow(std::size_t needed) {
    if (m_held + needed > m_limit) trim();
    if (m_held + needed > m_limit + kScraps) return false;
    const std::size_t spare = m_limit - numext::mini(m_limit, m_held);
    const auto sizeFor = [&](std::size_t bytes) {
      return numext::maxi(numext::mini(Block::nextSize(m_held, bytes), spare) / kArrayAlignment * kArrayAlignment,
                          bytes);
    };
    std::size_t size = sizeFor(needed - lastHole());
    if (m_chunks == nullptr || size > m_chunks->block.size() - m_chunks->extent) {
      size = sizeFor(needed);
      const std::size_t reserve = size > Block::kHugePage ? numext::maxi(size, m_held / 4) * (kReserveFactor - 1) : 0;
      if (!addChunk(size + numext::mini(numext::mini(reserve, spare - numext::mini(spare, size)),
                                        std::size_t(kMostReserve)))) {
        trim();
        if (!addChunk(size = needed)) return false;
      }
    }
    addHole(newSpan(m_chunks->block.data() + m_chunks->extent, nullptr, m_chunks, size));
    m_chunks->extent += size;
    m_held += size;
    return true;
  }

  /** The size of the hole at the end of what the newest chunk has handed out. */
  std::size_t lastHole() const {
    for (Span* hole = m_holes; hole != nullptr; hole = hole->next) {
      if (end(hole, hole->size) == m_chunks->block.data() + m_chunks->extent) return hole->size;
    }
    return 0;
  }

  bool addChunk(std::size_t bytes) {
    Block block = Block::allocate(bytes, sizeof(Chunk));
    void* const header = block.header();
    if (header != nullptr) m_chunks = ::new (header) Chunk{std::move(block), 0, 0, m_chunks};
    return header != nullptr;
  }

  void freeIdleChunks() {
    for (Chunk** link = &m_chunks; *link != nullptr;) {
      if ((*link)->spans > 0) {
        link = &(*link)->next;
      } else {
        const Block doomed = std::move((*link)->block);
        *link = (*link)->next;
      }
    }
  }

  mutable std::atomic<bool> m_isLocked{false};
  Chunk* m_chunks = nullptr;
  Span* m_holes = nullptr;  // by address
  std::size_t m_limit = unlimited();
  std::size_t m_used = 0;
  std::size_t m_held = 0;
  std::size_t m_demand = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_HEAP_H
