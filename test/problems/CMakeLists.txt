# SPDX-License-Identifier: MPL-2.0

find_package(ZLIB REQUIRED)

mlnbicgstabt_add_test(problems_test
  SOURCES CoupledModelsTest.cpp MarketReaderTest.cpp MatricesTest.cpp ModelsTest.cpp OutputFileTest.cpp
  COMPILED test_support mlnbicgstabt_problems LIBRARIES ZLIB::ZLIB)

# The fuzzer compiles the reader itself, to instrument it. See doc/mlnsolve.md.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  get_target_property(directory mlnbicgstabt_problems SOURCE_DIR)
  get_target_property(sources mlnbicgstabt_problems SOURCES)
  list(TRANSFORM sources PREPEND "${directory}/")
  set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
  add_executable(market_fuzzer EXCLUDE_FROM_ALL MarketFuzzer.cpp ${sources})
  target_include_directories(market_fuzzer PRIVATE "${directory}/..")
  target_compile_features(market_fuzzer PRIVATE cxx_std_17)
  target_compile_options(market_fuzzer PRIVATE -O1 -g -UNDEBUG ${sanitizers})
  target_link_options(market_fuzzer PRIVATE ${sanitizers})
  target_link_libraries(market_fuzzer PRIVATE Eigen3::Eigen ZLIB::ZLIB)
else()
  # Never built by default; it gives clang-tidy the compile command.
  add_library(market_fuzzer_source OBJECT EXCLUDE_FROM_ALL MarketFuzzer.cpp)
  target_link_libraries(market_fuzzer_source PRIVATE mlnbicgstabt_problems)
endif()
