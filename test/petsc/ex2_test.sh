#!/usr/bin/env bash
# SPDX-License-Identifier: MPL-2.0

# ex2_test.sh LIBRARY COMMAND...: runs PETSc's tutorial, which knows nothing of the library, and reads what it prints.

set -euo pipefail

output=$("${@:2}" -dll_append "$1" -ksp_type mlnbicgstabt -m 20 -n 20 -ksp_rtol 1e-9 -ksp_mlnbicgstabt_n 3 \
  -ksp_mlnbicgstabt_kappa 0.5 -ksp_mlnbicgstabt_seed 11 -ksp_monitor -ksp_monitor_true_residual -ksp_converged_reason \
  -ksp_view -malloc_dump)
echo "$output"

expect() {
  grep -qE -- "$1" <<<"$output" || {
    echo "No line matches: $1"
    exit 1
  }
}

expect '^ +0 KSP Residual norm'
expect 'converged due to CONVERGED_RTOL'
expect 'type: mlnbicgstabt'
expect 'n=3, kappa=0.5, seed=11$'
expect 'last solve: converged, n=3, restarts=0, with the adjoint$'
expect 'right preconditioning'

# Each estimate is close to the true norm beside it, the last meets the tolerance, and x is near the exact solution.
awk '/true resid norm/ { ++lines; relative = $NF; if ($6 > 1.001 * $10 || $6 < 0.999 * $10) ++wrong }
     /^Norm of error/ { error = $4; iterations = $6 }
     END { exit !(iterations > 5 && lines == iterations + 1 && !wrong && relative <= 1e-9 && error < 1e-6) }' <<<"$output"
