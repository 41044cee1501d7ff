#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# compile_examples.sh LANGUAGE COMPILER [FLAG...]: compiles each example of the README and the manual that is in cpp or
# in c. Each stands alone with the includes that it shows, and its other lines are the body of a function. The examples
# of the reference, which show no includes, count as cpp.

set -euo pipefail

source_dir=$(cd -- "$(dirname -- "$0")/../.." && pwd)
language=$1
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

if [[ $language == cpp ]]; then
  signature='void example(const Eigen::SparseMatrix<double>& A, const Eigen::VectorXd& b, Eigen::VectorXd& x) {'
  ending='}'
else
  signature='PetscErrorCode example(KSP ksp) {'
  ending='return 0; }'
fi

# Of a diff, the lines that are added count.
awk -v language="$language" -v folder="$folder" -v signature="$signature" -v ending="$ending" '
  inside && /^```/ {
    print includes signature "\n" body ending > (folder "/" ++count "." language)
    inside = 0
  }
  inside && (kind != "diff" || sub(/^\+/, "")) {
    line = "#line " FNR " \"" FILENAME "\"\n" $0 "\n"
    if (/^#include/) includes = includes line; else body = body line
  }
  $0 == "```" language || (language == "cpp" && $0 == "```diff") {
    inside = 1; kind = substr($0, 4); includes = body = ""
  }' "$source_dir/README.md" "$source_dir"/doc/*.md

if [[ $language == cpp ]]; then
  {
    find "$source_dir/unsupported_ext/Eigen" -maxdepth 1 -type f -printf '#include "%p"\n'
    printf '%s\n' '#include <iostream>' 'using namespace Eigen;' "$signature"
    sed -n '/\\code/,/\\endcode/{s/^ \*//; s/\\code/{/; s/\\endcode/}/; p}' "$source_dir"/unsupported_ext/Eigen/src/*/*.h
    echo "$ending"
  } >"$folder/reference.cpp"
fi

[[ -f $folder/1.$language ]] # some example was found
for example in "$folder"/*; do
  "${@:2}" -fsyntax-only -I"$source_dir" "$example"
done
