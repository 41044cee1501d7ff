# SPDX-License-Identifier: MPL-2.0

# A user's project, which obtains the library in the way that METHOD names.

cmake_minimum_required(VERSION 3.21)
project(Consumer LANGUAGES CXX)
enable_testing()

set(CMAKE_CXX_STANDARD 11) # the library must raise it

# Eigen as a project has it when it builds Eigen's sources itself: an alias of a target that is not imported.
if(OWN_EIGEN)
  add_library(own_eigen INTERFACE)
  add_library(Eigen3::Eigen ALIAS own_eigen)
  target_include_directories(own_eigen INTERFACE "${OWN_EIGEN}")
endif()

if(METHOD STREQUAL "find_package")
  find_package(MLnBiCGStabT ${WANTED_VERSION} REQUIRED)
  find_package(MLnBiCGStabT REQUIRED) # as a second dependency would
elseif(METHOD STREQUAL "add_subdirectory")
  add_subdirectory("${LOCATION}" mlnbicgstabt)
elseif(METHOD STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(MLnBiCGStabT GIT_REPOSITORY "${LOCATION}" GIT_TAG main)
  FetchContent_MakeAvailable(MLnBiCGStabT)
else()
  message(FATAL_ERROR "Unknown METHOD \"${METHOD}\".")
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE MLnBiCGStabT::MLnBiCGStabT)

if(NOT COMPILED)
  return()
endif()

add_executable(solve Solve.cpp)
target_link_libraries(solve PRIVATE MLnBiCGStabT::${COMPILED})
target_compile_definitions(solve PRIVATE "SCALARS=${SCALARS}")

add_executable(other_flags EXCLUDE_FROM_ALL main.cpp)
target_link_libraries(other_flags PRIVATE MLnBiCGStabT::${COMPILED})
target_compile_options(other_flags PRIVATE ${OTHER_FLAGS})

# A project must be able to pass the dependency on.
add_library(passes_on INTERFACE)
target_link_libraries(passes_on INTERFACE MLnBiCGStabT::${COMPILED})
install(TARGETS passes_on EXPORT consumer)
install(EXPORT consumer DESTINATION share)
