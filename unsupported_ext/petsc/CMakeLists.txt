# SPDX-License-Identifier: MPL-2.0

include(CheckLinkerFlag)
include(GNUInstallDirs)

set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "The PETSc to build for; if empty, the one that pkg-config finds")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "The build of PETSc under PETSC_DIR, unless that is an installation")

find_package(PkgConfig REQUIRED)
set(module PETSc)
if(PETSC_DIR)
  # Naming the file rules out a silent fall back on another PETSc, and makes a changed PETSC_DIR take effect.
  cmake_path(APPEND module_dir "${PETSC_DIR}" ${PETSC_ARCH} lib pkgconfig)
  find_file(module_file NAMES PETSc.pc petsc.pc PATHS "${module_dir}" NO_DEFAULT_PATH NO_CACHE)
  if(NOT module_file)
    message(FATAL_ERROR "There is no PETSc.pc in ${module_dir}. Check PETSC_DIR and PETSC_ARCH.")
  endif()
  set(module "${module_file}")
endif()
pkg_check_modules(MLNBICGSTABT_PETSC_PACKAGE REQUIRED IMPORTED_TARGET GLOBAL "${module}>=3.18")
set(petsc PkgConfig::MLNBICGSTABT_PETSC_PACKAGE)

# PETSc's file leaves MPI to the compiler wrapper that it names. A PETSc without MPI names a plain compiler.
pkg_get_variable(petsc_compiler "${module}" cxxcompiler)
pkg_get_variable(petsc_headers "${module}" includedir)
find_file(petsc_configuration petscconf.h PATHS ${MLNBICGSTABT_PETSC_PACKAGE_INCLUDE_DIRS} ${petsc_headers}
          NO_DEFAULT_PATH NO_CACHE REQUIRED)
file(STRINGS "${petsc_configuration}" without_mpi REGEX "^#define PETSC_HAVE_MPIUNI ")
if(NOT without_mpi)
  if(petsc_compiler MATCHES "mpi[^/]*$")
    # A bare name means the wrapper that was installed with PETSc, if there is one, and not the first on the PATH.
    pkg_get_variable(petsc_prefix "${module}" prefix)
    find_program(MPI_CXX_COMPILER "${petsc_compiler}" PATHS "${petsc_prefix}/bin" NO_DEFAULT_PATH)
    find_program(MPI_CXX_COMPILER "${petsc_compiler}")
    cmake_path(GET MPI_CXX_COMPILER PARENT_PATH mpi_programs)
    find_program(MPIEXEC_EXECUTABLE mpiexec PATHS "${mpi_programs}" NO_DEFAULT_PATH)
  endif()
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  set_property(TARGET ${petsc} APPEND PROPERTY INTERFACE_LINK_LIBRARIES MPI::MPI_CXX)
endif()

add_library(mlnbicgstabt_petsc SHARED src/KspType.cpp)
add_library(MLnBiCGStabT::petsc ALIAS mlnbicgstabt_petsc)
target_include_directories(mlnbicgstabt_petsc INTERFACE "${PROJECT_SOURCE_DIR}")
target_link_libraries(mlnbicgstabt_petsc PUBLIC ${petsc} PRIVATE MLnBiCGStabT::MLnBiCGStabT)
set_target_properties(mlnbicgstabt_petsc PROPERTIES
  OUTPUT_NAME mlnbicgstabt # PETSc derives the name of the entry point from it
  LIBRARY_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/lib"
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON
  INSTALL_RPATH_USE_LINK_PATH ON)

set(exports "${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
check_linker_flag(CXX "LINKER:--version-script=${exports}" MLNBICGSTABT_HAS_VERSION_SCRIPT)
if(MLNBICGSTABT_HAS_VERSION_SCRIPT)
  target_link_options(mlnbicgstabt_petsc PRIVATE "LINKER:--version-script=${exports}")
  set_property(TARGET mlnbicgstabt_petsc APPEND PROPERTY LINK_DEPENDS "${exports}")
endif()

if(MLNBICGSTABT_INSTALL)
  install(TARGETS mlnbicgstabt_petsc COMPONENT petsc)
  install(FILES mlnbicgstabt.h DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/unsupported_ext/petsc" COMPONENT petsc)
endif()

if(mlnbicgstabt_with_BENCHMARKS OR mlnbicgstabt_with_TESTS)
  add_subdirectory("${PROJECT_SOURCE_DIR}/benchmark/petsc" "${PROJECT_BINARY_DIR}/benchmark/petsc")
endif()
