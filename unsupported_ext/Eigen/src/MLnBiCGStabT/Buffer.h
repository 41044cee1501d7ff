// SPDX-License-Identifier: MPL-2.0

#ifndef EIGEN_MLNBICGSTABT_BUFFER_H
#define EIGEN_MLNBICGSTABT_BUFFER_H

#include <Eigen/Core>
#include <cstdlib>
#include <limits>
#include <memory>
#include <new>
#include <utility>

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {

/** An uninitialised array that starts on a cache line. Unlike Eigen's containers it reports a failed allocation by a
 * return value, so that a solve can carry on with what it has, also in a build without exceptions. */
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
    for (Index k = 0; k < m_constructed; ++k) m_data[k].~T();
    std::free(m_block);
  }

  /** Replaces the array by one of \a size elements. On failure the old one stays. */
  EIGEN_DONT_INLINE bool allocate(Index size) {
    constexpr std::size_t kAlignment = EIGEN_MAX_ALIGN_BYTES > 64 ? EIGEN_MAX_ALIGN_BYTES : 64;
    if (size < 0 || size > (std::numeric_limits<Index>::max)() / Index(2 * sizeof(T))) return false;
    const std::size_t bytes = std::size_t(size) * sizeof(T);
    std::size_t space = bytes + kAlignment;
    Buffer fresh;
    void* start = fresh.m_block = std::malloc(space);
    if (start == nullptr) return false;
    fresh.m_data = static_cast<T*>(std::align(kAlignment, bytes, start, space));
    if (!std::is_trivially_copyable<T>::value) {
      for (; fresh.m_constructed < size; ++fresh.m_constructed) ::new (fresh.m_data + fresh.m_constructed) T();
    }
    swap(fresh);
    return true;
  }

  bool allocateFilled(Index size, const T& value) {
    if (!allocate(size)) return false;
    std::fill_n(m_data, size, value);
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

  void* m_block = nullptr;
  T* m_data = nullptr;
  Index m_constructed = 0;
};

}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // EIGEN_MLNBICGSTABT_BUFFER_H
