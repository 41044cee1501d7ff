# SPDX-License-Identifier: MPL-2.0

# The library under other flags than this build's, as GCC and Clang spell them.

find_package(OpenMP REQUIRED COMPONENTS CXX)

mlnbicgstabt_add_test(narrow_index_test SOURCES NarrowIndexTest.cpp LIBRARIES OpenMP::OpenMP_CXX
                      OPTIONS -O1 -fsanitize=signed-integer-overflow -fsanitize-undefined-trap-on-error)

# The kernels without SIMD, and under each wider instruction set that this processor has.

function(add_kernels_test variant)
  mlnbicgstabt_add_test(kernels_${variant}_test SOURCES ../solver/KernelsTest.cpp OPTIONS ${ARGN})
  set_target_properties(kernels_${variant}_test PROPERTIES EXPORT_COMPILE_COMMANDS OFF) # one clang-tidy run will do
endfunction()

include(CheckCXXSourceRuns)
foreach(feature avx2 avx512dq)
  check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"${feature}\"); }" MLNBICGSTABT_HAS_${feature})
endforeach()
add_kernels_test(scalar -DEIGEN_DONT_VECTORIZE -O0)
if(MLNBICGSTABT_HAS_avx2)
  add_kernels_test(avx2 -mavx2 -mfma -O2) # from which on GCC fuses multiplications and additions by itself
endif()
if(MLNBICGSTABT_HAS_avx512dq)
  add_kernels_test(avx512dq -mavx512dq -mfma -O0)
endif()

# Fast math. One library serves all its tests.

set(common_alignment EIGEN_MAX_ALIGN_BYTES=32) # Eigen's condition for mixing instruction sets
mlnbicgstabt_add_compiled(fast_math double)
target_compile_options(fast_math PUBLIC -ffast-math)
target_compile_definitions(fast_math PUBLIC ${common_alignment})

mlnbicgstabt_add_test(fast_math_factors_test SOURCES ../adaptive_ilu/HostileInputTest.cpp COMPILED fast_math OPTIONS -O0)

add_executable(every_class ../platforms/EveryClass.cpp)
target_link_libraries(every_class PRIVATE fast_math)
mlnbicgstabt_optimize(every_class 1)
target_link_options(every_class PRIVATE -ffast-math) # flushes subnormal numbers to zero
add_test(NAME EveryClass.UnderFastMath COMMAND every_class)
set_target_properties(fast_math_factors_test every_class PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

# One program of units with different flags. Without optimisation nothing is inlined, so they have the most symbols in
# common.

add_library(mixed_flags INTERFACE)
target_link_libraries(mixed_flags INTERFACE MLnBiCGStabT::MLnBiCGStabT)
target_compile_options(mixed_flags INTERFACE -O0)
target_compile_definitions(mixed_flags INTERFACE ${common_alignment})

foreach(unit plain threaded wide fast)
  add_library(unit_${unit} OBJECT Unit.cpp)
  target_link_libraries(unit_${unit} PRIVATE mixed_flags)
  target_compile_definitions(unit_${unit} PRIVATE UNIT_NAME=${unit})
  list(APPEND objects $<TARGET_OBJECTS:unit_${unit}>)
endforeach()
target_link_libraries(unit_threaded PRIVATE OpenMP::OpenMP_CXX)
target_compile_options(unit_wide PRIVATE $<$<BOOL:${MLNBICGSTABT_HAS_avx2}>:-mavx>)
target_link_libraries(unit_fast PRIVATE fast_math)
list(APPEND objects $<TARGET_OBJECTS:fast_math>)

add_library(mixed_flags_cases OBJECT MixedFlagsTest.cpp)
target_link_libraries(mixed_flags_cases PRIVATE mixed_flags GTest::gtest OpenMP::OpenMP_CXX)

# Of each inline function, the linker keeps the first copy that it meets.
foreach(order forward backward)
  mlnbicgstabt_add_test(mixed_flags_${order}_test SOURCES ${objects} $<TARGET_OBJECTS:mixed_flags_cases>
                        LIBRARIES OpenMP::OpenMP_CXX OPTIONS -O0)
  list(REVERSE objects)
endforeach()
