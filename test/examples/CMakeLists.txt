# SPDX-License-Identifier: MPL-2.0

# Each example of doc/examples is a test, which passes when the example exits with 0.
if(NOT MLNBICGSTABT_SLOW_TESTS)
  return()
endif()

file(GLOB examples CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/doc/examples/*.cpp")
foreach(source IN LISTS examples)
  cmake_path(GET source STEM name)
  add_executable(example_${name} "${source}")
  mlnbicgstabt_link_first(example_${name} mlnbicgstabt_compiled_double)
  mlnbicgstabt_compile_quickly(example_${name})
  add_test(NAME Example.${name} COMMAND example_${name})
  set_tests_properties(Example.${name} PROPERTIES LABELS "example;slow")
endforeach()
