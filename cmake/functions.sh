# SPDX-License-Identifier: MPL-2.0
# shellcheck shell=bash

# What cmake/run.sh and the scripts in .ci share: installing packages, and configuring, building and testing a preset.
# Only run_tests writes to standard output, and nothing reads standard input: both belong to the program being run.

source_dir=$(CDPATH='' cd -P -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
build_root=${MLNBICGSTABT_BUILD_DIR:-$source_dir/.build}
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)}

# Debian's packages for each of run.sh's commands.
build_packages=(g++ cmake ninja-build libeigen3-dev zlib1g-dev)
# shellcheck disable=SC2034 # read by the scripts that source this one
{
  solve_packages=("${build_packages[@]}" libcli11-dev)
  test_packages=("${solve_packages[@]}" libgtest-dev libgmock-dev)
  bench_packages=("${build_packages[@]}" libbenchmark-dev libsuitesparse-dev libmumps-seq-dev libopenblas-dev)
  python_packages=(g++ cmake ninja-build libeigen3-dev git)
}

# conda-forge's packages for building, testing and checking the Python front end.
python_environment=$build_root/python/environment
conda_packages=(python=3.12 scipy=1.17 nanobind=2.12 scikit-build-core=1.1 pip python-build pytest scikit-fem
  flake8=7.3 mypy=1.20 scipy-stubs=1.17)

say() { printf '%s\n' "$*" >&2; }

has_command() { command -v "$1" >/dev/null; }

# in_turn NAME COMMAND...: runs the command after any other call with that name, such as that of a build tree.
in_turn() {
  mkdir -p "$build_root" || return
  {
    if has_command flock; then flock 9; fi
    "${@:2}"
  } 9>"$build_root/$1.lock"
}

# What a Debian package is called elsewhere.
describe_package() {
  case $1 in
    g++) echo "a C++14 compiler" ;;
    cmake) echo "CMake 3.21 or later" ;;
    ninja-build) echo "Ninja" ;;
    libeigen3-dev) echo "Eigen 3.4 or later" ;;
    zlib1g-dev) echo "zlib" ;;
    libcli11-dev) echo "CLI11" ;;
    libgtest-dev) echo "GoogleTest" ;;
    libgmock-dev) echo "GoogleMock" ;;
    libbenchmark-dev) echo "Google Benchmark" ;;
    libsuitesparse-dev) echo "SuiteSparse (optional)" ;;
    libmumps-seq-dev) echo "sequential MUMPS (optional)" ;;
    libopenblas-dev) echo "OpenBLAS (optional)" ;;
    *) echo "$1" ;;
  esac
}

# install_packages PACKAGE...: installs those of the Debian packages that are missing. Other systems get a list.
install_packages() { in_turn apt install_missing_packages "$@"; }

install_missing_packages() {
  local package list="" missing=() as_root=(env DEBIAN_FRONTEND=noninteractive)

  if ! has_command dpkg-query || ! has_command apt-get; then
    for package in "$@"; do list+="${list:+, }$(describe_package "$package")"; done
    say "This system has no apt, so nothing is installed for you. Needed: $list."
    return 0
  fi

  for package in "$@"; do
    [[ $(dpkg-query --show --showformat='${Status}\n' "$package" 2>/dev/null) == *"ok installed"* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  say "Missing Debian packages: ${missing[*]}"

  if (($(id -u) != 0)); then
    if ! has_command sudo; then
      say "There is no sudo here. As root, run: apt-get update && apt-get install ${missing[*]}"
      return 1
    fi
    as_root=(sudo "${as_root[@]}")
  fi
  say "Installing them with apt-get."
  # One unreachable source fails the update, although the others may well have the packages.
  "${as_root[@]}" apt-get update -qq </dev/null >&2 || say "apt-get update failed; trying the lists at hand."
  "${as_root[@]}" apt-get install -qq --yes --no-install-recommends --no-remove "${missing[@]}" </dev/null >&2
}

# Makes the environment for the Python front end, unless it stands with the same packages.
create_python_environment() {
  local stamp=$python_environment/packages.txt
  grep -qsxF "${conda_packages[*]}" "$stamp" && return
  if ! has_command micromamba; then
    say "There is no micromamba here. Install it, or follow doc/python.md with a Python of your own."
    return 1
  fi
  say "Installing from conda-forge: ${conda_packages[*]}"
  rm -rf "$python_environment"
  micromamba create --yes --quiet --prefix "$python_environment" --override-channels --channel conda-forge \
    "${conda_packages[@]}" </dev/null >&2 && echo "${conda_packages[*]}" >"$stamp"
}

# Installs the Python front end in that environment. Its build tree stays, so that only changes are compiled.
install_python_package() {
  "$python_environment/bin/python" -m pip install --quiet --no-index --no-deps --no-build-isolation \
    --root-user-action=ignore --config-settings=build-dir="$(realpath "$build_root")/python/tree" \
    --config-settings=cmake.define.MLNBICGSTABT_WERROR="${MLNBICGSTABT_WERROR:-OFF}" \
    --config-settings=cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON "$source_dir/unsupported_ext/python" </dev/null >&2
}

# configure_tree TREE PRESET [CMAKE_ARGUMENT...]: configures $build_root/TREE. CMake's output shows only on failure.
configure_tree() {
  local tree=$build_root/$1 preset=$2 output
  shift 2
  # CMake refuses a cache that was made for another place, as it is after the checkout has been moved or copied.
  if ! grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$source_dir/cmake" "$tree/CMakeCache.txt"; then
    rm -f "$tree/CMakeCache.txt"
  fi
  output=$(cmake -S "$source_dir/cmake" -B "$tree" --preset "$preset" --log-level=WARNING "$@" </dev/null 2>&1) || {
    say "$output"
    return 1
  }
}

# build_tree TREE [TARGET...]
build_tree() {
  cmake --build "$build_root/$1" --parallel "$jobs" --target "${2:-all}" "${@:3}" </dev/null >&2
}

# run_tests TREE [CTEST_ARGUMENT...]
run_tests() {
  # Tests run side by side, so an OpenMP thread that spins while it waits would hold a core that another test needs.
  OMP_WAIT_POLICY=passive ctest --test-dir "$build_root/$1" --parallel "$jobs" --output-on-failure --no-tests=error \
    --timeout 600 "${@:2}" </dev/null
}
