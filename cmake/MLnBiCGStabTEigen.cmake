# SPDX-License-Identifier: MPL-2.0

# Provides Eigen3::Eigen, both to this build and to the installed package. A target that exists already is kept.
# Sets MLnBiCGStabT_EIGEN_ERROR to the reason when no suitable Eigen is at hand, and to nothing otherwise.

# No version is requested: Eigen 5 refuses a request for 3.4, and Eigen 3.4 refuses the range 3.4...5.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET NO_MODULE)
endif()

set(MLnBiCGStabT_EIGEN_ERROR "")
if(NOT TARGET Eigen3::Eigen)
  string(CONCAT MLnBiCGStabT_EIGEN_ERROR "MLnBiCGStabT needs Eigen 3.4 or later, and found none. "
                "Install it (Debian: libeigen3-dev), or set Eigen3_DIR to the folder of Eigen3Config.cmake.")
elseif(Eigen3_VERSION AND Eigen3_VERSION VERSION_LESS 3.4)
  string(CONCAT MLnBiCGStabT_EIGEN_ERROR "MLnBiCGStabT needs Eigen 3.4 or later, but found ${Eigen3_VERSION} in "
                "${Eigen3_DIR}. Set Eigen3_DIR to the folder of a later Eigen3Config.cmake.")
endif()
