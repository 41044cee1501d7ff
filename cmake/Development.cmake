# Settings for the project's own programs and tests. Consumers never see them.

set(MLNBICGSTABT_MATRIX_DIR "${PROJECT_SOURCE_DIR}/../shared/matrices" CACHE PATH "Matrices for the tests, if any")
set(MLNBICGSTABT_MARKET_SAMPLE_DIR "${PROJECT_SOURCE_DIR}/../shared/market-format"
    CACHE PATH "Matrix Market samples for the tests, if any")
add_compile_options(-Wall -Wextra)

# mlnbicgstabt_add_test(<name> SOURCES <files> [LIBRARIES <targets>]): a GoogleTest program.
function(mlnbicgstabt_add_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE MLnBiCGStabT::MLnBiCGStabT GTest::gtest_main ${ARG_LIBRARIES})
  target_compile_definitions(${name} PRIVATE MATRIX_DIR="${MLNBICGSTABT_MATRIX_DIR}"
                                             MARKET_SAMPLE_DIR="${MLNBICGSTABT_MARKET_SAMPLE_DIR}")
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
endfunction()
