// SPDX-License-Identifier: MPL-2.0

// The owner of the arrays of one part of a preconditioner, or of the work space of one function.

#ifndef MLNBICGSTABT_SUPPORT_STORAGE_H
#define MLNBICGSTABT_SUPPORT_STORAGE_H

#include <Eigen/Core>
#include <algorithm>
#include <new>
#include <type_traits>
#include <utility>

#include "Budget.h"
#include "Count.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Takes arrays from the heap of a Budget, which must outlive it, and gives them all back when it dies. */
class Storage {
 public:
  explicit Storage(Budget& budget) : m_budget(&budget) {}
  Storage(Storage&& other) noexcept : m_budget(other.m_budget) { swap(other); }
  EIGEN_DONT_INLINE Storage& operator=(Storage&& other) noexcept {
    clear();
    swap(other);
    return *this;
  }
  Storage(const Storage&) = delete;
  Storage& operator=(const Storage&) = delete;
  ~Storage() { clear(); }

  /** \returns an uninitialised array; or null, if this take or one since the last clear() found no room. So a test of
   * the last of several arrays covers them all. */
  template <typename T>
  T* take(Count size) {
    T* const array = static_cast<T*>(takeBytes(size, sizeof(T)));
    if (!std::is_trivially_copyable<T>::value && array != nullptr) construct(array, Index(size));
    return array;
  }

  template <typename T>
  EIGEN_DONT_INLINE T* takeFilled(Count size, const T value) {  // NOLINT(performance-unnecessary-value-param)
    T* const array = take<T>(size);
    if (array != nullptr) std::fill_n(array, size, value);
    return array;
  }

  EIGEN_DONT_INLINE void clear() {
    while (m_spans != nullptr) {
      if (m_spans->destroy != nullptr) m_spans->destroy(*m_spans);
      m_budget->heap().giveBack(std::exchange(m_spans, m_spans->next));
    }
    m_bytes = 0;
    m_hasFailed = false;
  }

  /** Gives back one \a array of a plain type. The search starts with the latest. */
  EIGEN_DONT_INLINE void release(void* array) {
    Heap::Span** link = &m_spans;
    while ((*link)->data() != array) link = &(*link)->next;
    m_bytes -= (*link)->size;
    m_budget->heap().giveBack(std::exchange(*link, (*link)->next));
  }

  /** Takes over the arrays of \a other, which draws on the same budget. */
  EIGEN_DONT_INLINE void absorb(Storage& other) {
    Heap::Span** link = &other.m_spans;
    while (*link != nullptr) link = &(*link)->next;
    *link = m_spans;
    m_spans = std::exchange(other.m_spans, nullptr);
    m_bytes += std::exchange(other.m_bytes, 0);
  }

  std::size_t bytes() const { return m_bytes; }
  Budget& budget() const { return *m_budget; }

 private:
  EIGEN_DONT_INLINE void* takeBytes(Count count, std::size_t each) {
    m_hasFailed = m_hasFailed || !fitsIndex(count) || std::size_t(count) > Heap::unlimited() / each;
    Heap::Span* const span = m_hasFailed ? nullptr : m_budget->heap().take(std::size_t(count) * each);
    m_hasFailed = span == nullptr;
    if (m_hasFailed) return nullptr;
    span->next = std::exchange(m_spans, span);
    m_bytes += span->size;
    return span->data();
  }

  template <typename T>
  void construct(T* array, Index size) {
    m_spans->destroy = [](Heap::Span& span) {
      for (Index k = 0; k < span.elements; ++k) static_cast<T*>(span.data())[k].~T();
    };
    for (Index& count = m_spans->elements; count < size; ++count) ::new (array + count) T();
  }

  void swap(Storage& other) noexcept {
    std::swap(m_budget, other.m_budget);
    std::swap(m_spans, other.m_spans);
    std::swap(m_bytes, other.m_bytes);
    std::swap(m_hasFailed, other.m_hasFailed);
  }

  Budget* m_budget;
  Heap::Span* m_spans = nullptr;
  std::size_t m_bytes = 0;
  bool m_hasFailed = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_STORAGE_H
