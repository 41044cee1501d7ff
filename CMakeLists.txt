cmake_minimum_required(VERSION 3.21)
project(MLnBiCGStabT VERSION 0.1.0 LANGUAGES CXX)

find_package(Eigen3 REQUIRED NO_MODULE)

add_library(MLnBiCGStabT INTERFACE)
add_library(MLnBiCGStabT::MLnBiCGStabT ALIAS MLnBiCGStabT)
target_include_directories(MLnBiCGStabT INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_link_libraries(MLnBiCGStabT INTERFACE Eigen3::Eigen)
target_compile_features(MLnBiCGStabT INTERFACE cxx_std_14)

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Development.cmake)
  enable_testing()
  add_subdirectory(benchmark)
  add_subdirectory(test)
endif()
