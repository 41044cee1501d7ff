# SPDX-License-Identifier: MPL-2.0

# Decides which optional parts to build, and finds the packages that they need.

# mlnbicgstabt_optional_part(<PART> <description> <packages>...) declares the setting MLNBICGSTABT_<PART>, and sets
# mlnbicgstabt_with_<PART> to the outcome. A missing package skips a part that is AUTO and is an error for one that is ON.
# It is a macro so that the caller gets the packages' variables.
macro(mlnbicgstabt_optional_part part description)
  set(MLNBICGSTABT_${part} AUTO CACHE STRING "Build ${description}: ON, OFF, or AUTO (if its dependencies are found)")
  set_property(CACHE MLNBICGSTABT_${part} PROPERTY STRINGS AUTO ON OFF)
  set(mlnbicgstabt_with_${part} OFF)
  if(MLNBICGSTABT_${part})
    set(missing "")
    foreach(package ${ARGN})
      find_package(${package} QUIET)
      if(NOT ${package}_FOUND)
        list(APPEND missing ${package})
      endif()
    endforeach()
    list(JOIN missing ", " missing)
    string(TOUPPER "${MLNBICGSTABT_${part}}" choice)
    if(NOT missing)
      set(mlnbicgstabt_with_${part} ON)
    elseif(choice STREQUAL "AUTO")
      message(STATUS "Skipping ${description}; not found: ${missing}")
    else()
      message(SEND_ERROR "Cannot build ${description}; not found: ${missing}")
    endif()
  endif()
endmacro()

mlnbicgstabt_optional_part(MLNSOLVE "mlnsolve" ZLIB CLI11)
mlnbicgstabt_optional_part(TESTS "the tests" ZLIB GTest Threads)
mlnbicgstabt_optional_part(BENCHMARKS "the benchmarks" ZLIB benchmark)
mlnbicgstabt_optional_part(REFERENCE "the reference manual" Doxygen)
