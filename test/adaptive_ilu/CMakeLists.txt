# SPDX-License-Identifier: MPL-2.0

find_package(Threads REQUIRED)

# The preconditioners have most of their code in common, and so one program.
mlnbicgstabt_add_test(preconditioners_test COMPILED mlnbicgstabt_compiled_double test_complex_double
  test_support mlnbicgstabt_problems LIBRARIES Threads::Threads SOURCES
  AccuracyTest.cpp AdaptiveTest.cpp AlgebraicMultigridTest.cpp FactorsTest.cpp FrontsTest.cpp HardSystemsTest.cpp
  HeapTest.cpp HostileInputTest.cpp PlannerTest.cpp MultifrontalLUTest.cpp MultigridTest.cpp OperatorsTest.cpp
  BlockTriangularFormTest.cpp DirectSolveTest.cpp RefactorizationTest.cpp SetupRecordTest.cpp StaleFactorsTest.cpp
  StrategyTest.cpp TransposeTest.cpp CoupledSolveTest.cpp DissectionTest.cpp FieldSurveyTest.cpp IterateTest.cpp
  IllConditionedTest.cpp NamedMethodTest.cpp UnitsPropertyTest.cpp WrongGuessTest.cpp
  ../matched_ilut/MatchingTest.cpp ../matched_ilut/PreconditionerTest.cpp ../matched_ilut/SolversTest.cpp)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_sources(preconditioners_test PRIVATE AllocationTest.cpp SystemMemoryTest.cpp)
  target_link_options(preconditioners_test PRIVATE LINKER:--wrap=malloc)
endif()
