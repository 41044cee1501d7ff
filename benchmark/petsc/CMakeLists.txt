# SPDX-License-Identifier: MPL-2.0

add_executable(mlnbench_petsc main.cpp)
target_link_libraries(mlnbench_petsc PRIVATE mlnbicgstabt_petsc mlnbicgstabt_problems)
