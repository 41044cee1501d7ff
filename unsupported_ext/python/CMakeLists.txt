# SPDX-License-Identifier: MPL-2.0

# The extension modules of the Python package. pip runs this file, and the C++ build knows nothing of it.

cmake_minimum_required(VERSION 3.21...3.25)
project(mlnbicgstabt_python LANGUAGES CXX)

option(MLNBICGSTABT_NATIVE "Compile for this processor alone" OFF)
option(MLNBICGSTABT_AVX2 "On x86-64, add a module for the processors that have AVX2 and FMA" ON)
option(MLNBICGSTABT_WERROR "Treat compiler warnings as errors" OFF)

# Tests change these, to build sooner.
set(MLNBICGSTABT_SCALARS complex_double complex_float double float CACHE STRING "The scalars that the package solves in")
# Few processors run that module, and -O3 takes a third longer to compile.
set(MLNBICGSTABT_FALLBACK_FLAGS -O2 CACHE STRING "The optimisation of the module for processors without AVX2")

set(library "${PROJECT_SOURCE_DIR}/library") # in an sdist
if(NOT EXISTS "${library}")
  set(library "${PROJECT_SOURCE_DIR}/../..")
endif()
add_subdirectory("${library}" library)
get_directory_property(version DIRECTORY "${library}" DEFINITION PROJECT_VERSION)
if(NOT SKBUILD_PROJECT_VERSION VERSION_EQUAL version)
  message(FATAL_ERROR "Build this folder with pip, and give pyproject.toml the library's version, ${version}.")
endif()

set(CMAKE_CXX_STANDARD 17) # for nanobind
set(CMAKE_CXX_EXTENSIONS OFF)
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Each of these compilers takes up to 1 GB.
set_property(GLOBAL PROPERTY JOB_POOLS engines=3)

# add_core(<name> [<flag>...]): a module with the whole library. Its symbols are hidden, so that the code of one
# instruction set never stands in for that of another.
function(add_core name)
  nanobind_add_module(${name} NB_SUPPRESS_WARNINGS NB_DOMAIN mlnbicgstabt${name} src/Module.cpp)
  target_compile_definitions(${name} PRIVATE MLNBICGSTABT_MODULE=${name} MLNBICGSTABT_PYTHON_VERSION="${version}")
  target_compile_options(${name} PRIVATE ${warnings})
  foreach(scalar IN LISTS MLNBICGSTABT_SCALARS)
    set(compiled ${name}_compiled_${scalar})
    mlnbicgstabt_add_compiled(${compiled} ${scalar})
    set_target_properties(${compiled} PROPERTIES SOURCES src/Library.cpp EXPORT_COMPILE_COMMANDS ON)
    target_compile_options(${compiled} PUBLIC ${warnings} ${ARGN})

    set(engine ${name}_engine_${scalar})
    add_library(${engine} OBJECT src/Engine.cpp)
    string(REGEX REPLACE "complex_(.*)" "std::complex<\\1>" type ${scalar})
    target_compile_definitions(${engine} PRIVATE "MLNBICGSTABT_SCALAR=${type}")
    target_link_libraries(${engine} PRIVATE ${compiled} nanobind-static)
    set_target_properties(${engine} ${compiled} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                                           VISIBILITY_INLINES_HIDDEN ON JOB_POOL_COMPILE engines)

    string(TOUPPER ${scalar} scalar)
    target_compile_definitions(${name} PRIVATE MLNBICGSTABT_BINDS_${scalar})
    target_link_libraries(${name} PRIVATE ${engine})
  endforeach()
  install(TARGETS ${name} LIBRARY DESTINATION mlnbicgstabt)
endfunction()

set(is_gnu_like OFF)
set(warnings "")
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
  set(is_gnu_like ON)
  set(warnings -Wall -Wextra $<$<BOOL:${MLNBICGSTABT_WERROR}>:-Werror>)
endif()

# The inner loop of a sparse product is short. Where it falls across two cache lines, a solve takes up to a third longer.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-falign-loops=64>)

if(MLNBICGSTABT_NATIVE)
  add_core(_core -march=native)
elseif(MLNBICGSTABT_AVX2 AND is_gnu_like AND CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  add_core(_core_avx2 -mavx2 -mfma)
  add_core(_core $<$<CONFIG:Release>:${MLNBICGSTABT_FALLBACK_FLAGS}>)
else()
  add_core(_core)
endif()

install(FILES "${library}/LICENSE" DESTINATION "${SKBUILD_METADATA_DIR}/licenses")
