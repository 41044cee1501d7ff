// SPDX-License-Identifier: MPL-2.0

// Lets a monitor ask for the iterate that it is being told of.

#ifndef MLNBICGSTABT_CONTROL_SHOWN_ITERATE_H
#define MLNBICGSTABT_CONTROL_SHOWN_ITERATE_H

#include <cstddef>
#include <functional>
#include <utility>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** A run never holds its iterate as one vector, so that is only formed on request. */
struct ShownIterate {
  std::function<const void*()> form;  // empty outside a monitor
  std::size_t bytesOfAnEntry = 0;     // tells real vectors from complex ones
  bool isConjugate = false;           // of the caller's x
  Index products = 0;                 // that have led to it
};

/** Shows an iterate while it lives. What was shown before returns, since a monitor may start a solve of its own. */
class IterateDisplay {
 public:
  IterateDisplay(ShownIterate& place, ShownIterate iterate)
      : m_place(place), m_earlier(std::exchange(place, std::move(iterate))) {}
  IterateDisplay(const IterateDisplay&) = delete;
  IterateDisplay& operator=(const IterateDisplay&) = delete;
  ~IterateDisplay() { m_place = std::move(m_earlier); }

 private:
  ShownIterate& m_place;
  ShownIterate m_earlier;
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_SHOWN_ITERATE_H
