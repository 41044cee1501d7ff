# SPDX-License-Identifier: MPL-2.0

# The entry point of the presets, which CMake looks for beside a CMakeLists.txt:  cmake -S cmake --preset release

cmake_minimum_required(VERSION 3.21...3.25)
project(MLnBiCGStabTPresets LANGUAGES CXX)

set(MLNBICGSTABT_DEVELOPMENT ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

enable_testing()
add_subdirectory(.. project)
