# SPDX-License-Identifier: MPL-2.0

# How test programs are built. Their time goes into compiling, so the bodies are not optimised, and the code that they
# run comes from libraries that are.

include(GoogleTest)

set(is_gnu_like $<CXX_COMPILER_ID:GNU,Clang,AppleClang>)

# The tests' compiled libraries. That for double is the one that users get. Of the others, only the solver does much work,
# and the preconditioners in single precision come from the headers.
set(sources "${PROJECT_SOURCE_DIR}/cmake/compiled")
foreach(scalar complex_double float complex_float)
  mlnbicgstabt_add_compiled(test_${scalar} ${scalar})
endforeach()
set_target_properties(test_float test_complex_float PROPERTIES SOURCES "${sources}/Solver.cpp")
mlnbicgstabt_optimize(test_float 1)
mlnbicgstabt_optimize(test_complex_float 1)
set_source_files_properties("${sources}/Preconditioners.cpp" PROPERTIES COMPILE_OPTIONS $<${is_gnu_like}:-O0>)

# For code that only checks results, and would take the sanitizers as long as the library does.
add_library(unsanitized INTERFACE)
target_compile_options(unsanitized INTERFACE $<${is_gnu_like}:-fno-sanitize=all>)

add_library(test_support STATIC DenseAlgebra.cpp SparseAssembly.cpp)
target_include_directories(test_support INTERFACE ..)
target_link_libraries(test_support PUBLIC Eigen3::Eigen PRIVATE unsanitized)
mlnbicgstabt_unite(test_support)
mlnbicgstabt_optimize(test_support 1)

add_library(test_headers OBJECT EXCLUDE_FROM_ALL Precompiled.cpp)
target_link_libraries(test_headers PRIVATE Eigen3::Eigen GTest::gtest)
target_compile_features(test_headers PRIVATE cxx_std_17)
target_precompile_headers(test_headers PRIVATE <gtest/gtest.h> <Eigen/Sparse> <complex> <random>)
mlnbicgstabt_optimize(test_headers 0)

# mlnbicgstabt_compile_quickly(<program>): without optimisation, and with Eigen and GoogleTest precompiled.
function(mlnbicgstabt_compile_quickly program)
  mlnbicgstabt_optimize(${program} 0)
  target_link_libraries(${program} PRIVATE GTest::gtest)
  target_compile_features(${program} PRIVATE cxx_std_17)
  target_precompile_headers(${program} REUSE_FROM test_headers)
endfunction()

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
# The code of the COMPILED libraries takes precedence over the program's. The program is compiled quickly, unless it has
# OPTIONS. A file that sets one of Eigen's macros needs some, since Eigen must not come precompiled.
# A program labelled "slow" is neither built nor run when MLNBICGSTABT_SLOW_TESTS is off, as it is under the sanitizers.
function(mlnbicgstabt_add_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;COMPILED;LIBRARIES;OPTIONS;LABELS" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  mlnbicgstabt_unite(${name})
  mlnbicgstabt_link_first(${name} ${ARG_COMPILED})
  target_link_libraries(${name} PRIVATE MLnBiCGStabT::MLnBiCGStabT GTest::gtest_main ${ARG_LIBRARIES})
  target_compile_definitions(${name} PRIVATE MATRIX_DIR="${MLNBICGSTABT_MATRIX_DIR}"
                                             MARKET_SAMPLE_DIR="${MLNBICGSTABT_MARKET_SAMPLE_DIR}")
  if(ARG_OPTIONS)
    target_compile_options(${name} PRIVATE "$<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:${ARG_OPTIONS}>")
  else()
    mlnbicgstabt_compile_quickly(${name})
  endif()
  if("slow" IN_LIST ARG_LABELS AND NOT MLNBICGSTABT_SLOW_TESTS)
    set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON)
    return()
  endif()
  gtest_discover_tests(${name} TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

  # gtest_discover_tests would flatten a list of labels, so CTest sets them itself, after the discovery. The cost starts
  # these tests first.
  if(ARG_LABELS)
    set(script "${CMAKE_CURRENT_BINARY_DIR}/${name}_labels.cmake")
    file(CONFIGURE OUTPUT "${script}" @ONLY
         CONTENT "set_tests_properties(\${@name@_TESTS} PROPERTIES LABELS \"@ARG_LABELS@\" COST 1)\n")
    set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES "${script}")
  endif()
endfunction()
