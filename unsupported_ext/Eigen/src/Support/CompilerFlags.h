// SPDX-License-Identifier: MPL-2.0

// Lets a public class, whose name is the same in all units, run the code of the unit that calls it.

#ifndef MLNBICGSTABT_SUPPORT_COMPILER_FLAGS_H
#define MLNBICGSTABT_SUPPORT_COMPILER_FLAGS_H

#include <memory>

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** As a default template argument, it gives a member function a symbol of its own for each set of flags. */
struct CompilerFlags;

MLNBICGSTABT_END_NAMESPACE

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** Tells T from other types, and from the T of a unit with other flags. */
template <typename T>
const void* typeId() {
  static char id;
  return &id;
}

/** Carries one unit's copy of a function through Eigen's templates, of which the linker may have kept any unit's. */
class CallersFunction {
 public:
  template <typename Function>
  void set(Function* function) {
    m_function = reinterpret_cast<void (*)()>(function);
    m_type = typeId<Function*>();
  }

  /** The function that was set, if it has the type of \a fallback. */
  template <typename Function>
  Function* getOr(Function* fallback) const {
    return m_type == typeId<Function*>() ? reinterpret_cast<Function*>(m_function) : fallback;
  }

 private:
  void (*m_function)() = nullptr;
  const void* m_type = nullptr;
};

/** State whose layout depends on the flags, and which therefore only the virtual members of its maker may touch. Until
 * there is any, the defaults of the Interface answer. */
template <typename Interface>
class OpaqueState {
 public:
  Interface* operator->() const { return m_state != nullptr ? m_state.get() : &m_empty; }

  /** The state if it is a T, and else a new one in its place. */
  template <typename T>
  T& as() {
    if (m_type != typeId<T>()) {
      m_state = std::make_unique<T>();
      m_type = typeId<T>();
    }
    return static_cast<T&>(*m_state);
  }

 private:
  std::unique_ptr<Interface> m_state;
  const void* m_type = nullptr;
  mutable Interface m_empty;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_COMPILER_FLAGS_H
