# SPDX-License-Identifier: MPL-2.0

# How test programs are built. Their time goes into compiling, so the bodies are not optimised, and the code that they
# run comes from libraries that are.

include(GoogleTest)

# What a body is compiled with, unless it has flags of its own.
add_library(test_flags INTERFACE)
target_link_libraries(test_flags INTERFACE MLnBiCGStabT::MLnBiCGStabT GTest::gtest)
target_compile_definitions(test_flags INTERFACE MATRIX_DIR="${MLNBICGSTABT_MATRIX_DIR}"
                                                MARKET_SAMPLE_DIR="${MLNBICGSTABT_MARKET_SAMPLE_DIR}")

add_library(test_headers OBJECT EXCLUDE_FROM_ALL Precompiled.cpp)
target_link_libraries(test_headers PRIVATE test_flags)
target_compile_features(test_headers PRIVATE cxx_std_17)
target_precompile_headers(test_headers PRIVATE <gtest/gtest.h> <Eigen/Sparse> <complex> <random>)
mlnbicgstabt_optimize(test_headers 0)

add_library(dense_algebra STATIC DenseAlgebra.cpp)
target_include_directories(dense_algebra INTERFACE ..)
target_link_libraries(dense_algebra PUBLIC Eigen3::Eigen)
mlnbicgstabt_optimize(dense_algebra 1)

# mlnbicgstabt_link_first(<program> <static libraries>...). Of each inline function, the linker keeps the first copy that
# it meets. This makes that a library's optimised one, in a program that is itself built without optimisation.
function(mlnbicgstabt_link_first program)
  foreach(library IN LISTS ARGN)
    target_link_libraries(${program} PRIVATE ${library})
    target_link_options(${program} PRIVATE $<TARGET_OBJECTS:${library}>)
  endforeach()
endfunction()

# mlnbicgstabt_add_test(<name> SOURCES <files> [COMPILED <libraries>] [LIBRARIES <targets>] [OPTIONS <flags>]
#                       [LABELS <labels>]): a GoogleTest program.
# The code of the COMPILED libraries takes precedence over the program's. With OPTIONS, nothing is precompiled.
# A program labelled "slow" is neither built nor run when MLNBICGSTABT_SLOW_TESTS is off, as it is under the sanitizers.
function(mlnbicgstabt_add_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;COMPILED;LIBRARIES;OPTIONS;LABELS" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  mlnbicgstabt_unite(${name})
  mlnbicgstabt_optimize(${name} 0)
  mlnbicgstabt_link_first(${name} ${ARG_COMPILED})
  target_link_libraries(${name} PRIVATE test_flags GTest::gtest_main ${ARG_LIBRARIES})
  if(ARG_OPTIONS)
    target_compile_options(${name} PRIVATE "$<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:${ARG_OPTIONS}>")
  else()
    target_compile_features(${name} PRIVATE cxx_std_17)
    target_precompile_headers(${name} REUSE_FROM test_headers)
  endif()
  if("slow" IN_LIST ARG_LABELS AND NOT MLNBICGSTABT_SLOW_TESTS)
    set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON)
    return()
  endif()
  gtest_discover_tests(${name} TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

  # gtest_discover_tests would flatten a list of labels, so CTest sets them itself, after the discovery.
  if(ARG_LABELS)
    set(script "${CMAKE_CURRENT_BINARY_DIR}/${name}_labels.cmake")
    file(CONFIGURE OUTPUT "${script}" @ONLY
         CONTENT "set_tests_properties(\${@name@_TESTS} PROPERTIES LABELS \"@ARG_LABELS@\")\n")
    set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES "${script}")
  endif()
endfunction()
