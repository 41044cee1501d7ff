# SPDX-License-Identifier: MPL-2.0

# A program of its own, since it sets a hook of Eigen's. The other tests here are part of preconditioners_test.
mlnbicgstabt_add_test(matched_ilut_solvers_test SOURCES SolversTest.cpp LIBRARIES mlnbicgstabt_problems)
