# SPDX-License-Identifier: MPL-2.0
# shellcheck shell=bash

# The steps by which the project in the folder "consumer" obtains the library. CTest supplies the environment:
# CMAKE_COMMAND, CTEST_COMMAND, CXX, Eigen3_DIR, EIGEN_INCLUDE_DIR and PROJECT_VERSION.

# shellcheck source=harness.sh
source "$(dirname -- "${BASH_SOURCE[0]}")/harness.sh"

unset CXXFLAGS DESTDIR "${!GIT_@}"
consumer_dir=$source_dir/test/package/consumer

# As on a machine that has Eigen and nothing else.
only_eigen=(-DCMAKE_DISABLE_FIND_PACKAGE_{ZLIB,CLI11,GTest,benchmark,Doxygen,OpenMP,PkgConfig}"=ON")

configure_library() { "$CMAKE_COMMAND" -S "$source_dir" -B library --no-warn-unused-cli "${only_eigen[@]}" "$@"; }

configure_consumer() {
  "$CMAKE_COMMAND" -S "$consumer_dir" -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON "-DMETHOD=$1" "${@:2}"
}

find_installed() { configure_consumer find_package "-DCMAKE_PREFIX_PATH=$PWD/moved" "$@"; }

# Installs into ./moved, by way of another place, and removes the build.
install_and_move() {
  configure_library "$@"
  "$CMAKE_COMMAND" --install library --component headers --prefix "$PWD/installed"
  mv installed moved
  rm -r library
}

# A repository in ./origin. It is made from the files at hand, so that this also works in an archive
# or with uncommitted changes.
make_origin() {
  export GIT_CONFIG_GLOBAL=/dev/null
  mkdir origin
  cp -R "$source_dir"/{CMakeLists.txt,LICENSE,benchmark,cmake,doc,test,unsupported_ext} origin
  git -C origin init --quiet --initial-branch=main
  git -C origin add .
  git -C origin -c user.name=test -c user.email= commit --quiet --message=Snapshot
}
