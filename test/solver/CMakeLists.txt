# SPDX-License-Identifier: MPL-2.0

find_package(Threads REQUIRED)

set(all_scalars mlnbicgstabt_compiled_double test_complex_double test_float test_complex_float)

mlnbicgstabt_add_test(solver_test COMPILED ${all_scalars} test_support LIBRARIES Threads::Threads SOURCES
  BackwardErrorTest.cpp DropInTest.cpp EquilibrationTest.cpp KernelsTest.cpp MatrixFreeTest.cpp OperandsTest.cpp
  PoliciesTest.cpp ProgressTest.cpp PropertyTest.cpp RecoveryTest.cpp RecurrenceTest.cpp ReuseTest.cpp ScalarsTest.cpp
  SettingsTest.cpp SingularTest.cpp StabilizerDegreeTest.cpp StatusTest.cpp VerdictTest.cpp)

# The comparisons with Eigen's BiCGSTAB, which must be optimised too.
if(MLNBICGSTABT_SLOW_TESTS)
  set(large_systems SOURCES CollectionTest.cpp LargeFloatTest.cpp LIBRARIES mlnbicgstabt_problems LABELS slow)
endif()
mlnbicgstabt_add_test(differential_test SOURCES DifferentialTest.cpp COMPILED ${all_scalars} LIBRARIES unsanitized
                      OPTIONS -O1 ${large_systems})

mlnbicgstabt_add_test(narrow_scalars_test SOURCES NarrowScalarsTest.cpp LABELS slow)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # From the headers, since Eigen's check for allocations must reach into the solver.
  mlnbicgstabt_add_test(memory_test SOURCES MemoryTest.cpp OPTIONS -O1)
  target_link_options(memory_test PRIVATE LINKER:--wrap=malloc)
endif()

find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  mlnbicgstabt_add_test(threads_test SOURCES ThreadsTest.cpp ../adaptive_ilu/ThreadsTest.cpp
    LIBRARIES OpenMP::OpenMP_CXX mlnbicgstabt_problems OPTIONS -O1)
endif()
