# SPDX-License-Identifier: MPL-2.0
# shellcheck shell=bash

# What the shell tests share. Each function test_NAME of a script is a test, run as "SCRIPT NAME" in an empty folder
# outside the source tree.

set -euo pipefail

# shellcheck disable=SC2034 # read by the tests
source_dir=$(CDPATH='' cd -P -- "$(dirname -- "${BASH_SOURCE[0]}")/../.." && pwd)

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect_status STATUS COMMAND...: leaves the command's output in the files "stdout" and "stderr".
expect_status() {
  local status=0
  "${@:2}" >stdout 2>stderr || status=$?
  ((status == $1)) || fail "status $status instead of $1 from: ${*:2}"$'\n'"$(cat stdout stderr)"
}

expect_equal() { [[ $1 == "$2" ]] || fail "got \"$1\" instead of \"$2\""; }

# expect_in FILE TEXT: line breaks count as spaces, because CMake wraps its messages.
expect_in() {
  [[ $(tr -s ' \n' ' ' <"$1") == *"$2"* ]] || fail "$1 lacks \"$2\":"$'\n'"$(cat "$1")"
}

# expect_not_in FILE PATTERN
expect_not_in() {
  [[ -f $1 ]] || fail "there is no $1"
  if grep -E -- "$2" "$1" >&2; then fail "$1 matches \"$2\""; fi
}

run_test() {
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  cd -P "$scratch"
  "test_$1"
}
