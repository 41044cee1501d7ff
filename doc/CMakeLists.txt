# SPDX-License-Identifier: MPL-2.0

if(mlnbicgstabt_with_REFERENCE)
  configure_file(Doxyfile.in Doxyfile @ONLY)
  add_custom_target(mlnbicgstabt_reference
                    COMMAND Doxygen::doxygen Doxyfile
                    COMMENT "Writing ${CMAKE_BINARY_DIR}/reference/index.html"
                    VERBATIM)
endif()
