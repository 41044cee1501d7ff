# SPDX-License-Identifier: MPL-2.0

find_package(CLI11 REQUIRED)

# Everything that does not include Eigen, as a library so that the tests can reach it.
add_library(mlnsolve_support STATIC Monitor.cpp Options.cpp Report.cpp)
target_link_libraries(mlnsolve_support PUBLIC mlnbicgstabt_problems MLnBiCGStabT::MLnBiCGStabT PRIVATE CLI11::CLI11)
target_compile_definitions(mlnsolve_support PRIVATE MLNSOLVE_VERSION="${PROJECT_VERSION}")
# Optimising the argument parser would only lengthen the build.
set_source_files_properties(Options.cpp PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O0>)

add_executable(mlnsolve main.cpp)
target_link_libraries(mlnsolve PRIVATE mlnsolve_support mlnbicgstabt_compiled_double
                                       mlnbicgstabt_compiled_complex_double)
