# SPDX-License-Identifier: MPL-2.0

# Provides MLnBiCGStabT::compiled and its part for each scalar, both to this build and to the installed package. They
# are built in the project that links them, with its flags, and not at all unless it does.

cmake_policy(VERSION 3.21...3.25)

# mlnbicgstabt_add_compiled(<name> <scalar>): a static library with the solver and the preconditioners for float, double,
# complex_float or complex_double. Give it flags as any other target.
function(mlnbicgstabt_add_compiled name scalar)
  if(ARGN OR NOT scalar MATCHES "^(complex_)?(float|double)$")
    message(FATAL_ERROR "mlnbicgstabt_add_compiled takes a name and one of float, double, complex_float and complex_double.")
  endif()
  set(folder "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/compiled")
  add_library(${name} STATIC EXCLUDE_FROM_ALL "${folder}/Preconditioners.cpp" "${folder}/Solver.cpp")
  target_link_libraries(${name} PUBLIC MLnBiCGStabT::MLnBiCGStabT)
  string(TOUPPER ${scalar} scalar)
  target_compile_definitions(${name} PUBLIC MLNBICGSTABT_COMPILED_${scalar} PRIVATE MLNBICGSTABT_DEFINES_INSTANCES)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_COMPILE_COMMANDS OFF)
  # A project without a build type may optimise only its own targets, and would get a far slower solver than from the
  # headers.
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" AND NOT CMAKE_CXX_FLAGS MATCHES "(^| )-O")
    target_compile_options(${name} BEFORE PRIVATE $<$<CONFIG:>:-O2>)
  endif()
endfunction()

# They are imported so that a project can export a target that links them.
if(CMAKE_CXX_COMPILER_LOADED AND NOT TARGET MLnBiCGStabT::compiled)
  add_library(MLnBiCGStabT::compiled INTERFACE IMPORTED GLOBAL)
  foreach(mlnbicgstabt_scalar IN ITEMS float double complex_float complex_double)
    set(mlnbicgstabt_part compiled_${mlnbicgstabt_scalar})
    mlnbicgstabt_add_compiled(mlnbicgstabt_${mlnbicgstabt_part} ${mlnbicgstabt_scalar})
    add_library(MLnBiCGStabT::${mlnbicgstabt_part} INTERFACE IMPORTED GLOBAL)
    target_link_libraries(MLnBiCGStabT::${mlnbicgstabt_part} INTERFACE mlnbicgstabt_${mlnbicgstabt_part})
    target_link_libraries(MLnBiCGStabT::compiled INTERFACE MLnBiCGStabT::${mlnbicgstabt_part})
  endforeach()
endif()
