# SPDX-License-Identifier: MPL-2.0

add_subdirectory(support)
add_subdirectory(adaptive_ilu) # the longest to compile, and so the first
add_subdirectory(solver)
add_subdirectory(matched_ilut)
add_subdirectory(examples)
add_subdirectory(problems)
add_subdirectory(package)

if(mlnbicgstabt_with_MLNSOLVE)
  add_subdirectory(mlnsolve)
endif()

if(MLNBICGSTABT_EXTRA_TESTS)
  add_subdirectory(flags)
endif()

if(MLNBICGSTABT_PETSC)
  add_subdirectory(petsc)
endif()
