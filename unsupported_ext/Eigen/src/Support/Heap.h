// SPDX-License-Identifier: MPL-2.0

// The memory that the parts of one preconditioner share, under one limit.

#ifndef MLNBICGSTABT_SUPPORT_HEAP_H
#define MLNBICGSTABT_SUPPORT_HEAP_H

#include <Eigen/Core>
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
    Index spans;  // in use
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

  /** \returns null if the limit or the system does not allow it. */
  EIGEN_DONT_INLINE Span* take(std::size_t bytes) {
    const std::size_t size = alignedSize(sizeof(Span)) + alignedSize(bytes);
    m_demand = numext::maxi(m_demand, m_used + size);
    if (size > room()) return nullptr;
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
  std::size_t room() const { return m_limit - numext::mini(m_limit, m_used); }
  /** In use or not. */
  std::size_t held() const { return m_held; }

  /** The most that has been in use since forgetDemand(), or would have been but for a refusal. */
  std::size_t demand() const { return m_demand; }
  void forgetDemand() { m_demand = m_used; }

 private:
  static_assert(sizeof(Span) <= kArrayAlignment, "any piece of a hole must be able to hold a header");

  // Holes that are too small to be discarded may take what is held this far over the limit.
  enum : std::size_t { kScraps = Block::kHugePage };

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
    const std::size_t size = numext::mini(Block::nextSize(m_held, needed), spare) / kArrayAlignment * kArrayAlignment;
    Block block = Block::allocate(numext::maxi(size, needed), sizeof(Chunk));
    if (block.data() == nullptr) {
      trim();
      block = Block::allocate(needed, sizeof(Chunk));
    }
    void* const header = block.header();
    if (header == nullptr) return false;
    const std::size_t held = block.size();
    m_chunks = ::new (header) Chunk{std::move(block), 0, m_chunks};
    m_held += held;
    addHole(newSpan(m_chunks->block.data(), nullptr, m_chunks, held));
    return true;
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

  Chunk* m_chunks = nullptr;
  Span* m_holes = nullptr;  // by address
  std::size_t m_limit = unlimited();
  std::size_t m_used = 0;
  std::size_t m_held = 0;
  std::size_t m_demand = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_HEAP_H
