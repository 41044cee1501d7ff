# SPDX-License-Identifier: MPL-2.0

cmake_minimum_required(VERSION 3.21...3.25)

include(cmake/Version.cmake)
mlnbicgstabt_read_version("${CMAKE_CURRENT_SOURCE_DIR}/unsupported_ext/Eigen/src/MLnBiCGStabT/Version.h" version)
project(MLnBiCGStabT VERSION ${version} DESCRIPTION "The ML(n)BiCGStabt iterative solver for Eigen" LANGUAGES CXX)

option(MLNBICGSTABT_DEVELOPMENT "Offer the project's own programs, tests and reference" ${PROJECT_IS_TOP_LEVEL})
option(MLNBICGSTABT_INSTALL "Generate install rules" ${MLNBICGSTABT_DEVELOPMENT})
option(MLNBICGSTABT_PETSC "Build the PETSc plug-in" OFF)

include(cmake/MLnBiCGStabTEigen.cmake)
if(MLnBiCGStabT_EIGEN_ERROR)
  message(FATAL_ERROR "${MLnBiCGStabT_EIGEN_ERROR}")
endif()

add_library(MLnBiCGStabT INTERFACE)
add_library(MLnBiCGStabT::MLnBiCGStabT ALIAS MLnBiCGStabT)
target_include_directories(MLnBiCGStabT INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>")
target_compile_features(MLnBiCGStabT INTERFACE cxx_std_14)
# The installed package links Eigen in its config file, since a parent's own Eigen target cannot be exported from here.
target_link_libraries(MLnBiCGStabT INTERFACE $<BUILD_INTERFACE:Eigen3::Eigen>)

if(MLNBICGSTABT_INSTALL)
  include(cmake/Install.cmake)
endif()

if(MLNBICGSTABT_DEVELOPMENT)
  include(cmake/Parts.cmake)
  include(cmake/Development.cmake)
endif()

include(cmake/MLnBiCGStabTCompiled.cmake) # after the warnings have been set

if(MLNBICGSTABT_PETSC)
  add_subdirectory(unsupported_ext/petsc)
endif()

if(MLNBICGSTABT_DEVELOPMENT)
  set_target_properties(mlnbicgstabt_compiled_double PROPERTIES EXPORT_COMPILE_COMMANDS ON) # for clang-tidy
  enable_testing()
  add_subdirectory(benchmark)
  add_subdirectory(doc)
  if(mlnbicgstabt_with_TESTS)
    add_subdirectory(test)
  endif()
endif()
