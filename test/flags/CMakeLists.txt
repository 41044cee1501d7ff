# SPDX-License-Identifier: MPL-2.0

find_package(OpenMP COMPONENTS CXX)
if(NOT OpenMP_CXX_FOUND OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  return()
endif()

mlnbicgstabt_add_test(narrow_index_test SOURCES NarrowIndexTest.cpp LIBRARIES OpenMP::OpenMP_CXX LABELS slow)
target_compile_options(narrow_index_test PRIVATE -O1 -fsanitize=signed-integer-overflow -fsanitize-undefined-trap-on-error)

# Without optimization nothing is inlined, so the units have the most symbols in common.
add_library(mixed_flags INTERFACE)
target_link_libraries(mixed_flags INTERFACE MLnBiCGStabT::MLnBiCGStabT)
target_compile_options(mixed_flags INTERFACE -O0)
target_compile_definitions(mixed_flags INTERFACE EIGEN_MAX_ALIGN_BYTES=32) # Eigen's condition for mixing instruction sets

foreach(unit plain threaded wide tuned)
  add_library(unit_${unit} OBJECT EXCLUDE_FROM_ALL Unit.cpp)
  target_link_libraries(unit_${unit} PRIVATE mixed_flags)
  target_compile_definitions(unit_${unit} PRIVATE UNIT_NAME=${unit})
  list(APPEND objects $<TARGET_OBJECTS:unit_${unit}>)
endforeach()
target_link_libraries(unit_threaded PRIVATE OpenMP::OpenMP_CXX)
target_compile_options(unit_wide PRIVATE $<$<BOOL:${MLNBICGSTABT_HAS_avx2}>:-mavx>)
target_compile_options(unit_tuned PRIVATE -ffast-math $<$<BOOL:${MLNBICGSTABT_HAS_avx2}>:-mavx2 -mfma>)

add_library(mixed_flags_cases OBJECT EXCLUDE_FROM_ALL MixedFlagsTest.cpp)
target_link_libraries(mixed_flags_cases PRIVATE mixed_flags GTest::gtest OpenMP::OpenMP_CXX)

# Of each inline function, the linker keeps the first copy that it meets.
foreach(order forward backward)
  mlnbicgstabt_add_test(mixed_flags_${order}_test SOURCES ${objects} $<TARGET_OBJECTS:mixed_flags_cases>
                        LIBRARIES OpenMP::OpenMP_CXX LABELS slow)
  list(REVERSE objects)
endforeach()
