# SPDX-License-Identifier: MPL-2.0

# A program of its own, since it sets a hook of Eigen's. The other tests here are part of preconditioners_test.
mlnbicgstabt_add_test(temporaries_test SOURCES TemporariesTest.cpp OPTIONS -O0)
