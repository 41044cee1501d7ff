// SPDX-License-Identifier: MPL-2.0

// A stack of short arrays whose total length is not known beforehand.

#ifndef MLNBICGSTABT_SUPPORT_PILE_H
#define MLNBICGSTABT_SUPPORT_PILE_H

#include <functional>

#include "Storage.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Grows by whole pieces of a Storage, so no array on it ever moves. */
template <typename T>
class Pile {
 public:
  T* top() const { return m_top; }
  bool hasRoomFor(Count length) const { return length <= m_end - m_top; }

  /** Makes room for \a length entries at top(). A new piece has the \a wanted length, unless memory is scarce.
   * \returns false if there is no room. */
  bool reserve(Count length, Count wanted, Storage& storage) {
    return hasRoomFor(length) || extend(length, wanted, storage);
  }

  /** \returns the array that was at the top. */
  T* push(Count length) {
    eigen_assert(hasRoomFor(length));
    return std::exchange(m_top, m_top + length);
  }

  /** Takes off the \a array and all above it. Earlier pieces are not used again. */
  void pop(T* array) { m_top = std::less<>()(array, m_begin) || std::less<>()(m_top, array) ? m_begin : array; }

 private:
  EIGEN_DONT_INLINE bool extend(Count length, Count wanted, Storage& storage) {
    constexpr std::size_t kPiecesInTheRoom = 8;
    const auto affordable = Count(storage.budget().heap().room() / sizeof(T) / kPiecesInTheRoom);
    length = numext::maxi(length, numext::mini(wanted, affordable));
    m_begin = m_top = storage.take<T>(length);
    m_end = m_top != nullptr ? m_top + length : nullptr;
    return m_top != nullptr;
  }

  T* m_begin = nullptr;
  T* m_top = nullptr;
  T* m_end = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_PILE_H
