// SPDX-License-Identifier: MPL-2.0

// Many arrays from a few large blocks, which can be used again without a call of the allocator.

#ifndef MLNBICGSTABT_SUPPORT_ARENA_H
#define MLNBICGSTABT_SUPPORT_ARENA_H

#include <Eigen/Core>
#include <cstddef>
#include <new>
#include <utility>

#include "Block.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A stack of arrays. Nothing moves, and no byte is touched until the caller writes it. */
class Arena {
  /** Stands in the header of its own block, or ahead of a borrowed one. */
  struct Region {
    Block block;
    Region* next;
  };

 public:
  /** The top of the stack. */
  struct Mark {
    Region* region = nullptr;
    std::size_t used = 0;
  };

  Arena() = default;
  Arena(Arena&& other) noexcept { swap(other); }
  Arena& operator=(Arena&& other) noexcept {
    swap(other);
    return *this;
  }
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena() { freeFrom(m_first); }

  /** \returns \a bytes on a cache line, or null if there is no memory. */
  EIGEN_DONT_INLINE void* take(std::size_t bytes) {
    if (!reserve(bytes)) return nullptr;
    return m_top.region->block.data() + std::exchange(m_top.used, m_top.used + alignedSize(bytes));
  }

  /** Makes sure that the next \a bytes come from one block. Call it with the sum ahead of many small takes. */
  bool reserve(std::size_t bytes) { return hasRoomFor(bytes) || advance(bytes); }

  /** Gives an empty arena its first \a bytes from the top block of \a lender, if that has room. Until endLoan(), the
   * lender must neither rewind past them nor die. */
  bool borrow(std::size_t bytes, Arena& lender) {
    eigen_assert(isEmpty());
    if (!lender.hasRoomFor(alignedSize(sizeof(Region)) + alignedSize(bytes))) return false;
    void* const header = lender.take(sizeof(Region));
    m_first = ::new (header) Region{Block::borrow(lender.take(bytes), alignedSize(bytes)), nullptr};
    return true;
  }

  /** Clears the stack, and lets go of what was borrowed. */
  void endLoan() {
    clear();
    if (m_first != nullptr && m_first->block.isBorrowed()) m_first = m_first->next;
  }

  bool isEmpty() const { return m_first == nullptr; }

  Mark mark() const { return m_top; }

  /** Gives up all that was taken since \a mark, and keeps the memory for the next takes. */
  void rewind(const Mark& mark) { m_top = mark; }
  void clear() { m_top = Mark(); }

  /** Returns to the system the blocks above the top of the stack. */
  void trim() { freeFrom(linkAfterTop()); }

  /** The bytes owned, in use or not. */
  std::size_t capacity() const {
    std::size_t bytes = 0;
    for (const Region* region = m_first; region != nullptr; region = region->next) {
      if (!region->block.isBorrowed()) bytes += region->block.size();
    }
    return bytes;
  }

 private:
  bool hasRoomFor(std::size_t bytes) const {
    return m_top.region != nullptr && bytes <= m_top.region->block.size() - m_top.used;
  }

  Region*& linkAfterTop() { return m_top.region != nullptr ? m_top.region->next : m_first; }

  /** Moves the top to the next block if that has room, or else to a new one that replaces all above the top. */
  EIGEN_DONT_INLINE bool advance(std::size_t bytes) {
    Region*& next = linkAfterTop();
    if (next == nullptr || bytes > next->block.size()) {
      if (bytes > (std::numeric_limits<std::size_t>::max)() / 4) return false;
      freeFrom(next);
      const std::size_t needed = alignedSize(numext::maxi(bytes, std::size_t(1)));
      const std::size_t size = Block::nextSize(capacity(), needed);
      Block block = Block::allocate(size, sizeof(Region));
      if (block.data() == nullptr && size > needed) block = Block::allocate(needed, sizeof(Region));
      void* const start = block.header();
      if (start == nullptr) return false;
      next = ::new (start) Region{std::move(block), nullptr};
    }
    m_top = Mark{next, 0};
    return true;
  }

  EIGEN_DONT_INLINE static void freeFrom(Region*& link) {
    while (link != nullptr) {
      const Block doomed = std::move(link->block);
      link = link->next;
    }
  }

  void swap(Arena& other) noexcept {
    std::swap(m_first, other.m_first);
    std::swap(m_top, other.m_top);
  }

  Region* m_first = nullptr;
  Mark m_top;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_ARENA_H
