add_subdirectory(problems)
add_subdirectory(mlnsolve)
