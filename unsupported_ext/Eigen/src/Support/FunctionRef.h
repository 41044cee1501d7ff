// SPDX-License-Identifier: MPL-2.0

// A reference to any callable object, like C++26's std::function_ref.

#ifndef MLNBICGSTABT_SUPPORT_FUNCTION_REF_H
#define MLNBICGSTABT_SUPPORT_FUNCTION_REF_H

#include "Macros.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** It never allocates, and compiles two functions for each callable where a std::function compiles two dozen. The
 * callable must outlive it. */
template <typename... Arguments>
class FunctionRef {
 public:
  /** One that must not be called. */
  FunctionRef() = default;

  template <typename Callable>
  FunctionRef(const Callable& callable)  // NOLINT(google-explicit-constructor): as std::function
      : m_callable(&callable), m_call(&call<Callable>) {}

  void operator()(Arguments... arguments) const { m_call(m_callable, arguments...); }

 private:
  template <typename Callable>
  static void call(const void* callable, Arguments... arguments) {
    (*static_cast<const Callable*>(callable))(arguments...);
  }

  const void* m_callable = nullptr;
  void (*m_call)(const void*, Arguments...) = nullptr;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_FUNCTION_REF_H
