#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# Installs what a command needs, builds it and runs it, in the caller's directory.

set -euo pipefail

# shellcheck source=functions.sh
source "$(dirname -- "$(realpath -- "$0")")/functions.sh"

usage() {
  cat <<EOT
Usage: $0 COMMAND [ARGUMENT...]

  solve   Solve a system with mlnsolve. "solve --help" lists its arguments.
  test    Run the tests. The arguments go to ctest.
  bench   Run the benchmarks. The arguments go to mlnbench.
  python  Install the Python package in an environment of its own, and test it. The arguments go to pytest.

Missing Debian packages are installed first. Builds go to \$MLNBICGSTABT_BUILD_DIR, by default .build in the checkout.
The exit status is the program's; it is 3 if installing or building fails.
EOT
}

# build_preset PRESET TARGET [CMAKE_ARGUMENT...]
build_preset() { configure_tree "$1" "$1" "${@:3}" && build_tree "$1" "$2"; }

prepare() { in_turn "$1" build_preset "$@"; }

build_for_python() {
  create_python_environment || return
  say "Building the Python package. The first time, that takes a few minutes."
  install_python_package
}

give_up() {
  say "$0: could not install or build what this command needs."
  exit 3
}

case ${1:-} in
  solve)
    install_packages "${solve_packages[@]}" || give_up
    prepare native mlnsolve -DMLNBICGSTABT_BENCHMARKS=OFF || give_up
    exec "$build_root/native/bin/mlnsolve" "${@:2}"
    ;;
  test)
    install_packages "${test_packages[@]}" || give_up
    prepare release project/test/all || give_up
    run_tests release "${@:2}"
    ;;
  bench)
    install_packages "${bench_packages[@]}" || give_up
    prepare native mlnbench -DMLNBICGSTABT_MLNSOLVE=OFF || give_up
    exec "$build_root/native/bin/mlnbench" "${@:2}"
    ;;
  python)
    install_packages "${python_packages[@]}" || give_up
    in_turn python build_for_python || give_up
    exec "$python_environment/bin/python" -m pytest "$source_dir/test/python" "${@:2}"
    ;;
  -h | --help | help)
    usage
    ;;
  *)
    usage >&2
    exit 2
    ;;
esac
