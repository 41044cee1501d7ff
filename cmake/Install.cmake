# SPDX-License-Identifier: MPL-2.0

# The component "headers": the library and its package files. It needs nothing compiled, and it can be moved. It
# holds MLnBiCGStabT::compiled as sources, so that each project builds that with its own flags.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir "${CMAKE_INSTALL_DATADIR}/cmake/MLnBiCGStabT")
set(pc_dir "${CMAKE_INSTALL_DATADIR}/pkgconfig")

install(DIRECTORY unsupported_ext/Eigen DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/unsupported_ext" COMPONENT headers)
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}" COMPONENT headers)

install(TARGETS MLnBiCGStabT EXPORT MLnBiCGStabTTargets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT MLnBiCGStabTTargets NAMESPACE MLnBiCGStabT:: DESTINATION "${package_dir}" COMPONENT headers)

# A program written for one release works with every later one.
write_basic_package_version_file(package/MLnBiCGStabTConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(DIRECTORY cmake/compiled DESTINATION "${package_dir}" COMPONENT headers)
install(FILES cmake/MLnBiCGStabTCompiled.cmake cmake/MLnBiCGStabTConfig.cmake cmake/MLnBiCGStabTEigen.cmake
              "${PROJECT_BINARY_DIR}/package/MLnBiCGStabTConfigVersion.cmake"
        DESTINATION "${package_dir}" COMPONENT headers)

# pkg-config finds the prefix from the place of the .pc file, unless that place was given as an absolute path.
if(IS_ABSOLUTE "${pc_dir}")
  set(pc_prefix "${CMAKE_INSTALL_PREFIX}")
else()
  file(RELATIVE_PATH up_to_prefix "/prefix/${pc_dir}" "/prefix")
  string(REGEX REPLACE "/$" "" pc_prefix "\${pcfiledir}/${up_to_prefix}")
endif()
cmake_path(APPEND pc_includedir "\${prefix}" "${CMAKE_INSTALL_INCLUDEDIR}")
configure_file(cmake/mlnbicgstabt.pc.in package/mlnbicgstabt.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/package/mlnbicgstabt.pc" DESTINATION "${pc_dir}" COMPONENT headers)
