# SPDX-License-Identifier: MPL-2.0

if(mlnbicgstabt_with_MLNSOLVE OR mlnbicgstabt_with_TESTS OR mlnbicgstabt_with_BENCHMARKS)
  add_subdirectory(problems)
endif()

if(mlnbicgstabt_with_MLNSOLVE)
  add_subdirectory(mlnsolve)
endif()

if(mlnbicgstabt_with_BENCHMARKS)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    link_libraries(OpenMP::OpenMP_CXX) # every target of the suite, so that they all see the same Eigen
  endif()
  add_subdirectory(suite)
endif()
