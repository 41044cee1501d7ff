// SPDX-License-Identifier: MPL-2.0

// What a solver object keeps from one solve to the next, so that the next one allocates nothing.

#ifndef MLNBICGSTABT_MLNBICGSTABT_KEPT_STORAGE_H
#define MLNBICGSTABT_MLNBICGSTABT_KEPT_STORAGE_H

#include <Eigen/Core>
#include <atomic>
#include <memory>

#include "../Support/CompilerFlags.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** Holds one object of any type. A solve takes it out and puts it back, so solves that overlap, on several threads or
 * from a monitor, each work on their own. */
class KeptStorage {
 public:
  class Content {
   public:
    Content() = default;
    Content(const Content&) = delete;
    Content& operator=(const Content&) = delete;
    virtual ~Content() = default;
    virtual std::size_t bytes() const = 0;

   private:
    friend KeptStorage;
    const void* m_type = nullptr;
  };

  KeptStorage() = default;
  KeptStorage(KeptStorage&& other) noexcept : m_content(other.m_content.exchange(nullptr)) {}
  KeptStorage(const KeptStorage&) = delete;
  KeptStorage& operator=(const KeptStorage&) = delete;
  ~KeptStorage() { release(); }

  /** The kept object if it is a T, and else a new one. */
  template <typename T>
  std::unique_ptr<T> take() {
    std::unique_ptr<Content> kept(m_content.exchange(nullptr));
    if (kept != nullptr && kept->m_type == typeId<T>()) return std::unique_ptr<T>(static_cast<T*>(kept.release()));
    kept.reset();
    check_that_malloc_is_allowed();
    auto fresh = std::make_unique<T>();
    fresh->m_type = typeId<T>();
    return fresh;
  }

  void keep(std::unique_ptr<Content> content) { delete m_content.exchange(content.release()); }
  void release() { keep(nullptr); }

  std::size_t bytes() const {
    const Content* const content = m_content.load();
    return content != nullptr ? content->bytes() : 0;
  }

 private:
  std::atomic<Content*> m_content{nullptr};
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_KEPT_STORAGE_H
