# SPDX-License-Identifier: MPL-2.0

# Linear systems for the programs and tests. Only thin headers include Eigen, so the library compiles in seconds.
find_package(ZLIB REQUIRED)

add_library(mlnbicgstabt_problems STATIC
  LineReader.cpp MarketReader.cpp MarketWriter.cpp Numbers.cpp OutputFile.cpp Stencil.cpp SystemFiles.cpp
  FiniteElements.cpp FiniteVolumes.cpp Mesh.cpp Networks.cpp Waves.cpp Continua.cpp PorousMedia.cpp WeakForm.cpp)
target_include_directories(mlnbicgstabt_problems PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_link_libraries(mlnbicgstabt_problems PUBLIC Eigen3::Eigen PRIVATE ZLIB::ZLIB)
target_compile_features(mlnbicgstabt_problems PUBLIC cxx_std_17)
mlnbicgstabt_unite(mlnbicgstabt_problems)

# A fused multiply-add rounds differently, and the models promise the same bits on every platform.
set_source_files_properties(FiniteElements.cpp FiniteVolumes.cpp Mesh.cpp Networks.cpp Waves.cpp
  PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-ffp-contract=off>)
