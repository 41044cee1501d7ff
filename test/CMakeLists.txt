find_package(GTest REQUIRED)
include(GoogleTest)

add_subdirectory(solver)
add_subdirectory(matched_ilut)
add_subdirectory(problems)
add_subdirectory(mlnsolve)
add_subdirectory(package)
