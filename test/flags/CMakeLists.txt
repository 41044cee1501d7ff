# SPDX-License-Identifier: MPL-2.0

find_package(OpenMP COMPONENTS CXX)
if(NOT OpenMP_CXX_FOUND OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  return()
endif()

add_compile_definitions(EIGEN_MAX_ALIGN_BYTES=32) # Eigen's own condition for mixing instruction sets

foreach(unit plain threaded tuned)
  add_library(unit_${unit} OBJECT EXCLUDE_FROM_ALL Unit.cpp)
  target_link_libraries(unit_${unit} PRIVATE MLnBiCGStabT::MLnBiCGStabT)
  target_compile_definitions(unit_${unit} PRIVATE UNIT_NAME=${unit})
endforeach()
target_link_libraries(unit_threaded PRIVATE OpenMP::OpenMP_CXX)
target_compile_options(unit_tuned PRIVATE -ffast-math $<$<BOOL:${MLNBICGSTABT_HAS_avx2}>:-mavx2 -mfma>)

add_library(mixed_flags_cases OBJECT EXCLUDE_FROM_ALL MixedFlagsTest.cpp)
target_link_libraries(mixed_flags_cases PRIVATE MLnBiCGStabT::MLnBiCGStabT GTest::gtest OpenMP::OpenMP_CXX)

# Of each inline function, the linker keeps the first copy that it meets.
set(objects $<TARGET_OBJECTS:unit_plain> $<TARGET_OBJECTS:unit_threaded> $<TARGET_OBJECTS:unit_tuned>)
foreach(order forward backward)
  mlnbicgstabt_add_test(mixed_flags_${order}_test SOURCES $<TARGET_OBJECTS:mixed_flags_cases> ${objects}
                        LIBRARIES OpenMP::OpenMP_CXX LABELS slow)
  list(REVERSE objects)
endforeach()
