# SPDX-License-Identifier: MPL-2.0

find_package(Threads REQUIRED)

add_library(solver_test_instances STATIC Instances.cpp)
target_link_libraries(solver_test_instances PUBLIC MLnBiCGStabT::MLnBiCGStabT)
target_compile_definitions(solver_test_instances INTERFACE TEST_SHARES_INSTANCES)

mlnbicgstabt_add_test(solver_test LIBRARIES solver_test_instances Threads::Threads SOURCES
  BackwardErrorTest.cpp DifferentialTest.cpp DropInTest.cpp EquilibrationTest.cpp MatrixFreeTest.cpp OperandsTest.cpp
  PoliciesTest.cpp ProgressTest.cpp PropertyTest.cpp RecoveryTest.cpp RecurrenceTest.cpp ReuseTest.cpp ScalarsTest.cpp
  SettingsTest.cpp SingularTest.cpp StabilizerDegreeTest.cpp StatusTest.cpp)
mlnbicgstabt_optimize_less(solver_test) # but not the algorithm, which is in solver_test_instances

mlnbicgstabt_add_test(slow_solver_test SOURCES CollectionTest.cpp LargeFloatTest.cpp NarrowScalarsTest.cpp
                      LIBRARIES solver_test_instances mlnbicgstabt_problems LABELS slow)

# Each of their scalars compiles the whole algorithm, for systems of a few dozen unknowns.
set_source_files_properties(ScalarsTest.cpp NarrowScalarsTest.cpp PROPERTIES
                            COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O0>)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  mlnbicgstabt_add_test(memory_test SOURCES MemoryTest.cpp)
  target_link_options(memory_test PRIVATE LINKER:--wrap=malloc)
endif()

find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  mlnbicgstabt_add_test(threads_test SOURCES ThreadsTest.cpp ../adaptive_ilu/ThreadsTest.cpp
    LIBRARIES OpenMP::OpenMP_CXX mlnbicgstabt_problems)
endif()

# The kernels under the default instruction set (SSE2 on x86-64), under none, and under each wider one that this
# processor has.
mlnbicgstabt_add_test(kernels_test SOURCES KernelsTest.cpp)

function(add_kernels_test variant)
  mlnbicgstabt_add_test(kernels_${variant}_test SOURCES KernelsTest.cpp LABELS slow)
  target_compile_options(kernels_${variant}_test PRIVATE ${ARGN})
  set_target_properties(kernels_${variant}_test PROPERTIES EXPORT_COMPILE_COMMANDS OFF) # one clang-tidy run will do
endfunction()

add_kernels_test(scalar -DEIGEN_DONT_VECTORIZE)
if(NOT CMAKE_CROSSCOMPILING)
  include(CheckCXXSourceRuns)
  foreach(feature avx2 avx512dq)
    check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"${feature}\"); }" MLNBICGSTABT_HAS_${feature})
    if(MLNBICGSTABT_HAS_${feature})
      add_kernels_test(${feature} -m${feature} -mfma)
    endif()
  endforeach()
endif()
