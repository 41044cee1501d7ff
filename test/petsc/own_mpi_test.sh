#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# own_mpi_test.sh CMAKE SOURCE_FOLDER MODULE MPICXX: configures for a PETSc that names a bare mpicxx and has one of its
# own, off the PATH. That one must be chosen. MODULE is the real PETSc's name for pkg-config.

set -euo pipefail

prefix=$(mktemp -d)
trap 'rm -rf "$prefix"' EXIT

mkdir -p "$prefix/bin" "$prefix/lib/pkgconfig"
for program in mpicxx mpiexec; do
  printf '#!/bin/sh\nexec "%s" "$@"\n' "${4%/*}/$program" >"$prefix/bin/$program"
  chmod +x "$prefix/bin/$program"
done
cat >"$prefix/lib/pkgconfig/PETSc.pc" <<EOT
prefix=$prefix
includedir=$(pkg-config --variable=includedir "$3")
cxxcompiler=mpicxx
Name: PETSc
Description: A stand-in
Version: $(pkg-config --modversion "$3")
Cflags: $(pkg-config --cflags "$3")
Libs: $(pkg-config --libs "$3")
EOT

PATH=${4%/*}:$PATH "$1" -S "$2" -B "$prefix/build" -DMLNBICGSTABT_PETSC=ON -DPETSC_DIR="$prefix" -DPETSC_ARCH= \
  -DMLNBICGSTABT_{TESTS,BENCHMARKS,MLNSOLVE,REFERENCE}=OFF
grep -Fx "MPI_CXX_COMPILER:FILEPATH=$prefix/bin/mpicxx" "$prefix/build/CMakeCache.txt"
grep -Fx "MPIEXEC_EXECUTABLE:FILEPATH=$prefix/bin/mpiexec" "$prefix/build/CMakeCache.txt"
