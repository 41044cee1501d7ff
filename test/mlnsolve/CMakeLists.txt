# SPDX-License-Identifier: MPL-2.0

# mlnsolve itself is always optimised, since it times Eigen's solvers. That would double the build of its tests.
add_executable(mlnsolve_unoptimized "${PROJECT_SOURCE_DIR}/benchmark/mlnsolve/main.cpp")
target_link_libraries(mlnsolve_unoptimized PRIVATE mlnsolve_support)
mlnbicgstabt_link_first(mlnsolve_unoptimized mlnbicgstabt_compiled_double test_complex_double test_support)
mlnbicgstabt_compile_quickly(mlnsolve_unoptimized)

mlnbicgstabt_add_test(mlnsolve_test SOURCES OutcomeTest.cpp ProgramTest.cpp LIBRARIES mlnsolve_support)
target_include_directories(mlnsolve_test PRIVATE ../problems)
target_compile_definitions(mlnsolve_test PRIVATE MLNSOLVE="$<TARGET_FILE:mlnsolve_unoptimized>")
add_dependencies(mlnsolve_test mlnsolve_unoptimized)
