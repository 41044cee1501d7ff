# SPDX-License-Identifier: MPL-2.0

# Settings for the project's own programs and tests. Consumers never see them.

option(MLNBICGSTABT_WERROR "Treat compiler warnings as errors" OFF)
option(MLNBICGSTABT_SLOW_TESTS "Build and run the tests labelled slow" ON)
option(MLNBICGSTABT_EXTRA_TESTS "Add the tests that build the library anew: under other flags, and as users obtain it" OFF)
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
  # GCC would pass over a precompiled header that came after this one.
  set(precompiles "$<BOOL:$<TARGET_PROPERTY:PRECOMPILE_HEADERS_REUSE_FROM>>")
  add_compile_options("$<$<NOT:${precompiles}>:-include${CMAKE_CURRENT_LIST_DIR}/QuietAvx512Intrinsics.h>")
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(--param=ggc-min-heapsize=1048576) # in KiB; fewer garbage collections save a twentieth of the time
endif()

set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# mlnbicgstabt_unite(<target>) compiles its sources as one unit, since each would spend most of its time on the same
# templates. CMAKE_UNITY_BUILD=OFF keeps them apart.
function(mlnbicgstabt_unite target)
  if(NOT DEFINED CMAKE_UNITY_BUILD OR CMAKE_UNITY_BUILD)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON)
  endif()
endfunction()

# mlnbicgstabt_optimize(<target> <level>) overrides the optimisation of the build type.
function(mlnbicgstabt_optimize target level)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O${level}>)
endfunction()
