#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# cmake/run.sh on made-up machines. Its PATH holds a few plain utilities and mocks, which note their calls in ./calls,
# so that it can neither install nor build anything.

# shellcheck source=harness.sh
source "$(dirname -- "$0")/harness.sh"

# mock PATH [BODY]
mock() {
  mkdir -p "$(dirname "$1")"
  printf '#!%s\necho "%s $*" >>%q\n%s\n' "$BASH" "$(basename "$1")" "$PWD/calls" "${2:-}" >"$1"
  chmod +x "$1"
}

make_machine_without_apt() {
  local utility
  mock bin/cmake "echo chatter"
  mock bin/ctest
  mock bin/id "echo 0"
  mock trees/native/bin/mlnsolve
  mock trees/native/bin/mlnbench
  for utility in bash cat dirname env getconf grep mkdir realpath rm; do
    ln -s "$(command -v "$utility")" bin
  done
}

# make_debian [PACKAGE...]: a machine that has only these packages; with "*", all.
make_debian() {
  make_machine_without_apt
  mock bin/apt-get "echo chatter; cat"
  mock bin/dpkg-query "case \${!#} in $(IFS='|' && echo "${*:-none}")) echo install ok installed ;; *) exit 1 ;; esac"
}

run_sh() { PATH=$PWD/bin MLNBICGSTABT_BUILD_DIR=$PWD/trees "$source_dir/cmake/run.sh" "$@"; }

test_SolveInstallsOnlyWhatItLacks() {
  make_debian g++ cmake ninja-build zlib1g-dev
  expect_status 0 run_sh solve </dev/null
  expect_in stderr "Missing Debian packages: libeigen3-dev libcli11-dev"
  expect_equal "$(grep ^apt-get calls | sed 's/ -[^ ]*//g')" $'apt-get update\napt-get install libeigen3-dev libcli11-dev'
  expect_in calls "--target mlnsolve"
  expect_not_in calls 'gtest|benchmark|petsc|mpi'
}

test_TestAndBenchInstallTheirOwnPackages() {
  make_debian
  expect_status 0 run_sh test
  expect_in stderr libgtest-dev
  expect_not_in stderr 'benchmark|petsc|mpi'
  expect_status 0 run_sh bench --benchmark_filter=x
  expect_in stderr libbenchmark-dev
  expect_not_in stderr 'gtest|petsc|mpi'
  expect_in calls "mlnbench --benchmark_filter=x"
}

test_NothingMissingLeavesAptAlone() {
  make_debian "*"
  expect_status 0 run_sh solve
  expect_not_in calls ^apt-get
}

test_OrdinaryUserNeedsSudo() {
  make_debian
  mock bin/id "echo 1000"
  expect_status 3 run_sh solve
  expect_in stderr "As root, run: apt-get update && apt-get install g++"
  expect_not_in calls ^apt-get

  mock bin/sudo
  expect_status 0 run_sh solve
  expect_equal "$(grep -c '^sudo .* apt-get ' calls)" 2
}

test_OtherSystemsAreToldWhatIsNeeded() {
  make_machine_without_apt
  expect_status 0 run_sh solve
  expect_in stderr "Eigen 3.4 or later, zlib, CLI11"
}

test_ProgramOwnsDirectoryArgumentsStreamsAndStatus() {
  make_debian
  mock trees/native/bin/mlnsolve 'pwd; printf "<%s>" "$@"; cat; exit 2'
  expect_status 2 run_sh solve "my matrix.mtx" "" -n 4 <<<input
  expect_equal "$(cat stdout)" "$PWD"$'\n<my matrix.mtx><><-n><4>input'

  mock bin/ctest "exit 8"
  expect_status 8 run_sh test
}

test_FailedPreparationRunsNoStaleProgram() {
  make_debian
  local step
  for step in -S --build; do
    mock bin/cmake "if [[ \$1 == $step ]]; then echo the cause; exit 1; fi"
    expect_status 3 run_sh solve
    expect_in stderr "the cause"
  done
  mock bin/cmake
  mock bin/apt-get "exit 100"
  expect_status 3 run_sh solve
  expect_not_in calls ^mlnsolve
}

test_PythonMakesItsEnvironmentOnceAndOnlyForItself() {
  make_debian
  expect_status 0 run_sh test
  expect_not_in stderr 'python|conda'
  expect_status 3 run_sh python
  expect_in stderr "There is no micromamba"

  mock environment/bin/python "[[ \$2 == pip ]] || exit 5"
  mock bin/micromamba "mkdir -p trees/python && $(command -v cp) -R environment trees/python"
  expect_status 5 run_sh python -k "two words"
  expect_status 5 run_sh python
  expect_equal "$(grep -c '^micromamba create .* --override-channels --channel conda-forge ' calls)" 1
  expect_equal "$(grep -c '^python -m pip install ' calls)" 2
  expect_in calls "test/python -k two words"

  mock trees/python/environment/bin/python "exit 1"
  expect_status 3 run_sh python
}

test_UnknownCommandShowsTheUsage() {
  make_debian
  expect_status 2 run_sh slove
  expect_in stderr Usage:
  expect_status 0 run_sh --help
  expect_in stdout Usage:
}

run_test "$1"
