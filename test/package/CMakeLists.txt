# SPDX-License-Identifier: MPL-2.0

# These tests make builds of their own, which this build's flags do not reach, so they count as slow.
if(NOT UNIX OR NOT MLNBICGSTABT_SLOW_TESTS)
  return()
endif()

get_target_property(eigen_include_dirs Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
list(GET eigen_include_dirs 0 eigen_include_dir)
set(environment
    "CMAKE_COMMAND=${CMAKE_COMMAND}"
    "CTEST_COMMAND=${CMAKE_CTEST_COMMAND}"
    "CMAKE_GENERATOR=${CMAKE_GENERATOR}"
    "CXX=${CMAKE_CXX_COMPILER}"
    "Eigen3_DIR=${Eigen3_DIR}"
    "EIGEN_INCLUDE_DIR=${eigen_include_dir}"
    "PROJECT_VERSION=${PROJECT_VERSION}")

# Adds the test <suite>.<name> for each function test_<name> of <script>.
function(add_shell_tests suite script)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${script})
  file(STRINGS ${script} names REGEX "^test_[A-Za-z]+\\(\\)")
  list(TRANSFORM names REPLACE "^test_([A-Za-z]+).*" "\\1")
  foreach(name IN LISTS names)
    add_test(NAME ${suite}.${name} COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/${script}" ${name})
    set_tests_properties(${suite}.${name} PROPERTIES ENVIRONMENT "${environment}" LABELS "package;slow")
  endforeach()
endfunction()

add_shell_tests(RunSh run_sh_test.sh)
if(MLNBICGSTABT_EXTRA_TESTS)
  add_shell_tests(Package packaging_test.sh)
  add_shell_tests(Compiled compiled_test.sh)
  add_test(NAME Example.manual COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/compile_examples.sh" cpp "${CMAKE_CXX_COMPILER}"
           -std=c++14 -isystem "${eigen_include_dir}" -DMLNBICGSTABT_COMPILED_DOUBLE) # it only checks the syntax
  set_tests_properties(Example.manual PROPERTIES LABELS "example;slow")
endif()

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  add_test(NAME Transpose.NamesWhatIsMissing COMMAND "${CMAKE_CXX_COMPILER}" -std=c++14 -fsyntax-only -DTRANSPOSES
           -I "${PROJECT_SOURCE_DIR}" -isystem "${eigen_include_dir}" "${CMAKE_CURRENT_SOURCE_DIR}/NoAdjoint.cpp")
  set_tests_properties(Transpose.NamesWhatIsMissing PROPERTIES LABELS slow
                       PASS_REGULAR_EXPRESSION "need a preconditioner with adjoint")
endif()

# Other builds compile these. The target, which is not built by default, gives clang-tidy and editors their flags.
add_library(package_sources OBJECT EXCLUDE_FROM_ALL NoAdjoint.cpp PublicHeaders.cpp consumer/main.cpp)
target_link_libraries(package_sources PRIVATE MLnBiCGStabT::MLnBiCGStabT)
