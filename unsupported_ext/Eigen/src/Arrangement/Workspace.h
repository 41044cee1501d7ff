// SPDX-License-Identifier: MPL-2.0

// The memory of a preconditioner: two stacks of arrays under one limit.

#ifndef MLNBICGSTABT_ARRANGEMENT_WORKSPACE_H
#define MLNBICGSTABT_ARRANGEMENT_WORKSPACE_H

#include <Eigen/Core>
#include <algorithm>
#include <limits>
#include <new>
#include <type_traits>
#include <utility>

#include "../Support/Arena.h"
#include "../Support/Count.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Results go on the stack kept(), and what a step needs only while it runs on the stack scratch(). Both hold on to
 * their blocks, so a second set-up of the same size calls no allocator. */
class Workspace {
  /** Stands ahead of an array whose elements have a destructor. */
  struct Cleanup {
    void (*destroy)(Cleanup&);
    void* array;
    Index size;
    Cleanup* previous;
  };

 public:
  class Stack {
   public:
    struct Mark {
      Arena::Mark top;
      std::size_t bytes = 0;
      Cleanup* cleanup = nullptr;
    };

    explicit Stack(Workspace& owner) : m_owner(owner) {}
    Stack(const Stack&) = delete;
    Stack& operator=(const Stack&) = delete;
    ~Stack() { clear(); }

    /** \returns an uninitialised array; or null, if this take or one since the last rewind() found no room. So a test
     * of the last of several arrays covers them all. */
    template <typename T>
    T* take(Count size) {
      T* const array = static_cast<T*>(takeBytes(size, sizeof(T)));
      return std::is_trivially_copyable<T>::value ? array : construct(array, Index(size));
    }

    template <typename T>
    T* takeFilled(Count size, const T& value) {
      T* const array = take<T>(size);
      if (array != nullptr) std::fill_n(array, size, value);
      return array;
    }

    Mark mark() const { return {m_arena.mark(), m_bytes, m_cleanup}; }

    void rewind(const Mark& mark) {
      for (; m_cleanup != mark.cleanup; m_cleanup = m_cleanup->previous) m_cleanup->destroy(*m_cleanup);
      m_arena.rewind(mark.top);
      m_bytes = mark.bytes;
      m_hasFailed = false;
    }

    void clear() { rewind(Mark()); }

    /** Clears the stack, and gives its blocks away. */
    Arena release() {
      clear();
      return std::move(m_arena);
    }

   private:
    friend Workspace;

    EIGEN_DONT_INLINE void* takeBytes(Count count, std::size_t each) {
      m_hasFailed = m_hasFailed || count > NumTraits<Index>::highest() || std::size_t(count) > m_owner.room() / each;
      if (m_hasFailed) return nullptr;
      const std::size_t bytes = std::size_t(count) * each;
      const Arena::Mark top = m_arena.mark();
      void* array = m_arena.take(bytes);
      if (array == nullptr || m_owner.holdsTooMuch()) {
        m_arena.rewind(top);
        m_owner.trim();
        array = m_arena.take(bytes);
      }
      m_hasFailed = array == nullptr || m_owner.holdsTooMuch();
      if (m_hasFailed) {
        m_arena.rewind(top);
        m_arena.trim();
        return nullptr;
      }
      m_bytes += bytes;
      return array;
    }

    template <typename T>
    T* construct(T* array, Index size) {
      void* const place = takeBytes(1, sizeof(Cleanup));
      if (place == nullptr) return nullptr;
      const auto destroy = [](Cleanup& cleanup) {
        for (Index k = 0; k < cleanup.size; ++k) static_cast<T*>(cleanup.array)[k].~T();
      };
      m_cleanup = ::new (place) Cleanup{destroy, array, 0, m_cleanup};
      for (; m_cleanup->size < size; ++m_cleanup->size) ::new (array + m_cleanup->size) T();
      return array;
    }

    Workspace& m_owner;
    Arena m_arena;
    std::size_t m_bytes = 0;
    Cleanup* m_cleanup = nullptr;
    bool m_hasFailed = false;
  };

  /** Gives up, at the end of its scope, the scratch arrays that were taken within it. */
  class Frame {
   public:
    explicit Frame(Workspace& workspace) : m_stack(workspace.scratch()), m_mark(m_stack.mark()) {}
    Frame(const Frame&) = delete;
    Frame& operator=(const Frame&) = delete;
    ~Frame() { m_stack.rewind(m_mark); }

   private:
    Stack& m_stack;
    Stack::Mark m_mark;
  };

  /** By this much the blocks held may exceed the limit, since each stack rounds its last block up to a huge page. */
  enum : std::size_t { kRounding = 2 * Block::kHugePage };

  Workspace() = default;

  Stack& kept() { return m_kept; }
  Stack& scratch() { return m_scratch; }

  static constexpr std::size_t unlimited() { return (std::numeric_limits<std::size_t>::max)() / 4; }
  void setLimit(std::size_t bytes) {
    m_limit = (std::min)(bytes, unlimited());
    if (holdsTooMuch()) trim();
  }

  /** The bytes that may still be taken. */
  std::size_t room() const { return m_limit - (std::min)(m_limit, m_kept.m_bytes + m_scratch.m_bytes); }

  /** The bytes held, in use or not. */
  std::size_t capacity() const { return m_kept.m_arena.capacity() + m_scratch.m_arena.capacity(); }

  /** Returns the blocks that are not in use to the system. */
  void trim() {
    m_kept.m_arena.trim();
    m_scratch.m_arena.trim();
  }

 private:
  bool holdsTooMuch() const { return capacity() > m_limit + kRounding; }

  std::size_t m_limit = unlimited();
  Stack m_kept{*this};
  Stack m_scratch{*this};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_WORKSPACE_H
