# SPDX-License-Identifier: MPL-2.0

add_executable(mlnbench_petsc main.cpp)
target_link_libraries(mlnbench_petsc PRIVATE mlnbicgstabt_petsc mlnbicgstabt_problems)

file(STRINGS "${petsc_configuration}" other_scalars REGEX "^#define PETSC_USE_(COMPLEX|REAL_SINGLE|REAL___[A-Z0-9]+) ")
if(mlnbicgstabt_with_BENCHMARKS AND NOT other_scalars)
  add_executable(mlnbench_with_petsc Peers.cpp)
  target_link_libraries(mlnbench_with_petsc PRIVATE mlnbicgstabt_suite ${petsc})
endif()
