# SPDX-License-Identifier: MPL-2.0

if(mlnbicgstabt_with_MLNSOLVE OR mlnbicgstabt_with_TESTS OR mlnbicgstabt_with_BENCHMARKS)
  add_subdirectory(problems)
endif()

if(mlnbicgstabt_with_MLNSOLVE)
  add_subdirectory(mlnsolve)
endif()

if(mlnbicgstabt_with_BENCHMARKS)
  add_subdirectory(python)
  add_subdirectory(suite)
endif()
