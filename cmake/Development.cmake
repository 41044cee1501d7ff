# SPDX-License-Identifier: MPL-2.0

# Settings for the project's own programs and tests. Consumers never see them.

option(MLNBICGSTABT_WERROR "Treat compiler warnings as errors" OFF)
option(MLNBICGSTABT_SLOW_TESTS "Build and run the tests labelled slow" ON)
set(MLNBICGSTABT_MATRIX_DIR "${PROJECT_SOURCE_DIR}/../shared/matrices" CACHE PATH "Matrices for the tests, if any")
set(MLNBICGSTABT_MARKET_SAMPLE_DIR "${PROJECT_SOURCE_DIR}/../shared/market-format"
    CACHE PATH "Matrix Market samples for the tests, if any")

if(NOT DEFINED CMAKE_CXX_STANDARD)
  set(CMAKE_CXX_STANDARD 14)
endif()

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  add_compile_options(-Wall -Wextra $<$<BOOL:${MLNBICGSTABT_WERROR}>:-Werror>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12\\.")
  add_compile_options("-include${CMAKE_CURRENT_LIST_DIR}/QuietAvx512Intrinsics.h")
endif()

include(GoogleTest)

set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# mlnbicgstabt_unite(<target>) compiles its sources as one unit, since each would spend most of its time on the same
# templates. CMAKE_UNITY_BUILD=OFF keeps them apart.
function(mlnbicgstabt_unite target)
  if(NOT DEFINED CMAKE_UNITY_BUILD OR CMAKE_UNITY_BUILD)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON)
  endif()
endfunction()

# mlnbicgstabt_optimize_less(<target>) is for a test whose time goes into compiling. Other programs run the same code
# fully optimised.
function(mlnbicgstabt_optimize_less target)
  target_compile_options(${target} PRIVATE $<$<AND:$<CXX_COMPILER_ID:GNU,Clang,AppleClang>,$<CONFIG:Release>>:-O1>)
endfunction()

# mlnbicgstabt_add_test(<name> SOURCES <files> [LIBRARIES <targets>] [LABELS <labels>]): a GoogleTest program.
# A program labelled "slow" is neither built nor run when MLNBICGSTABT_SLOW_TESTS is off, as it is under the sanitizers.
function(mlnbicgstabt_add_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES;LABELS" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  mlnbicgstabt_unite(${name})
  target_link_libraries(${name} PRIVATE MLnBiCGStabT::MLnBiCGStabT GTest::gtest_main ${ARG_LIBRARIES})
  target_compile_definitions(${name} PRIVATE MATRIX_DIR="${MLNBICGSTABT_MATRIX_DIR}"
                                             MARKET_SAMPLE_DIR="${MLNBICGSTABT_MARKET_SAMPLE_DIR}")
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
