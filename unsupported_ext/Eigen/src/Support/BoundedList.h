// SPDX-License-Identifier: MPL-2.0

// A list whose greatest length is known beforehand, in an array of a Storage.

#ifndef MLNBICGSTABT_SUPPORT_BOUNDED_LIST_H
#define MLNBICGSTABT_SUPPORT_BOUNDED_LIST_H

#include <Eigen/Core>

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename T>
class BoundedList {
 public:
  explicit BoundedList(T* array = nullptr) : m_begin(array), m_end(array) {}

  T* begin() const { return m_begin; }
  T* end() const { return m_end; }
  Index size() const { return m_end - m_begin; }
  bool empty() const { return m_end == m_begin; }
  T& operator[](Index k) const { return m_begin[k]; }
  T& back() const { return m_end[-1]; }

  void push(const T& item) { *m_end++ = item; }
  /** Without a branch. The array must have room for the item either way. */
  void pushIf(bool condition, const T& item) {
    *m_end = item;
    m_end += Index(condition);
  }
  T pop() { return *--m_end; }
  void truncate(Index size) { m_end = m_begin + size; }
  void clear() { m_end = m_begin; }

 private:
  T* m_begin;
  T* m_end;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_BOUNDED_LIST_H
