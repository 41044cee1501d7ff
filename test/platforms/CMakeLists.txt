# SPDX-License-Identifier: MPL-2.0

# CI builds this program for other platforms. The target, which is not built by default, gives clang-tidy its flags.
add_executable(every_class EXCLUDE_FROM_ALL EveryClass.cpp)
target_link_libraries(every_class PRIVATE MLnBiCGStabT::MLnBiCGStabT)
