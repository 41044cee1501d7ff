# SPDX-License-Identifier: MPL-2.0

# A library, so that benchmark/petsc can run the same races with further peers.
add_library(mlnbicgstabt_suite STATIC
  JacobiEntrants.cpp FactorizingEntrants.cpp PeerEntrants.cpp IluEntrants.cpp
  Accuracy.cpp Comparisons.cpp Coupled.cpp Experiments.cpp Kernels.cpp Regret.cpp Scaling.cpp Sequences.cpp Solves.cpp
  Uses.cpp Options.cpp Process.cpp Race.cpp Reporter.cpp Run.cpp)
target_link_libraries(mlnbicgstabt_suite
  PUBLIC mlnbicgstabt_problems benchmark::benchmark PRIVATE ${CMAKE_DL_LIBS})

find_package(OpenMP COMPONENTS CXX)
foreach(scalar double complex_double)
  mlnbicgstabt_add_compiled(mlnbench_${scalar} ${scalar})
  if(OpenMP_CXX_FOUND)
    target_link_libraries(mlnbench_${scalar} PUBLIC OpenMP::OpenMP_CXX)
  endif()
  target_link_libraries(mlnbicgstabt_suite PUBLIC mlnbench_${scalar}) # so that all its users see the same Eigen
endforeach()

# SuiteSparse has no CMake package before version 7.
find_path(MLNBICGSTABT_SUITESPARSE_INCLUDE_DIR umfpack.h PATH_SUFFIXES suitesparse)
find_library(MLNBICGSTABT_UMFPACK_LIBRARY umfpack)
find_library(MLNBICGSTABT_KLU_LIBRARY klu)
if(MLNBICGSTABT_SUITESPARSE_INCLUDE_DIR AND MLNBICGSTABT_UMFPACK_LIBRARY AND MLNBICGSTABT_KLU_LIBRARY)
  target_include_directories(mlnbicgstabt_suite SYSTEM PRIVATE ${MLNBICGSTABT_SUITESPARSE_INCLUDE_DIR})
  target_link_libraries(mlnbicgstabt_suite PRIVATE ${MLNBICGSTABT_UMFPACK_LIBRARY} ${MLNBICGSTABT_KLU_LIBRARY})
  target_compile_definitions(mlnbicgstabt_suite PRIVATE MLNBENCH_HAS_SUITESPARSE)
else()
  message(STATUS "The benchmarks go without UMFPACK and KLU; not found: SuiteSparse")
endif()

add_executable(mlnbench main.cpp)
target_link_libraries(mlnbench PRIVATE mlnbicgstabt_suite)

find_path(MLNBICGSTABT_MUMPS_INCLUDE_DIR dmumps_c.h)
find_library(MLNBICGSTABT_MUMPS_LIBRARY dmumps_seq)
if(MLNBICGSTABT_MUMPS_INCLUDE_DIR AND MLNBICGSTABT_MUMPS_LIBRARY)
  target_include_directories(mlnbench SYSTEM PRIVATE ${MLNBICGSTABT_MUMPS_INCLUDE_DIR})
  target_link_libraries(mlnbench PRIVATE ${MLNBICGSTABT_MUMPS_LIBRARY})
  target_compile_definitions(mlnbench PRIVATE MLNBENCH_HAS_MUMPS)
else()
  message(STATUS "The benchmarks go without MUMPS; not found: its sequential library")
endif()
