# SPDX-License-Identifier: MPL-2.0

mlnbicgstabt_add_test(mlnsolve_test SOURCES OutcomeTest.cpp ProgramTest.cpp LIBRARIES mlnsolve_support)
target_include_directories(mlnsolve_test PRIVATE ../problems)
target_compile_definitions(mlnsolve_test PRIVATE MLNSOLVE="$<TARGET_FILE:mlnsolve>")
add_dependencies(mlnsolve_test mlnsolve)
