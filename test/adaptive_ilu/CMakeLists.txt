# SPDX-License-Identifier: MPL-2.0

find_package(Threads REQUIRED)

# The preconditioners have most of their code in common, and so one program.
mlnbicgstabt_add_test(preconditioners_test LIBRARIES solver_test_instances mlnbicgstabt_problems Threads::Threads SOURCES
  AccuracyTest.cpp AdaptiveTest.cpp AlgebraicMultigridTest.cpp FactorsTest.cpp FrontsTest.cpp HardSystemsTest.cpp
  HeapTest.cpp HostileInputTest.cpp LevelChoiceTest.cpp MultifrontalLUTest.cpp MultigridTest.cpp OperatorsTest.cpp
  BlockTriangularFormTest.cpp DirectSolveTest.cpp RefactorizationTest.cpp SetupRecordTest.cpp StaleFactorsTest.cpp
  StrategyTest.cpp TransposeTest.cpp CoupledSolveTest.cpp DissectionTest.cpp FieldSurveyTest.cpp IterateTest.cpp
  ../matched_ilut/MatchingTest.cpp ../matched_ilut/PreconditionerTest.cpp)
mlnbicgstabt_optimize_less(preconditioners_test)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_sources(preconditioners_test PRIVATE AllocationTest.cpp)
  target_link_options(preconditioners_test PRIVATE LINKER:--wrap=malloc)
endif()

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  mlnbicgstabt_add_test(fast_math_factors_test SOURCES HostileInputTest.cpp LABELS slow)
  target_compile_options(fast_math_factors_test PRIVATE -ffast-math)
  set_target_properties(fast_math_factors_test PROPERTIES EXPORT_COMPILE_COMMANDS OFF) # one clang-tidy run will do
endif()
