// SPDX-License-Identifier: MPL-2.0

// The real matrices of the folder that the tests are given.

#ifndef MLNBICGSTABT_ADAPTIVE_ILU_REAL_SET_H
#define MLNBICGSTABT_ADAPTIVE_ILU_REAL_SET_H

#include <gtest/gtest.h>

#include <string>

#include "problems/Collection.h"

namespace matrices {

/** Calls check(name, system) for each, or skips the test if there is none. */
template <typename Check>
void forEachSmallRealSystem(const Check& check) {
  int total = 0;
  for (const std::string& name : problems::listSystems(MATRIX_DIR)) {
    if (problems::isComplexSystem(MATRIX_DIR, name)) continue;
    const auto system = problems::loadSystem<double>(MATRIX_DIR, name);
    if (system.A.nonZeros() > 100000) continue;  // only to keep the tests short
    check(name, system);
    ++total;
  }
  if (total == 0) GTEST_SKIP() << "no matrices in " << MATRIX_DIR;
}

}  // namespace matrices

#endif  // MLNBICGSTABT_ADAPTIVE_ILU_REAL_SET_H
