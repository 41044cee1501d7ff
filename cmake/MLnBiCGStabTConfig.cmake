# SPDX-License-Identifier: MPL-2.0

include("${CMAKE_CURRENT_LIST_DIR}/MLnBiCGStabTEigen.cmake")
if(MLnBiCGStabT_EIGEN_ERROR)
  set(${CMAKE_FIND_PACKAGE_NAME}_FOUND FALSE)
  set(${CMAKE_FIND_PACKAGE_NAME}_NOT_FOUND_MESSAGE "${MLnBiCGStabT_EIGEN_ERROR}")
  return()
endif()

if(NOT TARGET MLnBiCGStabT::MLnBiCGStabT)
  include("${CMAKE_CURRENT_LIST_DIR}/MLnBiCGStabTTargets.cmake")
  set_property(TARGET MLnBiCGStabT::MLnBiCGStabT APPEND PROPERTY INTERFACE_LINK_LIBRARIES Eigen3::Eigen)
endif()

include("${CMAKE_CURRENT_LIST_DIR}/MLnBiCGStabTCompiled.cmake")
