#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# Every way to obtain the library, tried as a user would.

# shellcheck source=consumer.sh
source "$(dirname -- "$0")/consumer.sh"

# The headers' version, which the consumer prints, must be the one that CMake reports.
run_consumer() {
  expect_status 0 "$1"
  expect_equal "$(cat stdout)" "$PROJECT_VERSION"
}

build_and_run_consumer() {
  "$CMAKE_COMMAND" --build build
  run_consumer build/consumer
}

expect_nothing_of_ours_in_consumer() {
  expect_equal "$(grep -c '"file":' build/compile_commands.json)" 1
  expect_not_in build/compile_commands.json ' -(W|D|O|f|march|include)'
  expect_equal "$(find build -name '*compiled*.a')" ""
  expect_not_in build/CMakeCache.txt '^(GTest|GTEST|ZLIB|CLI11|benchmark|DOXYGEN|OpenMP|PKG_CONFIG|PETS)'
  expect_status 0 "$CTEST_COMMAND" --test-dir build --show-only
  expect_in stdout "Total Tests: 0"
  "$CMAKE_COMMAND" --install build --prefix "$PWD/consumer-prefix"
  [[ ! -e consumer-prefix ]] || fail "the consumer installs files of ours"
}

# A package in ./eigen-VERSION that, like Eigen 5, refuses a request for any version but its own.
make_eigen_package() {
  mkdir "eigen-$1"
  echo "add_library(Eigen3::Eigen INTERFACE IMPORTED)" >"eigen-$1/Eigen3Config.cmake"
  cat >"eigen-$1/Eigen3ConfigVersion.cmake" <<EOT
set(PACKAGE_VERSION $1)
string(COMPARE EQUAL "\${PACKAGE_FIND_VERSION}" $1 PACKAGE_VERSION_COMPATIBLE)
EOT
}

test_FindPackageFromMovedInstall() {
  install_and_move
  find_installed "-DWANTED_VERSION=$PROJECT_VERSION"
  expect_in build/compile_commands.json "$PWD/moved/include"
  build_and_run_consumer
  expect_nothing_of_ours_in_consumer
}

test_PkgConfigFromMovedInstall() {
  install_and_move -DCMAKE_INSTALL_INCLUDEDIR=include/nested -DCMAKE_INSTALL_DATADIR=share/nested
  export PKG_CONFIG_PATH=$PWD/moved/share/nested/pkgconfig:${Eigen3_DIR:?}/../../pkgconfig:${PKG_CONFIG_PATH:-}
  expect_equal "$(pkg-config --modversion mlnbicgstabt)" "$PROJECT_VERSION"
  pkg-config --cflags --libs mlnbicgstabt | xargs "$CXX" -std=c++14 "$consumer_dir/main.cpp" -o consumer
  run_consumer ./consumer
}

test_AddSubdirectory() {
  configure_consumer add_subdirectory "-DLOCATION=$source_dir"
  build_and_run_consumer
  expect_nothing_of_ours_in_consumer
}

test_FetchContentFromGit() {
  make_origin
  configure_consumer FetchContent "-DLOCATION=file://$PWD/origin"
  build_and_run_consumer
  expect_nothing_of_ours_in_consumer
}

test_CopiedFolder() {
  cp -R "$source_dir/unsupported_ext" "$consumer_dir"/{main,Solve}.cpp .
  "$CXX" -std=c++14 -I. -isystem "$EIGEN_INCLUDE_DIR" main.cpp -o consumer
  run_consumer ./consumer
  "$CXX" -std=c++14 -I. -isystem "$EIGEN_INCLUDE_DIR" Solve.cpp -o solve
  ./solve
}

test_InstallHoldsTheHeadersAndNoPathOfTheBuild() {
  install_and_move
  diff -r "$source_dir/unsupported_ext/Eigen" moved/include/unsupported_ext/Eigen
  expect_equal "$(ls moved/include/unsupported_ext)" Eigen
  find moved/share -type f -exec cat {} + >package-files
  expect_status 1 grep -F -e "$source_dir/" -e "$PWD" -e "$EIGEN_INCLUDE_DIR" package-files
}

test_ARequestForAnEarlierReleaseIsMet() {
  install_and_move
  find_installed -DWANTED_VERSION=0.1
  find_installed -DWANTED_VERSION=0.2
}

test_LaterVersionIsNotOffered() {
  install_and_move
  expect_status 1 find_installed -DWANTED_VERSION=999
  expect_in stderr "version: $PROJECT_VERSION"
}

test_MissingDependenciesSkipPartsUnlessRequested() {
  expect_status 0 configure_library
  expect_in stdout "Skipping mlnsolve; not found: ZLIB, CLI11"
  expect_in stdout "Skipping the tests; not found: ZLIB, GTest"
  expect_status 1 configure_library -DMLNBICGSTABT_TESTS=ON
  expect_in stderr "Cannot build the tests; not found: ZLIB, GTest"
}

test_EigenVersions() {
  install_and_move
  local version
  for version in 3.4.0 5.0.1; do
    make_eigen_package "$version"
    configure_library "-DEigen3_DIR=$PWD/eigen-$version"
    expect_in library/CMakeCache.txt "=$PWD/eigen-$version"
    find_installed "-DEigen3_DIR=$PWD/eigen-$version"
    expect_in build/CMakeCache.txt "=$PWD/eigen-$version"
  done

  make_eigen_package 3.3.9
  expect_status 1 configure_library "-DEigen3_DIR=$PWD/eigen-3.3.9"
  expect_in stderr "needs Eigen 3.4 or later, but found 3.3.9"
  expect_status 1 find_installed "-DEigen3_DIR=$PWD/eigen-3.3.9"
  expect_in stderr "needs Eigen 3.4 or later, but found 3.3.9"

  expect_status 1 configure_library -DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON
  expect_in stderr "needs Eigen 3.4 or later, and found none"
}

test_ParentsOwnEigenIsUsed() {
  install_and_move
  mkdir own-eigen
  local own_eigen=("-DOWN_EIGEN=$PWD/own-eigen" -DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON --no-warn-unused-cli)
  find_installed "${own_eigen[@]}"
  expect_in build/compile_commands.json "$PWD/own-eigen"

  rm -r build
  configure_consumer add_subdirectory "-DLOCATION=$source_dir" -DMLNBICGSTABT_INSTALL=ON "${own_eigen[@]}"
  expect_in build/compile_commands.json "$PWD/own-eigen"
  "$CMAKE_COMMAND" --install build --prefix "$PWD/with-parent"
  diff -r moved with-parent
}

run_test "$1"
