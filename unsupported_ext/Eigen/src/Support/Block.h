// SPDX-License-Identifier: MPL-2.0

// Raw memory from the system. Every allocation of the library's own goes through here.

#ifndef MLNBICGSTABT_SUPPORT_BLOCK_H
#define MLNBICGSTABT_SUPPORT_BLOCK_H

#include <Eigen/Core>
#include <cstdlib>
#include <limits>
#include <memory>
#include <utility>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Every array starts on a cache line, which also suits the widest packet. */
constexpr std::size_t kArrayAlignment = EIGEN_MAX_ALIGN_BYTES > 64 ? EIGEN_MAX_ALIGN_BYTES : 64;

constexpr std::size_t alignedSize(std::size_t bytes) {
  return (bytes + kArrayAlignment - 1) / kArrayAlignment * kArrayAlignment;
}

/** Owns aligned bytes. Unlike Eigen's containers it reports a failed allocation by a return value, so that a solve can
 * carry on with what it has, also in a build without exceptions. */
class Block {
 public:
  enum : std::size_t { kHugePage = std::size_t(2) << 20 };

  Block() = default;
  Block(Block&& other) noexcept { swap(other); }
  Block& operator=(Block&& other) noexcept {
    swap(other);
    return *this;
  }
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;
  ~Block() { std::free(m_allocation); }

  /** \returns an empty block on failure. One of kHugePage bytes or more asks the system for huge pages: the first touch
   * of a page is costly, most of all on a virtual machine, and one huge page stands for 512 of them. The
   * \a headerBytes lie apart, on the page that the allocator itself has touched. */
  EIGEN_DONT_INLINE static Block allocate(std::size_t bytes, std::size_t headerBytes = 0) {
    check_that_malloc_is_allowed();
    Block block;
    const std::size_t alignment = hasHugePages() && bytes >= kHugePage ? std::size_t(kHugePage) : kArrayAlignment;
    if (bytes > (std::numeric_limits<std::size_t>::max)() / 4) return block;
    std::size_t space = bytes + alignment;
    block.m_allocation = std::malloc(headerBytes + space);
    if (block.m_allocation == nullptr) return block;
    void* start = static_cast<char*>(block.m_allocation) + headerBytes;
    block.m_data = static_cast<char*>(std::align(alignment, bytes, start, space));
    block.m_size = bytes;
#ifdef MADV_HUGEPAGE
    if (alignment == kHugePage) madvise(block.m_data, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
    return block;
  }

  /** Bytes that belong to another block. It has no header. */
  static Block borrow(void* data, std::size_t bytes) {
    Block block;
    block.m_data = static_cast<char*>(data);
    block.m_size = bytes;
    return block;
  }

  struct Range {
    std::size_t offset;
    std::size_t size;
  };

  /** Gives the system the whole pages within the \a bytes at \a data. free() alone would often leave them resident.
   * \returns where they lie; nowhere if that cannot be done. */
  static Range discard(void* data, std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t page = std::size_t(64) << 10;  // a multiple of every usual size
    std::size_t rest = bytes;
    if (std::align(page, page, data, rest) == nullptr) return {};
    const Range pages{bytes - rest, rest / page * page};
    madvise(data, pages.size, MADV_NOHUGEPAGE);  // or a neighbour's first touch would bring them back
    return madvise(data, pages.size, MADV_DONTNEED) == 0 ? pages : Range{};
#else
    EIGEN_UNUSED_VARIABLE(data);
    EIGEN_UNUSED_VARIABLE(bytes);
    return {};
#endif
  }

  /** The size of a further block for one who \a holds so many bytes and \a needs more. Small blocks at least double
   * the total, so that there are few of them. */
  static std::size_t nextSize(std::size_t holds, std::size_t needs) {
    // Clearing a huge page takes about as long as the faults on this many bytes of small pages.
    constexpr std::size_t kWorthAHugePage = std::size_t(128) << 10;
    const std::size_t size = numext::maxi(needs, numext::mini(holds, std::size_t(kHugePage)));
    return hasHugePages() && size >= kWorthAHugePage ? (size + kHugePage - 1) / kHugePage * kHugePage : size;
  }

  static constexpr bool hasHugePages() {
#ifdef MADV_HUGEPAGE
    return true;
#else
    return false;
#endif
  }

  bool isBorrowed() const { return m_allocation == nullptr && m_data != nullptr; }
  void* header() const { return m_allocation; }
  char* data() const { return m_data; }
  std::size_t size() const { return m_size; }

 private:
  void swap(Block& other) noexcept {
    std::swap(m_allocation, other.m_allocation);
    std::swap(m_data, other.m_data);
    std::swap(m_size, other.m_size);
  }

  void* m_allocation = nullptr;
  char* m_data = nullptr;
  std::size_t m_size = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_BLOCK_H
