# SPDX-License-Identifier: MPL-2.0

find_package(Threads REQUIRED)

mlnbicgstabt_add_test(matched_ilut_test SOURCES MatchingTest.cpp PreconditionerTest.cpp LIBRARIES Threads::Threads)
mlnbicgstabt_add_test(matched_ilut_solvers_test SOURCES SolversTest.cpp LIBRARIES mlnbicgstabt_problems)
