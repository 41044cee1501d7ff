# SPDX-License-Identifier: MPL-2.0

enable_language(C)
get_directory_property(petsc_module DIRECTORY "${PROJECT_SOURCE_DIR}/unsupported_ext/petsc" DEFINITION module)
set(petsc PkgConfig::MLNBICGSTABT_PETSC_PACKAGE)

# Open MPI on this machine alone: through shared memory and loopback, with more ranks than cores, also as root.
set(environment
  OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_ess_singleton_isolated=1
  OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_plm=isolated
  OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OPENBLAS_NUM_THREADS=1)

function(add_petsc_test name ranks)
  add_test(NAME petsc.${name} COMMAND ${ARGN})
  # The expression matches a line of -malloc_dump.
  set_tests_properties(petsc.${name} PROPERTIES ENVIRONMENT "${environment}" PROCESSORS ${ranks} TIMEOUT 60
                                                LABELS petsc FAIL_REGULAR_EXPRESSION "\\[ *[0-9]+\\] *[0-9]+ bytes")
endfunction()

add_executable(mlnbicgstabt_petsc_tests
  EigenReference.cpp ConvergenceTest.cpp CostTest.cpp FailureTest.cpp Fixture.cpp IteratesTest.cpp
  LeftSideTest.cpp Main.cpp NoiseTest.cpp OperatorsTest.cpp SettingsTest.cpp)
target_link_libraries(mlnbicgstabt_petsc_tests PRIVATE mlnbicgstabt_petsc MLnBiCGStabT::MLnBiCGStabT GTest::gtest)
mlnbicgstabt_unite(mlnbicgstabt_petsc_tests)
set_source_files_properties(EigenReference.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON) # it configures PETSc's headers
# The systems are small, and the time goes into compiling.
target_compile_options(mlnbicgstabt_petsc_tests PRIVATE -O0)

add_executable(mlnbicgstabt_petsc_linked linked.c)
target_link_libraries(mlnbicgstabt_petsc_linked PRIVATE mlnbicgstabt_petsc m)

pkg_get_variable(petsc_prefix "${petsc_module}" prefix)
find_file(MLNBICGSTABT_PETSC_EX2 ex2.c NO_DEFAULT_PATH DOC "PETSc's tutorial, for the tests"
          PATHS "${PETSC_DIR}" "${petsc_prefix}/share/petsc/examples" PATH_SUFFIXES src/ksp/ksp/tutorials)
function(add_tutorial name source)
  add_executable(mlnbicgstabt_petsc_${name} "${source}")
  target_link_libraries(mlnbicgstabt_petsc_${name} PRIVATE ${petsc} m)
  target_compile_options(mlnbicgstabt_petsc_${name} PRIVATE -w)
  add_dependencies(mlnbicgstabt_petsc_${name} mlnbicgstabt_petsc)
endfunction()
if(MLNBICGSTABT_PETSC_EX2)
  add_tutorial(ex2 "${MLNBICGSTABT_PETSC_EX2}")
else()
  message(STATUS "Skipping the tests with PETSc's tutorials; not found: ex2.c")
endif()

foreach(ranks 1 2 3)
  set(launch "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} ${ranks})
  add_petsc_test(ranks${ranks} ${ranks} ${launch} $<TARGET_FILE:mlnbicgstabt_petsc_tests> -malloc_dump
                 --gtest_color=no --gtest_brief=1)
  if(MLNBICGSTABT_PETSC_EX2)
    add_petsc_test(ex2.ranks${ranks} ${ranks} "${CMAKE_CURRENT_SOURCE_DIR}/ex2_test.sh" $<TARGET_FILE:mlnbicgstabt_petsc>
                   ${launch} $<TARGET_FILE:mlnbicgstabt_petsc_ex2>)
  endif()
endforeach()

# The solver inside SNES, TS and multigrid. What these runs expect holds for real scalars in double precision.
get_directory_property(other_scalars DIRECTORY "${PROJECT_SOURCE_DIR}/benchmark/petsc" DEFINITION other_scalars)
if(MLNBICGSTABT_PETSC_EX2 AND NOT other_scalars)
  cmake_path(GET MLNBICGSTABT_PETSC_EX2 PARENT_PATH ksp_tutorials)
  add_tutorial(ksp_ex29 "${ksp_tutorials}/ex29.c")
  foreach(name snes_ex5 snes_ex19 ts_ex13 ts_ex25)
    string(REPLACE "_" "/tutorials/" path ${name})
    add_tutorial(${name} "${ksp_tutorials}/../../../${path}.c")
  endforeach()
  foreach(ranks 1 2)
    foreach(case differences direct trust_region inconsistent smoother short_solves)
      add_petsc_test(${case}.ranks${ranks} ${ranks} "${CMAKE_CURRENT_SOURCE_DIR}/tutorial_test.sh" ${case}
                     $<TARGET_FILE:mlnbicgstabt_petsc> $<TARGET_FILE_DIR:mlnbicgstabt_petsc_ex2>/mlnbicgstabt_petsc_
                     ${ranks} "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} ${ranks})
    endforeach()
  endforeach()
endif()

set(MLNBICGSTABT_PETSC_FOREIGN_LIBRARY "" CACHE FILEPATH "The plug-in as built for another PETSc, for a test")
if(MLNBICGSTABT_PETSC_EX2 AND MLNBICGSTABT_PETSC_FOREIGN_LIBRARY)
  add_petsc_test(foreign 1 "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 1 $<TARGET_FILE:mlnbicgstabt_petsc_ex2>
                 -dll_append "${MLNBICGSTABT_PETSC_FOREIGN_LIBRARY}" -ksp_type mlnbicgstabt)
  set_tests_properties(petsc.foreign PROPERTIES PASS_REGULAR_EXPRESSION "was built for another PETSc")
endif()

add_petsc_test(linked 2 "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:mlnbicgstabt_petsc_linked>
               -pc_type none -malloc_dump)

add_dependencies(mlnbicgstabt_petsc_tests mlnbench_petsc)
add_petsc_test(benchmark 2 "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:mlnbench_petsc> -side 8
               -rounds 1 -malloc_dump)
set_tests_properties(petsc.benchmark PROPERTIES PASS_REGULAR_EXPRESSION "solved, n = [0-9]+, ell = [12]\nbcgs .*\ngmres ")

add_petsc_test(manual 1 "${PROJECT_SOURCE_DIR}/test/package/compile_examples.sh" c "${CMAKE_C_COMPILER}" -Werror
               "-I$<JOIN:$<TARGET_PROPERTY:mlnbicgstabt_petsc_linked,INCLUDE_DIRECTORIES>,$<SEMICOLON>-I>"
               COMMAND_EXPAND_LISTS)

if(MPI_CXX_COMPILER)
  add_petsc_test(own_mpi 1 "${CMAKE_CURRENT_SOURCE_DIR}/own_mpi_test.sh" "${CMAKE_COMMAND}" "${PROJECT_SOURCE_DIR}"
                 "${petsc_module}" "${MPI_CXX_COMPILER}")
endif()

if(MLNBICGSTABT_INSTALL)
  add_petsc_test(install 1 "${CMAKE_CURRENT_SOURCE_DIR}/install_test.sh" "${CMAKE_COMMAND}" "${PROJECT_BINARY_DIR}"
                 "${petsc_module}")
endif()
