#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# install_test.sh CMAKE BUILD_FOLDER MODULE: installs the library, checks what it exports, and builds and runs a C
# program with it. MODULE is PETSc's name for pkg-config.

set -euo pipefail

prefix=$(mktemp -d)
trap 'rm -rf "$prefix"' EXIT

"$1" --install "$2" --component petsc --prefix "$prefix"
library=$(find "$prefix" -name libmlnbicgstabt.so)
header=$(find "$prefix" -name mlnbicgstabt.h)

diff <(nm --dynamic --defined-only --format=just-symbols "$library" | sort) \
  <({ grep -oE 'KSPMLnBiCGStabT\w+' "$header" && echo PetscDLLibraryRegister_mlnbicgstabt; } | sort -u)

read -ra petsc < <(pkg-config --cflags --libs "$3")
"$(pkg-config --variable=ccompiler "$3")" -std=c99 -Wall -Wextra -Werror "$(dirname -- "$0")/linked.c" \
  -I"$prefix/include" -L"${library%/*}" -Wl,-rpath,"${library%/*}" -lmlnbicgstabt "${petsc[@]}" -lm \
  -Wl,-rpath,"$(pkg-config --variable=libdir "$3")" -o "$prefix/linked"
"$prefix/linked" -pc_type none -ksp_error_if_not_converged
