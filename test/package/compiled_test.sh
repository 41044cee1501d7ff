#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# MLnBiCGStabT::compiled and its parts, by each way that CMake has to obtain the library.

# shellcheck source=consumer.sh
source "$(dirname -- "$0")/consumer.sh"

quickly=-DCMAKE_CXX_FLAGS=-O0

# expect_solves SCALAR...: builds the libraries of just these scalars, and runs the program.
expect_solves() {
  "$CMAKE_COMMAND" --build build --target solve
  build/solve
  expect_equal "$(find build -name '*.a' | sed 's/.*compiled_//; s/\.a$//' | sort | xargs)" "$*"
  nm --demangle --defined-only build/CMakeFiles/solve.dir/Solve.cpp.o >own-symbols
}

# One name from each part that the library holds.
compiled_parts='Recurrence|PackedMatrix<.*>::pack|ResidualCheck<.*>::run|::Multifrontal<'

test_AllScalarsFromASubdirectory() {
  configure_consumer add_subdirectory "-DLOCATION=$source_dir" "$quickly" -DCOMPILED=compiled \
    "-DSCALARS=float,double,std::complex<float>,std::complex<double>"
  expect_solves complex_double complex_float double float
  expect_not_in own-symbols "$compiled_parts"
}

test_AnotherScalarComesFromTheHeaders() {
  make_origin
  configure_consumer FetchContent "-DLOCATION=file://$PWD/origin" "$quickly" -DCOMPILED=compiled_double \
    -DSCALARS=double,float
  expect_solves double
  expect_in own-symbols "Recurrence<float>"
  expect_not_in own-symbols "Recurrence<double>"
}

test_InstalledAndRefusingOtherFlags() {
  install_and_move -DCMAKE_INSTALL_INCLUDEDIR=include/nested
  find_installed "$quickly" -DCOMPILED=compiled_double -DSCALARS=double
  expect_solves double
  expect_not_in own-symbols "$compiled_parts"

  find_installed "-DOTHER_FLAGS=-DNDEBUG;-std=c++17"
  "$CMAKE_COMMAND" --build build --target other_flags

  local flag
  for flag in -ffast-math -fopenmp -fno-exceptions -D_GLIBCXX_DEBUG -DEIGEN_DEFAULT_DENSE_INDEX_TYPE=int \
    -DEIGEN_MAX_ALIGN_BYTES=64 -DEIGEN_DEFAULT_TO_ROW_MAJOR; do
    find_installed "-DOTHER_FLAGS=$flag"
    if "$CMAKE_COMMAND" --build build --target other_flags >log 2>&1; then fail "it links under $flag"; fi
    grep -E "undefined.*compiledLibraryHasSameFlags" log
  done
}

# Without a build type, CMake itself would not optimise.
test_IsOptimisedUnlessTheProjectSaysOtherwise() {
  local setting
  for setting in -DCMAKE_BUILD_TYPE=:-O2 -DCMAKE_BUILD_TYPE=Debug: -DCMAKE_BUILD_TYPE=Release:-O3 -DCMAKE_CXX_FLAGS=-O1:-O1; do
    rm -rf build
    configure_consumer add_subdirectory "-DLOCATION=$source_dir" -G Ninja "${setting%:*}"
    ninja -C build -t commands mlnbicgstabt_compiled_double >listed
    expect_equal "$(grep '/Solver.cpp$' listed | grep -oE -- '-O[0-9]' | xargs)" "${setting#*:}"
  done
}

run_test "$1"
