#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# compile_times.sh COMPILER [FLAG...]: the seconds that doc/examples/newton.cpp takes to compile with the headers alone,
# with the compiled library, and with SparseLU in place of our solver. Then those of the library for double.

set -euo pipefail

cd -- "$(dirname -- "$0")/.."
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
read -ra eigen < <(pkg-config --cflags eigen3)
compile=("$@" -I. "${eigen[@]}" -c -o "$folder/object.o")

# measure LABEL ARGUMENT...
measure() {
  TIMEFORMAT="%1R s  $1"
  time "${compile[@]}" "${@:2}"
}

sed 's/MLnBiCGStabT<Matrix, .*>>/SparseLU<Matrix>/; s,unsupported_ext/Eigen/\w*,Eigen/SparseLU,' \
  doc/examples/newton.cpp >"$folder/sparse_lu.cpp"

measure "with the headers alone" doc/examples/newton.cpp
measure "with the compiled library" -DMLNBICGSTABT_COMPILED_DOUBLE doc/examples/newton.cpp
measure "with SparseLU" "$folder/sparse_lu.cpp"
for half in cmake/compiled/*.cpp; do
  measure "$half" -DMLNBICGSTABT_COMPILED_DOUBLE -DMLNBICGSTABT_DEFINES_INSTANCES "$half"
done
