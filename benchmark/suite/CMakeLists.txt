# SPDX-License-Identifier: MPL-2.0

add_executable(mlnbench
  JacobiEntrants.cpp PeerEntrants.cpp IluEntrants.cpp Experiments.cpp Kernels.cpp Scaling.cpp Solves.cpp
  Options.cpp Race.cpp Reporter.cpp main.cpp)
target_link_libraries(mlnbench PRIVATE MLnBiCGStabT::MLnBiCGStabT mlnbicgstabt_problems benchmark::benchmark)
