# SPDX-License-Identifier: MPL-2.0

# Each example is a test, which passes when the example exits with 0. Each compiles the library anew, so they are slow.
if(mlnbicgstabt_with_TESTS AND MLNBICGSTABT_SLOW_TESTS)
  file(GLOB examples CONFIGURE_DEPENDS examples/*.cpp)
  foreach(source IN LISTS examples)
    cmake_path(GET source STEM name)
    add_executable(example_${name} "${source}")
    target_link_libraries(example_${name} PRIVATE MLnBiCGStabT::MLnBiCGStabT)
    mlnbicgstabt_optimize_less(example_${name})
    add_test(NAME Example.${name} COMMAND example_${name})
    set_tests_properties(Example.${name} PROPERTIES LABELS "example;slow")
  endforeach()
endif()

if(mlnbicgstabt_with_REFERENCE)
  configure_file(Doxyfile.in Doxyfile @ONLY)
  add_custom_target(mlnbicgstabt_reference
                    COMMAND Doxygen::doxygen Doxyfile
                    COMMENT "Writing ${CMAKE_BINARY_DIR}/reference/index.html"
                    VERBATIM)
endif()
