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

Missing Debian packages are installed first. Builds go to \$MLNBICGSTABT_BUILD_DIR, by default .build in the checkout.
The exit status is the program's; it is 3 if installing or building fails.
EOT
}

# prepare PRESET TARGET [CMAKE_ARGUMENT...]: builds the target, after any other call that is building in the same tree.
prepare() {
  mkdir -p "$build_root" || return
  {
    if has_command flock; then flock 9; fi
    configure_tree "$1" "$1" "${@:3}" && build_tree "$1" "$2"
  } 9>"$build_root/$1.lock"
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
    prepare release all || give_up
    run_tests release "${@:2}"
    ;;
  bench)
    install_packages "${bench_packages[@]}" || give_up
    prepare native mlnbench -DMLNBICGSTABT_MLNSOLVE=OFF || give_up
    exec "$build_root/native/bin/mlnbench" "${@:2}"
    ;;
  -h | --help | help)
    usage
    ;;
  *)
    usage >&2
    exit 2
    ;;
esac
