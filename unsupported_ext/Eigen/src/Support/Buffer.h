// SPDX-License-Identifier: MPL-2.0

// A typed array, in a block of its own or in an arena.

#ifndef MLNBICGSTABT_SUPPORT_BUFFER_H
#define MLNBICGSTABT_SUPPORT_BUFFER_H

#include <Eigen/Core>
#include <algorithm>
#include <limits>
#include <new>
#include <type_traits>
#include <utility>

#include "Arena.h"
#include "Block.h"
#include "Count.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** An uninitialised array that starts on a cache line. Elements that need it are constructed and destroyed, so a buffer
 * of them must die before its arena is rewound. */
template <typename T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    swap(other);
    return *this;
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() {
    for (Count k = 0; k < m_constructed; ++k) m_data[k].~T();
  }

  /** Replaces the array by one of \a size elements, from \a arena if there is one. On failure the old one stays. */
  EIGEN_DONT_INLINE bool allocate(Count size, Arena* arena = nullptr) {
    if (size < 0 || size > Count((std::numeric_limits<std::size_t>::max)() / 4 / sizeof(T))) return false;
    const std::size_t bytes = std::size_t(size) * sizeof(T);
    Buffer fresh;
    if (arena == nullptr) fresh.m_block = Block::allocate(bytes);
    fresh.m_data = static_cast<T*>(arena != nullptr ? arena->take(bytes) : fresh.m_block.data());
    if (fresh.m_data == nullptr) return false;
    if (!std::is_trivially_copyable<T>::value) {
      for (; fresh.m_constructed < size; ++fresh.m_constructed) ::new (fresh.m_data + fresh.m_constructed) T();
    }
    swap(fresh);
    return true;
  }

  T* data() const { return m_data; }
  T& operator[](Index k) const { return m_data[k]; }

 private:
  void swap(Buffer& other) noexcept {
    std::swap(m_block, other.m_block);
    std::swap(m_data, other.m_data);
    std::swap(m_constructed, other.m_constructed);
  }

  Block m_block;  // empty in an arena
  T* m_data = nullptr;
  Count m_constructed = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_BUFFER_H
