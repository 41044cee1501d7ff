# SPDX-License-Identifier: MPL-2.0

mlnbicgstabt_add_test(factors_test SOURCES FactorsTest.cpp FrontsTest.cpp HostileInputTest.cpp MultilevelTest.cpp)
mlnbicgstabt_add_test(adaptive_ilu_test SOURCES AdaptiveTest.cpp LevelChoiceTest.cpp LIBRARIES mlnbicgstabt_problems)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  mlnbicgstabt_add_test(fast_math_factors_test SOURCES HostileInputTest.cpp LABELS slow)
  target_compile_options(fast_math_factors_test PRIVATE -ffast-math)
  set_target_properties(fast_math_factors_test PROPERTIES EXPORT_COMPILE_COMMANDS OFF) # one clang-tidy run will do
endif()

find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  mlnbicgstabt_add_test(threaded_factors_test SOURCES ThreadsTest.cpp LIBRARIES OpenMP::OpenMP_CXX)
endif()
