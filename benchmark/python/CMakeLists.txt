# SPDX-License-Identifier: MPL-2.0

# What compare.py loads to time the same solve in C++. It needs no Python, and is only built on request.
add_library(mlnbench_reference MODULE EXCLUDE_FROM_ALL Reference.cpp)
target_link_libraries(mlnbench_reference PRIVATE mlnbicgstabt_compiled_double)
set_target_properties(mlnbench_reference PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/lib"
                                                    VISIBILITY_INLINES_HIDDEN ON CXX_VISIBILITY_PRESET hidden)
