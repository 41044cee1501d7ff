#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# tutorial_test.sh CASE LIBRARY PREFIX RANKS LAUNCHER...: runs PETSc's tutorials, unchanged, with the plug-in and beside
# bcgs. The program of snes/tutorials/ex5.c is PREFIXsnes_ex5.

set -euo pipefail

case_name=$1 library=$2 prefix=$3 ranks=$4
launcher=("${@:5}")
cavity=(snes_ex19 -da_refine 3 -lidvelocity 100 -grashof 1e4)
neumann=(ksp_ex29 -da_refine 4 -bc_type neumann -rho 1.1)

fail() {
  printf '%s\n' "$output" "FAILED: $1"
  exit 1
}

# run TYPE TUTORIAL OPTION...: sets output, and products to the calls of MatMult and MatMultTranspose. In the options, a
# word TYPE stands for the type.
run() {
  local options=("${@:3}")
  output=$("${launcher[@]}" "$prefix$2" "${options[@]/#TYPE/$1}" -dll_append "$library" -nox -log_view \
    -ksp_converged_reason -snes_converged_reason -snes_monitor -options_left 0 2>&1) || fail "exit status $?"
  products=$(awk '$1 ~ /^MatMult(Transpose)?$/ && $2 != "MF" { sum += $2 } END { print sum + 0 }' <<<"$output")
  output=${output%%PETSc Performance Summary*}
  echo "$*: $products products"
}

expect() { grep -qE -- "$1" <<<"$output" || fail "no line matches: $1"; }

# race PERCENT TUTORIAL OPTION...: no solve fails, and the products are at most PERCENT of those of bcgs. Both
# counts move by a tenth or so with the rounding of the machine.
race() {
  run bcgs "${@:2}"
  local bound=$((products * $1 / 100))
  run mlnbicgstabt "${@:2}"
  expect 'Linear solve converged'
  if grep -q DIVERGED <<<"$output"; then fail "a solve diverged"; fi
  ((products > 0 && products <= bound)) || fail "$products products, and $bound are allowed"
}

# The tutorial's own function, not a reason, shows that the last Newton solve got to SNES's default tolerance.
expect_root() {
  awk '/SNES Function norm/ { if ($1 == 0) first = $NF; last = $NF } END { exit !(first > 0 && last <= 1e-8 * first) }' \
    <<<"$output" || fail "the function norm has not fallen by 1e-8"
}

# race_to_root PERCENT TUTORIAL OPTION...
race_to_root() {
  race "$@" -ksp_type TYPE
  expect_root
}

case $case_name in
  differences)
    race_to_root 150 snes_ex5 -da_refine 5 -snes_mf_operator
    race_to_root 150 snes_ex5 -da_refine 6 -snes_mf
    expect CONVERGED_HAPPY_BREAKDOWN
    race_to_root 150 ts_ex13 -da_refine 2 -ts_max_steps 10 -snes_mf -ksp_rtol 1e-8
    run mlnbicgstabt snes_ex5 -da_refine 5 -snes_mf_operator -ksp_rtol 1e-8 -ksp_type TYPE -ksp_mlnbicgstabt_strict
    expect 'Linear solve did not converge due to DIVERGED_BREAKDOWN'
    ;;
  direct)
    # These take one step a solve, so the products that measure the noise count for much.
    lu=(-pc_type lu)
    ((ranks == 1)) || lu=(-pc_type redundant)
    race_to_root 200 "${cavity[@]}" -snes_mf_operator "${lu[@]}"
    race_to_root 400 snes_ex5 -da_refine 6 -ksp_rtol 1e-12 "${lu[@]}"
    ;;
  trust_region)
    race_to_root 130 snes_ex5 -da_refine 5 -snes_type newtontr
    race_to_root 130 snes_ex5 -da_refine 5 -snes_type newtontr -pc_type jacobi
    ;;
  inconsistent)
    race 130 "${neumann[@]}" -ksp_type TYPE -ksp_pc_side left
    expect CONVERGED_RTOL
    race 130 "${neumann[@]}" -ksp_type TYPE -ksp_norm_type preconditioned
    run mlnbicgstabt "${neumann[@]}" -ksp_type TYPE
    expect DIVERGED_BREAKDOWN
    ((products <= 600)) || fail "$products products from the right"
    ;;
  smoother)
    ilu=ilu
    ((ranks == 1)) || ilu=bjacobi
    race 120 "${cavity[@]}" -ksp_type fgmres -pc_type mg -mg_levels_ksp_type TYPE -mg_levels_ksp_max_it 2 \
      -mg_levels_pc_type $ilu
    expect_root
    ;;
  short_solves)
    race $((ranks == 1 ? 100 : 110)) ts_ex25 -ts_max_steps 10 -ksp_type TYPE
    expect 'CONVERGED_ITS at time .* after 10 steps'
    ;;
  *)
    echo "Unknown case: $case_name"
    exit 2
    ;;
esac
